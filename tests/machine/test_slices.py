"""A chip's slices, against cutting them out one by one with shapely."""

import numpy as np
import pytest
import shapely

from machine.simulator.slices import taken_by
from machine.simulator.stock import hulls, polygons


@pytest.mark.parametrize("seed", range(40))
def test_area_and_moment_behind_each_stop(seed):
    rng = np.random.default_rng(seed)
    # Every other tool is a box on a path along an axis, whose flanks have no width across the travel.
    boxy = seed % 2
    tool = shapely.box(0, 0, 2, 3) if boxy else shapely.MultiPoint(rng.normal(size=(12, 2))).convex_hull
    outline = shapely.get_coordinates(tool)[:-1][:: rng.choice([-1, 1])] + np.array([5, 20])
    holes = shapely.buffer(shapely.points(rng.uniform(-8, 8, (30, 2)) + np.array([5, 20])), rng.uniform(0.2, 1.5, 30))
    metal = shapely.box(-20, 0, 30, 40).difference(shapely.union_all(holes))
    angles = rng.integers(4, size=3) * np.pi / 2 if boxy else rng.uniform(0, 2 * np.pi, 3)
    starts, moves = rng.normal(size=(3, 2)), np.column_stack([np.cos(angles), np.sin(angles)]) * [[8], [0.7], [3]]
    counts = np.array([2000 if seed == 0 else 17, 1, 6])

    behind = [
        shapely.intersection(metal, hulls(outline + start, np.zeros((count, 2)), np.linspace(0, move, count + 1)[1:]))
        for start, move, count in zip(starts, moves, counts, strict=True)
    ]
    taken = taken_by([polygons(pieces[-1]) for pieces in behind], outline, starts, moves, counts)
    for pieces, own in zip(behind, np.hsplit(taken, np.cumsum(counts)[:-1]), strict=True):
        area, moment = np.cumsum(own, axis=1)
        assert area == pytest.approx(shapely.area(pieces), abs=1e-6)
        assert moment == pytest.approx([piece.area and piece.area * piece.centroid.y for piece in pieces], abs=1e-5)
