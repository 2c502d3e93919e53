"""The local polish of any formulas: Newton's method on derivatives taken by differences."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from optimizer.formula import Floats
from optimizer.interior import FAR, Local, Optimum, minimise
from optimizer.problem import Indices

ITERATIONS = 100
_STEP = 2e-5

# From unit points (stencil, cases, variables) and the cases' indices, to the objective and the excesses.
Evaluate = Callable[[Floats, Indices], tuple[Floats, Floats]]


def polish(evaluate: Evaluate, start: Floats, near: float = FAR) -> Optimum:
    """`start` has a row for each case."""
    size = start.shape[1]
    axes = np.eye(size)
    first, second = np.array(list(combinations(range(size), 2)), dtype=np.intp).reshape(-1, 2).T
    stencil = _STEP * np.vstack([np.zeros(size), axes, -axes, axes[first] + axes[second]])[:, None]

    def derive(point: Floats, cases: Indices) -> Local:
        # Inside the box, since a formula may have no value beyond it.
        centre = np.clip(point, _STEP, 1 - _STEP)
        objective, excess = evaluate(centre.T + stencil, cases)
        rows = np.concatenate([objective[None], excess])
        slope = (rows[:, 1 : size + 1] - rows[:, size + 1 : 2 * size + 1]) / (2 * _STEP)

        def curvature(weights: Floats) -> Floats:
            summed = np.einsum("rsc,rc->sc", rows, weights)
            middle, up, down = summed[0], summed[1 : size + 1], summed[size + 1 : 2 * size + 1]
            matrix = np.empty((size, size, len(cases)))
            matrix[range(size), range(size)] = up - 2 * middle + down
            matrix[first, second] = matrix[second, first] = summed[2 * size + 1 :] - up[first] - up[second] + middle
            return matrix / _STEP**2

        return Local(rows[:, 0] + np.einsum("ric,ic->rc", slope, point - centre), slope, curvature)

    with np.errstate(all="ignore"):
        return minimise(derive, start.T, ITERATIONS, has_kinks=True, near=near)
