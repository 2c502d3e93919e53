"""Force, torque and power from the chip really taken, against the nominal limits."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gcode.moves import Move
from gcode.segments import Floats
from machine.simulator.findings import Fault
from machine.simulator.scene import Cutter, Scene
from machine.simulator.stock import Chip, load_depth_mm
from machine.timing import feed_rate_mm_min, spindle_rpm

# A pass planned exactly on a limit must not fail on the polygons' error.
NUMERICAL_SLACK = 1.01
LEAST_DEPTH_MM = 0.01


class Loads(NamedTuple):
    faults: list[Fault]
    peak_power_kw: float
    peak_force_n: float


def stroke_loads(stroke: Sequence[tuple[Move, Chip]], cutter: Cutter, scene: Scene) -> Loads:
    """Loads along consecutive feed moves, all made with the spindle turning."""
    lathe = scene.mounting.lathe
    rpms = [spindle_rpm(move.spindle, chip.tip_radius_mm, lathe) for move, chip in stroke]
    rate = np.concatenate([feed_rate_mm_min(move, rpm) for (move, _), rpm in zip(stroke, rpms, strict=True)])
    lines = np.concatenate([np.full(len(chip.travel_mm), move.line) for move, chip in stroke])
    travel = np.concatenate([chip.travel_mm for _, chip in stroke])
    area = np.concatenate([chip.area_mm2 for _, chip in stroke])
    radius = np.concatenate([chip.metal_radius_mm for _, chip in stroke])
    rpm = np.concatenate(rpms)

    # The window only lowers peaks: it must not carry a chip on into a move that cuts less.
    depth = np.minimum(load_depth_mm([chip for _, chip in stroke]), area / np.maximum(travel, 1e-9))
    cutting = depth > LEAST_DEPTH_MM
    if not cutting.any():
        return Loads([], 0.0, 0.0)
    rows = np.array([lines, rate / rpm, depth, np.maximum(radius, 1e-3), rpm])
    return chip_loads(rows[:, cutting], cutter, scene)


def chip_loads(chips: Floats, cutter: Cutter, scene: Scene) -> Loads:
    """`chips` has rows of line, feed, depth, radius and rpm."""
    lathe, (lines, feed, depth, radius, rpm) = scene.mounting.lathe, chips
    speed = math.tau * radius * rpm / 1000
    force = cutter.force_n(speed, feed, depth)
    torque = force * radius / 1000
    efficiency = lathe.spindle.mean_efficiency
    power = force * speed / 60_000 / efficiency
    chuck = lathe.chuck
    grip = torque * chuck.grip_n_per_nm(2 * scene.mounting.stock_radius_mm, scene.friction_factor)

    checks: list[tuple[str, str, Floats, Floats | float]] = [
        ("spindle power", "kW", power, lathe.spindle.power_kw),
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

    return Loads(list(faults()), float(power.max()), float(force.max()))
