"""However a process is told to end, a transfer must first hold the feed, or take its partial file away."""

import signal

_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


def end_as_on_ctrl_c(*others: signal.Signals) -> None:
    """Only the first signal interrupts: a closing terminal sends two, and the second would cut the clean-up short."""
    numbers = [*others, *(one for one in _ENDINGS if signal.getsignal(one) == signal.SIG_DFL)]  # nohup's choice stands

    def interrupt(*_: object) -> None:
        for number in numbers:
            signal.signal(number, lambda *_: None)
        raise KeyboardInterrupt

    for number in numbers:
        signal.signal(number, interrupt)
