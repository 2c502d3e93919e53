"""The speeds and feeds of passes, and what the dynamic programme charges for them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optimizer.engine import BINDING_PRICE, Solutions
from optimizer.formula import Floats
from optimizer.model import FEASIBLE, Model
from optimizer.problem import Indices
from optimizer.risk import Risk, fresh_risks
from optimizer.savings import savings
from planner.inputs.tools import Tool
from planner.job import Job
from planner.operations.passes import Load
from planner.pass_problem import EDGE_LIMIT, OBJECTIVE

# In minutes, so that the dynamic programme avoids a broken limit first, and a pass too light to break chips next.
INFEASIBLE_MINUTES = 1e9
LIGHT_MINUTES = 1e4
_BROKEN = 1e-3  # the least violation that a broken limit is charged for


class TradeOff(NamedTuple):
    """`wear_price` is 0 for the least time, 1 for the least cost, and more to spare the tools."""

    wear_price: float
    ra_cap_um: float = math.inf
    risk_share: float = 1.0  # of the risk targets

    def minutes_per_edge(self, job: Job, tool: Tool) -> float:
        costs, price = job.lathe.costs, self.wear_price
        return costs.edge_change_min * max(price, 1) + price * tool.edge_cost / costs.per_minute


def is_light(tool: Tool, load: Load) -> bool:
    return load.depth_mm < tool.least_depth_mm - 1e-6


def at_least(bound: Floats, penalties: Floats) -> Floats:
    """The charge for a pass that has only a bound. It is under that for any broken limit, so it is a bound still."""
    return np.minimum(bound, _BROKEN * INFEASIBLE_MINUTES) + penalties


class Regimes:
    def __init__(self, optima: Solutions, rounded: Solutions, cases: Indices, penalties: Floats) -> None:
        self.model, self._optima, self._rounded = rounded.model, optima, rounded
        self.cases = cases  # by trade-off and load
        self.points = rounded.points
        violation = rounded.result.violation
        self.violation = np.where(violation > FEASIBLE, violation, 0.0)
        self.minutes = rounded.result[OBJECTIVE] + penalties
        # Steeply, so that a refusal names the lightest pass that will not do, and not one of a few heavy ones.
        self.minutes += INFEASIBLE_MINUTES * np.where(violation > FEASIBLE, _BROKEN + (1 + violation) ** 8 - 1, 0.0)
        self.skipped = np.broadcast_to(optima.skipped, len(violation))
        if optima.bound is not None:
            self.minutes = np.where(self.skipped, at_least(optima.bound, penalties), self.minutes)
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

    def savings(self, cases: Sequence[int], minutes_per_edge: Sequence[float]) -> list[dict[str, float]]:
        """In minutes, with wear weighed as given and the passes' depths kept."""
        weights = np.zeros(len(self.points))
        weights[list(cases)] = minutes_per_edge
        model = Model(self.model.problem.extended(constants={"minutes_per_edge": weights}), self.model.holds)
        return savings(model, OBJECTIVE, self._optima.points[list(cases)], np.array(cases))
