"""Lines and half circles as functions of z."""

import math
from typing import NamedTuple

from gcode.segments import Point, Segment

NO_SOURCE = -1


class Ray(NamedTuple):
    """A line that is not vertical. `source` is the profile segment that it was derived from."""

    through: Point
    slope: float
    source: int = NO_SOURCE

    def at(self, z: float) -> float:
        (through_z, through_r), slope, _ = self
        return through_r + slope * (z - through_z)


class Bow(NamedTuple):
    """The upper half of a circle when `side` is 1, the lower when it is -1."""

    centre: Point
    radius: float
    side: int
    source: int = NO_SOURCE

    def at(self, z: float) -> float:
        (centre_z, centre_r), radius, side, _ = self
        rise_squared = (radius - (z - centre_z)) * (radius + (z - centre_z))
        return centre_r + side * math.sqrt(rise_squared) if rise_squared > 0 else centre_r


Curve = Ray | Bow


def level(r: float) -> Ray:
    return Ray(Point(0.0, r), 0.0)


def segment_along(curve: Curve, from_z: float, to_z: float) -> Segment:
    start, end = Point(from_z, curve.at(from_z)), Point(to_z, curve.at(to_z))
    if isinstance(curve, Ray):
        return Segment(start, end)
    return Segment(start, end, curve.centre, (curve.side > 0) == (to_z < from_z))


def crossings(first: Curve, second: Curve) -> list[float]:
    """The z of every point where the whole lines or circles meet, rising."""
    if isinstance(first, Ray):
        if isinstance(second, Bow):
            return _line_and_circle(first, second)
        if abs(first.slope - second.slope) < 1e-12:
            return []
        z = first.through.z
        return [z + (second.at(z) - first.through.r) / (first.slope - second.slope)]
    if isinstance(second, Ray):
        return _line_and_circle(second, first)
    apart = math.dist(first.centre, second.centre)
    if apart < 1e-9:
        return []
    along = (apart**2 + first.radius**2 - second.radius**2) / (2 * apart)
    angle = first.centre.angle_to(second.centre)
    return _either_side(first.centre.z + along * math.cos(angle), first.radius**2 - along**2, math.sin(angle))


def _line_and_circle(line: Ray, circle: Bow) -> list[float]:
    cosine = 1 / math.hypot(1, line.slope)
    gap = (line.at(circle.centre.z) - circle.centre.r) * cosine
    return _either_side(circle.centre.z - gap * line.slope * cosine, circle.radius**2 - gap**2, cosine)


def _either_side(foot_z: float, half_chord_squared: float, z_per_mm: float) -> list[float]:
    if half_chord_squared < 1e-11:  # a tangent, which rounding may have split or lifted clear
        return [foot_z] if half_chord_squared > -1e-9 else []
    reach = math.sqrt(half_chord_squared) * abs(z_per_mm)
    return [foot_z - reach, foot_z + reach]
