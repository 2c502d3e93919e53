"""The plans of one choice of tools.

Every trade-off gives one plan: the regimes of all candidate passes are optimised under it, and the dynamic
programme then chooses the passes and the finishing allowance.
"""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import groupby

import numpy as np

from optimizer.engine import Engine
from optimizer.formula import Floats
from optimizer.problem import Indices
from optimizer.risk import Targets
from planner.candidates import Candidates
from planner.job import CannotPlan, Job
from planner.operations.passes import Path, Stage
from planner.pass_problem import family
from planner.plan import Pass, Plan
from planner.posting import Timing, posted
from planner.program import Work, index_stops
from planner.regimes import Regimes, TradeOff

Progress = Callable[[str], None]


class Search:
    def __init__(self, job: Job, sequences: Sequence[list[Stage]], engine: Engine, progress: Progress) -> None:
        """Each sequence is one way to make the part."""
        if not all(sequences):
            raise CannotPlan(
                "there is nothing that these tools can cut: the stock is already the part, or the rest is out of reach"
            )
        self.job, self.sequences, self.seed, self.progress = job, sequences, engine.seed, progress
        self.fixes_life = engine.solver.fixes_life
        stages = list(dict.fromkeys(stage for stages in sequences for stage in stages))
        families = {
            kind: Candidates(job, [stage for stage in stages if family(stage.tool) is kind], engine)
            for kind in dict.fromkeys(family(stage.tool) for stage in stages)
        }
        self.candidates = list(families.values())
        self.owner = {stage: families[family(stage.tool)] for stage in stages}
        self._routes = {stage: routes for own in self.candidates for stage, routes in own.routes.items()}
        self._path: Callable[[Stage, int], Path] = cache(lambda stage, index: stage.path(index))
        self._plans: dict[object, Plan] = {}
        self._timings: dict[object, Timing] = {}
        self._least_cost: dict[Candidates, tuple[Regimes, Indices]] = {}

    def works(self, trade_offs: Sequence[TradeOff], targets: Targets) -> list[Work]:
        """The best passes under each trade-off, or those that break their limits least."""
        works = self._works(trade_offs, targets, prunes=True)
        # A skipped pass is priced at its bound, so routes that take none are the best.
        if any(one.regimes.skipped[one.case] for work in works for _, one in work):
            return self._works(trade_offs, targets, prunes=False)
        return works

    def _works(self, trade_offs: Sequence[TradeOff], targets: Targets, prunes: bool) -> list[Work]:
        regimes = {}
        for own in self.candidates:
            stations = ", ".join(f"T{tool.station}" for tool in own.tools)
            self.progress(f"optimising {len(own.loads)} candidate passes of {stations}")
            regimes[own] = own.regimes(trade_offs, targets, prunes, self.sequences[0])  # as the conventional plan needs
        if not self._least_cost and (rows := [row for row, one in enumerate(trade_offs) if one.wear_price == 1]):
            self._least_cost = {own: (table, table.cases[rows[0]]) for own, table in regimes.items()}
        minutes = {own: table.minutes[table.cases] for own, table in regimes.items()}
        best = np.argmin(self.totals(minutes), axis=0)
        routes = {
            stage: self._routes[stage].cheapest(self._costs(stage, minutes))
            for index in set(best.tolist())
            for stage in self.sequences[index]
        }

        pass_of = cache(self.pass_of)  # plans share most of their passes

        def chosen(row: int, stage: Stage, index: int) -> Pass:
            table = regimes[own := self.owner[stage]]
            return pass_of(stage, index, table, int(table.cases[row, own.of_stage[stage][index]]))

        return [
            [(stage, chosen(row, stage, index)) for stage in self.sequences[sequence] for index in routes[stage][row]]
            for row, sequence in enumerate(best)
        ]

    def least_cost(self, stage: Stage, targets: Targets) -> tuple[Regimes, Indices]:
        """Regimes that hold every pass of the stage, and the case of each load."""
        regimes, cases = self._least_cost[own := self.owner[stage]]
        if regimes.skipped[cases[own.of_stage[stage]]].any():
            regimes = own.regimes([TradeOff(1.0)], targets, prunes=False)
            self._least_cost[own] = regimes, regimes.cases[0]
        return self._least_cost[own]

    def pass_of(self, stage: Stage, index: int, regimes: Regimes, case: int) -> Pass:
        return Pass(
            stage.operation, stage.setup, stage.tool, stage.loads[index], self._path(stage, index), regimes, case
        )

    def totals(self, minutes: dict[Candidates, Floats]) -> Floats:
        """By sequence and row, the least weighed minutes; `minutes` holds rows, with a column a load."""
        least = {stage: routes.least(self._costs(stage, minutes)) for stage, routes in self._routes.items()}
        return np.array(
            [
                sum(least[stage] for stage in stages) + self.changing_minutes([stage.tool.station for stage in stages])
                for stages in self.sequences
            ]
        )

    def changing_minutes(self, stations: Sequence[int]) -> float:
        return len(list(groupby(stations))) * self.job.lathe.turret.change_s / 60

    def plan(self, work: Work, trade_off: TradeOff) -> Plan | None:
        return None if blocked_pass(work) else self.priced(work, trade_off)

    def priced(self, work: Work, trade_off: TradeOff) -> Plan:
        job, costs, passes = self.job, self.job.lathe.costs, tuple(one for _, one in work)
        paths, regimes = tuple(id(one.path) for one in passes), tuple(one.regime for one in passes)
        if (paths, regimes) not in self._plans:
            post = cache(lambda: posted(job, work))
            # A control that steps its rpm splits the moves where each regime needs it.
            if (alike := (paths, tuple(index_stops(work)), job.has_feedback or regimes)) not in self._timings:
                self._timings[alike] = Timing(job, passes, post())
            cycle_min, wear = self._timings[alike].cycle_min(passes), sum(one.value("wear") for one in passes)
            time = cycle_min + len({one.setup.number for one in passes}) * costs.load_min + costs.edge_change_min * wear
            cost = costs.per_minute * time + sum(one.tool.edge_cost * one.value("wear") for one in passes)
            roughness = max((one.value("median_ra") for one in passes if one.load.ra_um), default=0.0)
            self._plans[paths, regimes] = Plan(passes, post, cycle_min, time, cost, roughness, wear, trade_off)
        return self._plans[paths, regimes]

    def _costs(self, stage: Stage, minutes: dict[Candidates, Floats]) -> Floats:
        return minutes[self.owner[stage]][:, self.owner[stage].of_stage[stage]]


def blocked_pass(work: Work) -> Pass | None:
    """The pass that breaks its limits most, if any does."""
    worst = max((one for _, one in work), key=lambda one: one.regimes.violation[one.case])
    return worst if worst.regimes.violation[worst.case] else None
