"""Faults that need no stock: travel, spindle speed and feed rate."""

from collections.abc import Iterator

import numpy as np

from gcode.moves import Move
from gcode.segments import Floats, R, Segment
from machine.lathe import Lathe
from machine.simulator.findings import Fault
from machine.simulator.scene import TOUCH_MM, Mounting
from machine.timing import feed_rate_mm_min, spindle_rpm

_SLACK = 1.001


def dogleg(segment: Segment, lathe: Lathe) -> Floats:
    """The path of a rapid on which each axis runs at its own top speed."""
    rates = np.array([lathe.axes.rapid_z_mm_min, lathe.axes.rapid_x_mm_min])
    span = np.subtract(segment.end, segment.start)
    knee = np.sign(span) * rates * np.min(np.abs(span) / rates) + segment.start
    return np.array([segment.start, knee, segment.end])


def travel_faults(move: Move, mounting: Mounting) -> Iterator[Fault]:
    segment = move.segment
    for axis, (letter, scale) in enumerate([("Z", 1), ("X", 2)]):
        least, greatest = mounting.least_travel[axis], mounting.home[axis]
        # Where a move starts, the one before it has been judged.
        places = [place for place in (*segment.extremes(axis), segment.end[axis]) if place != segment.start[axis]]
        beyond, reached = max(((max(least - place, place - greatest), place) for place in places), default=(0, 0))
        if beyond > TOUCH_MM:
            limits = f"{scale * least:g} to {scale * greatest:g} mm"
            yield Fault(move.line, "overtravel", f"{letter}{scale * reached:.3f} is outside the travel, {limits}")


def speed_faults(move: Move, lathe: Lathe) -> Iterator[Fault]:
    spindle = move.spindle
    if move.feed is not None and move.per_revolution and not spindle.turning:
        yield Fault(move.line, "spindle", "feed per revolution with the spindle off")
    low_r, high_r = move.segment.extremes(R)
    rpms = spindle_rpm(spindle, np.array([max(low_r, -high_r, 0.0), max(high_r, -low_r)]), lathe)
    fastest, slowest = rpms.tolist()
    if spindle.turning:
        if spindle.surface_m_min is not None and not spindle.max_rpm:
            yield Fault(move.line, "overspeed", "constant surface speed (G96) has no rpm cap")
        asked = spindle.rpm if spindle.surface_m_min is None else fastest
        if asked > lathe.max_rpm * _SLACK:
            yield Fault(move.line, "overspeed", f"{asked:.0f} rpm is over the limit of {lathe.max_rpm:.0f}")
        if move.feed is not None and slowest * _SLACK < lathe.spindle.rpm[0]:
            least = lathe.spindle.rpm[0]
            yield Fault(move.line, "spindle", f"{slowest:.0f} rpm is under the spindle's least, {least:.0f}")
    rate, limit = feed_rate_mm_min(move, rpms)[0], lathe.axes.max_feed_mm_min
    if rate > limit * _SLACK:
        yield Fault(move.line, "overload", f"axis feed is {rate:.0f} mm/min, over the limit of {limit:.0f}")
