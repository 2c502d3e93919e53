"""Solves every case of a problem's convex branches, each with a proof.

The proof does not rest on the solver. For any prices >= 0, the objective plus the priced excesses is convex and
nowhere over the objective of a feasible point, so the least of its tangent plane over the box bounds the optimum.

That sum is convex in a program's constants too, so one case's plane bounds every other case. Of a large family, only
a few *leaders* need be solved from scratch. Their bounds rule most branches out, and the other cases start from the
leader that bounds them best. Values here are logarithms, and cases lie along the last axis.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from optimizer.active_set import follow
from optimizer.convex.program import Program
from optimizer.convex.smooth import Functions
from optimizer.formula import Floats
from optimizer.interior import PENALTY, Derive, Local, minimise, with_objective
from optimizer.problem import Flags, Indices, batches

LARGE_FAMILY = 300
_LEADERS = 96
_BOUNDED_AT_ONCE = 500
_ITERATIONS = 100
_LEADER_ITERATIONS = 12  # a rough answer still gives a true bound, and a good start
_PROVEN = 1e-8
_BEATEN = 1e-6  # a small family is solved to the end, but for the branches that lose by this
_GOLDEN_SHARE = (5**0.5 - 1) / 2

Wanted = Callable[[Floats], Flags]  # from a bound under each case, to those that are worth solving


class Best:
    """By case, the best point of any branch, and a bound under every feasible point.

    A *part* is one branch of one case, numbered as in the program's functions.
    """

    @np.errstate(all="ignore")
    def __init__(self, program: Program, size: int, wanted: Wanted | None = None) -> None:
        """Of a large family, the cases that are not `wanted` at their first bounds get only those bounds."""
        self._functions = functions = program.functions
        count = functions.constants.shape[1] // program.branches
        self._units = np.zeros((functions.size, program.branches * count))
        self._prices = np.zeros((functions.count - 1, program.branches * count))
        self._merits = np.full((program.branches, count), np.inf)  # the objective, plus PENALTY times the violation
        self._floors = np.full(self._merits.shape, -np.inf)  # under the merit of every point
        self._infeasible = np.zeros(self._merits.shape, dtype=bool)
        self.solved, large = np.ones(count, dtype=bool), count >= LARGE_FAMILY
        starts = self._follow_leaders(wanted) if large else np.full(self._units.shape, 0.5)
        for parts in batches(np.flatnonzero(self._open())):
            enough = partial(self._closed, parts, _PROVEN if large else -_BEATEN)
            found = minimise(_derive(functions, parts), starts[:, parts], _ITERATIONS, has_kinks=False, enough=enough)
            self._offer(parts, functions.derive(found.unit, parts), found.unit, found.prices, np.inf)
        best = self._merits.argmin(axis=0) * count + np.arange(count)
        self.unit, self.prices = self._units[:size, best], program.by_ratio(self._prices[:, best])
        self.bound: Floats = np.where(self._infeasible, np.inf, self._floors).min(axis=0)

    def _open(self, by: float = _PROVEN) -> Flags:
        """By branch and case, whether it might still beat the best point by so much."""
        return self.solved & (self._floors < self._merits.min(axis=0) - by)

    def _closed(self, parts: Indices, by: float, local: Local, unit: Floats, prices: Floats, active: Indices) -> Flags:
        self._offer(parts[active], local, unit, prices, _PROVEN)
        return ~self._open(by).ravel()[parts[active]]

    def _follow_leaders(self, wanted: Wanted | None) -> Floats:
        """Gives the point of each part's leader."""
        unit, prices, leader = self._led()
        likeliest = self._floors.argmin(axis=0) == np.arange(len(self._floors))[:, None]
        tried = np.zeros_like(likeliest)
        if wanted:
            self.solved[:] = False
        for chosen in (likeliest, np.ones_like(likeliest)):
            if wanted:  # asked twice, since the first bounds may flatter a case
                self.solved |= wanted(self._floors.min(axis=0))
            if len(parts := np.flatnonzero(self._open() & chosen & ~tried)) < _LEADERS:
                continue  # a few are as soon solved by the interior-point method, along with those that fail here
            tried.flat[parts] = True
            start = unit.take(leader[parts], axis=1), prices.take(leader[parts], axis=1)
            found = follow(_derive(self._functions, parts), *start)
            for batch in batches(np.arange(len(parts))):
                point, price = (array.take(batch, axis=1) for array in found)
                self._offer(parts[batch], self._functions.derive(point, parts[batch]), point, price, _PROVEN)
        return unit.take(leader, axis=1)

    def _led(self) -> tuple[Floats, Floats, Indices]:
        """Raises the floors. Gives the leaders' points and prices, and each part's leader."""
        functions, (branches, count) = self._functions, self._floors.shape
        # Spread so as not to fall in step with any period in the order of the cases.
        cases = (np.arange(_LEADERS) * _GOLDEN_SHARE % 1 * count).astype(np.intp)
        parts = (count * np.arange(branches)[:, None] + cases).ravel()
        middle = np.full((functions.size, len(parts)), 0.5)
        found = minimise(_derive(functions, parts), middle, _LEADER_ITERATIONS, has_kinks=False)
        local, weights = functions.derive(found.unit, parts), with_objective(found.prices)
        slopes = np.nan_to_num(local.by_constant(weights))
        heights = _least(local, weights, found.unit) - np.sum(slopes * functions.constants[:, parts], axis=0)
        leader = np.empty((branches, count), dtype=np.intp)
        for branch, constants in enumerate(np.hsplit(functions.constants, branches)):
            own = slice(branch * _LEADERS, (branch + 1) * _LEADERS)
            for some in (slice(first, first + _BOUNDED_AT_ONCE) for first in range(0, count, _BOUNDED_AT_ONCE)):
                floors = constants[:, some].T @ slopes[:, own]
                floors += heights[own]
                best = floors.argmax(axis=1)
                self._floors[branch, some], leader[branch, some] = floors[np.arange(len(best)), best], own.start + best
        return found.unit, found.prices, leader.ravel()

    def _offer(self, parts: Indices, local: Local, unit: Floats, prices: Floats, widest_gap: float) -> None:
        """Keeps each point that is within `widest_gap` of its own bound."""
        floor, merit = _least(local, with_objective(prices), unit), local.merit
        self._floors.flat[parts] = np.maximum(self._floors.flat[parts], floor)
        if np.any(merit > local.value[0]):
            self._infeasible.flat[parts] |= _least(local, with_objective(prices, 0.0), unit) > 1e-9 * PENALTY
        good = (merit < self._merits.flat[parts]) & (merit - floor <= widest_gap)
        kept = parts[good]
        self._merits.flat[kept] = merit[good]
        self._units[:, kept], self._prices[:, kept] = unit[:, good], prices[:, good]


def _derive(functions: Functions, parts: Indices) -> Derive:
    return lambda point, active: functions.derive(point, parts[active])


def _least(local: Local, weights: Floats, unit: Floats) -> Floats:
    """Over the box, of the tangent plane of the rows' weighted sum."""
    slope = np.einsum("ric,rc->ic", local.slope, weights)
    least = np.sum(local.value * weights, axis=0) + np.sum(np.minimum(slope, 0) - slope * unit, axis=0)
    return np.where(np.isnan(least), -np.inf, least)
