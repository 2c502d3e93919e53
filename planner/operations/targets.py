"""The shapes that a set-up aims at on its way to the part.

Glossary:
    target   surfaces from the free end inward, in the outside or the inside frame
    hollow   where a target dips under all that it has reached so far: a groove, an undercut, a neck, a back face
    lip      where a hollow begins
    bridge   the level line from a lip across its hollow, which puts the hollow off until later
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import shapely
from shapely.geometry.base import BaseGeometry

from gcode.segments import Point, R, Segment, Z
from planner.geometry.paths import monotone, point_where
from planner.geometry.skyline import Window
from planner.inputs.profile import Surface

SAME_MM = 1e-6
LEAST_CORE_MM = 1.0  # of radius, which carries the part until it is cut off

Target = list[Surface]


class Hollow(NamedTuple):
    first: int
    last: int  # of the outline's pieces
    bridge: Segment
    window: Window

    def box(self, r_sign: int, least_z_mm: float) -> BaseGeometry:
        """With room for the radius that a tool has left at the foot of a shoulder beside it."""
        low, high = self.window
        return shapely.box(
            max(low - 0.001, least_z_mm),
            r_sign * -1e4,
            max(high + 0.001, least_z_mm),
            r_sign * (self.bridge.start.r + 3),
        )


class Outline:
    def __init__(self, target: Target) -> None:
        self.target, self.hollows = target, list[Hollow]()
        self._pieces: Target = []
        level, lip = target[0].segment.start.r, None
        for piece in _pieces(target):
            start, end = piece.segment.start, piece.segment.end
            if lip is None and end.r < level - SAME_MM:
                lip = len(self._pieces)
            elif lip is not None and end.r > level - SAME_MM:
                if end.r > level + SAME_MM:
                    below, piece = _split(piece, point_where(piece.segment, R, level))
                    self._pieces.append(below)
                    self._close(lip, len(self._pieces) - 1)
                else:
                    self._pieces.append(piece)
                    self._close(lip, len(self._pieces) - 1)
                    lip = None
                    continue
                lip = None
            self._pieces.append(piece)
            level = max(level, start.r, end.r)
        if lip is not None:
            self._close(lip, len(self._pieces) - 1)

    def _close(self, first: int, last: int) -> None:
        start, end = self._pieces[first].segment.start, self._pieces[last].segment.end
        places = [start.z, *(piece.segment.end.z for piece in self._pieces[first : last + 1])]
        if end.z < start.z - SAME_MM:
            self.hollows.append(Hollow(first, last, Segment(start, Point(end.z, start.r)), (min(places), max(places))))

    def bridged(self, hollows: Collection[Hollow]) -> Target:
        if not hollows:
            return self.target
        pieces = list(self._pieces)
        for hollow in sorted(hollows, key=lambda hollow: -hollow.first):
            pieces[hollow.first : hollow.last + 1] = [Surface(hollow.bridge, None)]
        return pieces


def _pieces(target: Sequence[Surface]) -> Target:
    return [surface._replace(segment=piece) for surface in target for piece in monotone(surface.segment)]


def _split(piece: Surface, at: Point) -> tuple[Surface, Surface]:
    before, after = piece.segment._replace(end=at), piece.segment._replace(start=at)
    return piece._replace(segment=before), piece._replace(segment=after)


def until(target: Target, z_mm: float) -> Target:
    """All that lies in front of a z, with any overhang that comes back from behind it."""
    pieces, kept = _pieces(target), list[Surface]()
    if all(piece.segment.end.z > z_mm - SAME_MM for piece in pieces):
        return target
    for piece in pieces:
        ends = piece.segment.start.z, piece.segment.end.z
        if min(ends) < z_mm - SAME_MM:
            if max(ends) < z_mm + SAME_MM:
                continue
            piece = _split(piece, point_where(piece.segment, Z, z_mm))[ends[0] < ends[1]]
        if kept and (wall := Segment(kept[-1].segment.end, piece.segment.start)).length_mm > SAME_MM:
            kept.append(Surface(wall, None))
        kept.append(piece)
    return kept


def without_far_face(target: Target) -> Target:
    end_z = target[-1].segment.end.z
    while target[-1].segment.centre is None and abs(target[-1].segment.start.z - end_z) < SAME_MM:
        target = target[:-1]
    return target


def with_core(target: Target) -> Target:
    """Short of where it would thin to nothing at the far end."""
    if target[-1].segment.end.r >= LEAST_CORE_MM:
        return target
    for index, piece in reversed(list(enumerate(pieces := _pieces(target)))):
        if piece.segment.start.r > LEAST_CORE_MM + SAME_MM:
            return [*pieces[:index], _split(piece, point_where(piece.segment, R, LEAST_CORE_MM))[0]]
    return target


def to_last_lip(target: Target) -> Target:
    pieces = _pieces(target)
    top = max(piece.segment.end.r for piece in pieces)
    return pieces[: 1 + max(index for index, piece in enumerate(pieces) if piece.segment.end.r > top - SAME_MM)]


def run_out(target: Target, whole: Target, z_mm: float, raw_r_mm: float) -> Target:
    """Level to the given z, or until the `whole` profile rises over that level, and then up to the raw stock."""
    end = target[-1].segment.end
    rising = (piece.segment for piece in _pieces(whole) if piece.segment.end.r > end.r + SAME_MM)
    stops = [min(piece.start.z, end.z) for piece in rising if piece.end.z < end.z + SAME_MM]
    foot = Point(min(max([z_mm, *stops]), end.z), end.r)
    ends = [Segment(end, foot), Segment(foot, Point(foot.z, max(raw_r_mm, foot.r)))]
    return [*target, *(Surface(segment, None) for segment in ends if segment.length_mm > SAME_MM)]
