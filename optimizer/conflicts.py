"""Why a case has no feasible point, and what would give it one."""

from typing import NamedTuple

import numpy as np

from optimizer.formula import Floats
from optimizer.interior import PENALTY
from optimizer.model import FEASIBLE, Model
from optimizer.polish import polish
from optimizer.problem import Indices, Limit


class Conflict(NamedTuple):
    limit: Limit
    bound: float
    needed: float | None  # the bound that would do, if moving this limit alone is enough


def conflicts(model: Model, case: int, start: Floats | None = None) -> list[Conflict]:
    """The limits that hold the least violation up, those that can end it alone first."""
    limits, cases = model.problem.limits, np.array([case])

    def closest(relaxed: int | None) -> tuple[Floats, Floats]:
        def evaluate(unit: Floats, _: Indices) -> tuple[Floats, Floats]:
            excess = model.evaluate(model.from_unit(unit), cases).excess
            if relaxed is None:
                return np.zeros(unit.shape[:-1]), excess
            return excess[relaxed], np.delete(excess, relaxed, axis=0)

        found = polish(evaluate, start[None] if start is not None else np.full((1, model.size), 0.5))
        return model.inside(found.unit.T), found.prices[:, 0]

    found = []
    for index in np.flatnonzero(closest(None)[1] > PENALTY * 1e-3):
        limit, result = limits[index], model.evaluate(closest(int(index))[0], cases)
        values = model.as_held(result.values, cases)[index]
        enough = np.all(np.delete(result.excess, index, axis=0) <= FEASIBLE)
        needed = float(np.ravel(values[limit.quantity])[0]) if enough else None
        found.append(Conflict(limit, float(np.ravel(limit.bound_in(values))[0]), needed))
    return sorted(found, key=lambda conflict: conflict.needed is None)
