"""Force, torque and power from the chip really taken, against the nominal limits."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gcode.moves import Move
from gcode.segments import Floats
from machine.simulator.chips import sliced
from machine.simulator.findings import Fault, Peak
from machine.simulator.scene import Cutter, Scene
from machine.simulator.stock import Chip
from machine.timing import feed_rate_mm_min, spindle_rpm

# A pass planned exactly on a limit must not fail on the polygons' error.
NUMERICAL_SLACK = 1.01
LEAST_DEPTH_MM = 0.01

Stroke = list[tuple[Move, Chip]]  # consecutive feed moves, all made with the spindle turning


class Loads(NamedTuple):
    faults: list[Fault]
    peaks: list[Peak]


def stroke_loads(strokes: Sequence[Stroke], cutter: Cutter, scene: Scene) -> Loads:
    slices = sliced([[chip for _, chip in stroke] for stroke in strokes], cutter.edge)
    moves = [move for stroke in strokes for move, _ in stroke]
    lines, rpm, rate = np.empty((3, len(slices.travel_mm)))
    for move, ends in zip(moves, pairwise([*slices.firsts.tolist(), len(lines)]), strict=True):
        own = slice(*ends)
        lines[own], rpm[own] = move.line, spindle_rpm(move.spindle, slices.tip_radius_mm[own], scene.mounting.lathe)
        rate[own] = feed_rate_mm_min(move, rpm[own])

    # The window only lowers peaks: it must not carry a chip on into a move that cuts less.
    depth = np.minimum(slices.load_depth_mm, slices.area_mm2 / np.maximum(slices.travel_mm, 1e-9))
    cutting = depth > LEAST_DEPTH_MM
    if not cutting.any():
        return Loads([], [])
    rows = np.array([lines, rate / rpm, depth, np.maximum(slices.metal_radius_mm, 1e-3), rpm])
    return chip_loads(rows[:, cutting], cutter, scene)


def chip_loads(chips: Floats, cutter: Cutter, scene: Scene) -> Loads:
    """`chips` has rows of line, feed, depth, radius and rpm."""
    lathe, (lines, feed, depth, radius, rpm) = scene.mounting.lathe, chips
    speed = math.tau * radius * rpm / 1000
    force = cutter.force_n(speed, feed, depth)
    torque = force * radius / 1000
    efficiency = lathe.spindle.mean_efficiency
    power = force * speed / 60_000
    chuck = lathe.chuck
    grip = torque * chuck.grip_n_per_nm(2 * scene.mounting.stock_radius_mm, scene.friction_factor)

    checks: list[tuple[str, str, Floats, Floats | float]] = [
        ("spindle power", "kW", power / efficiency, lathe.spindle.power_kw),
        ("spindle torque", "N·m", torque / efficiency, lathe.spindle.torque_nm),
        ("cutting force", "N", force, lathe.axes.max_cutting_force_n),
        ("force on the insert", "N", force, cutter.strength_n(depth)),
        ("force on the holder", "N", force, cutter.holder_strength_n),
        ("depth of cut", "mm", depth, cutter.max_depth_mm),
        ("chuck grip needed", "N", grip + chuck.grip_loss_n_per_rpm2 * rpm**2, chuck.usable_grip_n),
    ]

    def faults() -> Iterator[Fault]:
        for name, unit, values, limit in checks:
            share = values / limit
            for line in set(lines[share > NUMERICAL_SLACK].tolist()):  # np.unique would import numpy.ma
                worst, limits = np.argmax(np.where(lines == line, share, 0)), np.broadcast_to(limit, values.shape)
                message = f"{name} is {values[worst]:.4g} {unit}, over the limit of {limits[worst]:.4g}"
                yield Fault(int(line), "overload", message)

    firsts = np.flatnonzero(np.concatenate([[True], lines[1:] != lines[:-1]]))
    greatest = np.maximum.reduceat([force, power, torque], firsts, axis=1)
    return Loads(list(faults()), list(map(Peak, lines[firsts].astype(int).tolist(), *greatest.tolist())))
