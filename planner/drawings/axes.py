"""Which line of a drawing a figure may be turned about, and how strongly the drawing says so."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from gcode.segments import Point, Segment
from planner.drawings.sketch import Stroke
from planner.drawings.tidying import Cluster, loose_ends

LETTERS = "xy"


@dataclass(frozen=True)
class Axis:
    along: int  # 0 for X, 1 for Y
    at_mm: float  # on the other coordinate
    weight: float = 0.0
    reason: str = ""

    def stroke(self, stroke: Stroke, side: int) -> Stroke:
        """With z along this axis, and r out from it on the given side."""

        def moved(point: Point) -> Point:
            return Point(point[self.along], side * (point[1 - self.along] - self.at_mm) + 0.0)

        old, keeps_turn = stroke.segment, (self.along == 0) == (side > 0)
        centre = old.centre and moved(old.centre)
        return stroke._replace(
            segment=Segment(moved(old.start), moved(old.end), centre, old.counter_clockwise == keeps_turn)
        )

    def on_sheet(self, point: Point, side: int) -> Point:
        across = self.at_mm + side * point.r
        return Point(across, point.z) if self.along else Point(point.z, across)


def axes_for(figure: Cluster, others: Sequence[Cluster], rules: Sequence[Stroke], gap_mm: float) -> Iterator[Axis]:
    """`rules` are the straight lines that may be centre lines."""
    loose = loose_ends(figure.strokes, gap_mm)
    for along in (0, 1):
        (first, last), (low, high) = figure.extents[along], figure.extents[1 - along]
        if last - first <= gap_mm:
            continue
        yield from _evidence(figure, others, loose, along, gap_mm)
        for rule in rules:
            (start, end), at_mm = np.array([rule.segment.start, rule.segment.end]).T[[along, 1 - along]]
            spare_mm = min(first - min(start, end), max(start, end) - last)
            is_long = spare_mm > (-0.1 * (last - first) if rule.style == "centre" else gap_mm)
            if (
                np.ptp(at_mm) > gap_mm
                or not is_long
                or min(abs(at_mm[0] - low), abs(at_mm[0] - high)) > 10 * figure.size_mm
            ):
                continue
            crosses = low + gap_mm < at_mm[0] < high - gap_mm
            if not crosses or abs(at_mm[0] - (low + high) / 2) < 0.1 * (high - low):
                yield Axis(along, float(at_mm.mean()), 6 if rule.style == "centre" else 5, "a centre line")


def _evidence(
    figure: Cluster, others: Sequence[Cluster], loose: Sequence[Point], along: int, gap_mm: float
) -> Iterator[Axis]:
    (first, last), (low, high), across = figure.extents[along], figure.extents[1 - along], 1 - along

    def at_origin(value: float) -> bool:
        return abs(value) <= gap_mm

    def runs_along_mm(at_mm: float) -> float:
        straight = (one.segment for one in figure.strokes if one.segment.centre is None)
        return sum(
            one.length_mm
            for one in straight
            if max(abs(one.start[across] - at_mm), abs(one.end[across] - at_mm)) <= gap_mm
        )

    # An outline that starts at the origin was drawn with the origin in mind. Lathe drawings mostly run along X.
    placed = at_origin(first) or at_origin(last) or first < 0 < last
    usual = 0.05 * (along == 0 and last - first > (high - low) * (0.5 if loose else 0))
    for edge in (low, high) if high - low > gap_mm else ():
        at_mm, on_edge_mm = 0.0 if at_origin(edge) else float(edge), runs_along_mm(edge)
        if len(loose) == 2 and not on_edge_mm and all(abs(end[across] - edge) <= gap_mm for end in loose):
            yield Axis(along, at_mm, 4 if at_origin(edge) else 2, "both ends of the profile lie on it")
        elif at_origin(edge) and (on_edge_mm or any(at_origin(end[across]) for end in loose)):
            weight = 2 if placed and not loose else 1 + usual if loose or on_edge_mm > (last - first) / 2 else 0.7
            yield Axis(along, 0.0, weight, "the profile lies against it")
        elif not loose and on_edge_mm > last - first - 2 * gap_mm:
            yield Axis(along, at_mm, 0.6, "it is the outline's long straight side")
    for twin in [figure, *(other for other in others if np.allclose(other.extents[along], (first, last), 0, gap_mm))]:
        middle = float(low + twin.extents[across][1]) / 2
        if (twin is not figure or (not loose and high - low > gap_mm)) and _mirrors(
            figure, twin, across, middle, gap_mm
        ):
            yield Axis(
                along, 0.0 if at_origin(middle) else middle, 2 + at_origin(middle), "the section mirrors about it"
            )
    if low > gap_mm or high < -gap_mm:
        yield Axis(along, 0.0, 1 + usual if placed else 0.5, "nothing else marks one, so it is the drawing's own")
    elif low < -gap_mm and high > gap_mm and abs(low + high) < 0.1 * (high - low):
        yield Axis(along, 0.0, 1.5, "the section lies on both sides of it")


def _mirrors(figure: Cluster, twin: Cluster, across: int, at_mm: float, gap_mm: float) -> bool:
    points = shapely.get_coordinates(shapely.segmentize(figure.lines, figure.size_mm / 50))
    points = points[:: len(points) // 500 + 1]
    points[:, across] = 2 * at_mm - points[:, across]
    return bool(np.all(shapely.dwithin(shapely.points(points), twin.lines, 2 * gap_mm)))
