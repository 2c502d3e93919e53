"""Streaming to Grbl and grblHAL, which move as they receive.

Lines go out while the bytes not yet answered fit the control's buffer. Each is answered by `ok` or `error:N`, in
order. Real-time bytes (status, hold, overrides) bypass that buffer, have no line end, and are not counted.
"""

import re
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import serial

from gcode.blocks import without_comments
from gcode.dialects.grbl import GRBL_LINE_LENGTH
from machine.links.errors import LinkError
from machine.links.serial_port import read_some
from machine.links.tape import Progress

STATUS, HOLD, RESUME = b"?", b"!", b"~"
# The byte that resets each override to 100 %; the four after it step by +10, -10, +1 and -1.
FEED_OVERRIDE, SPINDLE_OVERRIDE = 0x90, 0x99
OVERRIDE_PERCENTS = range(10, 201)
GRBL_BUFFER = 127
MOST_AHEAD = 512  # more gains no speed, and leaves more lines behind a fault
STATUS_EVERY_S = 0.2
HOLD_TIMEOUTS = 30  # a hold waits for a person, so it may last this many time-outs

_ERRORS = {
    1: "a word has no letter",
    2: "a number is malformed",
    9: "the control is locked by an alarm",
    11: "the line is too long",
    20: "the control lacks this code; G7, G95, G96 and G33 need grblHAL in lathe mode ($32=2) with a spindle encoder",
    22: "no feed is set",
    33: "the arc or the target is impossible",
    36: "a word is not used",
    41: "the spindle is off",
    43: "the feed is too high",
}
_ALARMS = {1: "a hard limit", 2: "a soft limit", 3: "a reset while moving"}

Line = tuple[int, str]  # with its number in the file


@dataclass(frozen=True)
class Status:
    state: str
    fields: dict[str, str]


def as_lines(program: str) -> list[Line]:
    """Without comments, in which Grbl would act on ! and ?, and without spaces. Raises ValueError."""
    lines = [(number, without_comments(text)) for number, text in enumerate(program.split("\n"), start=1)]
    lines = [(number, code) for number, code in lines if code not in ("", "%")]
    for number, code in lines:
        if bad := re.search(r"[^A-Z0-9.+-]", code):
            raise ValueError(f"line {number}: Grbl would act on {bad[0]!r}, or fail at it; remove it")
        if stored := re.search(r"G(10(?![0-9])|28\.1|30\.1)", code):
            raise ValueError(f"line {number}: {stored[0]} writes Grbl's memory, which loses bytes in a stream")
        if len(code) > GRBL_LINE_LENGTH:
            raise ValueError(f"line {number}: it is longer than Grbl's {GRBL_LINE_LENGTH} characters")
    if not lines:
        raise ValueError("the program is empty")
    return lines


