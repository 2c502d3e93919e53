"""Text to moves: what every dialect's reader shares.

A reader refuses whatever it does not model, down to a word that nothing in its block uses.
"""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import ClassVar

from gcode.blocks import WORD, Block, parse_block, without_comments
from gcode.moves import Dwell, Move, NoRegime, ProgramError, Reading, Spindle, ToolChange
from gcode.segments import Point, Segment, arc_by_radius
from gcode.units import INCH, MM, Units
from gcode.variables import VariableSyntax

ARC_RADIUS_TOLERANCE_MM = 0.02

# Codes of one group exclude each other within a block.
COMMON_GROUPS = {
    "motion": "G0 G1 G2 G3",
    "cycle": "G80",
    "once": "G4 G28 G53",
    "plane": "G17 G18 G19",
    "units": "G20 G21",
    "compensation": "G40",
    "work offset": "G54",
    "spindle mode": "G96 G97",
    "spindle": "M3 M4 M5",
    "coolant": "M7 M8 M9",
    "stop": "M0 M1 M2 M30",
}
COMMON_UNMODELLED = {
    "G41 G42 G41.1 G42.1": "nose radius compensation by the control",
    "G70 G71 G71.1 G71.2 G72 G72.1 G72.2 G73 G74 G75": "a canned cycle",
    "G81 G82 G83 G84 G85 G86 G87 G88 G89": "a drilling cycle",
    "G32 G33 G33.1 G34 G76": "a threading code or cycle",
    "G10 G52 G55 G56 G57 G58 G59": "a change of offsets",
    "G65 G66 M97 M98 M99": "a subprogram",
}


@dataclass(frozen=True, eq=False, repr=False)
class Control:
    """What a program's meaning depends on, outside its text. Points are in work coordinates."""

    home: Point  # where the tool starts, and where a return to the reference point goes
    units: Units = MM  # until the program states its own
    machine_zero: Point | None = None  # home, unless given
    harmless_codes: Collection[str] = ()  # the builder's M codes that move no axis
    spindle_encoder: bool = True
    variables: Mapping[int, float] = field(default_factory=dict)


