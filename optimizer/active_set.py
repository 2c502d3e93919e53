"""Newton's method from the optimum of a like problem, with the limits that bind there held as equalities.

It takes three or four steps where an interior-point method takes a dozen, but may fail, so its answers must be checked.
"""

import numpy as np

from optimizer.formula import Floats
from optimizer.interior import Derive, Local, solve_downhill, with_objective
from optimizer.problem import batches

_STEPS = 8
_STIFFNESS = 1e7  # of the spring that holds a binding limit; unlike an equality, it lets two limits coincide
_MARGIN = 1e-10  # inside each limit, so that rounding does not break it
_LEAST_PRICE = 1e-4
_GREATEST_PRICE = 100.0
_REACH = 0.3
_SETTLED_STEP = 1e-6
_SETTLED_PRICE = 1e-3


def follow(derive: Derive, start: Floats, start_prices: Floats) -> tuple[Floats, Floats]:
    """Unit points and prices, laid out as in `Optimum`."""
    points, prices = start.copy(), np.where(start_prices > _LEAST_PRICE, start_prices, 0.0)
    going = np.ones(start.shape[1], dtype=bool)
    for turn in range(_STEPS):
        for batch in batches(np.flatnonzero(going)):
            point, before = points.take(batch, axis=1), prices.take(batch, axis=1)
            step, price = _newton(derive(point, batch), before, turn > 0)
            length = np.abs(step).max(axis=0)
            points[:, batch] = np.minimum(np.maximum(point + step * np.minimum(_REACH / length, 1.0), 0.0), 1.0)
            prices[:, batch] = price
            going[batch] = (length > _SETTLED_STEP) | (np.abs(price - before).max(axis=0, initial=0.0) > _SETTLED_PRICE)
    return points, prices


def _newton(local: Local, prices: Floats, admits: bool) -> tuple[Floats, Floats]:
    """The step, and the prices after it. At the start, the point is another problem's, and no limit is admitted."""
    excess, held = local.value[1:] + _MARGIN, prices > 0
    if admits:
        others = excess * ~held
        held |= others >= others.max(axis=0, initial=_MARGIN)
    rows = held.any(axis=1)  # most limits bind nowhere
    slope, weight = local.slope[1:][rows], _STIFFNESS * held[rows]
    pull = prices[rows] + weight * excess[rows]
    matrix = local.curvature(with_objective(prices))
    matrix += np.einsum("lic,ljc->ijc", slope * weight[:, None], slope)
    step = solve_downhill(matrix, -local.slope[0] - np.einsum("lic,lc->ic", slope, pull))
    after = np.zeros_like(prices)
    after[rows] = np.minimum(np.maximum(pull + weight * np.einsum("lic,ic->lc", slope, step), 0.0), _GREATEST_PRICE)
    return step, after
