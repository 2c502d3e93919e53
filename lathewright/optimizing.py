"""`optimize`: solve a problem file or a bundled case."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from lathewright.decisions import FIGURES, decision_summary, risk_summary
from lathewright.errors import BadInput, Refused
from lathewright.loading import Source
from lathewright.options import AhpOption, Pick, RiskOption, blaming, engine_for, not_convex, people_in, targets_for
from lathewright.plain import Json, rounded
from lathewright.problem_file import load_problem
from lathewright.reports.choices import compromise_lines
from optimizer.errors import NoSolution, NotConvex
from optimizer.picking import Decision, Preference, aim_at, decide
from optimizer.spaces import Point, Space
from optimizer.spaces.listed import ListedSpace
from optimizer.spaces.posing import WORST_RISK, risk_name
from optimizer.study import Study


@dataclass(frozen=True)
class Optimum:
    """`summary` holds what `optimize --json` prints. A point maps every variable and formula to its value."""

    summary: Json

    @property
    def chosen(self) -> Json:
        return self.summary["chosen"]

    @property
    def front(self) -> list[Json]:
        return self.summary["front"]


def optimize(
    problem: Source,
    *,
    solver: str = "nsga2",
    risk: RiskOption = None,
    seed: int = 0,
    settings: Mapping[str, float] | None = None,
    scatter: bool = True,
    risk_criteria: bool = False,
    polish: bool = True,
    pick: str | None = None,
    weights: str | None = None,
    ahp: AhpOption = None,
    priority: str | None = None,
    limits: Sequence[str] = (),
    scoring: str | None = None,
    excess: str | None = None,
    ranges: bool = False,
    accept: bool = False,
) -> Optimum:
    """The options are those of the command. Where Refused has a nearest answer, its `details` hold the summary."""
    run = Optimizing(problem, solver, risk, seed, settings or {}, scatter, risk_criteria, polish)
    typed = Pick(pick, weights, people_in(ahp), priority, limits, scoring or "", excess or "", ranges)
    return run.optimum(typed, lambda _: accept)


class Optimizing:
    def __init__(
        self,
        source: Source,
        solver: str,
        risk: RiskOption,
        seed: int,
        settings: Mapping[str, float],
        scatter: bool,
        risk_criteria: bool,
        polish: bool,
    ) -> None:
        self.engine = engine_for(solver, seed, thorough=True, polishes=polish)
        self.file, self.path = load_problem(source, settings)
        self.study: Study | None = None
        self.space: Space[Point] = ListedSpace(self.file.criteria, [Point(row) for row in self.file.alternatives])
        if self.file.variables:
            with blaming(str(self.path)):
                try:
                    problem = self.file.problem(scatter)
                except BadInput as error:
                    raise BadInput(f"{self.path}: {error}") from error
                targets = targets_for(risk, [limit.name for limit in problem.limits], self.file.targets)
                self.study = Study(problem, self.file.multipass, self.engine, targets, risk_criteria)
            self.space = self.study.space

    def preference(self, typed: Pick) -> Preference:
        """The file's own pick fills in what was not typed."""
        picking, criteria = self.file.picking, self.space.criteria
        typed = typed._replace(scoring=typed.scoring or picking.scoring, excess=typed.excess or picking.excess)
        with blaming(f"{self.path}: picking.weights"):
            default = aim_at(picking.weights or {"cost" if "cost" in criteria else next(iter(criteria)): 1.0}, criteria)
        if self.study and self.study.risks_as_criteria:
            default = {WORST_RISK: 1.0}
        elif picking.ahp and not typed.ways:
            typed = typed._replace(people={"the file": picking.ahp})
        return typed.preference(criteria, self.space.names, default)

    def optimum(self, typed: Pick, accepts: Callable[[Decision[Point]], bool]) -> Optimum:
        try:
            with blaming("--priority"):
                decision = decide(self.space, self.preference(typed))
        except NotConvex as reason:
            raise not_convex(self.engine.solver.name, reason) from reason
        except NoSolution as error:
            raise self._refusal() from error
        summary = self._summary(decision, self.study)
        if decision.compromise and not accepts(decision):
            lines = compromise_lines(summary)
            raise Refused(
                "\n".join(["no point meets the thresholds. The least change that gives one:", *lines]), summary
            )
        return Optimum(summary)

    def _refusal(self) -> Refused:
        study = self.study
        assert study
        if study.chancy and not study.risks_as_criteria and not self.file.passes:
            risky = Study(study.problem, None, self.engine, study.targets, risks_as_criteria=True)
            safest = risky.space.best({WORST_RISK: 1.0})
            if safest and safest.values[WORST_RISK] < 0.5:
                summary = self._summary(decide(risky.space, Preference({WORST_RISK: 1.0})), risky)
                return Refused(
                    "no point meets the risk targets; "
                    f"the least worst risk is {100 * summary['chosen'][WORST_RISK]:.1f} %. "
                    "Accept more with --risk, or pick among the trade-offs with --risk-criteria",
                    summary,
                )
        lines = [
            f"  - {one.limit.name}: the limit is {one.bound:.6g}"
            + ("" if one.needed is None else f", and {one.needed:.6g} would do")
            for one in study.conflicts()
        ]
        if not lines:
            return Refused("no point was found at which the limits hold and every criterion has a value")
        return Refused(
            "\n".join(["no point keeps the limits. Those in conflict, within the variables' ranges:", *lines])
        )

    def _summary(self, decision: Decision[Point], study: Study | None) -> Json:
        def plain(values: Mapping[str, float]) -> Json:
            return {name: rounded(value, FIGURES) for name, value in values.items()}

        def point(one: Point) -> Json:
            values = dict(one.values)
            if study and study.risks_as_criteria:
                (risks,) = study.risks(one)
                fresh = {risk_name(limit): risks[limit.name].chance for limit in study.chancy}
                values |= fresh | {WORST_RISK: max(fresh.values())}
            return plain(values) | ({"passes": [*map(plain, one.passes)]} if one.passes else {})

        summary: Json = {
            "problem": self.file.name,
            "variables": list(self.file.variables),
            "criteria": dict((study.space if study else self.space).criteria),
            **decision_summary(decision),
            "chosen": point(decision.chosen),
            "front": [*map(point, decision.front)],
            "warnings": [*decision.warnings, *getattr(self.space, "notes", ())],
        }
        if decision.scores:
            summary["scores"] = [*map(rounded, decision.scores)]
        if study is None:
            return summary
        found = study.findings(decision)
        summary |= {"solver": study.space.engine.solver.name, "seed": self.engine.seed}
        summary["optimality"] = {
            "value": rounded(found.value, FIGURES),
            "bound": None if found.bound is None else rounded(found.bound, FIGURES),
            "gap": None if found.gap is None else rounded(found.gap, 3),
            "unproved": found.unproved or None,
        }
        by_pass = [risk_summary(risks) for risks in found.risks]
        for own, savings in zip(by_pass, found.savings or [{}] * len(by_pass), strict=True):
            own["savings"] = plain(savings)
        return summary | ({"by_pass": by_pass} if self.file.passes else by_pass[0])
