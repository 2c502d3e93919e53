"""The plan that a careful programmer would write from the catalogue, to measure a saving against.

It has the same tools, paths, limits and risk. Its depths are equal and near the catalogue's, its feed is the
catalogue's, and its speed gives the catalogue's tool life. Where those break a limit, they are reduced no more than
they must be.
"""

import numpy as np

from optimizer.engine import Engine
from optimizer.problem import Indices, Limit
from optimizer.risk import Targets
from optimizer.solvers import SOLVERS
from planner.candidates import Candidates
from planner.operations.passes import Stage
from planner.plan import Pass, Plan
from planner.regimes import INFEASIBLE_MINUTES, Regimes, TradeOff
from planner.search import Search

CATALOGUE_LIFE_MIN = 15.0
_IN_LAYERS = ("facing", "roughing", "rough boring")


def conventional_plan(search: Search, targets: Targets) -> Plan | None:
    """None if no such plan keeps the limits."""
    for stages in search.sequences:
        steps = [(stage, index) for stage in stages for index in _even_route(search, stage, targets)]
        passes: dict[int, Pass] = {}
        for candidates in search.candidates:
            if not (own := [number for number, (stage, _) in enumerate(steps) if stage in candidates.of_stage]):
                continue
            loads = np.array([candidates.of_stage[stage][index] for stage, index in (steps[number] for number in own)])
            optimised, cases = search.least_cost(steps[own[0]][0], targets)
            catalogue = _catalogue_regimes(candidates, loads, optimised, cases[loads], targets, search.seed)
            for case, number in enumerate(own):
                # Where no reduction will do, as under a least rpm, the pass keeps its optimum and so shows no saving.
                regime = (optimised, int(cases[loads[case]])) if catalogue.violation[case] else (catalogue, case)
                passes[number] = search.pass_of(*steps[number], *regime)
        if plan := search.plan([(stage, passes[number]) for number, (stage, _) in enumerate(steps)], TradeOff(1.0)):
            return plan
    return None


def _even_route(search: Search, stage: Stage, targets: Targets) -> list[int]:
    candidates, (optimised, cases) = search.owner[stage], search.least_cost(stage, targets)
    loads, usual_mm = candidates.of_stage[stage], max(search.job.material.life.depth_mm, stage.tool.least_depth_mm)
    if stage.operation not in _IN_LAYERS:  # a thread's or a groove's strokes follow the tool's own rule in both plans
        return candidates.routes[stage].cheapest(optimised.minutes[cases[loads]][None])[0]
    # For a given total, a sum of 1 + share² is least where every share is 1, and else where they are equal.
    costs = 1 + (np.array([load.depth_mm for load in stage.loads]) / usual_mm) ** 2
    costs += candidates.penalties[loads] + INFEASIBLE_MINUTES * (optimised.violation[cases[loads]] > 0)
    return candidates.routes[stage].cheapest(costs[None])[0]


def _catalogue_regimes(
    candidates: Candidates, loads: Indices, optimised: Regimes, cases: Indices, targets: Targets, seed: int
) -> Regimes:
    limits = [Limit("catalogue life", "median_life", "min", CATALOGUE_LIFE_MIN)]
    problem = candidates.problem.cases(loads)
    if "f" in problem.variables:
        limits.append(Limit("catalogue feed", "f", "max", "catalogue_feed"))
        feeds = np.maximum(candidates.job.material.life.feed_mm, problem.constants["min_feed"])
        problem = problem.extended(constants={"catalogue_feed": feeds})
    problem = problem.extended(limits=limits)
    starts = optimised.model.to_unit(optimised.points[cases])
    fastest = Engine(SOLVERS["nsga2"], seed).solve(problem, "cut_minutes", candidates.chances(targets), None, starts)
    return candidates.rounded(fastest, np.arange(len(loads))[None], loads)