class Grbl:
    def __init__(self, port: serial.Serial, timeout_s: float) -> None:
        self._port, self._timeout_s = port, timeout_s
        self._unread = b""
        self.buffer_bytes, self.firmware = GRBL_BUFFER, "grbl"

    def status(self) -> Status:
        """Asks until it is answered, since many boards restart when their port is opened."""
        deadline = time.monotonic() + self._timeout_s
        while time.monotonic() < deadline:
            self._port.write(STATUS)
            again_at = time.monotonic() + STATUS_EVERY_S
            while (text := self._line(again_at - time.monotonic())) is not None:
                if status := _status_in(text):
                    return status
        raise LinkError(f"Grbl did not answer in {self._timeout_s:g} s; check the port, the cable and the baud rate")

    def greet(self) -> None:
        """Never resets the control: that would lose the position of a machine that is moving."""
        self._require_idle()
        for text in self.stream([(0, "$I")]):
            if "grblhal" in text.lower():
                self.firmware = "grblhal"
            if size := re.match(r"\[OPT:[^,]*,[0-9]+,([0-9]+)", text):
                self.buffer_bytes = min(max(int(size[1]) - 1, GRBL_LINE_LENGTH + 1), MOST_AHEAD)

    def check(self, lines: Sequence[Line], progress: Progress) -> None:
        """Has the control parse the whole program without moving."""
        self.stream([(0, "$C")])
        if (state := self.status().state) != "Check":
            raise LinkError(f"Grbl did not enter check mode, and is in {state}; nothing was sent")
        try:
            self.stream(lines, progress, patient=False)
        except LinkError as error:
            with suppress(LinkError):
                self._leave_check_mode()
            raise LinkError(f"the check run failed, so nothing moved: {error}") from error
        self._leave_check_mode()
        self._require_idle()

    def run(self, lines: Sequence[Line], progress: Progress, resumes: Callable[[int], bool]) -> None:
        """Returns when the last move has ended. At an M0, `resumes` gets its line, and may leave it to the panel."""
        try:
            # `ok` means parsed; that of a dwell comes only once all before it is cut.
            self.stream([*lines, (lines[-1][0], "G4P0.01")], progress, resumes=resumes)
            # After a spare reply, the dwell's own is still to come, and a status can overtake it.
            time.sleep(STATUS_EVERY_S)
            self._refuse_extra_replies()
        except LinkError as error:
            self._hold()
            raise LinkError(
                f"{error}. A feed hold was sent. Clear the tool and reset the control; do not resume, as its buffer "
                "holds the lines after the fault"
            ) from error
        except BaseException:
            self._hold()
            raise

    def set_overrides(self, feed_percent: int, spindle_percent: int) -> None:
        """A step at a time, each confirmed: Grbl keeps these bytes as flags, so a quick repeat is lost."""
        for reset, column, wanted in ((FEED_OVERRIDE, 0, feed_percent), (SPINDLE_OVERRIDE, 2, spindle_percent)):
            for _ in range(40):
                if (gap := wanted - self._overrides()[column]) == 0:
                    break
                self._port.write(bytes([reset if wanted == 100 else reset + (1 if abs(gap) >= 10 else 3) + (gap < 0)]))
                time.sleep(0.01)
            else:
                raise LinkError(f"Grbl does not take an override of {wanted} %; set both back to 100 % at the control")

    def stream(
        self,
        lines: Sequence[Line],
        progress: Progress = lambda *_: None,
        patient: bool = True,
        resumes: Callable[[int], bool] = lambda _: False,
    ) -> list[str]:
        """Returns the messages that came with the replies."""
        waiting, unanswered, messages = deque(lines), deque[Line](), []
        total, done, in_buffer, state, asked_at_line = sum(len(code) + 1 for _, code in lines), 0, 0, "Idle", None
        heard_at = answered_at = polled_at = time.monotonic()
        while waiting or unanswered:
            while waiting and in_buffer + len(waiting[0][1]) + 1 <= self.buffer_bytes:
                unanswered.append(waiting.popleft())
                in_buffer += len(unanswered[-1][1]) + 1
                self._port.write(f"{unanswered[-1][1]}\n".encode())
            (number, code), text, now = unanswered[0], self._line(0.02), time.monotonic()
            where = f"line {number} ({code})" if number else code
            heard_at = heard_at if text is None else now
            if text == "ok":
                size = len(unanswered.popleft()[1]) + 1
                in_buffer, done, answered_at = in_buffer - size, done + size, now
                progress(done, total)
            elif text and (status := _status_in(text)):
                state = status.state
                answered_at = now if state == "Run" else answered_at
                progress(done, total)
            elif text:
                _raise_if_fault(text, where)
                messages.append(text)
            if state == "Alarm":
                raise LinkError(f"Grbl is in alarm at {where}")
            if state == "Hold:0" and re.search("M0+(?![0-9])", code) and asked_at_line != number:
                asked_at_line, state = number, "Hold"
                self._port.write(RESUME if resumes(number) else b"")
                heard_at = answered_at = now = time.monotonic()
            held = patient and state.startswith(("Hold", "Door", "Tool"))
            if now - heard_at > self._timeout_s + STATUS_EVERY_S:
                raise LinkError(f"Grbl fell silent at {where}; check the cable and the control's power")
            dwell = re.search(r"G0*4(?![0-9]).*P([0-9]*\.?[0-9]+)", code)  # through which the state is Idle
            allowed_s = self._timeout_s * (HOLD_TIMEOUTS if held else 1) + (float(dwell[1]) if dwell else 0)
            if now - answered_at > allowed_s + 2 * STATUS_EVERY_S:
                cause = "it was not resumed" if held else "a byte may have been lost on the line"
                raise LinkError(f"Grbl is in {state} and does not answer {where}; {cause}")
            if now - polled_at > STATUS_EVERY_S:
                polled_at = now
                self._port.write(STATUS)
        self._refuse_extra_replies()
        return messages

    def _refuse_extra_replies(self) -> None:
        self._port.write(STATUS)
        while (text := self._line(self._timeout_s)) is not None and not _status_in(text):
            _raise_if_fault(text, "the end")
            if text == "ok":
                raise LinkError("Grbl gave more replies than it was sent lines, so a line was split on the way")
        if text is None:
            raise LinkError("Grbl fell silent; check the cable and the control's power")

    def _leave_check_mode(self) -> None:
        self._port.write(b"\x18")  # as $C does, but it also empties the buffer; nothing moves in check mode
        deadline = time.monotonic() + self._timeout_s
        while (text := self._line(deadline - time.monotonic())) is not None:
            if text.startswith("Grbl"):
                return
        raise LinkError("Grbl did not come back from check mode; reset it")

    def _require_idle(self) -> None:
        if (state := self.status().state) != "Idle":
            remedy = "home it ($H) or unlock it ($X)" if state == "Alarm" else "let it finish, or reset it"
            raise LinkError(f"Grbl is in {state}, not Idle; {remedy}")

    def _overrides(self) -> list[int]:
        for _ in range(30):  # Grbl adds them to the report after a change, and else to every tenth or so
            if re.fullmatch(r"\d+,\d+,\d+", percents := self.status().fields.get("Ov", "")):
                return [int(percent) for percent in percents.split(",")]
        raise LinkError("Grbl does not report its overrides, so they cannot be confirmed")

    def _hold(self) -> None:
        with suppress(OSError):
            self._port.write(HOLD)
            self._port.flush()

    def _line(self, wait_s: float) -> str | None:
        deadline = time.monotonic() + wait_s
        while b"\n" not in self._unread:
            if (left_s := deadline - time.monotonic()) <= 0:
                return None
            self._unread = self._unread[-4096:] + read_some(self._port, left_s)
        line, _, self._unread = self._unread.partition(b"\n")
        return line.decode("ascii", errors="replace").strip()


def _status_in(text: str) -> Status | None:
    if not (text.startswith("<") and text.endswith(">")):
        return None
    state, *fields = text[1:-1].split("|")
    return Status(state, {name: value for name, _, value in (field.partition(":") for field in fields)})


def _raise_if_fault(text: str, where: str) -> None:
    if found := re.fullmatch(r"(error|ALARM): ?(.*)", text):
        meanings = _ERRORS if found[1] == "error" else _ALARMS
        meaning = meanings.get(int(found[2]) if found[2].isdigit() else 0)
        raise LinkError(f"Grbl answered {text} at {where}" + (f": {meaning}" if meaning else ""))
    if text.startswith("Grbl"):
        raise LinkError(f"Grbl restarted at {where}; check its power, and noise from the spindle")
