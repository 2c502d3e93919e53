"""Radius as a piecewise function of z, made of exact lines and arcs.

Glossary:
    span     one curve over one range of z
    wall     the vertical jump between two neighbouring spans
    window   a range of z, as (low, high)

A tool's reach, the stock that is left and each pass are all skylines. Offsets are taken as the upper envelope
of simple pieces, so they cannot grow loops at concave corners.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gcode.segments import Floats, Point, Segment
from planner.geometry.curves import NO_SOURCE, Bow, Curve, Ray, level, segment_along
from planner.geometry.envelopes import SAME_Z_MM, Piece, envelope_of, outermost, side_by_side

SAME_R_MM = 1e-7
LEAST_SEGMENT_MM = 2e-4

Window = tuple[float, float]


class Span(NamedTuple):
    low: float
    high: float
    curve: Curve

    def turning_points(self) -> list[float]:
        low, high, curve = self
        return [low, high, curve.centre.z] if isinstance(curve, Bow) and low < curve.centre.z < high else [low, high]

    def extremes(self) -> list[float]:
        return list(map(self.curve.at, self.turning_points()))

    def shifted(self, dz: float, dr: float) -> "Span":
        curve = self.curve
        moved = (
            curve._replace(through=curve.through.shifted(dz, dr))
            if isinstance(curve, Ray)
            else curve._replace(centre=curve.centre.shifted(dz, dr))
        )
        return Span(self.low + dz, self.high + dz, moved)


class Skyline:
    """Spans in rising z. There may be gaps, where it has no value."""

    def __init__(self, spans: Iterable[Piece] = ()) -> None:
        self.spans = kept = list[Span]()
        last_low, last_high, last_curve = math.nan, math.nan, None
        for low, high, curve in spans:
            if low - last_high <= SAME_Z_MM and curve == last_curve:
                kept[-1], last_high = Span(last_low, high, kept[-1].curve), high
            elif high - low > SAME_Z_MM:
                kept.append(Span(low, high, curve))
                last_low, last_high, last_curve = low, high, curve
        self._lows = [span.low for span in kept]

    @staticmethod
    def flat(r: float, window: Window) -> "Skyline":
        return Skyline([Span(*window, level(r))])

    @staticmethod
    def envelope(spans: Sequence[Span], upper: bool) -> "Skyline":
        return Skyline(envelope_of(spans, upper))

    @property
    def window(self) -> Window:
        return self.spans[0].low, self.spans[-1].high

    @property
    def top(self) -> float:
        return max((r for span in self.spans for r in span.extremes()), default=-math.inf)

    @property
    def bottom(self) -> float:
        return min((r for span in self.spans for r in span.extremes()), default=math.inf)

    def curve_at(self, z: float) -> Curve | None:
        index = bisect_right(self._lows, z) - 1
        return self.spans[index].curve if index >= 0 and z <= self.spans[index].high else None

    def at(self, z: float) -> float:
        curve = self.curve_at(z)
        return curve.at(z) if curve else -math.inf

    def sampled(self, places: Floats) -> Floats:
        """At many z. Past an end or in a gap, it keeps the value that it last had."""
        rows = np.array([_coefficients(span) for span in self.spans])
        low, high, z0, r0, slope, radius, side = rows[np.maximum(np.searchsorted(rows[:, 0], places, "right") - 1, 0)].T
        dz = np.clip(places, low, high) - z0
        return r0 + slope * dz + side * np.sqrt(np.maximum((radius - dz) * (radius + dz), 0.0))

    def within(self, window: Window) -> "Skyline":
        low, high = window
        if not self.spans or low <= self._lows[0] <= self.spans[-1].high <= high:
            return self
        near = self.spans[max(bisect_right(self._lows, low) - 1, 0) : bisect_right(self._lows, high)]
        return Skyline([(max(first, low), min(last, high), curve) for first, last, curve in near])

    def shifted(self, dz: float, dr: float) -> "Skyline":
        return Skyline(span.shifted(dz, dr) for span in self.spans)

    def widened(self, first_mm: float, last_mm: float, upper: bool = True) -> "Skyline":
        """At each z, the highest (or lowest) that this gets from z + first_mm to z + last_mm."""
        peaks = [
            Span(z - last_mm, z - first_mm, level(span.curve.at(z)))
            for span in self.spans
            for z in span.turning_points()
        ]
        copies = [span.shifted(-dz, 0.0) for dz in (first_mm, last_mm) for span in self.spans]
        return Skyline.envelope(copies + peaks, upper)

    def raised_to(self, other: "Skyline") -> "Skyline":
        return self._merged(other, upper=True)

    def lowered_to(self, other: "Skyline") -> "Skyline":
        return self._merged(other, upper=False)

    def windows_over(self, other: "Skyline", by_mm: float = 10 * SAME_R_MM) -> list[Window]:
        """Where this lies over the other, from the free end inward, if somewhere by more than `by_mm`."""
        found: list[tuple[float, float, float]] = []
        for low, high, mine, theirs in side_by_side(self.spans, other.spans):
            if mine and theirs and (gap := mine.at(middle := (low + high) / 2) - theirs.at(middle)) > SAME_R_MM:
                if gap <= by_mm:
                    gap = max(gap, mine.at(low) - theirs.at(low), mine.at(high) - theirs.at(high))
                if found and low - found[-1][1] <= 10 * SAME_Z_MM:
                    low, _, earlier = found.pop()
                    gap = max(gap, earlier)
                found.append((low, high, gap))
        return [(low, high) for low, high, gap in reversed(found) if gap > by_mm and high - low > LEAST_SEGMENT_MM]

    def sourced_segments(self) -> list[tuple[Segment, int]]:
        """The connected path from the free end inward, walls included, with the source of each segment."""
        path: list[tuple[Segment, int]] = []
        if not self.spans:
            return path
        here = Point(self.spans[-1].high, self.spans[-1].curve.at(self.spans[-1].high))
        for span in reversed(self.spans):
            along = segment_along(span.curve, span.high, span.low)
            for step, source in ((Segment(here, along.start), NO_SOURCE), (along, span.curve.source)):
                if math.dist(here, step.end) >= LEAST_SEGMENT_MM:
                    path.append((Segment(here, step.end, step.centre, step.counter_clockwise), source))
                    here = step.end
        return path

    def segments(self) -> list[Segment]:
        return joined([segment for segment, _ in self.sourced_segments()])

    def _merged(self, other: "Skyline", upper: bool) -> "Skyline":
        return Skyline(outermost(self.spans, other.spans, upper))


def _coefficients(span: Span) -> tuple[float, ...]:
    if isinstance(curve := span.curve, Ray):
        return span.low, span.high, *curve.through, curve.slope, 0.0, 0.0
    return span.low, span.high, *curve.centre, 0.0, curve.radius, curve.side


def joined(path: Sequence[Segment]) -> list[Segment]:
    """The path with neighbouring pieces of one line, or of one circle, made one."""
    result: list[Segment] = []
    for segment in path:
        if result and _continues(result[-1], segment):
            segment = Segment(result.pop().start, segment.end, segment.centre, segment.counter_clockwise)
        result.append(segment)
    return result


def _continues(first: Segment, second: Segment) -> bool:
    if first.centre and second.centre:
        return math.dist(first.centre, second.centre) < 1e-6 and first.counter_clockwise == second.counter_clockwise
    if first.centre or second.centre:
        return False
    turn = abs(math.remainder(second.heading_rad(0) - first.heading_rad(1), math.tau))
    return turn < 0.1 and turn * min(first.length_mm, second.length_mm) < 1e-6
