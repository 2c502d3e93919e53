"""How much of a chip a convex tool has taken, at each stop of one straight step.

A point is taken when the tool's front reaches it. Measuring along the travel from that front is a shear, which
keeps areas and makes every stop a straight line. Green's theorem then gives the area behind each, from the chip's rim.
"""

from collections.abc import Sequence

import numpy as np
import shapely

from gcode.segments import Floats

_GAUSS = (0.5 + np.array([-0.5, 0.5]) / 3**0.5)[:, None, None]  # exact for the quadratics here
_PAIRS_AT_ONCE = 50_000


def taken_by(chip: Sequence[shapely.Polygon], outline: Floats, heading: Floats, stops_mm: Floats) -> Floats:
    """Rows of area, and of area times radius. `outline` is where the step starts, and `heading` a unit vector."""
    if not chip:
        return np.zeros((2, len(stops_mm)))
    axes = np.array([(heading[1], -heading[0]), heading])  # across the travel, and along it
    across, along, front = _rim(chip, outline, axes)
    travel, radius = along - front, across * axes[0, 1] + front * heading[1]
    width, taken = (across[0] - across[1]) / 2, []
    for stops in np.array_split(stops_mm[:, None], -(-len(stops_mm) * len(width) // _PAIRS_AT_ONCE) or 1):
        with np.errstate(all="ignore"):
            crossing = np.fmin(np.fmax((stops - travel[0]) / (travel[1] - travel[0]), 0.0), 1.0)
        shares = np.concatenate([crossing * _GAUSS, crossing + (1 - crossing) * _GAUSS])
        reached = np.minimum(travel[0] + shares * (travel[1] - travel[0]), stops)
        areas = np.repeat([crossing * width, (1 - crossing) * width], 2, axis=0) * reached
        radii = radius[0] + shares * (radius[1] - radius[0]) + reached * (heading[1] / 2)
        taken.append([areas.sum(axis=(0, 2)), (areas * radii).sum(axis=(0, 2))])
    return np.concatenate(taken, axis=1)


def _rim(chip: Sequence[shapely.Polygon], outline: Floats, axes: Floats) -> tuple[Floats, Floats, Floats]:
    """The rim in pieces that each face one side of the tool. By end and piece: across, along, and the tool's front."""
    points, rings = shapely.get_coordinates(shapely.get_rings(shapely.orient_polygons(chip)), return_index=True)
    points, corners = points @ axes.T, outline @ axes.T
    edges = np.array([points[:-1], points[1:]])[:, rings[:-1] == rings[1:]]
    sides = np.array([corners, np.roll(corners, -1, axis=0)])
    if np.sum(sides[0, :, 0] * sides[1, :, 1] - sides[1, :, 0] * sides[0, :, 1]) > 0:
        sides = sides[::-1]
    sides = sides[:, sides[1, :, 0] > sides[0, :, 0]]  # clockwise, those that face ahead run to the right
    clipped = np.clip(edges[..., :1], sides[0, :, 0], sides[1, :, 0])
    edge, side = np.nonzero(clipped[0] != clipped[1])
    across = clipped[:, edge, side]

    def along(lines: Floats) -> Floats:
        first, span = lines[0].T, (lines[1] - lines[0]).T
        return first[1] + (across - first[0]) / span[0] * span[1]

    return across, along(edges[:, edge]), along(sides[:, side])
