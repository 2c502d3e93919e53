"""New speeds and feeds for a program that a control already holds, whose passes must therefore stay."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from optimizer.formula import Floats
from optimizer.model import FEASIBLE
from optimizer.multipass import Cut
from optimizer.risk import Targets
from planner.job import CannotPlan
from planner.operations.passes import Load, Stage
from planner.plan import Plan
from planner.regimes import TradeOff
from planner.search import Search

Signature = tuple[str, int, float, float]  # operation, station, depth and length, as plan.json has them


class Kept(NamedTuple):
    signature: Signature
    load_factor: float


def signature(operation: str, station: int, load: Load) -> Signature:
    return operation, station, round(load.depth_mm, 4), round(load.travel.length_mm, 3)


def kept_passes(sequences: Sequence[list[Stage]], passes: Sequence[Kept]) -> list[list[Stage]]:
    """The first sequence that holds these passes, with no others to choose; or none."""
    for stages in sequences:
        waiting, factors, kept = [one.signature for one in passes], (one.load_factor for one in passes), []
        for stage in stages:
            if (route := _route(stage, waiting)) is None:
                break
            cuts = [Cut(step, (step + 1,) if step + 1 < len(route) else ()) for step in range(len(route))]
            paths = [stage.path(index) for index in route]
            loads = [stage.loads[index]._replace(factor=next(factors)) for index in route]
            kept.append(replace(stage, cuts=cuts, loads=loads, path=paths.__getitem__))
        if len(kept) == len(stages) and not waiting:
            return [kept]
    return []


def _route(stage: Stage, waiting: list[Signature]) -> list[int] | None:
    cuts = {
        (cut.state, signature(stage.operation, stage.tool.station, load)): index
        for index, (cut, load) in enumerate(zip(stage.cuts, stage.loads, strict=True))
    }
    route, states = [], [0]
    while states:
        if not waiting or (index := cuts.get((states.pop(), waiting.pop(0)))) is None:
            return None
        route.append(index)
        states += reversed(stage.cuts[index].leaves)
    return route


def plan_at(search: Search, regimes: Floats, targets: Targets) -> Plan:
    """The kept passes at the given rows of speed and feed. Raises CannotPlan if they break a limit."""
    steps = [(stage, index) for stage in search.sequences[0] for index in range(len(stage.loads))]
    work = []
    for number, ((stage, index), point) in enumerate(zip(steps, regimes, strict=True), start=1):
        candidates = search.owner[stage]
        own = candidates.given(candidates.of_stage[stage][[index]], point[None], targets)
        for name, risk in own.risks(0, targets.sample_count, search.seed).items():
            if risk.chance > targets.of(name):
                raise CannotPlan(
                    f"pass {number} at {point[0]:.4g} m/min and {point[1]:.4g} mm/rev is outside the limits: "
                    f"{name} fails with a chance of {100 * risk.chance:.3g} %, over {100 * targets.of(name):g} %"
                )
        work.append((stage, search.pass_of(stage, index, own, 0)))
    return search.priced(work, TradeOff(1.0))


def regimes_of(plan: Plan) -> Floats:
    return np.array([(one.speed_m_min, one.feed_mm_rev) for one in plan.passes])


def overridden(
    regimes: Floats, feed_percent: Floats | int, spindle_percent: Floats | int, per_revolution: bool
) -> Floats:
    """Under a feed per minute, a slower spindle makes a thicker chip."""
    feed = feed_percent / (100 if per_revolution else spindle_percent)
    return regimes * np.stack(np.broadcast_arrays(spindle_percent / 100, feed), axis=-1)[..., None, :]


def nearest_overrides(
    posted: Plan, wanted: Plan, percents: range, most_spindle_percent: int, per_revolution: bool
) -> tuple[int, int]:
    """The feed and spindle overrides, common to all passes, that keep every limit and come nearest a regime."""
    feeds, spindles = (grid.ravel() for grid in np.meshgrid(percents, range(percents.start, most_spindle_percent + 1)))
    points = overridden(regimes_of(posted), feeds, spindles, per_revolution)
    minutes = np.array([one.value("cut_minutes") for one in wanted.passes])
    misses = np.sum(np.log(points / regimes_of(wanted)) ** 2, axis=-1) @ minutes
    allowed = np.ones(len(misses), dtype=bool)
    for column, one in enumerate(posted.passes):
        model = one.regimes.model
        allowed &= model.evaluate(points[:, [column], : model.size], np.array([one.case])).violation[:, 0] <= FEASIBLE
    allowed |= (feeds == 100) & (spindles == 100)
    best = np.argmin(np.where(allowed, misses, np.inf))
    return int(feeds[best]), int(spindles[best])
