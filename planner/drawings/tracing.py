"""From a section's polygon back to true lines and arcs, with dense runs of lines fitted."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gcode.segments import Floats, Point, Segment, arc_by_radius
from planner.drawings.sketch import FLATTENING_MM, MAX_FITTED_RADIUS_MM, DrawingError, lines_of
from planner.geometry.offsets import turn_rad
from planner.geometry.skyline import joined

LEAST_CHORDS = 4
MAX_CHORD_TURN_RAD = math.radians(16)
# A polyline stands for an arc if its corners lie on it, even where its chords sag by this many tolerances.
SAG_SHARE = 10
_SAME_MM = 1e-4
_ON_SOURCE_MM = 3 * FLATTENING_MM


def traced(shape: BaseGeometry, sources: Sequence[Segment], gap_mm: float) -> list[Segment]:
    """Counter-clockwise. Where a gap was bridged, its two neighbours are made to meet."""
    ring = shapely.get_coordinates(shapely.orient_polygons(shape).boundary)
    pieces = list[tuple[Segment, bool]]()
    for source, points in _runs(ring, sources):
        start, end, centre = points[0], points[-1], source.centre if source else None
        turn = math.sin(centre.angle_to(points[max(len(points) // 4, 1)]) - centre.angle_to(start)) if centre else 0.0
        drawn = source is not None and math.dist(start, end) > source.length_mm / 2
        pieces.append((Segment(start, end, centre, turn > 0), drawn))
    kept = [one for one, drawn in pieces if math.dist(one.start, one.end) > (_SAME_MM if drawn else gap_mm * 1.01)]
    corners = [_meeting(before, after) for before, after in zip([kept[-1], *kept], kept, strict=False)]
    path = [_between(one, *ends) for one, *ends in zip(kept, corners, [*corners[1:], corners[0]], strict=True)]
    tree = shapely.STRtree(lines_of(path))
    _, misses_mm = tree.query_nearest(shapely.points(ring), return_distance=True, all_matches=False)
    if misses_mm.max() > 1.5 * gap_mm + _ON_SOURCE_MM:
        raise DrawingError(
            f"the outline cannot be followed to within {gap_mm:g} mm near Ø{2 * ring[misses_mm.argmax(), 1]:.3f}; "
            "delete lines that lie almost on others there, or give a smaller --gap"
        )
    return path


def _runs(ring: Floats, sources: Sequence[Segment]) -> Iterator[tuple[Segment | None, list[Point]]]:
    """The ring in stretches that each follow one source, or none, for as long as they can.

    The nearest source would not do: where a curve is drawn twice, it changes at every chord.
    """
    tree, count = shapely.STRtree(lines_of(sources)), len(ring) - 1
    near: list[set[int]] = [set() for _ in range(2 * count + 1)]
    spots = shapely.points(np.vstack([ring, (ring[1:] + ring[:-1]) / 2]))
    for spot, source in tree.query(spots, "dwithin", _ON_SOURCE_MM).T.tolist():
        near[spot].add(source)
    under = [near[edge] & near[edge + 1] & near[count + 1 + edge] for edge in range(count)]
    first = next((edge for edge in range(count) if not under[edge] & under[edge - 1]), 0)
    under, corners = under[first:] + under[:first], ring[:-1].tolist()
    points, start = [Point(*row) for row in corners[first:] + corners[: first + 1]], 0
    while start < count:
        followed, end = {one for one in under[start] if sources[one].centre} or under[start], start + 1
        while end < count and followed & under[end]:
            followed, end = followed & under[end], end + 1
        yield sources[min(followed)] if followed else None, points[start : end + 1]
        start = end


def _meeting(before: Segment, after: Segment) -> Point:
    """Two lines meet where they would cross. Otherwise a level line keeps its radius, and an upright one its z."""
    if not before.centre and not after.centre and abs(sine := math.sin(turn_rad(before, after))) > 0.1:
        offset = math.dist(before.end, after.start) * math.sin(after.heading_rad(0) - before.end.angle_to(after.start))
        return before.end.toward(before.heading_rad(1), offset / sine)

    def coordinate(axis: int) -> float:
        steady = [
            one.start[axis]
            for one in (before, after)
            if not one.centre and abs(one.start[axis] - one.end[axis]) < _SAME_MM
        ]
        return steady[0] if steady else (after.start if after.centre else before.end)[axis]

    return Point(coordinate(0), coordinate(1))


def _between(old: Segment, start: Point, end: Point) -> Segment:
    if old.centre is None or max(math.dist(old.start, start), math.dist(old.end, end)) < _SAME_MM:
        return old._replace(start=start, end=end)
    return arc_by_radius(start, end, math.copysign(old.radius_mm, math.pi - abs(old.sweep_rad)), old.counter_clockwise)


def fitted(path: Sequence[Segment], tolerance_mm: float) -> tuple[list[Segment], float]:
    """And how far the new path strays from the old."""
    result, strayed_mm = list[Segment](), 0.0
    for straight, group in groupby(joined(path), key=lambda segment: segment.centre is None):
        run = list(group)
        points, index = np.array([run[0].start, *(segment.end for segment in run)]), 0
        while straight and index < len(run):
            count, segment, miss_mm = _longest(points[index:], tolerance_mm)
            result.append(segment)
            index, strayed_mm = index + count, max(strayed_mm, miss_mm)
        result += [] if straight else run
    return result, strayed_mm


def _longest(points: Floats, tolerance_mm: float) -> tuple[int, Segment, float]:
    """The line or arc that takes the most chords from the start."""
    best = 1, Segment(Point(*points[0].tolist()), Point(*points[1].tolist())), 0.0
    for fit, least in ((_line, 2), (_arc, LEAST_CHORDS)):
        good, bad, count = least - 1, len(points), least
        while good < count < bad:
            if found := fit(points[: count + 1], tolerance_mm):
                good, best = count, max(best, (count, *found), key=lambda item: item[0])
            else:
                bad = count
            count = min(2 * count, bad - 1) if bad == len(points) else (good + bad) // 2
    return best


def _line(points: Floats, tolerance_mm: float) -> tuple[Segment, float] | None:
    """Held much closer than an arc, or it would take the start of each curve and the small steps of a shaft."""
    miss_mm = float(shapely.distance(shapely.points(points), shapely.LineString(points[[0, -1]])).max())
    line = Segment(Point(*points[0].tolist()), Point(*points[-1].tolist()))
    return (line, miss_mm) if miss_mm <= tolerance_mm / 10 else None


def _arc(points: Floats, tolerance_mm: float) -> tuple[Segment, float] | None:
    chords, middle, across = np.diff(points, axis=0), (points[0] + points[-1]) / 2, points[-1] - points[0]
    turns = np.diff(np.unwrap(np.arctan2(chords[:, 1], chords[:, 0])))
    normal = across[::-1] * (-1, 1) / max(float(np.hypot(*across)), 1e-12)
    heights = (points - middle) @ normal
    if np.abs(turns).max() > MAX_CHORD_TURN_RAD or abs(turns.sum()) > math.pi:
        return None
    if np.abs(heights).max() < tolerance_mm / 10:
        return _line(points, tolerance_mm)
    # Of the circles through both ends, the one that fits the rest in least squares.
    powers = np.sum((points - middle) ** 2, axis=1) - across @ across / 4
    centre = middle + normal * (powers @ heights) / (2 * heights @ heights)
    radius = math.dist(centre, points[0])
    if radius > MAX_FITTED_RADIUS_MM:
        return None
    corners_mm, chords_mm = (
        float(np.abs(np.hypot(*(spots - centre).T) - radius).max()) for spots in (points, points[:-1] + chords / 2)
    )
    lengths = np.hypot(*chords.T)
    even = lengths.max() < 4 * np.median(lengths)
    if corners_mm > tolerance_mm / 2 or chords_mm > tolerance_mm * (SAG_SHARE if even else 0.5):
        return None
    ends = (Point(*row.tolist()) for row in (points[0], points[-1], centre))
    # Across an inflection the chords' turns cancel, and only the centre's side tells which way the arc runs.
    leftward = turns.sum() if abs(turns.sum()) > 1 else (centre - middle) @ normal
    return Segment(next(ends), next(ends), next(ends), bool(leftward > 0)), max(corners_mm, chords_mm)
