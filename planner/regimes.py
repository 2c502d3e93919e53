"""The best speed and feed of every candidate pass, under each trade-off."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from optimizer.engine import BINDING_PRICE, Engine, Solutions
from optimizer.formula import Floats
from optimizer.model import FEASIBLE, Model
from optimizer.multipass import Routes
from optimizer.problem import Flags, Indices, Problem
from optimizer.risk import Chances, Risk, Targets, fresh_risks
from optimizer.rounding import on_grid
from optimizer.savings import savings
from optimizer.solvers.exact import exact
from planner.inputs.tools import Tool
from planner.job import Job
from planner.operations.passes import Load, Stage
from planner.pass_problem import ANY_RA_UM, EDGE_LIMIT, OBJECTIVE, Case, pass_problem

# In minutes, so that the dynamic programme avoids a broken limit first, and a pass too light to break chips next.
INFEASIBLE_MINUTES = 1e9
LIGHT_MINUTES = 1e4
LONG_DETOUR = 0.02  # of a stage's minutes; with less, the bounds often mislead, and all must be solved again
_BROKEN = 1e-3  # the least violation that a broken limit is charged for
_SAME_DEPTH_MM = 1e-6


class TradeOff(NamedTuple):
    """`wear_price` is 0 for the least time, 1 for the least cost, and more to spare the tools."""

    wear_price: float
    ra_cap_um: float = math.inf
    risk_share: float = 1.0  # of the risk targets

    def minutes_per_edge(self, job: Job, tool: Tool) -> float:
        costs, price = job.lathe.costs, self.wear_price
        return costs.edge_change_min * max(price, 1) + price * tool.edge_cost / costs.per_minute


def is_light(tool: Tool, load: Load) -> bool:
    return load.depth_mm < tool.least_depth_mm - _SAME_DEPTH_MM


def _at_least(bound: Floats, penalties: Floats) -> Floats:
    """In minutes, and under what a broken limit costs, so that the least broken pass is still found."""
    return np.minimum(bound, _BROKEN * INFEASIBLE_MINUTES) + penalties


class Candidates:
    """The candidate passes of one family of tools. Those that pose the same problem are solved once."""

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
        depths_mm = np.asarray(self.problem.constants["depth"])
        least_mm = np.array([tool.least_depth_mm for tool in self.tools])[self.tool_of]
        self.penalties = LIGHT_MINUTES * (depths_mm < least_mm - _SAME_DEPTH_MM)
        self.finishes = np.array([bool(load.ra_um) for load in self.loads])
        self._roughest_um = max(load.ra_um or 0.0 for load in self.loads)
        # One search serves all of a tool's passes of a kind whose depths are within a factor of eight.
        bands = np.maximum(np.floor(np.log(depths_mm / np.maximum(least_mm, 0.05)) / math.log(8)), 0)
        self._groups = (len(self.tools) * (2 * bands + self.finishes) + self.tool_of).astype(np.intp)
        self._chances: dict[str, Chances] = {}
        self._bounds: dict[tuple[float, float, str], Floats] = {}  # by load

    def regimes(self, trade_offs: Sequence[TradeOff], targets: Targets, prunes: bool) -> "Regimes":
        """If it `prunes`, a solver that has bounds may skip the passes that lie only on long detours."""
        problem, loads, cases = self._posed(trade_offs)

        def wanted(bound: Floats) -> Flags:
            minutes, near = _at_least(bound, self.penalties[loads])[cases], np.zeros(len(loads), dtype=bool)
            near[cases[[one.wear_price == 1 for one in trade_offs]]] = True  # the conventional plan may take any
            for stage, own in self.of_stage.items():
                near[cases[:, own][~(self.routes[stage].detours(minutes[:, own]) > LONG_DETOUR)]] = True
            return near

        chances, groups = self.chances(targets), self._groups[loads]
        optima = self._engine.solve(problem, OBJECTIVE, chances, groups, wanted=wanted if prunes else None)
        if optima.bound is not None:
            for one, own in zip(trade_offs, cases, strict=True):
                self._bounds[self._question(one, targets)] = optima.bound[own]
        return self.rounded(optima, cases, loads)

    def rounded(self, optima: Solutions, cases: Indices, loads: Indices) -> "Regimes":
        steps = np.array([self.job.units.speed_m_min, self.job.units.step_mm])[: optima.model.size]
        return Regimes(optima, on_grid(optima, OBJECTIVE, steps), cases, self.penalties[loads])

    def given(self, loads: Indices, points: Floats, targets: Targets) -> "Regimes":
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


class Regimes:
    def __init__(self, optima: Solutions, rounded: Solutions, cases: Indices, penalties: Floats) -> None:
        self.model, self._optima, self._rounded = rounded.model, optima, rounded
        self.cases = cases  # by trade-off and load
        self.points = rounded.points
        violation = rounded.result.violation
        self.violation = np.where(violation > FEASIBLE, violation, 0.0)
        self.minutes = rounded.result[OBJECTIVE] + penalties
        self.minutes += INFEASIBLE_MINUTES * np.where(violation > FEASIBLE, _BROKEN + violation, 0.0)
        self.skipped = np.broadcast_to(optima.skipped, len(violation))
        if optima.bound is not None:
            self.minutes = np.where(self.skipped, _at_least(optima.bound, penalties), self.minutes)
        self._edge_excess = rounded.result.excess[[limit.name for limit in self.model.problem.limits].index(EDGE_LIMIT)]
        self._columns: dict[str, Floats] = {}
        self._risks: dict[int, dict[str, Risk]] = {}

    def value(self, name: str, case: int) -> float:
        if name not in self._columns:
            self._columns[name] = self._rounded.result[name]
        return float(self._columns[name][case])

    def worst_edges(self, case: int) -> float:
        """The share of an edge that the pass uses if life is as short as the risk allows."""
        return math.exp(self._edge_excess[case])

    def risks(self, case: int, count: int, seed: int) -> dict[str, Risk]:
        """From fresh samples, on the speed and feed as the program carries them."""
        if case not in self._risks:
            self._risks[case] = fresh_risks(self.model.problem, self._rounded.points[case], case, count, seed)
        return self._risks[case]

    def binding(self, case: int) -> list[str]:
        """The limits that hold the pass back, dearest first."""
        prices, excesses = self._optima.prices[:, case].tolist(), self._optima.result.excess[:, case].tolist()
        # A limit that meets a kink, as the greatest rpm does, may be given no price, though the pass lies on it.
        # A pass's depth is fixed before its regime, so that limit's price means nothing here.
        bound = {
            limit.name: price
            for limit, price, excess in zip(self.model.problem.limits, prices, excesses, strict=True)
            if (price > BINDING_PRICE or abs(excess) < FEASIBLE) and limit.quantity != "peak_depth"
        }
        return sorted(bound, key=lambda name: -bound[name])

    def savings(self, cases: Sequence[int]) -> list[dict[str, float]]:
        """In weighed minutes, with the passes' depths kept."""
        return savings(self.model, OBJECTIVE, self._optima.points[list(cases)], np.array(cases))
