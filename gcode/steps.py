"""What a program should do, in no dialect. Positions are those of the imaginary tool tip."""

from collections.abc import Sequence
from typing import NamedTuple

from gcode.segments import Point, Segment
from gcode.units import Units


class Comment(NamedTuple):
    text: str


class LoadTool(NamedTuple):
    """From the park position: change the tool, and start the spindle at a fixed speed."""

    station: int
    rpm: int


class SurfaceSpeed(NamedTuple):
    """A step with a `variable`, any name, may be posted with its number in one of the control's variables."""

    speed_m_min: float
    max_rpm: int
    variable: str | None = None


class FixedRpm(NamedTuple):
    rpm: int
    variable: str | None = None


class Rapid(NamedTuple):
    """Along one axis only: some controls do not move two axes in a straight line."""

    z: float | None = None
    r: float | None = None


class Feed(NamedTuple):
    segment: Segment
    feed_mm_rev: float
    variable: str | None = None


class Thread(NamedTuple):
    """One pass along Z, in step with the spindle."""

    segment: Segment
    pitch_mm: float


class Wait(NamedTuple):
    seconds: float


class Park(NamedTuple):
    """Leave the work, X first, and stop the spindle."""


class Pause(NamedTuple):
    reason: str


Step = Comment | LoadTool | SurfaceSpeed | FixedRpm | Rapid | Feed | Thread | Wait | Park | Pause


class Settings(NamedTuple):
    title: str
    units: Units
    park: Point  # for controls that have no reference position to rely on
    number: int = 1
    coolant: bool = True
    spindle_code: str = "M3"
    sequence_step: int = 0
    header: Sequence[str] = ()
    footer: Sequence[str] = ()
    home: Sequence[str] | None = None  # in place of the post's own retract
    tool_change: Sequence[str] | None = None  # likewise; {station} stands for the station
    spindle_encoder: bool = True
    spin_up_s: float = 0.0
    first_variable: int | None = None  # set to post speeds and feeds in variables
