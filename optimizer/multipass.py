"""Dynamic programming over passes (Agapiou; Djenane, Djari, Benbouta and Assas).

A *state* is a piece of stock still to remove. A *cut* turns one state into none, one or several: a pass
through a profile with two hollows leaves two pieces. best(state) = min over cuts of cost + Σ best(left).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optimizer.formula import Floats
from optimizer.problem import Indices


class Cut(NamedTuple):
    state: int
    leaves: tuple[int, ...]  # each numbered higher than `state`


class Routes:
    """The cuts of one piece of stock, arranged to be priced many times."""

    def __init__(self, cuts: Sequence[Cut]) -> None:
        self.cuts = cuts
        self._states = 1 + max(state for cut in cuts for state in (cut.state, *cut.leaves))
        widest = max(len(cut.leaves) for cut in cuts)
        # Padded with a last state, which costs nothing.
        leaves = [[*cut.leaves, *[self._states] * (widest - len(cut.leaves))] for cut in cuts]
        self._leaves = np.array(leaves, dtype=np.intp).reshape(len(cuts), widest)
        self._starting: dict[int, list[int]] = {}
        for index, cut in enumerate(cuts):
            self._starting.setdefault(cut.state, []).append(index)
        self._last_first = [(state, np.array(own)) for state, own in sorted(self._starting.items(), reverse=True)]
        self._is_chain = all(cut == (state, (state + 1,)[: len(cuts) - state - 1]) for state, cut in enumerate(cuts))

    def least(self, costs: Floats) -> Floats:
        """For each row of costs, the least that clears state 0."""
        return costs.sum(axis=1) if self._is_chain else self._best(costs)[0]

    def cheapest(self, costs: Floats) -> list[list[int]]:
        """For each row of costs, the cuts that clear state 0 at least cost, in cutting order; empty if none can."""
        best, routes = self._best(costs), []
        for least, totals in zip(best[0], self._totals(costs, best).T.tolist(), strict=True):
            route, waiting = [], [0] if least < np.inf else []
            while waiting:
                route.append(min(self._starting[waiting.pop()], key=totals.__getitem__))
                waiting += reversed(self.cuts[route[-1]].leaves)
            routes.append(route)
        return routes

    def detours(self, costs: Floats) -> Floats:
        """By row and cut, how much more than the least a route through that cut costs, as a share of the least."""
        if self._is_chain:
            return np.zeros_like(costs)
        best = self._best(costs)
        extra = self._totals(costs, best) - best[[cut.state for cut in self.cuts]]
        leaving: list[list[int]] = [[] for _ in range(self._states)]  # by state, the cuts that leave it to be cut
        for index, cut in enumerate(self.cuts):
            for state in cut.leaves:
                leaving[state].append(index)
        for state, own in reversed(self._last_first):
            if state:
                extra[own] += extra[leaving[state]].min(axis=0, initial=np.inf)
        return (extra / best[0]).T

    def _best(self, costs: Floats) -> Floats:
        """By state and row."""
        best = np.full((self._states + 1, len(costs)), np.inf)
        best[-1] = 0.0
        for state, own in self._last_first:
            best[state] = np.minimum.reduce(self._totals(costs, best, own))
        return best

    def _totals(self, costs: Floats, best: Floats, cuts: Indices | slice = slice(None)) -> Floats:
        """By cut and row: its cost, and the least for all that it leaves."""
        return costs.T[cuts] + np.add.reduce(best.take(self._leaves[cuts], axis=0), axis=1)


def even_cuts(sections: int, most_per_pass: int) -> list[tuple[Cut, int]]:
    """Every cut through a depth of equal sections, with how many it takes. A state counts those gone."""
    return [
        (Cut(gone, (gone + taken,) if gone + taken < sections else ()), taken)
        for gone in range(sections)
        for taken in range(1, min(most_per_pass, sections - gone) + 1)
    ]
