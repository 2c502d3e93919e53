"""Removing metal with a moving tool."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from gcode.segments import Floats, Segment
from machine.simulator.scene import TOUCH_MM, Cutter
from machine.simulator.slices import taken_by

CHORD_TOLERANCE_MM = 0.0005
SLICE_MM = 0.5
MAX_SLICES = 2000
# Loads are averaged over this much travel, a few revolutions, which the spindle's inertia rides through.
LOAD_WINDOW_MM = 1.0
LEAST_AREA_MM2 = 1e-7

Shapes = NDArray[Any]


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


def polygons(shape: BaseGeometry) -> list[shapely.Polygon]:
    parts = [shape] if isinstance(shape, shapely.Polygon) else shapely.get_parts(shapely.get_parts(shape))
    return [part for part in parts if isinstance(part, shapely.Polygon) and part.area > LEAST_AREA_MM2]


def solid(shape: BaseGeometry) -> BaseGeometry:
    """Without the lines, points and specks that an overlay leaves."""
    return _together(polygons(shape))


def _together(pieces: list[shapely.Polygon]) -> BaseGeometry:
    return pieces[0] if len(pieces) == 1 else shapely.MultiPolygon(pieces)


class Chip(NamedTuple):
    """What one move removed, slice by slice along its travel."""

    shape: BaseGeometry
    travel_mm: Floats
    area_mm2: Floats
    tip_radius_mm: Floats
    metal_radius_mm: Floats  # of each slice's centroid
    hit_by_back: bool

    @property
    def real(self) -> bool:
        """More than the film that rounding leaves on a surface already cut."""
        return not self.shape.is_empty and not self.shape.buffer(-TOUCH_MM / 2).is_empty


def load_depth_mm(chips: Sequence[Chip]) -> Floats:
    """For each slice of a stroke, the area removed per millimetre over the last `LOAD_WINDOW_MM` of travel."""
    reached = np.cumsum(np.concatenate([[0.0], *(chip.travel_mm for chip in chips)]))
    removed = np.cumsum(np.concatenate([[0.0], *(chip.area_mm2 for chip in chips)]))
    return (removed[1:] - np.interp(reached[1:] - LOAD_WINDOW_MM, reached, removed)) / LOAD_WINDOW_MM


class Stock:
    def __init__(self, shape: BaseGeometry) -> None:
        self.shape = shape
        self.fallen: list[shapely.Polygon] = []
        self._held_z = shape.bounds[0]

    def touches(self, shapes: Shapes) -> bool:
        shapely.prepare(self.shape)
        return bool(shapely.intersects(self.shape, shapes).any())

    def remove(self, shape: BaseGeometry) -> None:
        self.shape = solid(self.shape.difference(shape))

    def cut(self, cutter: Cutter, segment: Segment) -> Chip:
        edge, path = cutter.edge, segment.flattened(CHORD_TOLERANCE_MM)
        steps = swept(edge, path)
        sweep = steps[0] if len(steps) == 1 else shapely.union_all(steps)
        removed = solid(self.shape.intersection(sweep))
        if not removed.is_empty:
            # Whatever is no longer joined to the chuck falls away, like the pip at the centre of a face.
            pieces = polygons(self.shape.difference(sweep))
            self.shape = _together([piece for piece in pieces if piece.bounds[0] <= self._held_z])
            self.fallen += [piece for piece in pieces if piece.bounds[0] > self._held_z]
        return _chip(removed, edge, path, steps[: len(path) - 1])


def _chip(removed: BaseGeometry, edge: Floats, path: Floats, steps: Shapes) -> Chip:
    """`steps` are what the edge sweeps on each straight step of the path."""
    back, moves = edge[[-1, 0]], np.diff(path, axis=0)
    normal = (back[1] - back[0])[::-1] * (1, -1)
    backward = (moves @ normal) * (normal @ (back[0] - edge.mean(axis=0))) > 0
    lengths_mm = np.hypot(*moves.T)
    counts = np.clip(np.ceil(lengths_mm / SLICE_MM), 1, MAX_SLICES).astype(np.intp)
    # The back is seldom anywhere near the chip.
    backs = hulls(back, path[:-1], path[1:])
    backward &= shapely.intersects(removed, backs)
    left, hit_by_back, taken = removed, False, []
    for index, step in enumerate(steps):
        if backward[index] and not hit_by_back:
            hit_by_back = left.intersects(backs[index].buffer(-TOUCH_MM))
        taken.append(left.intersection(step))
        if index + 1 < len(steps):
            left = solid(left.difference(step))

    wholes = np.tile(shapely.area(taken), (2, 1))
    some = wholes[0] > 0
    wholes[1, some] *= shapely.get_y(shapely.centroid(np.array(taken, dtype=object)[some]))
    area, moment = slices = np.repeat(wholes, counts, axis=1)
    firsts = np.cumsum(counts) - counts
    for index in np.flatnonzero(some & (counts > 1)).tolist():
        count, length_mm = counts[index], lengths_mm[index]
        stops_mm = np.arange(1, count + 1) / count * length_mm
        so_far = taken_by(polygons(taken[index]), edge + path[index], moves[index] / length_mm, stops_mm)
        slices[:, firsts[index] : firsts[index] + count] = np.diff(so_far, prepend=0.0)

    owner = np.repeat(np.arange(len(counts)), counts)
    shares = (np.arange(len(owner)) - firsts[owner] + 0.5) / counts[owner]
    tip_radius = np.abs(path[owner, 1] + shares * moves[owner, 1])
    metal_radius = np.divide(moment, area, out=tip_radius.copy(), where=area > 1e-6)
    return Chip(removed, (lengths_mm / counts)[owner], np.maximum(area, 0), tip_radius, metal_radius, hit_by_back)
