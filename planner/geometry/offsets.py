"""From a surface to the lowest path of a tool's nose centre, and back to the surface that it leaves.

Surfaces run from the free end inward, with the metal below them.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from gcode.segments import Segment
from planner.geometry.curves import NO_SOURCE, Bow, Ray
from planner.geometry.skyline import Skyline, Span, Window

_QUARTER = math.pi / 2


class Wedge(NamedTuple):
    """The directions, from +Z, between which a tool lies behind its nose. It always holds the radial one."""

    trailing_rad: float
    leading_rad: float

    @property
    def escape_rad(self) -> float:
        """Leaving this way draws both flanks clear, even in an undercut."""
        return (self.trailing_rad + self.leading_rad) / 2

    def escape_mm(self, clearance_mm: float) -> float:
        return clearance_mm / math.sin((self.leading_rad - self.trailing_rad) / 2)


UPRIGHT = Wedge(_QUARTER, _QUARTER)  # a blade's


def lowest_path(surface: Sequence[Segment], radius_mm: float, wedge: Wedge, window: Window) -> Skyline:
    """How low the centre of a disc can go with the wedge behind it.

    Every piece below lies where the tool would touch the metal, and the true limit is made of such pieces.
    A span that makes a segment has that segment's index as its source.
    """
    return _lowest_path(tuple(surface), radius_mm, wedge, window)


@lru_cache(maxsize=32)  # the courses of a part share their stock and their last path
def _lowest_path(surface: tuple[Segment, ...], radius_mm: float, wedge: Wedge, window: Window) -> Skyline:
    offsets = [span for index, segment in enumerate(surface) for span in _offset(segment, radius_mm, index)]
    rolls = _half_circles(surface, radius_mm, 1)
    shadows = [shadow for span in offsets + rolls for shadow in _shadows(span, wedge, window)]
    return Skyline.envelope(offsets + rolls + shadows, upper=True).within(window)


def surface_left(path: Sequence[Segment], nose_radius_mm: float) -> Skyline:
    """What a nose leaves below it when its centre follows the path."""
    spans = [span for segment in path for span in _offset(segment, -nose_radius_mm, NO_SOURCE)]
    return Skyline.envelope(spans + _half_circles(path, nose_radius_mm, -1), upper=False)


def outline(surface: Sequence[Segment]) -> Skyline:
    """The surface as seen from outside: overhangs hide what is under them."""
    spans = [span for index, segment in enumerate(surface) for span in _offset(segment, 0.0, index)]
    return Skyline.envelope(spans, upper=True)


def turn_rad(before: Segment, after: Segment) -> float:
    """Positive at a corner that sticks out, negative at an inside corner."""
    return math.remainder(after.heading_rad(0) - before.heading_rad(1), math.tau)


def _half_circles(path: Sequence[Segment], radius_mm: float, side: int) -> list[Span]:
    """At every joint, even a smooth one, where they fill any hairline that rounding leaves between offsets."""
    joints = [path[0].start, *(segment.end for segment in path)]
    return [Span(joint.z - radius_mm, joint.z + radius_mm, Bow(joint, radius_mm, side)) for joint in joints]


def _offset(segment: Segment, outward_mm: float, source: int) -> Iterator[Span]:
    """The parts of a segment's offset that face upward."""
    if segment.centre is None:
        start, end = (
            point.toward(segment.heading_rad(0) - _QUARTER, outward_mm) for point in (segment.start, segment.end)
        )
        if start.z - end.z > 1e-7:
            yield Span(end.z, start.z, Ray(start, (start.r - end.r) / (start.z - end.z), source))
        return
    side = 1 if segment.counter_clockwise else -1
    radius = segment.radius_mm + side * outward_mm
    # Angles are mirrored for a hollow arc, so that the half that faces upward is always from 0 to pi.
    first = (side * segment.centre.angle_to(segment.start) + _QUARTER) % math.tau - _QUARTER
    for turns in (0, -math.tau):
        least, greatest = max(first + turns, 0.0), min(first + turns + abs(segment.sweep_rad), math.pi)
        if radius > 1e-9 and greatest > least:
            low, high = (segment.centre.z + radius * math.cos(angle) for angle in (greatest, least))
            yield Span(low, high, Bow(segment.centre, radius, side, source))


def _shadows(span: Span, wedge: Wedge, window: Window) -> Iterator[Span]:
    """The lines along which a flank leaves a convex piece."""
    bow = span.curve
    if not isinstance(bow, Bow) or bow.side < 0:
        return
    touch = bow.centre.toward(wedge.trailing_rad + _QUARTER, bow.radius)
    if wedge.trailing_rad < _QUARTER and span.low - 1e-9 <= touch.z <= span.high + 1e-9:
        yield Span(window[0], touch.z, Ray(touch, math.tan(wedge.trailing_rad)))
    touch = bow.centre.toward(wedge.leading_rad - _QUARTER, bow.radius)
    if wedge.leading_rad > _QUARTER + 1e-6 and span.low - 1e-9 <= touch.z <= span.high + 1e-9:
        yield Span(touch.z, window[1], Ray(touch, math.tan(wedge.leading_rad)))
