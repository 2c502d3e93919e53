"""The proven optimum of a model that is convex in logarithms: the best of its branches."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optimizer.convex.program import Program
from optimizer.convex.proving import Best, Wanted
from optimizer.convex.terms import Reading, Term, total
from optimizer.formula import Floats, Value
from optimizer.model import Model
from optimizer.problem import Flags


class Proof(NamedTuple):
    unit: Floats  # (cases, variables)
    prices: Floats  # (limits, cases)
    bound: Floats | None  # under every feasible point's objective; infinite where there is proven to be none
    solved: Flags


def exact(model: Model, objective: str, wanted: Wanted | None = None) -> Proof:
    reading = Reading(model)
    return solve_terms(model, reading.term(objective), [reading.ratio(limit) for limit in model.problem.limits], wanted)


def solve_terms(model: Model, objective: Term, ratios: Sequence[Term], wanted: Wanted | None = None) -> Proof:
    """Minimise a term while each ratio is 1 or less."""
    offset: Value = 0.0
    if maximised := (-objective).positive and not objective.positive:
        objective = (-objective) ** -1
    elif not objective.positive:  # a constant may be taken off without moving the optimum
        parts = objective.summands()
        offset = sum(part.coefficient for part in parts if not part.powers)
        objective = total((part for part in parts if part.powers), "the objective")

    def unlogged(bound: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.where(np.isposinf(bound), np.inf, -np.exp(-bound) if maximised else np.exp(bound) + offset)

    program = Program(model.problem, [objective, *ratios])
    best = Best(program, model.size, (lambda bound: wanted(unlogged(bound))) if wanted else None)
    return Proof(best.unit.T, best.prices[: len(model.problem.limits)], unlogged(best.bound), best.solved)
