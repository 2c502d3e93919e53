"""From a part file's points to a path of lines and arcs."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Annotated, NamedTuple

import numpy as np
import shapely
from pydantic import AfterValidator, Field

from gcode.segments import Point, Segment, arc_by_radius, flatten
from machine.schema import Coordinate, Gap, KeyedError, Length, Positive, Table
from machine.simulator.threads import ThreadZone
from planner.geometry.corners import FIT_MM, Break, chamfer, fillet, trimmed
from planner.geometry.offsets import turn_rad
from planner.inputs.threads import designated

MAX_POINTS = 2000
# Dimensions are rounded: a half circle's radius may fall this short of half its chord.
ROUNDING_MM = 0.002

Show = Callable[[float], str]


def _readable(text: str) -> str:
    return designated(text).text


class ProfilePoint(Table):
    z_mm: Coordinate = Field(alias="z")
    diameter_mm: Gap = Field(alias="d")
    arc_mm: Coordinate | None = Field(None, alias="arc")
    chamfer_mm: Gap = Field(0.0, alias="chamfer")
    fillet_mm: Gap = Field(0.0, alias="fillet")
    ra_um: Positive | None = Field(None, alias="ra")
    tolerance_mm: Length | None = Field(None, alias="tolerance")  # how far the diameter may be off, either way
    thread: Annotated[str, AfterValidator(_readable)] | None = None


class Profile(Table):
    ra_um: Positive = Field(3.2, alias="ra")
    profile: Annotated[list[ProfilePoint], Field(min_length=2, max_length=MAX_POINTS)]


class Finish(NamedTuple):
    ra_um: float
    tolerance_mm: float = math.inf


def finest(finishes: Iterable[Finish]) -> Finish:
    return Finish(*map(min, zip(*finishes, strict=True)))


class Surface(NamedTuple):
    segment: Segment
    finish: Finish | None  # None for one that is only a stage on the way
    key: str = ""  # of the point in the file that it belongs to


def build_surfaces(
    table: Profile, name: str, lead_in: Sequence[Point], lead_out: Sequence[Point], show: Show
) -> list[Surface]:
    """The profile, between the implied faces that run through the points given. `inner` is in the inside frame."""
    points, sign = table.profile, -1 if name == "inner" else 1
    keys = [f"{name}.profile[{index}]" for index in range(len(points))]
    places = [Point(point.z_mm, sign * point.diameter_mm / 2 + 0.0) for point in points]
    finishes = [Finish(point.ra_um or table.ra_um, point.tolerance_mm or math.inf) for point in points]
    for word, value in (("arc", points[0].arc_mm), ("thread", points[0].thread), ("tolerance", points[0].tolerance_mm)):
        if value is not None:
            raise KeyedError(
                f"{keys[0]}.{word}", f"{word} describes the segment that ends at a point; move it to the next one"
            )
    # The implied faces may have no length.
    spans = [Surface(Segment(*ends), finishes[0], keys[0]) for ends in pairwise([*lead_in, places[0]])]
    for index in range(1, len(points)):
        segment = _segment(places[index - 1], places[index], points[index].arc_mm, keys[index], show)
        spans.append(Surface(segment, finishes[index], keys[index]))
    spans += [Surface(Segment(*ends), Finish(table.ra_um), keys[-1]) for ends in pairwise([places[-1], *lead_out])]

    breaks: list[Break | None] = [None] * (len(spans) + 1)
    for index, (point, key) in enumerate(zip(points, keys, strict=True), start=len(lead_in)):
        breaks[index] = _break(spans[index - 1].segment, spans[index].segment, point, key, show)
    surfaces = []
    for span, (opening, closing) in zip(spans, pairwise(breaks), strict=True):
        from_start, from_end = opening[2] if opening else 0.0, closing[0] if closing else 0.0
        left_mm = span.segment.length_mm - from_start - from_end
        if left_mm < -FIT_MM:
            raise KeyedError(span.key, "the chamfers or fillets at this segment's two ends overlap; make one smaller")
        if left_mm > FIT_MM:
            surfaces.append(span._replace(segment=trimmed(span.segment, from_start, from_end)))
        if closing:
            surfaces.append(Surface(closing[1], span.finish and Finish(span.finish.ra_um), span.key))
    for surface in surfaces:
        if surface.segment.flattened(FIT_MM * 100)[:, 0].max() > ROUNDING_MM:
            raise KeyedError(surface.key, "the arc bulges past the free end, z = 0; give it a larger radius")
    return surfaces


def thread_zones(table: Profile, name: str, surfaces: Sequence[Surface], show: Show) -> Iterator[ThreadZone]:
    inside = name == "inner"
    for index, (before, point) in enumerate(pairwise(table.profile), start=1):
        if point.thread is None:
            continue
        key, thread = f"{name}.profile[{index}]", designated(point.thread)
        whole = [
            one.segment for one in surfaces if one.key == key and abs(one.segment.start.r - one.segment.end.r) < FIT_MM
        ]
        if point.arc_mm is not None or before.diameter_mm != point.diameter_mm or not whole or before.z_mm < point.z_mm:
            raise KeyedError(f"{key}.thread", "a thread needs a plain cylinder; give this point and the last one d")
        least_mm, greatest_mm = thread.crest_range_mm(inside)
        if not least_mm <= point.diameter_mm <= greatest_mm:
            size = show(round(thread.minor_mm, 3) if inside else thread.major_mm)
            raise KeyedError(
                f"{key}.d", f"{thread.text} is cut {'in a bore of' if inside else 'on'} Ø{size}; give that"
            )
        yield ThreadZone(
            thread.text,
            thread.pitch_mm,
            thread.left_hand,
            point.diameter_mm / 2,
            thread.apex_radius_mm(inside),
            (point.z_mm, before.z_mm),
            (whole[0].end.z, whole[0].start.z),
        )


def _segment(start: Point, end: Point, arc_mm: float | None, key: str, show: Show) -> Segment:
    chord_mm = math.dist(start, end)
    if chord_mm < FIT_MM:
        raise KeyedError(key, "it repeats the point before it; remove one of them")
    if end.z > 0:
        raise KeyedError(f"{key}.z", "z falls from 0 toward the chuck; make it negative")
    if arc_mm is None:
        return Segment(start, end)
    if abs(arc_mm) < chord_mm / 2 - ROUNDING_MM or arc_mm == 0:
        raise KeyedError(
            f"{key}.arc",
            f"no arc this small joins points {show(chord_mm)} apart; give at least {show(chord_mm / 2)}",
        )
    return arc_by_radius(start, end, abs(arc_mm), arc_mm > 0)


def _break(before: Segment, after: Segment, point: ProfilePoint, key: str, show: Show) -> Break | None:
    if point.chamfer_mm and point.fillet_mm:
        raise KeyedError(key, "a corner takes a chamfer or a fillet; remove one of them")
    name, size_mm, build = (
        ("fillet", point.fillet_mm, fillet) if point.fillet_mm else ("chamfer", point.chamfer_mm, chamfer)
    )
    if not size_mm:
        return None
    if min(before.length_mm, after.length_mm) < FIT_MM or abs(math.sin(turn_rad(before, after))) < 1e-4:
        raise KeyedError(f"{key}.{name}", f"there is no corner here to break; remove the {name}")
    if (piece := build(before, after, size_mm)) is None:
        raise KeyedError(
            f"{key}.{name}",
            f"a {name} of {show(size_mm)} does not fit between segments of {show(before.length_mm)} "
            f"and {show(after.length_mm)}; make it smaller",
        )
    return piece


def refuse_tangles(surfaces: Sequence[Surface], runs_on: bool) -> None:
    """`runs_on` if the last surface is followed by stock that stays."""

    def tangled(count: int) -> bool:
        path = flatten([surface.segment for surface in surfaces[:count]], 0.001)
        if runs_on and count == len(surfaces):
            path = np.vstack([path, (path[:, 0].min() - 1, path[-1, 1])])
        return not shapely.LineString(path).is_simple

    if tangled(len(surfaces)):
        culprit = surfaces[bisect_left(range(1, len(surfaces) + 1), True, key=tangled)]
        raise KeyedError(culprit.key, "the profile crosses or doubles back on itself; list its points in order")
