"""How long moves take. Acceleration of axes and spindle is not modelled."""

import math
from functools import lru_cache

import numpy as np

from gcode.moves import Dwell, Move, Reading, Spindle
from gcode.segments import Floats, R, Segment
from machine.lathe import Lathe

_MIDPOINTS = (np.arange(64) + 0.5) / 64


def spindle_rpm(spindle: Spindle, radii_mm: Floats, lathe: Lathe) -> Floats:
    if not spindle.turning:
        return np.zeros_like(radii_mm)
    if spindle.surface_m_min is None:
        return np.full_like(radii_mm, min(spindle.rpm, lathe.spindle.rpm[1]))
    wanted = 1000 * spindle.surface_m_min / (math.tau * np.maximum(np.abs(radii_mm), 1e-6))
    return np.minimum(wanted, _rpm_cap(spindle, lathe))


def feed_rate_mm_min(move: Move, rpm: Floats) -> Floats:
    return (move.feed or 0.0) * (rpm if move.per_revolution else np.ones_like(rpm))


def move_minutes(move: Move, lathe: Lathe) -> float:
    start, end = move.segment.start, move.segment.end
    if move.feed is None:
        return max(abs(end.z - start.z) / lathe.axes.rapid_z_mm_min, abs(end.r - start.r) / lathe.axes.rapid_x_mm_min)
    if move.per_revolution and not move.spindle.turning:
        return 0.0  # it would never end, which the simulator reports as a fault
    spindle, minutes = move.spindle, move.segment.length_mm / move.feed
    if not move.per_revolution:
        return minutes
    if spindle.surface_m_min is None:
        return minutes / min(spindle.rpm, lathe.spindle.rpm[1])
    turn_min_per_mm, cap = math.tau / (1000 * spindle.surface_m_min), _rpm_cap(spindle, lathe)
    least_mm, mean_mm = _least_and_mean_radius_mm(move.segment)
    if least_mm * turn_min_per_mm * cap >= 1:
        return minutes * turn_min_per_mm * mean_mm
    return minutes * float(np.maximum(turn_min_per_mm * _radii_mm(move.segment), 1 / cap).sum()) / len(_MIDPOINTS)


def _rpm_cap(spindle: Spindle, lathe: Lathe) -> float:
    return min(spindle.max_rpm or math.inf, lathe.spindle.rpm[1])


@lru_cache(maxsize=1024)  # a part's plans share most of their moves
def _least_and_mean_radius_mm(segment: Segment) -> tuple[float, float]:
    """The least is negative past the axis, and the mean then means nothing."""
    mean_mm = float(_radii_mm(segment).mean()) if segment.centre else (segment.start.r + segment.end.r) / 2
    return segment.extremes(R)[0], mean_mm


@lru_cache(maxsize=1024)
def _radii_mm(segment: Segment) -> Floats:
    return np.abs(segment.at(_MIDPOINTS)[:, 1])


def cycle_minutes(reading: Reading, lathe: Lathe) -> float:
    total = 0.0
    for event in reading.events:
        if isinstance(event, Move):
            total += move_minutes(event, lathe)
        else:
            total += (event.seconds if isinstance(event, Dwell) else lathe.turret.change_s) / 60
    return total
