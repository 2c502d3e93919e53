"""Steps to text: what every post shares."""

import math
import re
import unicodedata
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import cycle
from typing import ClassVar

from gcode.segments import Point, Segment
from gcode.stepping import stepped_rpm
from gcode.steps import (
    Comment,
    Feed,
    FixedRpm,
    LoadTool,
    Park,
    Pause,
    Rapid,
    Settings,
    Step,
    SurfaceSpeed,
    Thread,
    Wait,
)
from gcode.units import MM
from gcode.variables import VariableSyntax

MAX_COMMENT_LENGTH = 70
MAX_SEQUENCE_NUMBER = 9999  # older controls take four digits
_ANY_COMMENT = r"(?s)\(.*\)|[(;].*"
# Rounding can swap or join the ends of a shorter arc, which a control would cut as a whole circle.
LEAST_ARC_CHORD_STEPS = 10


@lru_cache(maxsize=1024)
def comment_text(text: str) -> str:
    """Keep only what no control acts on. Without the comma, LinuxCNC sees no MSG, or DEBUG, command."""
    plain = unicodedata.normalize("NFKD", text.replace("Ø", "D")).encode("ascii", "ignore").decode().upper()
    return " ".join(re.sub(r"[^A-Z0-9.=-]", " ", plain).split())[:MAX_COMMENT_LENGTH].strip()


class CannotPost(Exception):
    """The control cannot do what is asked. The message names it."""


