"""Moves optima onto the numbers that a program can carry."""

from itertools import product

import numpy as np

from optimizer.engine import Solutions
from optimizer.formula import Floats
from optimizer.model import FEASIBLE
from optimizer.problem import batches


def on_grid(solutions: Solutions, objective: str, steps: Floats) -> Solutions:
    """Each point goes to the best nearby multiple of `steps` that still keeps the limits."""
    model = solutions.model
    shifts = np.array(list(product((-1, 0, 1), repeat=model.size)))
    points = np.empty_like(solutions.points)
    for batch in batches(np.arange(len(points))):
        candidates = np.maximum(np.floor(solutions.points[batch] / steps + 1e-3) + shifts[:, None], 1) * steps
        result = model.evaluate(candidates, batch)
        merit = np.where(result.violation > FEASIBLE, 1e3 + result.violation, np.log(result[objective]))
        merit += 0.02 * np.any(shifts < 0, axis=1)[:, None]  # a value that is already round stays, if it can
        points[batch] = candidates[np.argmin(merit, axis=0), np.arange(len(batch))]
    return solutions._replace(points=points, result=model.evaluate(points))
