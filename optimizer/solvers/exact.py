"""The proven optimum of a model that is convex in logarithms: the best of its branches."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optimizer.convex.program import Program
from optimizer.convex.proving import Best
from optimizer.convex.terms import Reading, Term, total
from optimizer.formula import Floats, Value
from optimizer.model import Model


class Proof(NamedTuple):
    unit: Floats  # (cases, variables)
    prices: Floats  # (limits, cases)
    bound: Floats | None  # under every feasible point's objective; infinite where there is proven to be none


def exact(model: Model, objective: str) -> Proof:
    reading = Reading(model)
    return solve_terms(model, reading.term(objective), [reading.ratio(limit) for limit in model.problem.limits])


def solve_terms(model: Model, objective: Term, ratios: Sequence[Term]) -> Proof:
    """Minimise a term while each ratio is 1 or less."""
    offset: Value = 0.0
    if maximised := (-objective).positive and not objective.positive:
        objective = (-objective) ** -1
    elif not objective.positive:  # a constant may be taken off without moving the optimum
        parts = objective.summands()
        offset = sum(part.coefficient for part in parts if not part.powers)
        objective = total((part for part in parts if part.powers), "the objective")
    best = Best(Program(model.problem, [objective, *ratios]), model.size)
    with np.errstate(over="ignore"):
        least = -np.exp(-best.bound) if maximised else np.exp(best.bound) + offset
    return Proof(
        best.unit.T, best.prices[: len(model.problem.limits)], np.where(np.isposinf(best.bound), np.inf, least)
    )