class Post(ABC):
    name: ClassVar[str]
    syntax: ClassVar[VariableSyntax | None] = None
    framed: ClassVar[bool] = True  # between two % lines
    x_scale: ClassVar[int] = 2  # 2 for diameters, 1 for radii
    pitch_decimals: ClassVar[int] = 2  # more than a length has, since the error of a pitch adds up along a thread

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.units = settings.units
        self.variables: dict[int, float] = {}  # what `write` left to variables; the first holds the program's key
        self._numbers: dict[str, int] = {}
        self._position: Point | None = None  # as rounded in the text
        self._feed_word = ""
        self._speed_lines: list[str] = []
        self._rpm = 0
        if settings.first_variable is not None and self.syntax is None:
            raise CannotPost(f"{self.name} has no variables; plan without them, and push a regime as overrides")

    @property
    def has_feedback(self) -> bool:
        """Whether the control can tie feed to the spindle, and hold a surface speed."""
        return self.settings.spindle_encoder

    def title(self) -> list[str]:
        # A name must not lead the comment: PROBEOPEN, LOGCLOSE and the like are commands to LinuxCNC.
        return [self.comment(f"part {comment_text(self.settings.title)}")]

    @abstractmethod
    def opening(self) -> list[str]:
        """Set every mode that the program relies on."""

    @abstractmethod
    def select_tool(self, station: int) -> list[str]: ...

    @abstractmethod
    def surface_speed(self, speed_word: str, max_rpm: int) -> list[str]: ...

    def default_retract(self) -> list[str]:
        # In work coordinates, because machine zero differs from lathe to lathe, and may be on the spindle's axis.
        park = self.settings.park
        return [f"G0 {self.axis_words(r=park.r)}", f"G0 {self.axis_words(z=park.z)}"]

    def retract(self) -> list[str]:
        return self.default_retract() if self.settings.home is None else self.own_lines(self.settings.home)

    def first_retract(self) -> list[str]:
        return self.retract()

    def tool_change(self, station: int, default: list[str]) -> list[str]:
        own = self.settings.tool_change
        return default if own is None else self.own_lines(line.replace("{station}", str(station)) for line in own)

    def fixed_rpm(self, speed_word: str) -> str:
        return f"G97 {speed_word}"

    def stop_spindle(self) -> list[str]:
        return ["M5"]

    def dwell(self, seconds: str) -> str:
        return f"G4 P{seconds}"

    def thread(self, z_word: str, pitch: str) -> str:
        return f"G33 {z_word} K{pitch}"

    def arc_words(self, arc: Segment) -> str:
        centre = _equidistant(arc.centre or arc.start, arc.start, arc.end)
        return f"I{self.units.number(centre.r - arc.start.r)} K{self.units.number(centre.z - arc.start.z)}"

    def comment(self, text: str) -> str:
        return f"({comment_text(text)})"

    def own_lines(self, lines: Iterable[str]) -> list[str]:
        """Lines from the machine file, with their comments made safe."""
        safe = []
        for line in lines:
            comments = re.findall(_ANY_COMMENT, line)
            safe += [self.comment(f"note {text}") for text in comments]
            safe += filter(None, [" ".join(re.sub(_ANY_COMMENT, " ", line).upper().split())])
        return safe

    def prepared(self, steps: Sequence[Step]) -> Sequence[Step]:
        if self.has_feedback:
            return steps
        if any(isinstance(step, Thread) for step in steps):
            raise CannotPost(f"threading needs a spindle encoder, which this {self.name} control does not have")
        if self.settings.first_variable is not None:
            raise CannotPost("speeds and feeds in variables need a spindle encoder, for feed per revolution")
        return stepped_rpm(steps, self.settings.spin_up_s)

    def write(self, steps: Sequence[Step]) -> str:
        settings, prepared = self.settings, self.prepared(steps)
        body = [*self.opening(), *self.own_lines(settings.header), *self.first_retract()]
        for step in prepared:
            body += self._lines(step)
        body, guard = [*body, *self.own_lines(settings.footer), "M30"], []
        if self.syntax and (first := settings.first_variable) is not None:
            key = 100_000 + zlib.crc32("".join(body).encode()) % 900_000
            self.variables, guard = {first: key} | self.variables, self.syntax.guard(first, key)
        return self._text([*self.title(), self.comment(f"post {self.name}"), *guard], body)

    def write_regime(self, variables: Mapping[int, float]) -> str:
        """A program that only sets variables. The key is cleared first and set last, so half a regime never runs."""
        assert self.syntax
        (first, key), *values = variables.items()
        lines = [self.syntax.assignment(number, value) for number, value in [(first, 0), *values, (first, key)]]
        return self._text([*self.title(), self.comment(f"post {self.name}")], [*lines, "M30"])

    def axis_words(self, z: float | None = None, r: float | None = None) -> str:
        words = [] if r is None else [f"X{self.units.number(self.x_scale * r)}"]
        return " ".join(words if z is None else [*words, f"Z{self.units.number(z)}"])

    def _text(self, head: list[str], body: list[str]) -> str:
        if step := self.settings.sequence_step:
            numbers = cycle(range(step, MAX_SEQUENCE_NUMBER + 1, step))
            body = [line if line[0] in "(;N" else f"N{next(numbers)} {line}" for line in body]
        frame = ["%"] * self.framed
        return "\n".join([*frame, *head, *body, *frame, ""])

    def _word(self, letter: str, number: str, variable: str | None) -> str:
        first = self.settings.first_variable
        if first is None or variable is None or self.syntax is None:
            return letter + number
        index = self._numbers.setdefault(variable, first + 1 + len(self._numbers))
        if index > self.syntax.last:
            raise CannotPost(
                f"the passes need variables from {self.syntax.name(first)} to past {self.syntax.last}; "
                "lower program.first_variable, or plan without variables"
            )
        self.variables[index] = float(number)
        return self.syntax.word(letter, index)

    def _lines(self, step: Step) -> list[str]:
        settings = self.settings
        match step:
            case Comment(text):
                return [self.comment(text)]
            case LoadTool(station, rpm):
                self._position, self._feed_word, self._speed_lines, self._rpm = None, "", [], rpm
                start = f"{self.fixed_rpm(f'S{rpm}')} {settings.spindle_code}"
                spin_up = self._lines(Wait(settings.spin_up_s)) if settings.spin_up_s else []
                return [*self.select_tool(station), start, *["M8"] * settings.coolant, *spin_up]
            case SurfaceSpeed(speed_m_min, max_rpm, variable):
                word = self._word("S", str(round(speed_m_min / self.units.speed_m_min)), variable)
                return self._speed(self.surface_speed(word, max_rpm))
            case FixedRpm(rpm, variable):
                self._rpm = rpm
                return self._speed([self.fixed_rpm(self._word("S", str(rpm), variable))])
            case Rapid(z, r):
                self._position = None
                return [f"G0 {self.axis_words(z, r)}"]
            case Feed(segment):
                return self._cut(segment, step)
            case Thread(segment, pitch_mm):
                self._position, self._feed_word = None, ""
                pitch = self.units._replace(decimals=self.units.decimals + self.pitch_decimals).number(pitch_mm)
                return [self.thread(self.axis_words(z=segment.end.z), pitch)]
            case Wait(seconds):
                return [self.dwell(MM.number(seconds))]
            case Park():
                return [*["M9"] * settings.coolant, *self.retract(), *self.stop_spindle()]
            case Pause(reason):
                return [self.comment(reason), "M0"]

    def _speed(self, lines: list[str]) -> list[str]:
        if lines == self._speed_lines:
            return []
        # A change of spindle mode voids the feed on some controls, so it is stated again.
        new, self._speed_lines, self._feed_word = [line for line in lines if line not in self._speed_lines], lines, ""
        return new

    def _cut(self, segment: Segment, step: Feed) -> list[str]:
        start, end = self._position or self._rounded(segment.start), self._rounded(segment.end)
        if start == end:
            return []
        self._position = end
        if segment.centre is None or math.dist(start, end) < LEAST_ARC_CHORD_STEPS * self.units.step_mm:
            words = ["G1", self.axis_words(end.z if end.z != start.z else None, end.r if end.r != start.r else None)]
        else:
            arc = Segment(start, end, segment.centre, segment.counter_clockwise)
            words = ["G3" if segment.counter_clockwise else "G2", self.axis_words(*end), self.arc_words(arc)]
        feed_mm = step.feed_mm_rev if self.has_feedback else step.feed_mm_rev * self._rpm
        if (feed_word := self._word("F", self.units.number(feed_mm), step.variable)) != self._feed_word:
            words.append(feed_word)
            self._feed_word = feed_word
        return [" ".join(words)]

    def _rounded(self, point: Point) -> Point:
        return Point(self.units.rounded(point.z), self.units.rounded(self.x_scale * point.r) / self.x_scale)


def _equidistant(centre: Point, start: Point, end: Point) -> Point:
    """Slide the centre along the chord until both rounded ends agree on the radius."""
    error_mm = (math.dist(centre, start) ** 2 - math.dist(centre, end) ** 2) / (2 * math.dist(start, end))
    return centre.toward(start.angle_to(end), -error_mm)
