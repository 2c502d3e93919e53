"""How far a plan can be from the best, and what its limits cost."""

from typing import NamedTuple

from optimizer.errors import NotConvex
from optimizer.picking import Decision
from planner.plan import Plan
from planner.plan_space import PlanSpace
from planner.regimes import LIGHT_MINUTES, TradeOff, is_light


class Optimality(NamedTuple):
    """Shares are of the `measure`: the plan's time, its cost, or the mix of time and wear that it is best for."""

    measure: str
    gap: float | None  # the most that other depths, speeds and feeds can save
    unproved: str
    savings: list[dict[str, float]]  # by pass and binding limit, for 1 % more of it


def optimality(space: PlanSpace, decision: Decision[Plan]) -> Optimality:
    search, plan, trade_off = space.search, decision.chosen, decision.chosen.trade_off
    if not decision.within and (price := {"time": 0.0, "cost": 1.0}.get("".join(decision.aim))) is not None:
        trade_off = TradeOff(price)
    measure = {0.0: "time", 1.0: "cost"}.get(trade_off.wear_price, "weighed time and wear")
    wear_minutes = sum(trade_off.minutes_per_edge(search.job, one.tool) * one.value("wear") for one in plan.passes)
    whole_minutes = plan.cycle_min + len(plan.programs) * search.job.lathe.costs.load_min + wear_minutes

    saved: dict[tuple[int, int], dict[str, float]] = {}
    for regimes in dict.fromkeys(one.regimes for one in plan.passes) if not search.fixes_life else ():
        # The plan may come from another trade-off, whose regimes round to the same or better.
        worth = {
            one.case: trade_off.minutes_per_edge(search.job, one.tool) for one in plan.passes if one.regimes is regimes
        }
        found = regimes.savings(list(worth), list(worth.values()))
        saved |= {(id(regimes), case): own for case, own in zip(worth, found, strict=True)}
    savings = [
        {
            name: minutes / whole_minutes
            for name, minutes in saved.get((id(one.regimes), one.case), {}).items()
            if minutes
        }
        for one in plan.passes
    ]
    try:
        targets = space.targets_under(trade_off)
        bounds = {own: own.least_minutes(trade_off, targets)[None] for own in search.candidates}
    except NotConvex as reason:
        return Optimality(measure, None, str(reason), savings)
    minutes = wear_minutes + search.changing_minutes([one.tool.station for one in plan.passes])
    for one in plan.passes:
        minutes += one.value("cut_minutes") + one.value("return_minutes") + LIGHT_MINUTES * is_light(one.tool, one.load)
    return Optimality(measure, max(minutes - float(search.totals(bounds).min()), 0.0) / whole_minutes, "", savings)
