"""What a program's text really does, line by line."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from gcode.segments import Segment


class ProgramError(ValueError):
    """The text is malformed, or uses something that the reader does not model."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(f"line {line}: {message}")
        self.line = line


class NoRegime(ProgramError):
    """The program takes its speeds and feeds from variables, which do not hold them."""


class Spindle(NamedTuple):
    code: str = "M5"
    rpm: float = 0.0
    surface_m_min: float | None = None  # set under G96
    max_rpm: float | None = None

    @property
    def turning(self) -> bool:
        return self.code != "M5" and (self.rpm if self.surface_m_min is None else self.surface_m_min) > 0


class Move(NamedTuple):
    line: int
    segment: Segment
    feed: float | None  # mm/rev or mm/min; None for a rapid
    per_revolution: bool
    spindle: Spindle
    station: int | None
    offset: int | None  # the tool offset in force: None if never chosen, 0 once cancelled
    threading: bool = False


class ToolChange(NamedTuple):
    line: int
    station: int


class Dwell(NamedTuple):
    line: int
    seconds: float


Event = Move | ToolChange | Dwell


@dataclass(eq=False, repr=False)
class Reading:
    events: list[Event] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    last_line: int = 1
    ended: bool = False
    dogleg_rapids: bool = False

    @property
    def moves(self) -> list[Move]:
        return [event for event in self.events if isinstance(event, Move)]

    def overridden(self, feed_share: float, spindle_share: float) -> "Reading":
        """As a control runs it with its two override knobs turned."""

        def turned(move: Move) -> Move:
            surface, cap = move.spindle.surface_m_min, move.spindle.max_rpm
            spindle = Spindle(
                move.spindle.code, spindle_share * move.spindle.rpm, surface and spindle_share * surface, cap
            )
            feed = move.feed if move.threading else move.feed and feed_share * move.feed
            return move._replace(spindle=spindle, feed=feed)

        return replace(self, events=[turned(event) if isinstance(event, Move) else event for event in self.events])
