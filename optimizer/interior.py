"""Newton's method for thousands of small constrained problems at once.

SciPy's optimisers take one problem a call, which is too slow for a table of passes. This is a primal-dual
interior-point method on the elastic form

    minimise f(x) + PENALTY * t   where   every excess(x) <= t,   t >= 0,   0 <= x <= 1

so that it starts from any point, and an infeasible case ends at its least violation. The multipliers are the
limits' *prices*: how much f falls for each unit of excess allowed. Cases lie along the last axis of every array.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from optimizer.formula import Floats
from optimizer.problem import Flags, Indices
from optimizer.records import record

PENALTY = 1e4
FAR = 0.1
_GAP = 1e-10
_NEAR_GAP = 1e-4
_USUAL_TURNS = 10  # a case that still swings after these, as between a kink and a limit, may never close its gap
_TO_BOUNDARY = 0.995
_REACH = 0.3


@record
class Local:
    """The objective, in row 0, and the excesses, near a point."""

    value: Floats  # (rows, cases)
    slope: Floats  # (rows, variables, cases)
    curvature: Callable[[Floats], Floats]  # of the rows' weighted sum: (variables, variables, cases)

    @property
    def merit(self) -> Floats:
        return self.value[0] + PENALTY * self.value[1:].max(axis=0, initial=0.0)


Derive = Callable[[Floats, Indices], Local]
Enough = Callable[[Local, Floats, Floats, Indices], Flags]  # at these points and prices, for these cases


class Optimum(NamedTuple):
    unit: Floats  # (variables, cases)
    prices: Floats  # (limits, cases)
    merit: Floats


def with_objective(prices: Floats, weight: float = 1.0) -> Floats:
    """Weights for all the rows."""
    weights = np.empty((1 + len(prices), prices.shape[1]))
    weights[0], weights[1:] = weight, prices
    return weights


def minimise(
    derive: Derive, start: Floats, iterations: int, has_kinks: bool, enough: Enough | None = None, near: float = FAR
) -> Optimum:
    """`near` is about how far the start is from the optimum, in the objective and in the excesses."""
    size, count = start.shape
    active, point = np.arange(count), np.clip(start, 1e-3, 1 - 1e-3)
    local = derive(point, active)
    limits = len(local.value) - 1
    elastic = local.value[1:].max(axis=0, initial=0.0) + near / 100
    slack = np.vstack([np.maximum(elastic - local.value[1:], near), np.full(count, near / 100), point, 1 - point])
    price = near / np.maximum(slack, near)
    price[limits] = PENALTY
    reach, last_step, centring = np.full(count, _REACH), np.zeros((size, count)), np.full(count, 0.1)
    best = Optimum(point.copy(), np.zeros((limits, count)), np.full(count, np.inf))

    for turn in range(iterations):
        merit, least = local.merit, best.merit[active]
        better = merit <= least + 1e-8
        kept = active[better]
        best.unit[:, kept], best.prices[:, kept] = point[:, better], price[:limits, better]
        best.merit[active] = np.fmin(merit, least)

        residual = np.concatenate([local.value[1:] - elastic, -elastic[None], -point, point - 1]) + slack
        gap = np.einsum("lc,lc->c", slack, price) / len(slack)
        step, slack_step, price_step = _newton(local, residual, slack, price, np.maximum(centring * gap, _GAP / 10))
        length, least_gap = np.abs(step[:size]).max(axis=0), gap.min()
        before, reach = reach, np.minimum(reach * 1.2, _REACH)
        if has_kinks and (turn >= _USUAL_TURNS or not least_gap >= _NEAR_GAP):
            # A kink, such as an rpm cap, makes Newton steps swing; halving the reach closes in on it.
            moved, due = np.abs(last_step).max(axis=0), (gap < _NEAR_GAP) | (turn >= _USUAL_TURNS)
            swinging = ((step[:size] * last_step).sum(axis=0) < 0) & (length > moved / 2) & due
            reach = np.where(swinging, np.minimum(before, moved) / 2, reach)
        share = np.minimum(_share_to_boundary(slack, slack_step), reach / np.maximum(length, 1e-300))
        price_share = _share_to_boundary(price, price_step)
        centring = np.minimum(np.maximum((1 - np.minimum(share, price_share)) ** 2, 0.02), 0.3)

        going = (reach > 1e-8) & np.isfinite(length + step[size])
        if not least_gap >= _GAP:
            going &= (gap >= _GAP) | (length >= 1e-6) | (np.abs(residual).max(axis=0) >= 1e-12 + 10 * _GAP)
        if enough and least_gap < 10 * _GAP:
            going &= ~enough(local, point, price[:limits], active)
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
    limits, size, count = local.slope[1:].shape
    # The slopes of the excesses, the elastic's own limit and the box, along the variables and then the elastic.
    slope = np.empty((len(slack), size + 1, count))
    slope[:] = _fixed_slopes(limits, size)
    slope[:limits, :size] = local.slope[1:]
    weight = price / slack
    pull = target / slack + weight * residual
    matrix = np.einsum("lic,ljc->ijc", slope * weight[:, None], slope)
    matrix[:size, :size] += local.curvature(with_objective(price[:limits]))
    gradient = np.einsum("lic,lc->ic", slope, pull)
    gradient[:size] += local.slope[0]
    gradient[size] += PENALTY
    step = solve_downhill(matrix, -gradient)
    change = np.einsum("lic,ic->lc", slope, step)
    return step, -residual - change, pull - price + weight * change


@cache
def _fixed_slopes(limits: int, size: int) -> Floats:
    axes = np.eye(size + 1)
    return np.vstack([np.tile(-axes[size], (limits + 1, 1)), -axes[:size], axes[:size]])[..., None]


def solve_downhill(matrix: Floats, vector: Floats) -> Floats:
    """Gauss-Jordan elimination. A pivot that is not positive is made so, which turns the step downhill."""
    rows = np.concatenate([matrix, vector[:, None]], axis=1)
    for index, floor in enumerate(1e-15 * np.abs(matrix.diagonal().T) + 1e-9):
        pivot = rows[index, index + 1 :] / np.maximum(np.abs(rows[index, index]), floor)
        rows[:, index + 1 :] -= rows[:, index, None] * pivot
        rows[index, index + 1 :] = pivot
    return rows[:, -1]


def _share_to_boundary(values: Floats, steps: Floats) -> Floats:
    return -_TO_BOUNDARY / (steps / values).min(axis=0, initial=-_TO_BOUNDARY)
