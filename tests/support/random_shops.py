"""Seeded jobs: a random part on a random bundled lathe, in a random material, dialect and pick."""

import random
import re

from gcode.dialects import DIALECTS
from lathewright.loading import bundled
from planner.plan import CRITERIA
from tests.support.random_parts import random_part, random_tools, toml
from tests.support.random_whole_parts import random_whole_part

MOST_FORCE_RATIO = 1.011  # the simulator's slack, and the rounding of plan.json


def random_job(seed, folder):
    """Odd seeds are outside profiles, some with random tools or a tailstock. Even ones have bores and threads too."""
    rng, part = random.Random(f"shop {seed}"), random_part(seed) if seed % 2 else random_whole_part(seed)
    choices = {"machine": bundled("machines"), "material": bundled("materials"), "post": DIALECTS, "pick": CRITERIA}
    job = {key: rng.choice(list(names)) for key, names in choices.items()}
    if seed % 2:
        part["stock"]["tailstock"] = rng.random() < 0.2
    for key, data in {"part": part, **({"tools": random_tools(seed)} if seed % 4 == 1 else {})}.items():
        job[key] = folder / f"{key}.toml"
        job[key].write_text(toml(data))
    return job


def force_ratios(result):
    """By pass, the simulator's greatest force over the one in plan.json.

    It finds each line's pass without `pass_lines`, which the corrections under test rest on.
    """
    measured = []
    for program, trial in zip(result.programs, result._proven.trials, strict=True):
        forces_n = {}
        for peak in trial.outcome.peaks:
            forces_n[peak.line] = max(peak.force_n, forces_n.get(peak.line, 0.0))
        for number, line in enumerate(program.splitlines(), start=1):
            if re.search(r"PASS \d", line):
                measured.append(0.0)
            elif number in forces_n:
                measured[-1] = max(measured[-1], forces_n[number])
    return [force_n / one["force_n"] for force_n, one in zip(measured, result.summary["passes"], strict=True)]
