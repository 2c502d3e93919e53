"""The options and the progress bar of the commands that reach a controller."""

import getpass
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from lathewright.cli.picking import at_a_terminal
from lathewright.reports.screen import Screen

To = Annotated[
    str | None,
    typer.Option("--to", "--from", help="A serial port, a pyserial URL or opc.tcp://. Default: the machine's."),
]
Timeout = Annotated[float, typer.Option(help="Seconds to wait for the control.")]
ServerCert = Annotated[Path | None, typer.Option(help="The OPC UA server's pinned certificate.")]
User = Annotated[
    str | None, typer.Option(help="The OPC UA user. The password is $LATHEWRIGHT_PASSWORD, or is asked for.")
]
Insecure = Annotated[bool, typer.Option("--insecure", help="Reach an OPC UA server with no security.")]
Name = Annotated[str | None, typer.Option(help="The file's name on an OPC UA server.")]


def password_of(user: str | None) -> str | None:
    if user and "LATHEWRIGHT_PASSWORD" not in os.environ and at_a_terminal():
        return getpass.getpass(f"Password of {user}: ")
    return None


@contextmanager
def progress_bar() -> Iterator[tuple[Callable[[int, int], None], Callable[[], None]]]:
    """Gives the callback, and a way to clear the bar before a question. A log gets a line for each quarter."""
    from rich.progress import Progress

    errors, quarter = Screen(stderr=True), 0
    bar = Progress(console=errors.rich, transient=True, disable=not errors.is_terminal)
    task = bar.add_task("waiting for the control", total=None)

    def show(done: int, total: int) -> None:
        nonlocal quarter
        if errors.is_terminal:
            bar.start()
            bar.update(task, description="sending" if total else "receiving", completed=done, total=total or None)
        elif total and quarter != (quarter := 4 * done // total) and quarter:
            errors.print(f"{done} of {total} characters ...")

    def clear() -> None:
        if errors.is_terminal:
            bar.stop()

    if errors.is_terminal:
        bar.start()
    try:
        yield show, clear
    finally:
        clear()
