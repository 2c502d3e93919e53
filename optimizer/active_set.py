"""Newton's method from the optimum of a like problem, with the limits that bind there held as equalities.

It takes three or four steps where an interior-point method takes a dozen, but may fail, so its answers must be checked.
"""

import numpy as np

from optimizer.formula import Floats
from optimizer.interior import Derive, solve_downhill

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
    active, point, price = np.arange(start.shape[1]), points, prices
    for turn in range(_STEPS):
        local = derive(point, active)
        excess, slope, held = local.value[1:] + _MARGIN, local.slope[1:], price > 0
        if turn:  # at the start, the point is another problem's, and breaks limits that will not bind
            others = np.where(held, 0.0, excess)
            held |= others >= others.max(axis=0, initial=_MARGIN)
        weight = _STIFFNESS * held
        pull = price + weight * excess
        matrix = local.curvature(np.vstack([np.ones(len(active)), price]))
        matrix += np.einsum("lic,ljc->ijc", slope * weight[:, None], slope)
        step = solve_downhill(matrix, -local.slope[0] - np.einsum("lic,lc->ic", slope, pull))
        before, price = price, np.clip(pull + weight * np.einsum("lic,ic->lc", slope, step), 0.0, _GREATEST_PRICE)
        length = np.abs(step).max(axis=0)
        point = np.clip(point + step * np.minimum(_REACH / length, 1.0), 0.0, 1.0)
        points[:, active], prices[:, active] = point, price
        going = (length > _SETTLED_STEP) | (np.abs(price - before).max(axis=0, initial=0.0) > _SETTLED_PRICE)
        if not going.any():
            break
        active, point, price = active[going], point.compress(going, axis=1), price.compress(going, axis=1)
    return points, prices
