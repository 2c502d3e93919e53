"""Holds a plan's loads to those that the simulator measures, since its risks rest on them."""

from bisect import bisect
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from machine.simulator.loads import NUMERICAL_SLACK
from optimizer.formula import Floats
from planner.cutting import Trial
from planner.job import Job
from planner.operations.passes import Load, Stage
from planner.plan import Pass, Plan
from planner.posting import pass_lines
from planner.regimes import Regimes

_AS_A_PEAK_HAS_THEM = ("median_force", "median_power", "cutting_torque")


def understated(job: Job, plan: Plan, trials: Sequence[Trial]) -> dict[Load, float]:
    """The loads that the simulator finds heavier, each with the greatest ratio of its force, power or torque."""
    ratios, earlier = np.zeros((len(plan.passes), len(_AS_A_PEAK_HAS_THEM))), 0
    for program, trial in zip(plan.programs, trials, strict=True):
        lines = pass_lines(program)
        if peaks := [peak for peak in trial.outcome.peaks if peak.line > lines[0]]:
            rows = [earlier + bisect(lines, peak.line) - 1 for peak in peaks]
            np.maximum.at(ratios, rows, [peak[1:] for peak in peaks])
        earlier += len(lines)
    for regimes in dict.fromkeys(one.regimes for one in plan.passes):
        rows = [row for row, one in enumerate(plan.passes) if one.regimes is regimes]
        ratios[rows] /= _planned(job, regimes, [plan.passes[row] for row in rows])
    rising = sorted(zip(ratios.max(axis=1).tolist(), plan.passes, strict=True), key=lambda pair: pair[0])
    return {one.load: ratio for ratio, one in rising if ratio > NUMERICAL_SLACK}


def _planned(job: Job, regimes: Regimes, passes: Sequence[Pass]) -> Floats:
    """By pass. The simulator takes the force law as stated, where the plan has the medians of uncertain constants."""
    problem, cases = regimes.model.problem, np.array([one.case for one in passes])
    stated = {f"force_{key}": value for key, value in job.material.force if f"force.{key}" in job.material.uncertain}
    values = problem.evaluate(regimes.points[cases], cases) | stated
    problem.recompute(values, problem.scattered_formulas(_AS_A_PEAK_HAS_THEM) if stated else ())
    return np.column_stack([values[name] for name in _AS_A_PEAK_HAS_THEM])


def made_heavier(stage: Stage, ratios: Mapping[Load, float], spreads: bool) -> Stage:
    """If it `spreads`, a ratio holds for all the passes that the stage might choose in that one's place."""
    factors = [round(load.factor * ratios.get(load, 1.0), 4) for load in stage.loads]
    if spreads and len(stage.cuts) > len({cut.state for cut in stage.cuts}):
        factors = [max(factors)] * len(factors)
    loads = [load._replace(factor=factor) for load, factor in zip(stage.loads, factors, strict=True)]
    return replace(stage, loads=loads)
