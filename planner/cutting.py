"""Cuts a part's programs in the simulator: each from its own text, the second on what the first left."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import shapely

from gcode.moves import ProgramError, Reading
from gcode.units import UNITS
from machine.simulator.findings import Outcome
from machine.simulator.run import Watcher, simulate
from machine.simulator.scene import Mounting, Scene
from planner.inputs.figure import turned_round
from planner.job import Job

_TURNED_ROUND = re.compile(
    r"^(?:\(|; )SETUP 2 TURN THE PART ROUND STICKOUT ([0-9]{1,5}\.[0-9]*) (MM|IN)\b", re.MULTILINE
)


def turning_round_note(job: Job, mounting: Mounting) -> str:
    return f"setup 2 turn the part round stickout {job.units.number(mounting.stickout_mm)} {job.units.name}"


def is_second(program: str) -> bool:
    return _TURNED_ROUND.search(program) is not None


class Trial(NamedTuple):
    scene: Scene
    reading: Reading
    outcome: Outcome


def cut_program(
    job: Job,
    program: str,
    before: Outcome | None = None,
    variables: Mapping[int, float] | None = None,
    overrides: Sequence[float] = (1.0, 1.0),
    watch: Watcher = lambda *_: None,
) -> Trial:
    """A second set-up's program needs the outcome `before` it. Raises ProgramError."""
    scene = job.scene
    if note := _TURNED_ROUND.search(program):
        line = program.count("\n", 0, note.start()) + 1
        if before is None or not job.part.separate:
            raise ProgramError(
                line, "this is a second set-up, which needs the part that the first one's program leaves"
            )
        scene = _second_scene(job, before, float(note[1]) * UNITS[note[2].lower()].length_mm, line)
    reading = job.read(program, variables, scene.mounting).overridden(*overrides)
    return Trial(scene, reading, simulate(reading, scene, watch))


def _second_scene(job: Job, before: Outcome, stickout_mm: float, line: int) -> Scene:
    figure, chuck = job.part.figure, job.lathe.chuck
    stock = turned_round(before.stock, figure.end_z_mm)
    jaw_z = stock.bounds[2] - stickout_mm
    held = stock.intersection(shapely.box(jaw_z - chuck.jaw_length_mm, 0, jaw_z - 0.01, 1e5))
    if held.is_empty:
        raise ProgramError(line, "at this stickout the jaws hold nothing")
    mounting = Mounting(job.lathe, held.bounds[3], jaw_z, stock.bounds[2])
    threads = [zone.turned_round(figure.end_z_mm) for zone in before.threads]
    return Scene(
        mounting, stock, turned_round(figure.shape, figure.end_z_mm), job.cutters, job.material.friction_factor, threads
    )
