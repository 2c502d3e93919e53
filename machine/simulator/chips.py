"""The chips of a tool's strokes, measured slice by slice along its travel."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gcode.segments import Floats
from machine.simulator.slices import Indices, numbered, taken_by
from machine.simulator.stock import Chip, Shapes, polygons

SLICE_MM = 0.5
MAX_SLICES = 2000  # of one straight step
# Loads are averaged over this much travel, a few revolutions, which the spindle's inertia rides through.
LOAD_WINDOW_MM = 1.0
_STEPS_AT_ONCE = 100  # to bound the memory


class Slices(NamedTuple):
    firsts: Indices  # each chip's first slice; the rest are by slice
    travel_mm: Floats
    area_mm2: Floats
    tip_radius_mm: Floats
    metal_radius_mm: Floats  # of the centroid
    load_depth_mm: Floats  # the area removed per millimetre, over the stroke's last `LOAD_WINDOW_MM`

    def greatest(self, values: Floats, chip_counts: Sequence[int]) -> list[float]:
        """Of the slices' values, over runs of so many chips."""
        return np.maximum.reduceat(values, self.firsts[np.cumsum(chip_counts) - chip_counts]).tolist()


def sliced(strokes: Sequence[Sequence[Chip]], edge: Floats) -> Slices:
    """Of one tool. A stroke is an unbroken run of feed moves. All are done at once, since numpy is slow to call."""
    chips = [chip for stroke in strokes for chip in stroke]
    paths, steps = [chip.sweep.path for chip in chips], np.concatenate([chip.sweep.steps for chip in chips])
    starts = np.concatenate([path[:-1] for path in paths])
    moves = np.concatenate([path[1:] for path in paths]) - starts
    lengths_mm = np.hypot(*moves.T)
    counts = np.clip(np.ceil(lengths_mm / SLICE_MM), 1, MAX_SLICES).astype(np.intp)
    owner, place = numbered(counts)

    waiting, lifts_mm = _waiting(chips)
    before = np.arange(len(steps)) + numbered(np.array([len(path) - 1 for path in paths]))[0]  # by step, in `waiting`
    areas, radii = shapely.area(waiting), np.nan_to_num(shapely.bounds(shapely.centroid(waiting))[:, 1]) + lifts_mm
    wholes = -np.diff([areas, areas * radii])[:, before]
    area, moment = sums = wholes[:, owner] / counts[owner]
    long = np.flatnonzero((wholes[0] > 0) & (counts > 1))
    for batch in np.array_split(long, math.ceil(len(long) / _STEPS_AT_ONCE)) if len(long) else ():
        taken = [
            polygons(waiting[index] if waiting[index + 1].is_empty else waiting[index].intersection(step))
            for index, step in zip(before[batch], steps[batch], strict=True)
        ]
        own = np.searchsorted(owner, batch).repeat(counts[batch]) + numbered(counts[batch])[1]
        sums[:, own] = taken_by(taken, edge, starts[batch], moves[batch], counts[batch])

    tip_radius = np.abs(starts[owner, 1] + (place + 0.5) / counts[owner] * moves[owner, 1])
    metal_radius = np.divide(moment, area, out=tip_radius.copy(), where=area > 1e-6)
    travel, area = (lengths_mm / counts)[owner], np.maximum(area, 0)
    firsts = np.searchsorted(owner, np.cumsum([0, *(len(path) - 1 for path in paths)]))
    strokes_firsts = firsts[np.cumsum([0, *map(len, strokes)])]
    reached, removed = (np.concatenate([[0.0], np.cumsum(amount)]) for amount in (travel, area))
    since = np.maximum(reached[1:] - LOAD_WINDOW_MM, reached[strokes_firsts[:-1]].repeat(np.diff(strokes_firsts)))
    depth = (removed[1:] - np.interp(since, reached, removed)) / LOAD_WINDOW_MM
    return Slices(firsts[:-1], travel, area, tip_radius, metal_radius, depth)


def _waiting(chips: Sequence[Chip]) -> tuple[Shapes, Floats]:
    """Of all the chips in turn, with how far each shape must be lifted to its chip's radius.

    A tool takes the same chip at each like corner of a part, and an arc has many steps, so such chips share theirs.
    """
    found: dict[object, tuple[list[BaseGeometry], float]] = {}
    shapes, lifts_mm = list[BaseGeometry](), list[float]()
    for chip in chips:
        start_mm = chip.sweep.path[0, 1]
        if (form := _form(chip)) not in found:
            found[form] = list(chip.waiting()), start_mm
        own, first_mm = found[form]
        shapes += own
        lifts_mm += [start_mm - first_mm] * len(own)
    return np.array(shapes, dtype=object), np.array(lifts_mm)


def _form(chip: Chip) -> object:
    """Equal for like chips of like arcs, wherever they lie. A step that is sliced needs shapes in their true place."""
    path, shape = chip.sweep.path, chip.shape
    if len(path) == 2 or math.dist(path[0], path[1]) > SLICE_MM / 2 or shape.is_empty:
        return id(chip)
    marks = np.vstack([path, shapely.get_coordinates(shape.centroid), np.reshape(shape.bounds, (2, 2))]) - path[0]
    return tuple(np.append(marks, [shape.area, shape.length]).round(6).tolist())
