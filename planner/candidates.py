"""Poses and solves the candidate passes of a family of tools, under each trade-off."""

import math
from collections.abc import Container, Sequence
from dataclasses import replace

import numpy as np

from optimizer.engine import Engine, Solutions
from optimizer.formula import Floats
from optimizer.model import Model
from optimizer.multipass import Routes
from optimizer.problem import Flags, Indices, Problem
from optimizer.risk import Chances, Targets
from optimizer.rounding import on_grid
from optimizer.solvers.exact import exact
from planner.job import Job
from planner.operations.passes import Stage
from planner.pass_problem import ANY_RA_UM, OBJECTIVE, Case, pass_problem
from planner.regimes import LIGHT_MINUTES, Regimes, TradeOff, at_least, is_light

LONG_DETOUR = 0.01  # of a stage's minutes; with less, the bounds often mislead, and all must be solved again


class Candidates:
    """Passes that pose the same problem are solved once."""

    def __init__(self, job: Job, stages: Sequence[Stage], engine: Engine) -> None:
        self.job, self._engine = job, replace(engine, searched={})
        by_station, numbers = {stage.tool.station: stage.tool for stage in stages}, dict[Case, int]()
        self.tools, self.of_stage = list(by_station.values()), dict[Stage, Indices]()
        for stage in stages:
            index, held_mm = list(by_station).index(stage.tool.station), 2 * stage.setup.mounting.stock_radius_mm
            cases = (Case(index, load, held_mm) for load in stage.loads)
            self.of_stage[stage] = np.array([numbers.setdefault(case, len(numbers)) for case in cases])
        self.routes = {stage: Routes(stage.cuts) for stage in stages}
        self.loads, self.tool_of = [case.load for case in numbers], np.array([case.tool for case in numbers])
        self.problem = pass_problem(job, self.tools, list(numbers))
        self.penalties = LIGHT_MINUTES * np.array([is_light(self.tools[case.tool], case.load) for case in numbers])
        self.finishes = np.array([bool(load.ra_um) for load in self.loads])
        self._roughest_um = max(load.ra_um or 0.0 for load in self.loads)
        # One search serves all of a tool's passes of a kind whose depths are within a factor of eight.
        least_mm = np.array([max(tool.least_depth_mm, 0.05) for tool in self.tools])[self.tool_of]
        bands = np.maximum(np.floor(np.log(self.problem.constants["depth"] / least_mm) / math.log(8)), 0)
        self._groups = (len(self.tools) * (2 * bands + self.finishes) + self.tool_of).astype(np.intp)
        self._chances: dict[str, Chances] = {}
        self._bounds: dict[tuple[float, float, str], Floats] = {}  # by load

    def regimes(
        self, trade_offs: Sequence[TradeOff], targets: Targets, prunes: bool, whole: Container[Stage] = ()
    ) -> Regimes:
        """If it `prunes`, a solver that has bounds may skip the passes that lie only on long detours.

        Under the least cost, it skips none of the `whole` stages.
        """
        problem, loads, cases = self._posed(trade_offs)
        least_cost = np.array([[one.wear_price == 1] for one in trade_offs])

        def wanted(bound: Floats) -> Flags:
            minutes, near = at_least(bound, self.penalties[loads])[cases], np.zeros(len(loads), dtype=bool)
            for stage, own in self.of_stage.items():
                short = ~(self.routes[stage].detours(minutes[:, own]) > LONG_DETOUR)
                near[cases[:, own][short | (least_cost & (stage in whole))]] = True
            return near

        chances, groups = self.chances(targets), self._groups[loads]
        optima = self._engine.solve(problem, OBJECTIVE, chances, groups, wanted=wanted if prunes else None)
        if optima.bound is not None:
            for one, own in zip(trade_offs, cases, strict=True):
                self._bounds[self._question(one, targets)] = optima.bound[own]
        return self.rounded(optima, cases, loads)

    def rounded(self, optima: Solutions, cases: Indices, loads: Indices) -> Regimes:
        steps = np.array([self.job.units.speed_m_min, self.job.units.step_mm])[: optima.model.size]
        return Regimes(optima, on_grid(optima, OBJECTIVE, steps), cases, self.penalties[loads])

    def given(self, loads: Indices, points: Floats, targets: Targets) -> Regimes:
        """One case for each of the loads, at speeds and feeds that were chosen elsewhere."""
        model = Model(self.problem.cases(loads), self.chances(targets).holds)
        points = points[:, : model.size]
        solutions = Solutions(model, points, np.zeros((len(self.problem.limits), len(loads))), model.evaluate(points))
        return Regimes(solutions, solutions, np.arange(len(loads))[None], self.penalties[loads])

    def least_minutes(self, trade_off: TradeOff, targets: Targets) -> Floats:
        """By load, what no speed and feed can beat. Raises NotConvex."""
        if (question := self._question(trade_off, targets)) not in self._bounds:
            problem, _, cases = self._posed([trade_off])
            bound = exact(Model(problem, self.chances(targets).holds), OBJECTIVE).bound
            assert bound is not None
            self._bounds[question] = bound[cases[0]]
        return self._bounds[question] + self.penalties

    def chances(self, targets: Targets) -> Chances:
        if (key := repr(targets)) not in self._chances:
            self._chances[key] = Chances(self.problem, targets, self._engine.seed)
        return self._chances[key]

    def _question(self, trade_off: TradeOff, targets: Targets) -> tuple[float, float, str]:
        """Equal for trade-offs that pose the same problems."""
        return trade_off.wear_price, min(trade_off.ra_cap_um, self._roughest_um), repr(targets)

    def _posed(self, trade_offs: Sequence[TradeOff]) -> tuple[Problem, Indices, Indices]:
        """The problem, the load of each of its cases, and the case of each trade-off and load."""
        numbers: dict[TradeOff, int] = {}
        own_ra, keys = np.asarray(self.problem.constants["max_ra"]), []
        for price, cap, _ in trade_offs:
            uncapped, capped = (numbers.setdefault(TradeOff(price, ra), len(numbers)) for ra in (ANY_RA_UM, cap))
            keys.append(np.where(self.finishes & (cap < own_ra), capped, uncapped))
        places = np.array(keys) * len(own_ra) + np.arange(len(own_ra))
        used = np.bincount(places.ravel()) > 0
        (kinds, loads), cases = np.divmod(np.flatnonzero(used), len(own_ra)), (np.cumsum(used) - 1)[places]
        prices = np.array([[one.minutes_per_edge(self.job, tool) for tool in self.tools] for one in numbers])
        posed = {
            "minutes_per_edge": prices[kinds, self.tool_of[loads]],
            "max_ra": np.minimum(own_ra[loads], np.array([one.ra_cap_um for one in numbers])[kinds]),
        }
        problem = replace(self.problem, constants=self.problem.constants_of(loads) | posed)
        return problem, loads, cases
