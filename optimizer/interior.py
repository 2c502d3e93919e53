"""Newton's method for thousands of small constrained problems at once.

SciPy's optimisers take one problem a call, which is too slow for a table of passes. This is a primal-dual
interior-point method on the elastic form

    minimise f(x) + PENALTY * t   where   every excess(x) <= t,   t >= 0,   0 <= x <= 1

so that it starts from any point, and an infeasible case ends at its least violation. The multipliers are the
limits' *prices*: how much f falls for each unit of excess allowed. Cases lie along the last axis of every array.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optimizer.formula import Floats
from optimizer.problem import Indices

PENALTY = 1e4
_GAP = 1e-10
_TO_BOUNDARY = 0.995
_REACH = 0.3


@dataclass(frozen=True)
class Local:
    """The objective, in row 0, and the excesses, near a point."""

    value: Floats  # (rows, cases)
    slope: Floats  # (rows, variables, cases)
    curvature: Callable[[Floats], Floats]  # of the rows' weighted sum: (variables, variables, cases)


Derive = Callable[[Floats, Indices], Local]


class Optimum(NamedTuple):
    unit: Floats  # (variables, cases)
    prices: Floats  # (limits, cases)
    merit: Floats


def minimise(derive: Derive, start: Floats, iterations: int) -> Optimum:
    size, count = start.shape
    active, point = np.arange(count), np.clip(start, 1e-3, 1 - 1e-3)
    local = derive(point, active)
    limits = len(local.value) - 1
    elastic = np.max(local.value[1:], axis=0, initial=0.0) + 1e-3
    slack = np.vstack([np.maximum(elastic - local.value[1:], 0.1), np.full(count, 1e-3), point, 1 - point])
    price = 0.1 / np.maximum(slack, 0.1)
    price[limits] = PENALTY
    reach, last_step, centring = np.full(count, _REACH), np.zeros((size, count)), np.full(count, 0.1)
    best = Optimum(point.copy(), np.zeros((limits, count)), np.full(count, np.inf))

    for _ in range(iterations):
        merit = local.value[0] + PENALTY * np.max(local.value[1:], axis=0, initial=0.0)
        better = merit <= best.merit[active] + 1e-8
        kept = active[better]
        best.unit[:, kept], best.prices[:, kept] = point[:, better], price[:limits, better]
        best.merit[kept] = np.minimum(merit[better], best.merit[kept])

        residual = np.vstack([local.value[1:] - elastic, -elastic, -point, point - 1]) + slack
        gap = np.mean(slack * price, axis=0)
        step, slack_step, price_step = _newton(local, residual, slack, price, np.maximum(centring * gap, _GAP / 10))
        length = np.max(np.abs(step[:size]), axis=0)
        # A kink, such as an rpm cap, makes Newton steps swing; halving the reach closes in on it.
        moved = np.max(np.abs(last_step), axis=0)
        swinging = (np.sum(step[:size] * last_step, axis=0) < 0) & (length > moved / 2) & (gap < 1e-4)
        reach = np.where(swinging, np.minimum(reach, moved) / 2, np.minimum(reach * 1.2, _REACH))
        share = np.minimum(_share_to_boundary(slack, slack_step), reach / np.maximum(length, 1e-300))
        price_share = _share_to_boundary(price, price_step)
        centring = np.clip((1 - np.minimum(share, price_share)) ** 2, 0.02, 0.3)

        settled = (gap < _GAP) & (length < 1e-6) & (np.max(np.abs(residual), axis=0) < 1e-12 + 10 * _GAP)
        going = ~settled & (reach > 1e-8) & np.isfinite(step).all(axis=0)
        last_step = share * step[:size]
        point, elastic = point + last_step, elastic + share * step[size]
        slack, price = slack + share * slack_step, price + price_share * price_step
        if not going.all():
            active = active[going]
            point, elastic, slack, price, reach, last_step, centring = (
                array.compress(going, axis=-1) for array in (point, elastic, slack, price, reach, last_step, centring)
            )
        if not active.size:
            break
        local = derive(point, active)
    return Optimum(np.clip(best.unit, 0, 1), best.prices, best.merit)


def _newton(local: Local, residual: Floats, slack: Floats, price: Floats, target: Floats) -> tuple[Floats, ...]:
    slope = local.slope[1:]
    limits, size, count = slope.shape
    low, high = slice(limits + 1, limits + 1 + size), slice(limits + 1 + size, None)
    weight = price / slack
    pull = target / slack + weight * residual
    weighted = slope * weight[:limits, None]

    matrix = np.empty((size + 1, size + 1, count))
    matrix[:size, :size] = local.curvature(np.vstack([np.ones(count), price[:limits]]))
    matrix[:size, :size] += np.einsum("lic,ljc->ijc", weighted, slope)
    matrix[range(size), range(size)] += weight[low] + weight[high]
    matrix[size, :size] = matrix[:size, size] = -weighted.sum(axis=0)
    matrix[size, size] = weight[: limits + 1].sum(axis=0)
    gradient = local.slope[0] + np.einsum("lic,lc->ic", slope, pull[:limits]) - pull[low] + pull[high]
    step = solve_downhill(matrix, -np.vstack([gradient, PENALTY - pull[: limits + 1].sum(axis=0)]))

    along = step[:size]
    change = np.vstack([np.einsum("lic,ic->lc", slope, along) - step[size], -step[size], -along, along])
    return step, -residual - change, pull - price + weight * change


def solve_downhill(matrix: Floats, vector: Floats) -> Floats:
    """Elimination in place. A pivot that is not positive is made so, which turns the step downhill."""
    size = len(vector)
    floors = 1e-15 * np.abs(matrix[range(size), range(size)]) + 1e-9
    for row in range(size):
        matrix[row, row] = np.maximum(np.abs(matrix[row, row]), floors[row])
        factors = matrix[row + 1 :, row] / matrix[row, row]
        matrix[row + 1 :, row + 1 :] -= factors[:, None] * matrix[row, row + 1 :]
        vector[row + 1 :] -= factors * vector[row]
    for row in reversed(range(size)):
        vector[row] = (vector[row] - np.sum(matrix[row, row + 1 :] * vector[row + 1 :], axis=0)) / matrix[row, row]
    return vector


def _share_to_boundary(values: Floats, steps: Floats) -> Floats:
    return 1 / np.maximum(-np.min(steps / values, axis=0) / _TO_BOUNDARY, 1.0)
