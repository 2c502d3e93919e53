"""A part's plans as a space to pick from, over three trade-offs: the price of wear, a cap on roughness, and risk."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from optimizer.risk import LEAST_RISK, Targets
from optimizer.spaces.zooming import Place, ZoomingSpace
from planner.conventional import conventional_plan
from planner.infeasible import Infeasible
from planner.plan import CRITERIA, RISK, Plan
from planner.regimes import TradeOff
from planner.search import Search, blocked_pass

WEAR_PRICES = (0.0, 0.35, 1.0, 2.0, 5.0, 15.0, 60.0)
RA_STEPS = 4
RISK_STEPS = 2
RISK_STEP = 0.2  # each step takes this share of the risk before it


class PlanSpace(ZoomingSpace[Plan]):
    def __init__(self, search: Search, targets: Targets, risk_is_criterion: bool) -> None:
        """Raises Infeasible if no plan keeps the limits."""
        self.search, self.targets, self._risk_is_criterion = search, targets, risk_is_criterion
        self._loosest_um, self._finest_um = self._ra_range_um()
        self._blocked: Infeasible | None = None
        criteria = (*CRITERIA, RISK) if risk_is_criterion else CRITERIA
        steps = [
            1 if search.fixes_life else len(WEAR_PRICES) - 1,
            RA_STEPS * (self._finest_um < self._loosest_um),
            RISK_STEPS * risk_is_criterion,
        ]
        super().__init__(dict.fromkeys(criteria, "min"), steps, self._plans)
        if not self.candidates and self._blocked:
            raise self._blocked

    @cached_property
    def conventional(self) -> Plan | None:
        return conventional_plan(self.search, self.targets)

    def targets_under(self, trade_off: TradeOff) -> Targets:
        least_share = LEAST_RISK / min([self.targets.default, *self.targets.by_limit.values()])
        return self.targets.scaled(max(trade_off.risk_share, min(least_share, 1.0)))

    def _plans(self, places: list[Place]) -> list[Plan | None]:
        trade_offs = [
            TradeOff(
                round(price)
                if self.search.fixes_life
                else float(np.interp(price, range(len(WEAR_PRICES)), WEAR_PRICES)),
                self._loosest_um * (self._finest_um / self._loosest_um) ** (fineness / RA_STEPS),
                RISK_STEP**caution,
            )
            for price, fineness, caution in places
        ]
        plans = {}
        for share in dict.fromkeys(one.risk_share for one in trade_offs):
            alike = [one for one in trade_offs if one.risk_share == share]
            for one, work in zip(alike, self.search.works(alike, self.targets_under(alike[0])), strict=True):
                plans[one] = self.search.plan(work, one)
                if self._blocked is None and (blocked := blocked_pass(work)):
                    self._blocked = Infeasible(self.search, blocked)
        return [self._with_risk(plans[one]) for one in trade_offs]

    def _with_risk(self, plan: Plan | None) -> Plan | None:
        if plan is None or not self._risk_is_criterion:
            return plan
        count, seed = self.targets.sample_count, self.search.seed
        risks = (risk.chance for one in plan.passes for risk in one.regimes.risks(one.case, count, seed).values())
        return replace(plan, risk=max(risks))

    def _ra_range_um(self) -> tuple[float, float]:
        """The roughest that the part allows, and about the finest that every finishing tool can hold."""
        loosest, finest = 0.0, 0.0
        for candidates in self.search.candidates:
            if (cases := np.flatnonzero(candidates.finishes)).size:
                problem, hold = candidates.problem, candidates.chances(self.targets).holds["roughness"]
                own, step_mm = problem.constants_of(cases), self.search.job.units.step_mm
                point = np.column_stack([(own["min_speed"] + own["max_speed"]) / 2, own["min_feed"] + 2 * step_mm])
                values = {**problem.evaluate(point, cases), **hold.inputs}
                values = problem.recompute(values, problem.scattered_formulas(["ra"]))
                loosest, finest = max(loosest, np.max(values["max_ra"])), max(finest, np.max(values["ra"]))
        return (float(loosest), float(min(finest, loosest))) if loosest else (1.0, 1.0)
