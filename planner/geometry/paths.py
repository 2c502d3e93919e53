"""Cutting lines and arcs at a given z or radius."""

import math
from itertools import pairwise

from gcode.segments import Point, Segment, Z

_QUARTER = math.pi / 2


def monotone(segment: Segment) -> list[Segment]:
    """In pieces along which z and the radius each only rise or only fall."""
    if segment.centre is None:
        return [segment]
    first, sweep = segment.centre.angle_to(segment.start), segment.sweep_rad
    low, high = sorted((first, first + sweep))
    margin = 1e-4 / segment.radius_mm
    quarters = range(math.ceil((low + margin) / _QUARTER), math.floor((high - margin) / _QUARTER) + 1)
    stops = [segment.centre.toward(quarter * _QUARTER, segment.radius_mm) for quarter in quarters]
    points = [segment.start, *(stops if sweep > 0 else reversed(stops)), segment.end]
    return [segment._replace(start=start, end=end) for start, end in pairwise(points)]


def point_where(piece: Segment, axis: int, value: float) -> Point:
    """The point of a monotone piece whose z or radius has the value."""
    start, end, other = piece.start, piece.end, 1 - axis
    if piece.centre is None:
        found = start[other] + (value - start[axis]) * (end[other] - start[other]) / (end[axis] - start[axis])
    else:
        reach = math.sqrt(max(piece.radius_mm**2 - (value - piece.centre[axis]) ** 2, 0.0))
        found = piece.centre[other] + math.copysign(reach, start[other] + end[other] - 2 * piece.centre[other])
    return Point(value, found) if axis == Z else Point(found, value)
