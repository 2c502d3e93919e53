"""What relaxing each binding limit by one per cent would save, found by solving again."""

from dataclasses import replace

import numpy as np

from optimizer.engine import polished
from optimizer.formula import Floats
from optimizer.model import FEASIBLE, Model
from optimizer.problem import Indices, Limit, Problem

RELAXED_BY = 0.01
_NEAR = 1e-4  # a limit whose excess is within this of zero binds


def with_ranges_as_limits(problem: Problem) -> Problem:
    """The same problem in a slightly wider box, so that the ends of the variables' ranges can be relaxed too."""
    ranges = {name: ends for name, ends in problem.variables.items() if ends[0] < ends[1]}
    wider = {name: (low - 0.02 * abs(low), high + 0.02 * abs(high)) for name, (low, high) in ranges.items()}
    ends = [
        limit
        for name, (low, high) in ranges.items()
        for limit in (Limit(f"least {name}", name, "min", low), Limit(f"greatest {name}", name, "max", high))
        if limit.bound
    ]
    return replace(problem, variables={**problem.variables, **wider}, limits=(*problem.limits, *ends))


def savings(model: Model, objective: str, points: Floats, cases: Indices) -> list[dict[str, float]]:
    """For each of the optimal points, how far the objective falls with each binding limit, greatest first."""
    limits, before = model.problem.limits, model.evaluate(points, cases)
    rows, columns = np.nonzero(before.excess > -_NEAR)
    found: list[dict[str, float]] = [{} for _ in cases]
    if not len(rows):
        return found
    allowed = np.zeros((len(limits), len(rows)))
    allowed[rows, range(len(rows))] = [
        np.log1p(RELAXED_BY) if limits[row].side == "max" else -np.log1p(-RELAXED_BY) for row in rows
    ]
    unit, _ = polished(model, objective, model.to_unit(points[columns]), cases[columns], allowed, RELAXED_BY)
    after = model.evaluate(model.inside(unit), cases[columns])
    saved = before[objective][columns] - after[objective]
    real = (saved > 1e-7 * np.abs(after[objective])) & np.all(after.excess - allowed <= FEASIBLE, axis=0)
    for index in np.argsort(-saved, kind="stable"):
        found[columns[index]][limits[rows[index]].name] = float(saved[index]) if real[index] else 0.0
    return found
