"""Programs as tape, as Fanuc and Haas controls read and punch it.

The control opens with DC1, pauses with DC3, resumes with DC1, and closes with a last DC3. It tolerates only ten
characters after a DC3, and a USB adapter keeps sending whatever it has queued. So nothing is ever queued: a few
characters are written at a time, no faster than the wire carries them. That takes `perf_counter`: on
Windows, before Python 3.13, `monotonic` ticks only every 16 ms.
"""

import re
import sys
import time
from collections.abc import Callable

import serial

from machine.links.errors import LinkError
from machine.links.serial_port import read_some
from machine.links.settings import Link

DC1, DC2, DC3, DC4 = 0x11, 0x12, 0x13, 0x14
MAX_AFTER_DC3 = 10
CHUNK = 4
MAX_TAPE_CHARACTERS = 20_000_000
# Older Fanucs raise a TH alarm at anything else.
FANUC_CHARACTERS = r"A-Z0-9 .,=_()#\[\]*/:+\-"
_POLL_S = 0.001
_SETTLE_S = 0.1
_WINDOWS_OVERSLEEP_S = 0.0015  # at 19200 baud, more than two characters
_CLOSING_WAIT_S = 10.0

Progress = Callable[[int, int], None]


def as_tape(program: str, link: Link) -> bytes:
    """The program between two % marks. Raises ValueError for what a tape cannot carry."""
    lines = program.split("\n")
    marks = [number for number, line in enumerate(lines) if line.strip() == "%"]
    first = next((number for number, line in enumerate(lines) if line.strip()), None)
    body = range(first + 1 if first in marks else 0, marks[-1] if marks and marks[-1] != first else len(lines))
    strict = link.protocol == "fanuc" and not link.any_characters
    for number, line in enumerate(lines):
        if number in body and (bad := re.search(r"[^ -~\t]|%", line)):
            raise ValueError(f"line {number + 1}: a control would stop or raise an alarm at {bad[0]!r}; remove it")
        if number in body and strict and (bad := re.search(f"[^{FANUC_CHARACTERS}]", line.rstrip())):
            raise ValueError(
                f"line {number + 1}: an older Fanuc raises a TH alarm at {bad[0]!r}; remove it, "
                "or set link.any_characters in the machine file"
            )
        if number > body.stop and line.strip():
            raise ValueError(f"line {number + 1}: the control stops reading at the % before it; remove it")
    blocks = [lines[number].rstrip() for number in body if lines[number].strip()]
    if not blocks:
        raise ValueError("the program is empty")
    return ("\r\n" if link.line_end == "crlf" else "\n").join(["%", *blocks, "%"]).encode("ascii")


def first_difference(sent: str, received: str) -> str | None:
    """Controls drop spaces and change line ends as they store a program, so those do not count."""
    ours, theirs = (
        [line.strip() for line in text.splitlines() if line.strip() not in ("", "%")] for text in (sent, received)
    )
    for number, (one, other) in enumerate(zip([*ours, "its end"], [*theirs, "its end"], strict=False), start=1):
        if "".join(one.split()) != "".join(other.split()):
            return f"block {number} is {other[:60]!r} on the control, and {one[:60]!r} here"
    return None


