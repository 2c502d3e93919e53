"""From a job to a proven plan: search, pick, check the risks afresh, and cut the very text in the simulator."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import shapely

from machine.simulator.findings import Outcome, leftovers
from optimizer.engine import Engine
from optimizer.picking import Decision, Preference, decide
from optimizer.risk import Risk, Targets
from planner.course import Course, courses
from planner.cutting import Trial, cut_program
from planner.infeasible import Infeasible, explain
from planner.inputs.figure import turned_round
from planner.job import CannotPlan, Job
from planner.measured import made_heavier, understated
from planner.operations.passes import Load
from planner.operations.sequence import Kit
from planner.optimality import Optimality, optimality
from planner.plan import Plan
from planner.plan_space import PlanSpace
from planner.remains import Remains, remains
from planner.retuning import Kept, kept_passes
from planner.search import Progress, Search
from planner.tool_choice import kits
from planner.uncut import SAME_AREA_MM2

if TYPE_CHECKING:
    from planner.higher_risk import HigherRisk

# The search aims a little under the risk, since fresh samples must confirm it; lower still if they do not.
RISK_SHARES = (0.96, 0.85, 0.6)
MAX_CORRECTIONS = 6  # of the loads, by what the simulator measures
LOCAL_CORRECTIONS = 2  # that touch only the passes that were cut; the search may then dodge to their neighbours


class RiskTooLow(CannotPlan):
    """No plan meets the risk targets, though one would at a higher risk."""

    def __init__(self, message: str, relief: "HigherRisk") -> None:
        super().__init__(message)
        self.relief = relief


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
        self._at_share = cache(self._first_feasible)
        self.space = self._at_share(RISK_SHARES[0])[0]

    def prove(self, preference: Preference, accepts: Callable[[Decision[Plan]], bool] = lambda _: False) -> Proven:
        """`accepts` is asked whether thresholds that cannot be met may move."""
        shares, corrections = iter(RISK_SHARES), 0
        space, options = self._at_share(next(shares))
        while True:
            space.forget()
            plan = (decision := decide(space, preference)).chosen
            if (risks := self._confirmed_risks(plan)) is None:
                if (share := next(shares, None)) is None:
                    raise CannotPlan(
                        "fresh samples do not confirm the risk targets; try another --seed or a higher --risk"
                    )
                space, options = self._at_share(share)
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
            self._remains(plan, trials, options),
            None if self._keep else space.conventional,
        )

    def _confirmed_risks(self, plan: Plan) -> list[dict[str, Risk]] | None:
        self.progress("checking risks")
        risks = [one.regimes.risks(one.case, self.targets.sample_count, self.engine.seed) for one in plan.passes]
        return (
            risks if all(risk.chance <= self.targets.of(name) for own in risks for name, risk in own.items()) else None
        )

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

    def _remains(self, plan: Plan, trials: list[Trial], options: list[Course]) -> Remains:
        layouts, outcome = [course.layouts[-1] for course in options], trials[-1].outcome
        work, threads, end_z = outcome.stock, outcome.threads, self.job.part.figure.end_z_mm
        keeps_pip = self.job.part.stock.tailstock or self.job.mounting.least_travel.r > -1
        last = plan.passes[-1]
        # A tube may drop as soon as the blade is through, with the radius of the blade's corner still on it.
        burr_mm = last.tool.tip_to_centre.r if last.operation == "parting" else 0.0
        for missed in leftovers(work, shapely.union_all([layout.billet.shape for layout in layouts])):
            front_z = missed.shape.bounds[2]
            if not (keeps_pip and front_z > 0) and not (front_z < end_z and missed.thickness_mm < burr_mm):
                raise CannotPlan(
                    f"the program leaves {missed.thickness_mm:.3f} mm that the tools could reach, "
                    f"near Z{missed.shape.centroid.x:.2f}, so it is not written"
                )
        if len(trials) > 1:
            work, threads = turned_round(work, end_z), [zone.turned_round(end_z) for zone in threads]
        return remains(self.job, work, threads, layouts[0].kit, plan.tools, last.operation == "parting")

    def _first_feasible(self, share: float) -> tuple[PlanSpace, list[Course]]:
        nearest: Infeasible | None = None
        refusal: CannotPlan | None = None
        for kit, turns_round in self._ways():
            try:
                return self._searched(kit, turns_round, share)
            except CannotPlan as error:
                refusal = refusal or error
            except Infeasible as failure:
                nearest = failure if nearest is None or failure.violation < nearest.violation - 1e-6 else nearest
        if nearest is None:
            raise refusal or CannotPlan("no tools suit this part")
        from planner.higher_risk import higher_risk

        self.progress("looking for the least risk that would do")
        nearest.search.progress = lambda _: None
        reason, relief = explain(nearest.blocked, self.targets.default), higher_risk(nearest, self.targets, share)
        raise RiskTooLow(reason, relief) if relief else CannotPlan(reason)

    def _ways(self) -> Iterator[tuple[Kit, bool]]:
        """A part that one set-up cannot make within the limits may still be made in two."""
        part = self.job.part
        must, may = part.setups == 2 or part.stock.length_mm is not None, part.part_off and part.setups is None
        for turns_round in [True] if must else [False, True] if may else [False]:
            yield from ((kit, turns_round) for kit in kits(self.job, self.job.usable_tools, turns_round))

    def _searched(self, kit: Kit, turns_round: bool, share: float) -> tuple[PlanSpace, list[Course]]:
        """A drill, bar or blade that cannot keep its limits is dropped, if the others make as much of the part."""
        first: tuple[Infeasible, Course] | None = None
        while True:
            self.progress("laying out passes")
            try:
                options = courses(self.job, kit, turns_round)
            except CannotPlan as error:
                raise first[0] if first else error from None
            if first and options[0].uncut_mm2 > first[1].uncut_mm2 + SAME_AREA_MM2:
                raise first[0]
            sequences = [course.stages for course in options]
            if self._keep and (kept := kept_passes(sequences, self._keep)):
                sequences = kept
            search = Search(self.job, sequences, self.engine, self.progress)
            try:
                space = PlanSpace(search, self.targets.scaled(share), self._risk_is_criterion)
            except Infeasible as failure:
                first, blocked = first or (failure, options[0]), failure.blocked.tool
                if blocked is kit.rougher or blocked is kit.finisher:
                    raise
                kit = kit._replace(tools=[tool for tool in kit.tools if tool is not blocked])
                continue
            if self._keep and not kept:
                raise CannotPlan("this release lays the passes out differently; plan the part again")
            return space, options


def faultless(program: str, outcome: Outcome) -> Outcome:
    if outcome.faults:
        lines = program.splitlines()
        faults = "\n".join(f"  - {fault} [{lines[fault.line - 1]}]" for fault in outcome.faults[:10])
        raise CannotPlan(f"the program fails in the simulator:\n{faults}")
    return outcome
