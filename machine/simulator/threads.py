"""Threading passes.

A thread takes a helix, not a ring, so the stock keeps its outline. The passes are held to the thread that the part
calls for instead: its place, pitch, hand and depth, and one rpm and one start for them all.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import shapely
from shapely.geometry.base import BaseGeometry

from gcode.moves import Move

HALF_ANGLE_RAD = math.radians(30)
DEPTH_TOLERANCE_MM = 0.01
LEAD_TOLERANCE_MM = 0.01  # over the thread's whole length
_SLOPE = math.tan(HALF_ANGLE_RAD)


@dataclass(frozen=True)
class ThreadZone:
    name: str
    pitch_mm: float
    left_hand: bool
    crest_mm: float  # a radius, as is the next
    apex_mm: float  # of the sharp V
    drawn_z_mm: tuple[float, float]  # low and high, chamfers included
    full_z_mm: tuple[float, float]  # where the crest is whole
    done_z_mm: tuple[float, float] | None = None  # by an earlier set-up

    @property
    def inside(self) -> bool:
        return self.apex_mm > self.crest_mm

    @property
    def depth_mm(self) -> float:
        return abs(self.apex_mm - self.crest_mm)

    @property
    def band(self) -> BaseGeometry:
        """Where a threading tool may be in metal: a pitch past each end lets it run in and out."""
        (low, high), (least, greatest) = self.drawn_z_mm, sorted((self.crest_mm, self.apex_mm))
        margin = DEPTH_TOLERANCE_MM
        return shapely.box(low - self.pitch_mm, least - margin, high + self.pitch_mm, greatest + margin)

    def spindle_code(self, toward_chuck: bool) -> str:
        return "M3" if toward_chuck != self.left_hand else "M4"

    def missing(self) -> list[BaseGeometry]:
        """The lengths that are not cut to depth."""
        (low, high), radii = self.full_z_mm, sorted((self.crest_mm, self.apex_mm))
        done_low, done_high = self.done_z_mm or (high, high)
        gaps = [(max(done_high, low), high), (low, min(done_low, high))]
        return [shapely.box(first, radii[0], last, radii[1]) for first, last in gaps if last - first > 0.05]

    def turned_round(self, end_z_mm: float) -> "ThreadZone":
        def flipped(window: tuple[float, float]) -> tuple[float, float]:
            return end_z_mm - window[1], end_z_mm - window[0]

        done = self.done_z_mm and flipped(self.done_z_mm)
        return replace(self, drawn_z_mm=flipped(self.drawn_z_mm), full_z_mm=flipped(self.full_z_mm), done_z_mm=done)


def chip_of(depth_mm: float, before_mm: float) -> tuple[float, float]:
    """The thickness and width of the chip that deepens a V."""
    width_mm = 2 * depth_mm / math.cos(HALF_ANGLE_RAD)
    return (depth_mm**2 - before_mm**2) * _SLOPE / width_mm, width_mm


@dataclass(eq=False, repr=False)
class Helix:
    """A thread as it is being cut."""

    zone: ThreadZone
    depth_mm: float = 0.0
    passes: list[tuple[Move, float]] = field(default_factory=list)  # each with its depth

    def depth_at(self, move: Move, nose_radius_mm: float) -> float:
        """A 60° tool's sharp point lies one nose radius beyond its tip."""
        sign = 1 if self.zone.inside else -1
        return sign * (move.segment.start.r - self.zone.crest_mm) + nose_radius_mm

    def faults(self, move: Move, depth_mm: float) -> Iterator[str]:
        zone, start, end = self.zone, move.segment.start, move.segment.end
        turns = (zone.full_z_mm[1] - zone.full_z_mm[0]) / zone.pitch_mm
        if abs((move.feed or 0.0) - zone.pitch_mm) * max(turns, 1) > LEAD_TOLERANCE_MM:
            yield f"the pitch is {move.feed:g} mm, and {zone.name} has {zone.pitch_mm:g}"
        if move.spindle.surface_m_min is not None:
            yield "under constant surface speed the rpm changes from pass to pass; use G97"
        if move.spindle.turning and move.spindle.code != zone.spindle_code(end.z < start.z):
            yield f"this direction of spindle and feed gives {zone.name} the wrong hand"
        if depth_mm > zone.depth_mm + DEPTH_TOLERANCE_MM:
            yield f"{zone.name} is cut {depth_mm - zone.depth_mm:.3f} mm too deep"
        if zone.done_z_mm and not self.passes:
            yield f"{zone.name} was cut in the set-up before, and cannot be picked up again"
        for first, first_mm in self.passes[:1]:
            if abs(first.spindle.rpm - move.spindle.rpm) > 0.5:
                yield "the rpm is not that of the first pass, which shifts the thread"
            # An infeed along the flank may shift a pass, as long as both stay inside the finished V.
            shift_mm = abs(math.remainder(start.z - first.segment.start.z, zone.pitch_mm))
            if shift_mm > (2 * zone.depth_mm - first_mm - depth_mm) * _SLOPE + DEPTH_TOLERANCE_MM:
                yield f"the pass starts {shift_mm:.3f} mm out of step with the first"

    def deepen(self, move: Move, depth_mm: float) -> tuple[float, float] | None:
        """The chip, if it takes any."""
        self.passes.append((move, depth_mm))
        if depth_mm > self.zone.depth_mm - 2 * DEPTH_TOLERANCE_MM:
            low, high = sorted((move.segment.start.z, move.segment.end.z))
            self.zone = replace(self.zone, done_z_mm=(low, high))
        before_mm, self.depth_mm = self.depth_mm, max(self.depth_mm, depth_mm)
        return chip_of(depth_mm, before_mm) if depth_mm > before_mm else None
