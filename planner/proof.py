"""From a job to a proven plan: search, pick, check the risks afresh, and cut the very text in the simulator."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from machine.simulator.findings import Outcome
from optimizer.engine import Engine
from optimizer.picking import Decision, Preference, decide
from optimizer.risk import Risk, Targets
from planner.cutting import Trial, cut_program
from planner.feasible import Finder
from planner.infeasible import Infeasible, explain
from planner.job import CannotPlan, Job
from planner.measured import made_heavier, understated
from planner.operations.passes import Load
from planner.optimality import Optimality, optimality
from planner.plan import Plan
from planner.plan_space import PlanSpace
from planner.remains import Remains, remains
from planner.retuning import Kept
from planner.search import Progress, Search

# The search aims a little under the risk, since fresh samples must confirm it; lower still if they do not.
RISK_SHARES = (0.96, 0.85, 0.6)
MAX_CORRECTIONS = 6  # of the loads, by what the simulator measures
LOCAL_CORRECTIONS = 2  # that touch only the passes that were cut; the search may then dodge to their neighbours


class ThresholdsUnmet(CannotPlan):
    def __init__(self, decision: Decision[Plan]) -> None:
        super().__init__("no plan meets the thresholds")
        self.decision = decision


class Proven(NamedTuple):
    job: Job
    decision: Decision[Plan]
    engine: Engine
    targets: Targets
    risks: list[dict[str, Risk]]  # by pass and limit
    optimality: Optimality
    trials: list[Trial]  # by set-up
    remains: Remains
    conventional: Plan | None
    search: Search  # with the loads as the simulator corrected them

    @property
    def plan(self) -> Plan:
        return self.decision.chosen


class Planner:
    """Holds a job's plans, so that the operator can pick among them again and again."""

    def __init__(
        self,
        job: Job,
        engine: Engine,
        targets: Targets,
        risk_is_criterion: bool,
        progress: Progress,
        keep: Sequence[Kept] = (),
    ) -> None:
        """With `keep`, only speeds and feeds are chosen, for those very passes."""
        job.check_mounting()
        self.job, self.engine, self.targets, self.progress = job, engine, targets, progress
        self._risk_is_criterion, self._keep = risk_is_criterion, keep
        self._at_share = cache(Finder(job, engine, targets, risk_is_criterion, progress, keep).first)
        self.space = self._at_share(RISK_SHARES[0]).space

    def prove(self, preference: Preference, accepts: Callable[[Decision[Plan]], bool] = lambda _: False) -> Proven:
        """`accepts` is asked whether thresholds that cannot be met may move."""
        shares, corrections = iter(RISK_SHARES), 0
        space, courses = self._at_share(next(shares))
        while True:
            space.forget()
            plan = (decision := decide(space, preference)).chosen
            if (risks := self._confirmed_risks(plan)) is None:
                if (share := next(shares, None)) is None:
                    raise CannotPlan(
                        "fresh samples do not confirm the risk targets; try another --seed or a higher --risk"
                    )
                space, courses = self._at_share(share)
                continue
            if decision.compromise and not accepts(decision):
                raise ThresholdsUnmet(decision)
            if not (ratios := understated(self.job, plan, trials := self._cut(plan))):
                break
            if (corrections := corrections + 1) > MAX_CORRECTIONS:
                raise CannotPlan("the plan fails in the simulator, which keeps finding heavier loads than were planned")
            space = self._corrected(space, ratios, corrections > LOCAL_CORRECTIONS)
        return Proven(
            self.job,
            decision,
            self.engine,
            self.targets,
            risks,
            optimality(space, decision),
            trials,
            remains(self.job, plan, trials[-1].outcome, courses),
            None if self._keep else space.conventional,
            space.search,
        )

    def _confirmed_risks(self, plan: Plan) -> list[dict[str, Risk]] | None:
        self.progress("checking risks")
        risks = [one.regimes.risks(one.case, self.targets.sample_count, self.engine.seed) for one in plan.passes]
        hold = all(risk.chance <= self.targets.of(name) for own in risks for name, risk in own.items())
        return risks if hold else None

    def _cut(self, plan: Plan) -> list[Trial]:
        self.progress("cutting the program in the simulator")
        trials: list[Trial] = []
        for program in plan.programs:
            trials.append(cut_program(self.job, program, trials[-1].outcome if trials else None, plan.variables))
            faultless(program, trials[-1].outcome)
        return trials

    def _corrected(self, space: PlanSpace, ratios: Mapping[Load, float], spreads: bool) -> PlanSpace:
        sequences = [[made_heavier(stage, ratios, spreads) for stage in stages] for stages in space.search.sequences]
        try:
            search = Search(self.job, sequences, self.engine, self.progress)
            return PlanSpace(search, space.targets, self._risk_is_criterion)
        except Infeasible as failure:
            raise CannotPlan(explain(failure.blocked, self.targets.default)) from None


def faultless(program: str, outcome: Outcome) -> Outcome:
    if outcome.faults:
        lines = program.splitlines()
        faults = "\n".join(f"  - {fault} [{lines[fault.line - 1]}]" for fault in outcome.faults[:10])
        raise CannotPlan(f"the program fails in the simulator:\n{faults}")
    return outcome
