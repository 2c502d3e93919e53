"""Points, lines and arcs in the lathe's plane, in millimetres.

Z runs to the right and the radius upward, so counter-clockwise is G3.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Z, R = 0, 1


class Point(NamedTuple):
    z: float
    r: float

    def shifted(self, dz: float, dr: float) -> "Point":
        return Point(self.z + dz, self.r + dr)

    def toward(self, angle_rad: float, distance_mm: float) -> "Point":
        return self.shifted(distance_mm * math.cos(angle_rad), distance_mm * math.sin(angle_rad))

    def angle_to(self, other: "Point") -> float:
        return math.atan2(other.r - self.r, other.z - self.z)


class Segment(NamedTuple):
    """A line, or an arc about `centre`. An arc that ends where it starts is a full circle, as on a control."""

    start: Point
    end: Point
    centre: Point | None = None
    counter_clockwise: bool = False

    @property
    def radius_mm(self) -> float:
        return math.dist(self.start, self.centre) if self.centre else math.inf

    @property
    def sweep_rad(self) -> float:
        """Signed angle that an arc turns through; zero for a line."""
        if self.centre is None:
            return 0.0
        turn = self.centre.angle_to(self.end) - self.centre.angle_to(self.start)
        if self.counter_clockwise:
            return turn % math.tau or math.tau
        return -(-turn % math.tau or math.tau)

    @property
    def length_mm(self) -> float:
        return abs(self.sweep_rad) * self.radius_mm if self.centre else math.dist(self.start, self.end)

    def heading_rad(self, fraction: float) -> float:
        """Direction of travel at a fraction of the length."""
        if self.centre is None:
            return self.start.angle_to(self.end)
        sweep = self.sweep_rad
        return self.centre.angle_to(self.start) + fraction * sweep + math.copysign(math.pi / 2, sweep)

    def at(self, fractions: Floats) -> Floats:
        """Rows of (z, r). An arc whose two radii differ is a spiral, as a control cuts it."""
        if self.centre is None:
            return fractions[:, None] * (self.end.z - self.start.z, self.end.r - self.start.r) + self.start
        angles = self.centre.angle_to(self.start) + fractions * self.sweep_rad
        radii = self.radius_mm + fractions * (math.dist(self.end, self.centre) - self.radius_mm)
        return np.column_stack([radii * np.cos(angles), radii * np.sin(angles)]) + self.centre

    def extremes(self, axis: int) -> tuple[float, float]:
        """The least and the greatest z, or radius."""
        places = [self.start[axis], self.end[axis]]
        if self.centre:
            sweep, first = self.sweep_rad, self.centre.angle_to(self.start)
            for side, angle in ((1, axis * math.pi / 2), (-1, math.pi + axis * math.pi / 2)):
                if (share := (angle - first) % math.copysign(math.tau, sweep) / sweep) < 1:
                    radius = self.radius_mm + share * (math.dist(self.end, self.centre) - self.radius_mm)
                    places.append(self.centre[axis] + side * radius)
        return min(places), max(places)

    def chord_count(self, tolerance_mm: float) -> int:
        if self.centre is None:
            return 1
        step_rad = 2 * math.acos(max(1 - tolerance_mm / max(self.radius_mm, tolerance_mm), 0.5))
        return max(1, math.ceil(abs(self.sweep_rad) / max(step_rad, 1e-9)))

    def flattened(self, tolerance_mm: float) -> Floats:
        """Rows of (z, r), both ends included, whose chords stay within the tolerance."""
        if self.centre is None:
            return np.array([self.start, self.end], dtype=float)
        count = self.chord_count(tolerance_mm)
        points = self.at(np.arange(count + 1) / count)
        points[0], points[-1] = self.start, self.end
        return points

    def reversed(self) -> "Segment":
        return Segment(self.end, self.start, self.centre, not self.counter_clockwise)

    def shifted(self, dz: float, dr: float) -> "Segment":
        centre = self.centre and self.centre.shifted(dz, dr)
        return Segment(self.start.shifted(dz, dr), self.end.shifted(dz, dr), centre, self.counter_clockwise)


def arc_by_radius(start: Point, end: Point, radius_mm: float, counter_clockwise: bool) -> Segment:
    """The short arc for a positive radius, the long one for a negative.

    A radius under half the chord gives the half circle, so callers check it against their own tolerance.
    """
    half_chord = math.dist(start, end) / 2
    rise = math.sqrt(max(radius_mm**2 - half_chord**2, 0.0))
    side = 1 if counter_clockwise == (radius_mm > 0) else -1
    middle = Point((start.z + end.z) / 2, (start.r + end.r) / 2)
    return Segment(start, end, middle.toward(start.angle_to(end) + side * math.pi / 2, rise), counter_clockwise)


def flatten(path: Sequence[Segment], tolerance_mm: float) -> Floats:
    """A connected path as rows of (z, r)."""
    return np.vstack([np.array([path[0].start]), *(segment.flattened(tolerance_mm)[1:] for segment in path)])
