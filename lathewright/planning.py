"""`plan`: from a part file to a proven program."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

from pydantic_core import to_json

from gcode.moves import ProgramError
from lathewright.decisions import decision_summary
from lathewright.errors import BadInput, Refused
from lathewright.files import write_files
from lathewright.importing import Reading, inputs_for, not_turned
from lathewright.loading import Inputs, Source, job_of
from lathewright.options import AhpOption, Pick, RiskOption, blaming, engine_for, not_convex, people_in, targets_for
from lathewright.plain import Json
from lathewright.reports.choices import compromise_lines, higher_risk_lines
from lathewright.reports.setup_sheet import setup_sheet
from lathewright.summaries import PLAN_FILE, SETUP_FILE, plan_summary
from optimizer.errors import NotConvex
from optimizer.picking import Decision, Preference
from planner.feasible import RiskTooLow
from planner.job import CannotPlan, Job
from planner.pass_problem import limit_names
from planner.plan import CRITERIA, RISK, Plan
from planner.plan_space import PlanSpace
from planner.proof import Planner, Proven, ThresholdsUnmet
from planner.retuning import Kept


class PlanResult:
    """A program that has passed the simulator. `summary` holds what plan.json does.

    `programs` has one text for each set-up, and `program` is the first.
    """

    def __init__(self, proven: Proven, inputs: Inputs, imported: Json | None) -> None:
        self._proven = proven
        self.programs: tuple[str, ...] = proven.plan.programs
        self.program: str = self.programs[0]
        self.summary: Json = plan_summary(proven) | {"inputs": {kind: one.data for kind, one in inputs.items()}}
        if imported:
            self.summary["import"] = {key: value for key, value in imported.items() if key != "part"}
            self.summary["warnings"] += [f"not turned: {not_turned(one)}" for one in imported["not_turned"]]

    def setup_sheet(self) -> str:
        return setup_sheet(self._proven, self.summary)

    def write(self, folder: Source) -> Path:
        """Write the programs, setup.html and plan.json, and return the first program's path."""
        programs = {setup["program"]: text for setup, text in zip(self.summary["setups"], self.programs, strict=True)}
        summary = to_json(self.summary, indent=2).decode() + "\n"
        write_files(Path(folder), programs | {SETUP_FILE: self.setup_sheet(), PLAN_FILE: summary})
        return Path(folder) / self.summary["program"]


def plan(
    part: Source,
    *,
    machine: Source | None = None,
    tools: Source | None = None,
    material: Source | None = None,
    post: str | None = None,
    variables: bool = False,
    solver: str = "nsga2",
    risk: RiskOption = None,
    seed: int = 0,
    pick: str | None = None,
    weights: str | None = None,
    ahp: AhpOption = None,
    priority: str | None = None,
    limits: Sequence[str] = (),
    scoring: str | None = None,
    excess: str | None = None,
    ranges: bool = False,
    accept: bool = False,
    risk_criteria: bool = False,
    progress: Callable[[str], None] | None = None,
) -> PlanResult:
    """Plan a part file or drawing, with the command's options. Raises BadInput or Refused, and writes nothing."""
    typed = Pick(pick, weights, people_in(ahp), priority, limits, scoring or "", excess or "", ranges)
    inputs, imported = inputs_for(part, machine, tools, material, Reading())
    planning = Planning(
        inputs, job_of(inputs, post, variables), solver, risk, seed, risk_criteria or typed.mentions(RISK), progress
    )
    return planning.result(typed, lambda _: accept, imported)


class Planning:
    """A job's plans. They are searched when first needed, and can then be picked from many times."""

    def __init__(
        self,
        inputs: Inputs,
        job: Job,
        solver: str,
        risk: RiskOption,
        seed: int,
        risk_criteria: bool,
        progress: Callable[[str], None] | None,
        keep: Sequence[Kept] = (),
    ) -> None:
        self.criteria = (*CRITERIA, RISK) if risk_criteria else CRITERIA
        self._engine, self._targets = engine_for(solver, seed), targets_for(risk, limit_names(job))
        self._inputs, self._keep = inputs, keep
        self._job, self._progress = job, progress or (lambda _: None)
        self._planner: Planner | None = None

    @property
    def planner(self) -> Planner:
        if self._planner is None:
            with self.refusing():
                self._planner = Planner(
                    self._job, self._engine, self._targets, RISK in self.criteria, self._progress, self._keep
                )
        return self._planner

    @property
    def space(self) -> PlanSpace:
        return self.planner.space

    def preference(self, typed: Pick) -> Preference:
        return typed.preference(dict.fromkeys(self.criteria, "min"), list(self.criteria), {"cost": 1.0})

    def result(
        self, typed: Pick, accepts: Callable[[Decision[Plan]], bool], imported: Json | None = None
    ) -> PlanResult:
        preference = self.preference(typed)
        with self.refusing(), blaming("--priority"):
            return PlanResult(self.planner.prove(preference, accepts), self._inputs, imported)

    @contextmanager
    def refusing(self) -> Iterator[None]:
        try:
            yield
        except NotConvex as reason:
            raise not_convex(self._engine.solver.name, reason) from reason
        except ThresholdsUnmet as error:
            details = decision_summary(error.decision)
            lines = [f"{error}. The least change that gives one:", *compromise_lines(details)]
            raise Refused("\n".join(lines), details) from error
        except RiskTooLow as error:
            details = {"higher_risk": asdict(error.relief)}
            raise Refused("\n".join([str(error), *higher_risk_lines(details["higher_risk"])]), details) from error
        except ProgramError as error:
            raise BadInput(
                f"{self._inputs['machine'].path}: program: with the lines given there, the {self._job.dialect.name} "
                f"program cannot be proved: {error}"
            ) from error
        except CannotPlan as error:
            raise Refused(str(error)) from error
