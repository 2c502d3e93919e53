"""How much of a chip a convex tool takes in each equal slice of a straight step, for many steps at once.

A point is taken when the tool's front reaches it. Measuring along the travel from that front is a shear, which
keeps areas and makes every slice's end a straight line. Green's theorem then gives the area behind each end, from
those pieces of the chip's rim that lie behind it.
"""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from gcode.segments import Floats

Indices = NDArray[np.intp]


def numbered(counts: Indices) -> tuple[Indices, Indices]:
    """For items in groups of these sizes: the group of each, and its place there."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def taken_by(
    chips: Sequence[Sequence[shapely.Polygon]], outline: Floats, starts: Floats, moves: Floats, counts: Indices
) -> Floats:
    """Rows of area, and of area times radius, by slice. All but the outline are by step."""
    lengths_mm = np.hypot(*moves.T)
    headings, slice_mm, firsts = moves / lengths_mm[:, None], lengths_mm / counts, np.cumsum(counts) - counts
    step, across, along, front = _rim(chips, outline, starts, headings)
    width, rise = across[0] - across[1], headings[step, 1]
    rows = np.array([along - front, front * rise - across * headings[step, 0]])
    (near, far), (near_radius, far_radius) = np.where(rows[0, 0] > rows[0, 1], rows[:, ::-1], rows)

    def integrals(piece: Indices, share: Floats | float) -> Floats:
        """Across the near share of each piece: of 1, the travel, the radius, and the moment behind the rim."""
        travel, radius, lift = near[piece], near_radius[piece], rise[piece] / 2
        further, higher = share * (far[piece] - travel), share * (far_radius[piece] - radius)
        travel, radius = travel + further / 2, radius + higher / 2
        moment = travel * (radius + lift * travel) + further * (higher + lift * further) / 12
        return share * width[piece] * np.array([np.ones(len(piece)), travel, radius, moment])

    # A piece is crossed by the ends of the slices from `first` until `last`, and lies wholly behind the others.
    first, last = np.clip(np.floor(np.array([near, far]) / slice_mm[step]), 0, counts[step] - 1).astype(np.intp)
    owner, place = numbered(counts)
    ends_mm = (place + 1) * slice_mm[owner]
    crossed, later = numbered(last - first)
    crossing = (firsts[step] + first)[crossed] + later
    partly = integrals(crossed, (ends_mm[crossing] - near[crossed]) / (far - near)[crossed])
    # Round a whole rim, the integrals of 1 and of the radius come to nothing, so the sums may run on between steps.
    span, travel, radius, moment = (
        np.cumsum(np.bincount(firsts[step] + last, whole, len(owner))) + np.bincount(crossing, part, len(owner))
        for whole, part in zip(integrals(np.arange(len(step)), 1.0), partly, strict=True)
    )
    behind = [travel - ends_mm * span, moment - ends_mm * (radius + ends_mm * span * headings[owner, 1] / 2)]
    taken = np.diff(behind, prepend=0.0)
    taken[1] += taken[0] * starts[owner, 1]
    return taken


def _rim(
    chips: Sequence[Sequence[shapely.Polygon]], outline: Floats, starts: Floats, headings: Floats
) -> tuple[Indices, Floats, Floats, Floats]:
    """The rims in pieces that each face one side of the tool.

    Gives each piece's step, and then by end and piece, from that step's start: across, along, and the tool's front.
    """
    polygons = shapely.orient_polygons(np.array([polygon for chip in chips for polygon in chip], dtype=object))
    rings, polygon = shapely.get_rings(polygons, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    step = np.repeat(np.arange(len(chips)), [len(chip) for chip in chips])[polygon[ring]]
    points, joined = _turned(points - starts[step], headings[step]), ring[:-1] == ring[1:]
    edges, step = np.array([points[:, :-1], points[:, 1:]])[..., joined], step[1:][joined]

    corners = np.concatenate([outline, outline[:1]])
    if corners[:-1, 0] @ corners[1:, 1] > corners[1:, 0] @ corners[:-1, 1]:
        corners = corners[::-1]
    corners = _turned(corners, headings[:, None])
    sides = np.array([corners[..., :-1], corners[..., 1:]])  # clockwise, those that face ahead run to the right
    low, high = edges[:, 0].min(axis=0)[:, None], edges[:, 0].max(axis=0)[:, None]
    edge, side = np.nonzero(np.maximum(low, sides[0, 0, step]) < np.minimum(high, sides[1, 0, step]))
    edges, sides = edges[..., edge], sides[:, :, step[edge], side]
    across = np.clip(edges[:, 0], sides[0, 0], sides[1, 0])

    def along(lines: Floats) -> Floats:
        first, span = lines[0], lines[1] - lines[0]
        return first[1] + (across - first[0]) / span[0] * span[1]

    return step[edge], across, along(edges), along(sides)


def _turned(points: Floats, headings: Floats) -> Floats:
    """Across the heading, and along it."""
    z, r, cosine, sine = points[..., 0], points[..., 1], headings[..., 0], headings[..., 1]
    return np.array([z * sine - r * cosine, z * cosine + r * sine])
