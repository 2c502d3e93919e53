"""Removing metal with a moving tool."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import compress
from operator import not_
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry, BaseMultipartGeometry

from gcode.segments import Floats, Point, R, Segment
from machine.simulator.scene import TOUCH_MM, Cutter, Silhouette

CHORD_TOLERANCE_MM = 0.0005
LEAST_AREA_MM2 = 1e-7

Shapes = NDArray[Any]
_NOTHING = shapely.MultiPolygon()


def hulls(outline: Floats, starts: Floats, ends: Floats) -> Shapes:
    """What a convex outline sweeps on each straight step."""
    points = np.concatenate([starts[:, None] + outline, ends[:, None] + outline], axis=1)
    return np.asarray(shapely.convex_hull(shapely.linestrings(points)))


def with_mirror(shape: BaseGeometry) -> BaseGeometry:
    """The work turns, so what is done past the axis is done on this side too."""
    return shape.union(shapely.transform(shape, lambda points: points * (1, -1)))


def swept(outline: Floats, path: Floats) -> Shapes:
    shapes = hulls(outline, path[:-1], path[1:])
    if path[:, 1].min() + outline[:, 1].min() >= 0:
        return shapes
    return np.concatenate([shapes, hulls(outline * (1, -1), path[:-1] * (1, -1), path[1:] * (1, -1))])


def runs_into(shape: BaseGeometry, outlines: Sequence[Silhouette], paths: Sequence[Floats]) -> bool:
    """Whether any of the outlines touches a shape of revolution, on any of the paths."""
    low_z, _, high_z, high_r = shape.bounds
    for path in paths:
        places, radii = path.T.tolist()
        for corners, (front, bottom, back, top) in outlines:
            is_near = min(places) + front <= high_z and max(places) + back >= low_z
            if is_near and min(radii) + bottom <= high_r and max(radii) + top >= -high_r:
                shapely.prepare(shape)
                if shapely.intersects(shape, swept(corners, path)).any():
                    return True
    return False


def polygons(shape: BaseGeometry) -> list[shapely.Polygon]:
    if isinstance(shape, shapely.Polygon):
        return [shape] if shape.area > LEAST_AREA_MM2 else []
    parts = shapely.get_parts(shape) if isinstance(shape, BaseMultipartGeometry) else ()
    return [polygon for part in parts for polygon in polygons(part)]


def solid(shape: BaseGeometry) -> BaseGeometry:
    """Without the lines, points and specks that an overlay leaves."""
    if shape.area <= LEAST_AREA_MM2:
        return _NOTHING
    return shape if isinstance(shape, shapely.Polygon) else _together(polygons(shape))


def _together(pieces: list[shapely.Polygon]) -> BaseGeometry:
    return _NOTHING if not pieces else pieces[0] if len(pieces) == 1 else shapely.MultiPolygon(pieces)


class Sweep(NamedTuple):
    path: Floats
    steps: Shapes  # what the edge sweeps on each straight step, on this side of the axis
    shape: BaseGeometry  # and in all


@lru_cache(maxsize=256)  # the courses of a part share their finishing moves
def _sweep(cutter: Cutter, segment: Segment) -> Sweep:
    if segment.centre and segment.extremes(R)[0] + cutter.edge[:, 1].min() > TOUCH_MM:
        (z, r), points = segment.start, (segment.start, segment.end, segment.centre)
        start, end, centre = (Point(round(point.z - z, 9), round(point.r - r, 9)) for point in points)
        path, shapes = _arc_from_origin(cutter, Segment(start, end, centre, segment.counter_clockwise))
        shapes = shapely.transform(shapes, lambda corners: corners + segment.start)
        return Sweep(path + segment.start, shapes[:-1], shapes[-1])
    path = segment.flattened(CHORD_TOLERANCE_MM)
    steps = swept(cutter.edge, path)
    return Sweep(path, steps[: len(path) - 1], steps[0] if len(steps) == 1 else shapely.union_all(steps))


@lru_cache(maxsize=64)  # a tool rolls round every square corner on the same arc
def _arc_from_origin(cutter: Cutter, arc: Segment) -> tuple[Floats, Shapes]:
    """The path, and what the edge sweeps on each step and then in all."""
    path = arc.flattened(CHORD_TOLERANCE_MM)
    steps = hulls(cutter.edge, path[:-1], path[1:])
    return path, np.array([*steps, shapely.union_all(steps)])


class Chip(NamedTuple):
    """What one move removed."""

    shape: BaseGeometry
    sweep: Sweep

    @property
    def real(self) -> bool:
        """More than the film that rounding leaves on a surface already cut."""
        if self.shape.area > TOUCH_MM * self.shape.length:  # a film's area is at most its thickness times half its rim
            return True
        return not self.shape.is_empty and not self.shape.buffer(-TOUCH_MM / 2).is_empty

    def waiting(self) -> Iterator[BaseGeometry]:
        """What is still there before each step, and after the last."""
        yield (left := self.shape)
        for step in self.sweep.steps:
            yield (left := _NOTHING if step is self.sweep.shape or left is _NOTHING else solid(left.difference(step)))

    def hit_by_back(self, edge: Floats) -> bool:
        """Whether the side that does not cut ran into it, before the edge had taken it."""
        if self.shape.is_empty:
            return False
        path, back = self.sweep.path, edge[[-1, 0]]
        normal = (back[1] - back[0])[::-1] * (1, -1)
        backward = ((path[1:] - path[:-1]) @ normal) * (normal @ (back[0] - edge.mean(axis=0))) > 0
        # The back is seldom anywhere near the chip.
        if not backward.any() or not shapely.intersects(self.shape, backs := hulls(back, path[:-1], path[1:])).any():
            return False
        steps = zip(backward, backs, self.waiting(), strict=False)
        return any(leads and left.intersects(behind.buffer(-TOUCH_MM)) for leads, behind, left in steps)


class Stock:
    def __init__(self, shape: BaseGeometry) -> None:
        self.shape = shape
        self.fallen: list[shapely.Polygon] = []
        self._held_z = shape.bounds[0]

    def remove(self, shape: BaseGeometry) -> None:
        self.shape = solid(self.shape.difference(shape))

    def cut(self, cutter: Cutter, segment: Segment) -> Chip:
        sweep = _sweep(cutter, segment)
        removed = solid(self.shape.intersection(sweep.shape))
        if removed is not _NOTHING:
            # Whatever is no longer joined to the chuck falls away, like the pip at the centre of a face.
            pieces = polygons(self.shape.difference(sweep.shape))
            held = [piece.bounds[0] <= self._held_z for piece in pieces]
            self.shape = _together(list(compress(pieces, held)))
            self.fallen += compress(pieces, map(not_, held))
        return Chip(removed, sweep)
