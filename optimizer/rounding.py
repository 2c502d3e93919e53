"""Moves optima onto the numbers that a program can carry."""

from itertools import product

import numpy as np

from optimizer.engine import Solutions
from optimizer.formula import Floats
from optimizer.model import FEASIBLE
from optimizer.problem import batches

_FOR_STEPPING_DOWN = 0.02  # on the log of the objective: a value that is already round stays, if it can


def on_grid(solutions: Solutions, objective: str, steps: Floats) -> Solutions:
    """Each point goes to the best nearby multiple of `steps` that still keeps the limits."""
    model = solutions.model
    shifts = np.array(list(product((-1, 0, 1), repeat=model.size)))
    down = np.any(shifts < 0, axis=1)
    points, merits = solutions.points.copy(), np.full(len(solutions.points), np.inf)
    merits[solutions.skipped] = -np.inf
    for own, penalty in ((shifts[~down], 0.0), (shifts[down], _FOR_STEPPING_DOWN)):
        # No point of the grid beats the optimum, so few cases need look further down.
        for batch in batches(np.flatnonzero(~(merits <= np.log(solutions.result[objective]) + penalty))):
            candidates = np.maximum(np.floor(solutions.points[batch] / steps + 1e-3) + own[:, None], 1) * steps
            result = model.evaluate(candidates, batch)
            merit = np.where(result.violation > FEASIBLE, 1e3 + result.violation, np.log(result[objective])) + penalty
            best = merit.argmin(axis=0), np.arange(len(batch))
            better = ~(merit[best] > merits[batch])
            points[batch[better]], merits[batch[better]] = candidates[best][better], merit[best][better]
    return solutions._replace(points=points, result=model.evaluate(points))
