"""Solves every case of a problem with one solver, under the risk targets.

A genetic solver runs once for each group of like cases, and the polish then lands each case on its own optimum.
"""

from collections.abc import Sequence
from dataclasses import field
from typing import NamedTuple

import numpy as np

from optimizer.convex.proving import Wanted
from optimizer.distributions import halton
from optimizer.formula import Floats
from optimizer.interior import FAR, PENALTY
from optimizer.model import FEASIBLE, Evaluation, Model
from optimizer.polish import polish
from optimizer.problem import UNDEFINED_EXCESS, Flags, Indices, Problem, batches
from optimizer.records import record
from optimizer.risk import Chances
from optimizer.solvers import Solver
from optimizer.solvers.genetic import Landscape

BINDING_PRICE = 1e-3
RESTARTS = 12  # of each kind, in a thorough solve of one case: the search's best points, and evenly spread ones
MAX_RENEWALS = 8
MAX_LEADERS = 100


class Solutions(NamedTuple):
    model: Model
    points: Floats  # (cases, variables)
    prices: Floats  # (limits, cases): about the per cent of the objective that one per cent more of a limit saves
    result: Evaluation
    bound: Floats | None = None  # proven to lie under each case's optimum
    skipped: Flags | bool = False  # as not wanted: such a case has its bound, and its point means nothing

    @property
    def feasible(self) -> Flags:
        return self.result.violation <= FEASIBLE


@record
class Engine:
    solver: Solver
    seed: int = 0
    thorough: bool = False
    polishes: bool = True
    searched: dict[int, Floats] = field(default_factory=dict)  # by group, for later calls to share

    def search(self, model: Model, objective: str, criteria: Sequence[str], case: int = 0) -> Floats:
        assert self.solver.search
        return self.solver.search(Landscape(model, case, objective, criteria, self.seed, self.thorough))

    def solve(
        self,
        problem: Problem,
        objective: str,
        chances: Chances,
        groups: Indices | None = None,
        population: Floats | None = None,
        wanted: Wanted | None = None,
    ) -> Solutions:
        """Minimise a name. Without `groups` the cases share one search, or start from the `population` given."""
        model = Model(problem, chances.holds)
        if self.solver.direct:
            proof = self.solver.direct(model, objective, wanted)
            points = model.inside(proof.unit)
            return Solutions(model, points, proof.prices, model.evaluate(points), proof.bound, ~proof.solved)
        starts = self._starts(model, objective, groups, population)
        solved = self._settled(model, objective, starts)
        if chances.steady:
            return solved
        leaders = _leaders(model.to_unit(solved.points), groups)
        for _ in range(MAX_RENEWALS):
            model = Model(problem, chances.renewed(problem, solved.points, leaders))
            excess, before = model.evaluate(solved.points).excess, solved.result.excess
            if np.max(np.abs(excess - before), where=np.maximum(excess, before) > -1e-4, initial=0.0) < 1e-4:
                break
            own = model.to_unit(solved.points)[None]
            solved = self._settled(model, objective, own if self.polishes else np.vstack([own, starts]))
        return solved

    def _starts(self, model: Model, objective: str, groups: Indices | None, population: Floats | None) -> Floats:
        """Unit points of the shape (tries, cases, variables)."""
        cases = np.arange(model.problem.case_count)
        if groups is None:
            if population is None:
                population = self.search(model, objective, [objective], len(cases) // 2)
            tries = RESTARTS if self.thorough and len(cases) == 1 else 1
            starts = _fittest(model, objective, population, cases, tries)
            if tries == 1 or not self.polishes:
                return starts
            return np.vstack([starts, model.completed(halton(tries, model.size, (self.seed,)).T[:, None], cases)])
        starts = np.empty((1, len(cases), model.size))
        for group in sorted(set(groups.tolist())):  # np.unique would import numpy.ma
            members = cases[groups == group]
            if group not in self.searched:
                criteria = list(model.problem.criteria)
                self.searched[group] = self.search(model, objective, criteria, int(members[len(members) // 2]))
            starts[:, members] = _fittest(model, objective, self.searched[group], members, 1)
        return starts

    def _settled(self, model: Model, objective: str, starts: Floats) -> Solutions:
        tries, count, size = starts.shape
        unit, cases = starts.reshape(-1, size).copy(), np.tile(np.arange(count), tries)
        prices = np.zeros((len(model.problem.limits), len(cases)))
        for batch in batches(np.arange(len(cases))) if self.polishes else ():
            unit[batch], prices[:, batch] = polished(model, objective, unit[batch], cases[batch])
        points = model.inside(unit).reshape(starts.shape)
        best = np.argmin(_merit(model.evaluate(points), objective), axis=0) if tries > 1 else np.zeros(count, np.intp)
        points = points[best, np.arange(count)]
        return Solutions(model, points, prices[:, best * count + np.arange(count)], model.evaluate(points))


def polished(model: Model, objective: str, unit: Floats, cases: Indices, near: float = FAR) -> tuple[Floats, Floats]:
    """Unit points and prices."""
    start = np.abs(np.nan_to_num(model.evaluate(model.from_unit(unit), cases)[objective], nan=1.0, posinf=1.0))
    scale = np.maximum(0.05 * start, 1e-9)

    def evaluate(unit: Floats, active: Indices) -> tuple[Floats, Floats]:
        result = model.evaluate(model.from_unit(unit), cases[active])
        # Like a logarithm where the objective keeps its size, but with a value at zero and below.
        value = np.arcsinh(result[objective] / scale[active])
        return np.where(np.isfinite(value), value, PENALTY * UNDEFINED_EXCESS), result.excess

    found = polish(evaluate, unit, near)
    return found.unit.T, found.prices


def _merit(result: Evaluation, objective: str) -> Floats:
    """Along the first axis, lower is better: feasible points by their objective, then others by their violation."""
    value, violation = result[objective], result.violation
    defined = np.isfinite(value)
    value = np.where(defined, value, 0.0)
    share = (value - value.min(axis=0)) / np.maximum(np.ptp(value, axis=0), 1e-300)
    return np.where(defined, np.where(violation > FEASIBLE, 2 + violation, share), np.inf)


def _fittest(model: Model, objective: str, population: Floats, cases: Indices, count: int) -> Floats:
    found = []
    for batch in batches(cases):
        unit = model.completed(np.repeat(population[:, None], len(batch), axis=1), batch)
        order = np.argsort(_merit(model.evaluate(model.from_unit(unit), batch), objective), axis=0, kind="stable")
        found.append(unit[order[:count], np.arange(len(batch))])
    return np.concatenate(found, axis=1)


def _leaders(unit: Floats, groups: Indices | None) -> Indices:
    """For each case, one of a few whose point lies nearby and stands for it when the holds are renewed."""
    if len(unit) <= MAX_LEADERS:
        return np.arange(len(unit))
    cell = 0.01
    while True:
        keys = np.column_stack([np.floor(unit / cell), np.zeros(len(unit)) if groups is None else groups])
        _, first, members = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        if len(first) <= MAX_LEADERS or cell > 1:
            return first[members.ravel()]
        cell *= 1.5
