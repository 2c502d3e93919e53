"""Mirrors in which a boring bar or a left-hand tool looks like a right-hand outside one.

In its own frame every tool has the metal below it and feeds toward falling z, so one roughing and one finishing
serve them all.
"""

from typing import NamedTuple

from gcode.segments import Point, Segment
from planner.geometry.curves import Bow, Curve, Ray
from planner.geometry.skyline import Skyline, Span, Window


class Frame(NamedTuple):
    """Each method maps into the frame, and equally back out of it."""

    z_sign: int = 1
    r_sign: int = 1

    def point(self, point: Point) -> Point:
        return Point(self.z_sign * point.z + 0.0, self.r_sign * point.r + 0.0)

    def segment(self, segment: Segment) -> Segment:
        if self == OUTSIDE:
            return segment
        centre = segment.centre and self.point(segment.centre)
        turn = segment.counter_clockwise == (self.z_sign == self.r_sign)
        return Segment(self.point(segment.start), self.point(segment.end), centre, turn and centre is not None)

    def window(self, window: Window) -> Window:
        return window if self.z_sign > 0 else (-window[1], -window[0])


OUTSIDE, INSIDE, BACKWARD = Frame(), Frame(1, -1), Frame(-1, 1)


def end_for_end(skyline: Skyline) -> Skyline:
    def mirrored(curve: Curve) -> Curve:
        if isinstance(curve, Ray):
            return Ray(BACKWARD.point(curve.through), -curve.slope)
        return Bow(BACKWARD.point(curve.centre), curve.radius, curve.side)

    return Skyline(Span(-span.high, -span.low, mirrored(span.curve)) for span in reversed(skyline.spans))
