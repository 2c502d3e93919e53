"""The first tools and set-ups, in the order of preference, whose passes can keep every limit."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from optimizer.engine import Engine
from optimizer.risk import Targets
from planner.course import Course, courses
from planner.infeasible import Infeasible, explain
from planner.job import CannotPlan, Job
from planner.operations.sequence import Kit
from planner.plan_space import PlanSpace
from planner.retuning import Kept, kept_passes
from planner.search import Progress, Search
from planner.tool_choice import kits
from planner.uncut import SAME_AREA_MM2

if TYPE_CHECKING:
    from planner.higher_risk import HigherRisk


class RiskTooLow(CannotPlan):
    """No plan meets the risk targets, though one would at a higher risk."""

    def __init__(self, message: str, relief: "HigherRisk") -> None:
        super().__init__(message)
        self.relief = relief


class Feasible(NamedTuple):
    space: PlanSpace
    courses: list[Course]


class Finder(NamedTuple):
    job: Job
    engine: Engine
    targets: Targets
    risk_is_criterion: bool
    progress: Progress
    keep: Sequence[Kept]

    def first(self, share: float) -> Feasible:
        """At that share of the risk targets."""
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

    def _searched(self, kit: Kit, turns_round: bool, share: float) -> Feasible:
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
            if self.keep and (kept := kept_passes(sequences, self.keep)):
                sequences = kept
            search = Search(self.job, sequences, self.engine, self.progress)
            try:
                space = PlanSpace(search, self.targets.scaled(share), self.risk_is_criterion)
            except Infeasible as failure:
                first, blocked = first or (failure, options[0]), failure.blocked.tool
                if blocked is kit.rougher or blocked is kit.finisher:
                    raise
                kit = kit._replace(tools=[tool for tool in kit.tools if tool is not blocked])
                continue
            if self.keep and not kept:
                raise CannotPlan("this release lays the passes out differently; plan the part again")
            return Feasible(space, options)
