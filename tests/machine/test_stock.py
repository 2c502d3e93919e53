"""What a square tool removes, against closed forms."""

import math

import numpy as np
import pytest
import shapely

from gcode.segments import Point, Segment
from machine.simulator.chips import sliced
from machine.simulator.scene import TOUCH_MM, Cutter
from machine.simulator.stock import Stock

SQUARE = Cutter(np.array([(0.0, 1.0), (0.0, 0.0), (1.0, 0.0), (1.0, 1.0)]), (), None, None, math.inf, math.inf)
QUARTER = Segment(Point(0, 0), Point(-3, 3), Point(-3, 0), True)


def removed(segment):
    return Stock(shapely.box(-100, 0, 100, 50)).cut(SQUARE, segment)


@pytest.mark.parametrize(("z", "r"), [(0, 10), (-17.301, 23.4567), (40, 0.01), (40, 0)])
@pytest.mark.parametrize(
    "arc", [QUARTER, QUARTER.reversed(), QUARTER._replace(centre=Point(0, 3), counter_clockwise=False)]
)
def test_one_arc_cuts_alike_wherever_it_lies(arc, z, r):
    chip = removed(arc.shifted(z, r)).shape
    # On any path that never turns back along either axis, each front sweeps its width times its travel.
    assert chip.area == pytest.approx(1 + 3 + 3)
    assert chip.bounds == pytest.approx((z - 3, r, z + 1, r + 4))
    middle = arc.shifted(z, r).at(np.array([0.5]))[0]
    assert chip.contains(shapely.box(*middle + 0.01, *middle + 0.99))


def test_an_arc_past_the_axis_cuts_on_this_side():
    chip = removed(QUARTER.shifted(0, -14)).shape
    assert (chip.area, *chip.bounds) == pytest.approx((7, -3, 10, 1, 14))


@pytest.mark.parametrize(("depth_mm", "real"), [(0.9 * TOUCH_MM, False), (1.1 * TOUCH_MM, True), (0.5, True)])
def test_a_film_is_no_chip(depth_mm, real):
    assert removed(Segment(Point(20, 50 - depth_mm), Point(-20, 50 - depth_mm))).real == real


def test_like_chips_of_like_arcs_are_each_measured_at_their_own_radius():
    places = [(0, 10), (20, 30), (40, 47.5), (60, 20)]  # the third is partly in the air
    stock = Stock(shapely.box(-100, 0, 100, 50))
    chips = [stock.cut(SQUARE, QUARTER.shifted(*place)) for place in places]
    slices = sliced([[chip] for chip in chips], SQUARE.edge)
    areas, moments = (
        np.add.reduceat(row, slices.firsts) for row in (slices.area_mm2, slices.area_mm2 * slices.metal_radius_mm)
    )
    assert areas == pytest.approx([chip.shape.area for chip in chips])
    assert moments / areas == pytest.approx([chip.shape.centroid.y for chip in chips])
    assert areas[2] < areas[3] == pytest.approx(7)