def send_tape(port: serial.Serial, tape: bytes, link: Link, timeout_s: float, progress: Progress) -> bool:
    """Returns whether the control signalled the end. Nothing in this protocol confirms the content."""
    by_codes = link.flow == "xonxoff"
    flow = _Flow(port, by_codes, ready=not (by_codes if link.opening_dc1 is None else link.opening_dc1))
    # What is sent while an adapter holds a DC3 back counts against the ten characters too.
    character_s = max(link.character_s, link.latency_ms / 1000 / (MAX_AFTER_DC3 - CHUNK - 2))
    sent, free_at = 0, 0.0
    while sent < len(tape):
        _wait_until(free_at)
        if is_last := sent == len(tape) - 1:
            # An alarm's DC3 must come before the closing mark goes, or it would pass for the closing DC3.
            time.sleep(_SETTLE_S + CHUNK * character_s)
            if link.ends_at_m30:
                progress(len(tape), len(tape))
                break
        if not flow.wait_until(ready=True, timeout_s=timeout_s):
            raise LinkError(_stall(sent, len(tape), timeout_s, by_codes))
        chunk = tape[sent:] if is_last else tape[sent : min(sent + CHUNK, len(tape) - 1)]
        port.write(chunk)
        # Time lost to the scheduler is made up by one character at most, so no queue can build.
        free_at = max(free_at, time.perf_counter() - character_s) + len(chunk) * character_s
        sent += len(chunk)
        progress(sent, len(tape))
    if not (by_codes if link.closing_dc3 is None else link.closing_dc3):
        return False
    if not flow.wait_until(ready=False, timeout_s=min(timeout_s, _CLOSING_WAIT_S)):
        raise LinkError(
            "the control did not signal the end of the tape (no DC3), so it may hold only part of the program; "
            "check the cable, or set link.closing_dc3 = false if this control never signals it"
        )
    return True


def _wait_until(moment_s: float) -> None:
    spin_s = _WINDOWS_OVERSLEEP_S if sys.platform == "win32" else 0.0
    while (left_s := moment_s - time.perf_counter()) > 0:
        time.sleep(max(left_s - spin_s, 0))


def _stall(sent: int, total: int, timeout_s: float, by_codes: bool) -> str:
    if sent:
        return (
            f"the control paused after {sent} of {total} characters and did not resume in {timeout_s:g} s; "
            "look for an alarm on it (memory full, number in use, overrun), and delete the partial program"
        )
    return (
        f"the control did not ask for the program ({'no DC1' if by_codes else 'CTS is low'}) in {timeout_s:g} s; "
        "start send first, then press READ or RECEIVE at the control, and check the cable and the baud rate"
    )


def receive_tape(port: serial.Serial, timeout_s: float, progress: Progress) -> str:
    """What the control punches, between its % marks."""
    tape, heard_at = bytearray(), time.perf_counter()
    port.write(bytes([DC1]))
    while (end := tape.find(b"%", max(len(tape) - 4096, 1))) < 0:
        data = bytes(byte & 0x7F for byte in read_some(port, 0.05)).translate(None, bytes([0, DC1, DC2, DC3, DC4]))
        tape += data if tape else data[data.find(b"%") :] if b"%" in data else b""
        if tape and data:
            heard_at = time.perf_counter()
            progress(len(tape), 0)
        if time.perf_counter() - heard_at > timeout_s or len(tape) > MAX_TAPE_CHARACTERS:
            raise LinkError(
                f"the control stopped after {len(tape)} characters, before the closing %; check the cable"
                if tape
                else f"the control sent no program in {timeout_s:g} s; start here first, then press PUNCH or SEND at "
                "the control, and check the cable and the baud rate"
            )
    return as_text(bytes(tape[: end + 1]))


def as_text(tape: bytes) -> str:
    return "".join(f"{line}\n" for line in re.split(r"[\r\n]+", tape.decode("ascii", errors="replace")) if line)


class _Flow:
    def __init__(self, port: serial.Serial, by_codes: bool, ready: bool) -> None:
        self._port, self._by_codes, self._ready = port, by_codes, ready

    def wait_until(self, ready: bool, timeout_s: float) -> bool:
        deadline = time.perf_counter() + timeout_s
        while True:
            while data := self._port.read(1):  # singly, so that what follows the closing DC3 stays unread
                if data[0] & 0x7F in (DC1, DC3):  # an 8-bit port shows the parity bit
                    self._ready = data[0] & 0x7F == DC1
                if (not ready and not self._ready) or time.perf_counter() > deadline:
                    break
            if (self._ready and (self._by_codes or self._port.cts)) == ready:
                return True
            if time.perf_counter() > deadline:
                return False
            time.sleep(_POLL_S)
