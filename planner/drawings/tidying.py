"""Sorts a drawing's strokes into connected figures, and leaves out what is only annotation."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from shapely.geometry.base import BaseGeometry

from gcode.segments import Floats, Point, Segment
from planner.drawings.sketch import Stroke, lines_of

ANNOTATION = re.compile(r"dim|anno|text|title|border|frame|hatch|defpoints|bema|schraff|rahmen", re.IGNORECASE)
_LEAST_HATCH_LINES = 6


@dataclass(frozen=True, eq=False)
class Cluster:
    """Strokes that touch."""

    strokes: list[Stroke]

    @cached_property
    def lines(self) -> BaseGeometry:
        return shapely.MultiLineString(list(lines_of([stroke.segment for stroke in self.strokes])))

    @property
    def layers(self) -> list[str]:
        return sorted({stroke.layer for stroke in self.strokes})

    @cached_property
    def extents(self) -> Floats:
        """A row for X and one for Y, each with the least and the greatest."""
        return np.reshape(self.lines.bounds, (2, 2)).T

    @property
    def size_mm(self) -> float:
        return math.hypot(*np.ptp(self.extents, axis=1))

    def is_title_block(self, others: Sequence["Cluster"], texts: Sequence[Point]) -> bool:
        """Or a frame: boxes that hold words, or another figure."""
        segments = [stroke.segment for stroke in self.strokes]
        if any(one.centre or np.abs(np.subtract(one.start, one.end)).min() > 1e-6 for one in segments):
            return False
        box = self.lines.envelope
        if not self.lines.buffer(1e-3).covers(box.boundary):
            return False
        framed = (other for other in others if other.size_mm > self.size_mm / 50 and len(other.strokes) > 2)
        return any(box.contains(shapely.Point(text)) for text in texts) or any(
            box.contains_properly(other.lines) for other in framed
        )


def without_repeats(strokes: Sequence[Stroke]) -> list[Stroke]:
    """Lines that overlap become one."""

    def key(stroke: Stroke) -> tuple[float, ...]:
        segment = stroke.segment if stroke.segment.start < stroke.segment.end else stroke.segment.reversed()
        return tuple(segment.at(np.array([0, 0.5, 1])).round(3).ravel().tolist())

    # Of two that coincide, the visible one stays.
    distinct = {key(one): one for one in sorted(strokes, key=lambda one: one.style == "visible")}
    in_line: dict[object, list[tuple[float, float, Stroke]]] = defaultdict(list)
    for stroke in (one for one in distinct.values() if one.segment.centre is None):
        heading = (stroke.segment.heading_rad(0) + 1e-3) % math.pi - 1e-3
        along = np.array([math.cos(heading), math.sin(heading)])
        first, last = sorted((stroke.segment.start, stroke.segment.end), key=lambda point: float(along @ point))
        line = round(heading, 4) + 0.0, round(first.r * along[0] - first.z * along[1], 2), stroke.style
        in_line[line].append((along @ first, along @ last, stroke._replace(segment=Segment(first, last))))
    kept = [one for one in distinct.values() if one.segment.centre]
    for row in in_line.values():
        reached = -math.inf
        for start, end, stroke in sorted(row, key=lambda item: item[:2]):
            if start > reached - 1e-3 or (stroke.layer != kept[-1].layer and end > reached + 0.1):
                kept.append(stroke)
            elif end > reached:
                kept[-1] = kept[-1]._replace(segment=Segment(kept[-1].segment.start, stroke.segment.end))
            reached = max(reached, end)
    return kept


def without_hatching(strokes: Sequence[Stroke]) -> list[Stroke]:
    """An exploded hatch is many slanting lines, evenly spaced and side by side."""
    by_angle: dict[int, list[Stroke]] = defaultdict(list)
    for stroke in strokes:
        if stroke.segment.centre is None:
            by_angle[round(math.degrees(stroke.segment.heading_rad(0)) * 10) % 1800].append(stroke)
    hatch: set[Stroke] = set()
    for tenths, family in by_angle.items():
        if tenths % 900 and len(family) >= _LEAST_HATCH_LINES:
            normal = np.array([-math.sin(math.radians(tenths / 10)), math.cos(math.radians(tenths / 10))])
            offsets = np.array([normal @ stroke.segment.start for stroke in family])
            steps = np.diff(np.unique(offsets.round(2)))
            if len(steps) < _LEAST_HATCH_LINES - 1 or np.mean(np.abs(steps - (step := np.median(steps))) < 0.021) < 0.6:
                continue
            # A saw-tooth profile is as regular, but its lines are joined end to end with others.
            ends = [point for one in strokes for point in (one.segment.start, one.segment.end)]
            tree = shapely.STRtree(shapely.points(ends))
            for stroke in family:
                own = shapely.points([stroke.segment.start, stroke.segment.end])
                if np.bincount(tree.query(own, "dwithin", step / 50)[0]).min() < 2:
                    hatch.add(stroke)
    return [stroke for stroke in strokes if stroke not in hatch]


def clusters(strokes: Sequence[Stroke], gap_mm: float) -> list[Cluster]:
    """The largest first. Strokes that merely cross are not joined."""
    ends = shapely.points([point for stroke in strokes for point in (stroke.segment.start, stroke.segment.end)])
    end, line = shapely.STRtree(lines_of([stroke.segment for stroke in strokes])).query(ends, "dwithin", gap_mm)
    labels = connected_components(coo_array((np.ones(len(end)), (end // 2, line)), (len(strokes),) * 2), False)[1]
    groups: dict[int, list[Stroke]] = defaultdict(list)
    for label, stroke in zip(labels.tolist(), strokes, strict=True):
        groups[label].append(stroke)
    return sorted(map(Cluster, groups.values()), key=lambda cluster: -cluster.size_mm)


def loose_ends(strokes: Sequence[Stroke], gap_mm: float) -> list[Point]:
    """Those that touch no other stroke."""
    ends = [point for stroke in strokes for point in (stroke.segment.start, stroke.segment.end)]
    tree = shapely.STRtree(lines_of([stroke.segment for stroke in strokes]))
    touching = np.bincount(tree.query(shapely.points(ends), "dwithin", gap_mm)[0], minlength=len(ends))
    return [point for point, count in zip(ends, touching.tolist(), strict=True) if count < 2]
