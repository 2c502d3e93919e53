"""What relaxing each binding limit by one per cent would save, found by solving again."""

from dataclasses import replace

import numpy as np

from optimizer.engine import polished
from optimizer.errors import NotConvex
from optimizer.formula import Floats, Formula
from optimizer.model import FEASIBLE, Model
from optimizer.problem import Indices, Limit, Problem
from optimizer.solvers.exact import exact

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
    """For each of the optimal points, how far the objective falls with each binding limit, greatest first.

    A bound that the formulas read too, as they do an rpm cap, is relaxed in them as well. That may save something
    even where its limit does not bind.
    """
    problem, at_points = model.problem, model.evaluate(points, cases)
    read = {name for formula in problem.formulas.values() for name in formula.names} & problem.constants.keys()
    binds = at_points.excess > -_NEAR
    # Each case is solved as it stands too, in a last row, so that a better search is not taken for a saving.
    always = np.array([limit.bound in read for limit in problem.limits], dtype=bool)[:, None]
    rows, columns = np.nonzero(np.vstack([binds | always, np.ones(len(cases), dtype=bool)]))
    if len(rows) == len(cases):
        return [{} for _ in cases]
    holds = {name: hold.of_cases(cases[columns]) for name, hold in model.holds.items()}
    relaxed = Model(_relaxed(problem.cases(cases[columns]), points[columns], rows, read), holds)
    try:
        unit = exact(relaxed, objective).unit
    except NotConvex:
        unit, _ = polished(relaxed, objective, model.to_unit(points[columns]), np.arange(len(rows)), RELAXED_BY)
    result = relaxed.evaluate(model.inside(unit))
    least = np.where(result.violation <= FEASIBLE, result[objective], np.inf)
    after = least[: -len(cases)]
    saved = np.minimum(least[-len(cases) :], at_points[objective])[columns[: len(after)]] - after
    real = saved > 1e-7 * np.abs(after)
    found: list[dict[str, float]] = [{} for _ in cases]
    for index in np.argsort(-saved, kind="stable"):
        if real[index] or binds[rows[index], columns[index]]:
            found[columns[index]][problem.limits[rows[index]].name] = float(saved[index]) if real[index] else 0.0
    return found


def _relaxed(problem: Problem, points: Floats, rows: Indices, read: set[str]) -> Problem:
    """In each case, the limit of its row is relaxed."""
    values, limits = problem.evaluate(points), list(problem.limits)
    constants, formulas = dict(problem.constants), dict(problem.formulas)
    for row, limit in enumerate(problem.limits):
        if not (own := rows == row).any():
            continue
        factor = 1 + own * np.sign(limit.bound_in(values)) * (RELAXED_BY if limit.side == "max" else -RELAXED_BY)
        if isinstance(limit.bound, str) and limit.bound in read:
            constants[limit.bound] = factor * constants[limit.bound]
        else:
            constants[f"_factor{row}"], formulas[f"_relaxed{row}"] = factor, Formula(f"_factor{row} * {limit.bound}")
            limits[row] = replace(limit, bound=f"_relaxed{row}")
    return replace(problem, constants=constants, formulas=formulas, limits=tuple(limits))
