import math

import numpy as np
import pytest

from gcode.segments import Point, R, Segment, Z


def test_the_extremes_of_arcs_are_those_of_dense_samples():
    rng, centre = np.random.default_rng(0), Point(-7.0, 12.0)
    quarters = [(first * math.pi / 2, last * math.pi / 2) for first in range(4) for last in range(4)]
    for first, last in [*quarters, *rng.uniform(-4, 4, (100, 2))]:
        for counter_clockwise in (False, True):
            arc = Segment(centre.toward(first, 5), centre.toward(last, 5), centre, counter_clockwise)
            points = arc.at(np.linspace(0, 1, 5001))
            for axis in (Z, R):
                assert arc.extremes(axis) == pytest.approx((points[:, axis].min(), points[:, axis].max()), abs=1e-5)