class Reader(ABC):
    groups: ClassVar[dict[str, str]]
    unmodelled: ClassVar[dict[str, str]]
    semicolon_comments: ClassVar[bool]
    dogleg_rapids: ClassVar[bool] = False
    max_line_length: ClassVar[int] = 255
    word: ClassVar[re.Pattern[str]] = WORD
    unit_codes: ClassVar[dict[str, Units]] = {"G20": INCH, "G21": MM}
    syntax: ClassVar[VariableSyntax | None] = None
    plane: str
    per_revolution: bool
    diameter_mode: bool
    incremental = False

    def __init__(self, control: Control) -> None:
        self.control, self.variables = control, dict(control.variables)
        self.home = self.position = control.home
        self.units = control.units
        self.motion: str | None = None
        self.feed = 0.0
        self.spindle = Spindle()
        self.station: int | None = None
        self.offset: int | None = None
        self.reading = Reading(dogleg_rapids=self.dogleg_rapids)
        self._group_of = {code: group for group, codes in self.groups.items() for code in codes.split()}

    @abstractmethod
    def set_modes(self, block: Block, codes: dict[str, str]) -> None:
        """The dialect's own modes, tool change and rpm cap."""

    def take_target(self, block: Block) -> tuple[float | None, float | None]:
        """The block's (z, r) in work coordinates; None for an axis that it does not name."""
        z, r = self.take_length(block, "Z"), self.take_radius(block, "X")
        origin = self.position if self.incremental else Point(0.0, 0.0)
        return None if z is None else origin.z + z, None if r is None else origin.r + r

    def code_in(self, text: str, line: int) -> str:
        """A line without its comments and spaces."""
        return without_comments(text, self.semicolon_comments)

    def arc_tolerance_mm(self, radius_mm: float) -> float:
        return ARC_RADIUS_TOLERANCE_MM

    @abstractmethod
    def take_dwell_seconds(self, block: Block) -> float | None: ...

    def take_length(self, block: Block, letter: str) -> float | None:
        value = block.take(letter)
        return None if value is None else value * self.units.length_mm

    def take_radius(self, block: Block, letter: str) -> float | None:
        value = self.take_length(block, letter)
        return value / 2 if value is not None and self.diameter_mode else value

    def centre_origin(self) -> Point:
        return self.position

    def change_tool(self, block: Block, station: int) -> None:
        self.station = station
        self.reading.events.append(ToolChange(block.line, station))

    def read(self, text: str) -> Reading:
        self.run(text)
        if not self.reading.moves:
            raise ProgramError(self.reading.last_line, "the program has no moves")
        return self.reading

    def run(self, text: str) -> None:
        lines, started = re.split(r"\r\n|\r|\n", text), False
        if self.syntax and (guard := self.syntax.guard_in(lines)):
            span, number, key = guard
            if self.variables.get(number) != key:
                name = self.syntax.name(number)
                raise NoRegime(span.start + 1, f"{name} is not {key}, so the program stops; push its regime first")
            lines[span] = [""] * len(lines[span])
        for line, content in enumerate(lines, start=1):
            if not content.strip():
                continue
            self.reading.last_line = line
            if content.strip() != "%":
                self.execute(content, line)
            elif started:
                self.reading.ended = True
            if self.reading.ended:
                break
            started = True

    def execute(self, text: str, line: int) -> None:
        if len(text) > self.max_line_length:
            raise ProgramError(line, f"the line is longer than {self.max_line_length} characters")
        code = self.code_in(text, line)
        if not code:
            return
        if self.syntax and self.syntax.mark in code:
            code = self.syntax.resolved(code, self.variables, line)
        self._execute(parse_block(code, line, self.word))

    def _execute(self, block: Block) -> None:
        codes = self._grouped(block)
        block.take("N")
        self.units = self.unit_codes.get(codes.get("units", ""), self.units)
        self.plane = codes.get("plane", self.plane)
        self.set_modes(block, codes)
        self._set_spindle(block, codes)
        if codes.get("once") != "G4" and (feed := block.take_amount("F")) is not None:
            self.feed = feed * self.units.length_mm
        self.motion = codes.get("motion", self.motion)
        match codes.get("once"):
            case "G4":
                if (seconds := self.take_dwell_seconds(block)) is None:
                    raise block.error("G4 has no time")
                self.reading.events.append(Dwell(block.line, seconds))
            case "G28" | "G75":
                self._go_home(block)
            case "G53" | "SUPA":
                self._move_in_machine_coordinates(block)
            case None:
                self._move(block)
        if block.words:
            letter, number = next(iter(block.words.items()))
            raise block.error(f"{letter}{number} is not modelled here, or no code in the block uses it")
        self.reading.ended = codes.get("stop") in ("M2", "M30")

    def _grouped(self, block: Block) -> dict[str, str]:
        codes: dict[str, str] = {}
        for code in block.codes:
            if code in self.control.harmless_codes and code not in self._group_of:
                continue
            if (group := self._group_of.get(code)) is None:
                meaning = next((f" ({text})" for names, text in self.unmodelled.items() if code in names.split()), "")
                builders = code[0] == "M" and not meaning
                remedy = "if it moves no axis, add it to program.harmless_codes in the machine file"
                raise block.error(
                    f"{code}{meaning} is not modelled; {remedy if builders else 'only longhand programs can be proved'}"
                )
            if group in codes:
                raise block.error(f"{codes[group]} and {code} cannot share a block")
            codes[group] = code
        return codes

    def _set_spindle(self, block: Block, codes: dict[str, str]) -> None:
        spindle, mode, speed = self.spindle, codes.get("spindle mode"), block.take_amount("S")
        if mode == "G96" and speed is None and spindle.surface_m_min is None:
            raise block.error("G96 needs a surface speed S")
        if mode == "G97" and spindle.surface_m_min is not None:
            held_rpm = 1000 * spindle.surface_m_min / (math.tau * max(abs(self.position.r), 1e-3))
            spindle = spindle._replace(surface_m_min=None, rpm=min(held_rpm, spindle.max_rpm or math.inf))
        if speed is not None and (mode == "G96" or spindle.surface_m_min is not None):
            spindle = spindle._replace(surface_m_min=speed * self.units.speed_m_min)
        elif speed is not None:
            spindle = spindle._replace(rpm=speed)
        self.spindle = spindle._replace(code=codes["spindle"]) if "spindle" in codes else spindle

    def _point(self, z: float | None, r: float | None) -> Point:
        return Point(self.position.z if z is None else z, self.position.r if r is None else r)

    def _go_home(self, block: Block) -> None:
        z, r = self.take_target(block)
        if z is None and r is None:
            self._emit(block, Segment(self.position, self.home), rapid=True)
            return
        self._emit(block, Segment(self.position, self._point(z, r)), rapid=True)
        home = self._point(None if z is None else self.home.z, None if r is None else self.home.r)
        self._emit(block, Segment(self.position, home), rapid=True)

    def _move_in_machine_coordinates(self, block: Block) -> None:
        z, r = self.take_length(block, "Z"), self.take_radius(block, "X")
        zero = self.control.machine_zero or self.home
        end = self._point(None if z is None else zero.z + z, None if r is None else zero.r + r)
        self._emit(block, Segment(self.position, end), rapid=self.motion != "G1")

    def _move(self, block: Block) -> None:
        z, r = self.take_target(block)
        if z is None and r is None:
            return
        if self.motion is None:
            raise block.error("a move comes before any G0, G1, G2 or G3")
        end = self._point(z, r)
        if self.motion in ("G32", "G33"):
            self._thread(block, Segment(self.position, end))
            return
        segment = self._arc(block, end) if self.motion in ("G2", "G3") else Segment(self.position, end)
        self._emit(block, segment, rapid=self.motion == "G0")

    def _thread(self, block: Block, segment: Segment) -> None:
        pitch_mm = self.feed if self.motion == "G32" else self.take_length(block, "K")
        if abs(segment.start.r - segment.end.r) > 1e-9:
            raise block.error(f"{self.motion} is modelled only along Z, not on a taper or a face")
        if not pitch_mm or pitch_mm < 0:
            raise block.error(f"{self.motion} has no pitch")
        self.reading.events.append(
            Move(block.line, segment, pitch_mm, True, self.spindle, self.station, self.offset, True)
        )
        self.position = segment.end

    def _arc(self, block: Block, end: Point) -> Segment:
        if self.plane != "G18":
            raise block.error(f"{self.motion} is in plane {self.plane}; a lathe's arcs need G18")
        start, counter_clockwise = self.position, self.motion == "G3"
        if (radius_mm := self.take_length(block, "CR" if "CR" in block.words else "R")) is not None:
            if start == end or math.dist(start, end) / 2 > abs(radius_mm) + ARC_RADIUS_TOLERANCE_MM / 10:
                raise block.error("no arc of radius R joins the two points")
            return arc_by_radius(start, end, radius_mm, counter_clockwise)
        dr, dz = self.take_length(block, "I"), self.take_length(block, "K")
        centre = self.centre_origin().shifted(dz or 0.0, dr or 0.0)
        if centre == start:
            raise block.error(f"{self.motion} needs I and K, or R")
        radii = math.dist(centre, start), math.dist(centre, end)
        if abs(radii[0] - radii[1]) > self.arc_tolerance_mm(radii[0]):
            raise block.error(
                f"the arc's radius is {radii[0]:.3f} mm at its start and {radii[1]:.3f} mm at its end; "
                "I is a radius value even where X is a diameter"
            )
        return Segment(start, end, centre, counter_clockwise)

    def _emit(self, block: Block, segment: Segment, rapid: bool) -> None:
        if not rapid and self.feed <= 0:
            raise block.error(f"{self.motion} has no feed; give F")
        feed = None if rapid else self.feed
        move = Move(block.line, segment, feed, self.per_revolution, self.spindle, self.station, self.offset)
        self.reading.events.append(move)
        self.position = segment.end
