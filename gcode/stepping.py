"""Constant surface speed as steps of fixed rpm, for a control that cannot follow the diameter itself."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from gcode.segments import Point, Segment
from gcode.steps import Feed, FixedRpm, LoadTool, Rapid, Step, SurfaceSpeed, Wait

# The speed never passes the planned one, and falls short of it by this factor at most. Each step halts the axes.
SPEED_STEP = 1.25
_PIECES = 64


def stepped_rpm(steps: Sequence[Step], spin_up_s: float) -> list[Step]:
    result: list[Step] = []
    speed: SurfaceSpeed | None = None
    rpm = 0
    for cutting, group in groupby(steps, key=lambda step: isinstance(step, Feed)):
        run = list(group)
        if cutting and speed:
            run = list(_stroke([step for step in run if isinstance(step, Feed)], speed))
            # Feed per minute on a spindle that lags would make a thicker chip.
            if isinstance(first := run[0], FixedRpm) and first.rpm > 1.1 * rpm and spin_up_s and _in_air(result):
                run.insert(1, Wait(round(spin_up_s * (1 - rpm / first.rpm), 1)))
        for step in run:
            rpm = step.rpm if isinstance(step, FixedRpm | LoadTool) else rpm
            speed = (
                step
                if isinstance(step, SurfaceSpeed)
                else None
                if isinstance(step, FixedRpm) and not cutting
                else speed
            )
            result += [] if isinstance(step, SurfaceSpeed) else [step]
    return result


def _in_air(steps: Sequence[Step]) -> bool:
    return isinstance(next((step for step in reversed(steps) if isinstance(step, Feed | Rapid)), None), Rapid)


def _stroke(feeds: Sequence[Feed], speed: SurfaceSpeed) -> Iterator[Step]:
    bands: list[list[tuple[int, int]]] = []  # each holds (feed, piece) pairs that share an rpm
    rpms: list[float] = []
    fastest = math.inf
    points = [feed.segment.at(np.linspace(0, 1, _PIECES + 1)) for feed in feeds]
    for index, rows in enumerate(points):
        wanted = np.minimum(1000 * speed.speed_m_min / (math.tau * np.maximum(np.abs(rows[:, 1]), 1e-6)), speed.max_rpm)
        for piece in range(_PIECES):
            low, high = sorted(wanted[piece : piece + 2])
            if not bands or max(fastest, high) > SPEED_STEP * min(rpms[-1], low):
                bands.append([])
                rpms.append(low)
                fastest = high
            bands[-1].append((index, piece))
            rpms[-1], fastest = min(rpms[-1], low), max(fastest, high)
    for band, rpm in zip(bands, rpms, strict=True):
        yield FixedRpm(math.floor(rpm + 1e-6))
        for index, pairs in groupby(band, key=lambda pair: pair[0]):
            pieces, whole = [piece for _, piece in pairs], feeds[index].segment
            start, end = (Point(*points[index][at].tolist()) for at in (pieces[0], pieces[-1] + 1))
            yield feeds[index]._replace(segment=Segment(start, end, whole.centre, whole.counter_clockwise))
