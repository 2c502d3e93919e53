"""Solves every case of a problem's convex branches, each with a proof.

The proof does not rest on the solver. For any prices >= 0, the objective plus the priced excesses is convex and
nowhere over the objective of a feasible point, so the least of its tangent plane over the box bounds the optimum.

That sum is convex in a program's constants too, so one case's plane bounds every other case. Of a large family, only
a few *leaders* need be solved from scratch. Their bounds rule most branches out, and the other cases start from the
leader that bounds them best. Values here are logarithms, and cases lie along the last axis.
"""

from collections.abc import Sequence

import numpy as np

from optimizer.active_set import follow
from optimizer.convex.smooth import Functions
from optimizer.formula import Floats
from optimizer.interior import PENALTY, Derive, Local, Optimum, minimise
from optimizer.problem import Indices, batches

LARGE_FAMILY = 300
_LEADERS = 96
_ITERATIONS = 100
_LEADER_ITERATIONS = 12  # a rough answer still gives a true bound, and a good start
_PROVEN = 1e-8
_GOLDEN_SHARE = (5**0.5 - 1) / 2


class Best:
    """By case, the best point of any branch, and a bound under every feasible point."""

    @np.errstate(all="ignore")
    def __init__(self, programs: Sequence[Functions], size: int, limits: int) -> None:
        count = programs[0].constants.shape[1]
        self.unit, self.prices = np.zeros((size, count)), np.zeros((limits, count))
        self._merit = np.full(count, np.inf)  # the objective, plus PENALTY times the violation
        self._programs = programs
        self._floors = np.full((len(programs), count), -np.inf)  # by branch, under the merit of every point
        self._infeasible = np.zeros(self._floors.shape, dtype=bool)
        if count >= LARGE_FAMILY:
            self._follow_leaders()
        for branch, program in enumerate(programs):
            for cases in batches(np.flatnonzero(self._open(branch))):
                found = _from_scratch(program, cases, _ITERATIONS)
                self._offer(branch, cases, found.unit, found.prices, np.inf)
        self.bound: Floats = np.where(self._infeasible, np.inf, self._floors).min(axis=0)

    def _open(self, branch: int) -> np.ndarray:
        """The cases in which this branch might still beat the best point."""
        return self._floors[branch] < self._merit - _PROVEN

    def _follow_leaders(self) -> None:
        starts = [self._led(branch) for branch in range(len(self._programs))]
        likeliest = self._floors.argmin(axis=0)
        for is_likeliest in (True, False):
            for branch, (program, (unit, prices, leader)) in enumerate(zip(self._programs, starts, strict=True)):
                for cases in batches(np.flatnonzero(self._open(branch) & ((likeliest == branch) == is_likeliest))):
                    start = unit.take(leader[cases], axis=1), prices.take(leader[cases], axis=1)
                    self._offer(branch, cases, *follow(_derive(program, cases), *start), _PROVEN)

    def _led(self, branch: int) -> tuple[Floats, Floats, Indices]:
        """Raises the branch's floors. Gives the leaders' points and prices, and each case's leader."""
        program, count = self._programs[branch], len(self._merit)
        # Spread so as not to fall in step with any period in the order of the cases.
        cases = (np.arange(_LEADERS) * _GOLDEN_SHARE % 1 * count).astype(np.intp)
        found = _from_scratch(program, cases, _LEADER_ITERATIONS)
        local, weights = program.derive(found.unit, cases), np.vstack([np.ones(_LEADERS), found.prices])
        slopes = np.nan_to_num(local.by_constant(weights))
        floors = program.constants.T @ slopes
        floors += _least(local, weights, found.unit) - np.sum(slopes * program.constants[:, cases], axis=0)
        leader = floors.argmax(axis=1)
        self._floors[branch] = floors[np.arange(count), leader]
        return found.unit, found.prices, leader

    def _offer(self, branch: int, cases: Indices, unit: Floats, prices: Floats, widest_gap: float) -> None:
        """Keeps each point that beats the best, unless it is further than `widest_gap` from its own bound."""
        local = self._programs[branch].derive(unit, cases)
        floor, priced = (_least(local, np.vstack([np.full(len(cases), weight), prices]), unit) for weight in (1.0, 0.0))
        self._floors[branch, cases] = np.maximum(self._floors[branch, cases], floor)
        self._infeasible[branch, cases] |= priced > 1e-9 * PENALTY
        merit = local.value[0] + PENALTY * np.max(local.value[1:], axis=0, initial=0.0)
        better = (merit < self._merit[cases]) & (merit - floor <= widest_gap)
        kept = cases[better]
        self._merit[kept] = merit[better]
        self.unit[:, kept], self.prices[:, kept] = unit[: len(self.unit), better], prices[: len(self.prices), better]


def _derive(program: Functions, cases: Indices) -> Derive:
    return lambda point, active: program.derive(point, cases[active])


def _from_scratch(program: Functions, cases: Indices, iterations: int) -> Optimum:
    return minimise(_derive(program, cases), np.full((program.size, len(cases)), 0.5), iterations)


def _least(local: Local, weights: Floats, unit: Floats) -> Floats:
    """Over the box, of the tangent plane of the rows' weighted sum."""
    slope = np.einsum("ric,rc->ic", local.slope, weights)
    least = np.sum(local.value * weights, axis=0) + np.sum(np.minimum(slope, 0) - slope * unit, axis=0)
    return np.where(np.isnan(least), -np.inf, least)
