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
    angle = rng.integers(4) * np.pi / 2 if boxy else rng.uniform(0, 2 * np.pi)
    heading, stops = np.array([np.cos(angle), np.sin(angle)]), np.linspace(0.1, 8, 2000 if seed == 0 else 17)
    holes = shapely.buffer(shapely.points(rng.uniform(-8, 8, (30, 2)) + np.array([5, 20])), rng.uniform(0.2, 1.5, 30))
    metal = shapely.box(-20, 0, 30, 40).difference(shapely.union_all(holes))

    pieces = shapely.intersection(metal, hulls(outline, np.zeros((len(stops), 2)), stops[:, None] * heading))
    area, moment = taken_by(polygons(pieces[-1]), outline, heading, stops)
    assert area == pytest.approx(shapely.area(pieces), abs=1e-6)
    assert moment == pytest.approx([piece.area and piece.area * piece.centroid.y for piece in pieces], abs=1e-5)
