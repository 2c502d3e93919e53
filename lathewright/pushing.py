"""`push`: a newly picked regime for a program that the control already holds."""

import json
import math
from collections.abc import Callable, Sequence

import numpy as np

from lathewright.connecting import DEFAULT_TIMEOUT_S, Connection, Destination, logged
from lathewright.errors import BadInput, Refused
from lathewright.files import write_files
from lathewright.loading import Input, Source, job_of, read_machine
from lathewright.options import AhpOption, Pick, RiskOption, listed, people_in
from lathewright.plain import Json, rounded
from lathewright.planning import Planning
from lathewright.programs import ProgramFile, Regime, open_program
from lathewright.protocols import Parcel, carrier_for
from lathewright.sending import Transfer, machine_of, require_dialect, require_unchanged
from lathewright.summaries import REGIME_FILE, program_hash
from lathewright.verifying import cut
from machine.lathe import Lathe
from machine.links.grbl import OVERRIDE_PERCENTS, Grbl
from machine.links.tape import Progress
from optimizer.formula import Floats
from planner.job import CannotPlan, Job
from planner.plan import RISK, Plan
from planner.program import INDEX_NOTE
from planner.proof import faultless
from planner.retuning import Kept, nearest_overrides, overridden, plan_at, regimes_of


def push(
    program: Source,
    *,
    to: str | None = None,
    regime: Source | None = None,
    pick: str | None = None,
    weights: str | None = None,
    ahp: AhpOption = None,
    priority: str | None = None,
    limits: Sequence[str] = (),
    risk: RiskOption = None,
    machine: Source | None = None,
    protocol: str | None = None,
    baud: int | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    server_certificate: Source | None = None,
    user: str | None = None,
    password: str | None = None,
    insecure: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Transfer:
    """The regime is picked anew for the passes of `program`, or is another plan's, or is its own."""
    typed = Pick(pick, weights, people_in(ahp), priority, limits)
    destination = Destination(to, protocol, baud, timeout_s, server_certificate, user, password, insecure)
    given = read_machine(machine) if machine else None
    other = open_program(regime) if regime else None
    return push_regime(open_program(program), other, typed, risk, given, destination, progress or (lambda *_: None))


def push_regime(
    file: ProgramFile,
    other: ProgramFile | None,
    typed: Pick,
    risk: RiskOption,
    machine: Input | None,
    destination: Destination,
    progress: Progress,
) -> Transfer:
    if file.plan is None or file.inputs is None or file.dialect is None:
        raise BadInput(f"{file.path}: a regime needs the plan.json that was written beside the program")
    if other and (typed.ways or typed.limits):
        raise BadInput("--regime gives the whole regime; leave out the options that pick one")
    require_unchanged(file)
    if len(file.course) > 1:
        raise Refused("the part takes two set-ups, which cannot share a regime; plan and send it again")
    by_overrides = file.dialect.post.syntax is None
    if not by_overrides and not file.plan.get("variables"):
        raise Refused(f"{file.path} has its speeds and feeds written out; plan it with --variables, and send that")
    inputs = file.inputs | {"machine": machine_of(file, machine)}
    lathe = inputs["machine"].checked(Lathe)
    connection = destination.connection(lathe.link)
    require_dialect(file, carrier_for(connection), lathe.program.post if machine else None)
    if by_overrides and connection.link.protocol != "grbl":
        raise BadInput(f"--protocol: a regime reaches {file.dialect.name} as overrides, by the grbl protocol")

    job, (kept, own) = job_of(inputs, file.dialect.name, not by_overrides), _passes(file)
    stored = [
        file.plan.get("risk", ""),
        *(f"{name}={chance}" for name, chance in file.plan.get("risk_by_limit", {}).items()),
    ]
    planning = Planning(
        inputs, job, "nsga2", [*stored, *listed(risk)], file.plan.get("seed", 0), typed.mentions(RISK), None, kept
    )
    preference = planning.preference(typed)
    with planning.refusing():
        search, targets = planning.planner.space.search, planning.planner.targets
        if typed.ways or typed.limits:
            proven = planning.planner.prove(preference)
            search, wanted = proven.search, proven.plan
        else:
            wanted = plan_at(search, _regimes_for(kept, other) if other else own, targets)
        regime = Regime(wanted.variables)
        if by_overrides:
            posted, per_revolution = plan_at(search, own, targets), job.has_feedback
            percents = nearest_overrides(
                posted, wanted, OVERRIDE_PERCENTS, _most_spindle_percent(file, job), per_revolution
            )
            wanted, regime = plan_at(search, overridden(own, *percents, per_revolution), targets), Regime({}, percents)
        _require_same_program(file, wanted, by_overrides)
        cycle_min = faultless(file.text, cut(file.text, job, regime, None)).cycle_min

    summary: Json = {
        "program": file.path.name,
        "program_sha256": program_hash(file.text),
        "cycle_min": rounded(cycle_min),
        "wear": rounded(wanted.wear),
        "roughness": rounded(wanted.roughness),
        "passes": [{"speed": rounded(speed), "feed": rounded(feed)} for speed, feed in regimes_of(wanted).tolist()],
        "variables": {str(number): value for number, value in regime.variables.items()},
        "overrides": dict(zip(("feed", "spindle"), regime.overrides, strict=True)),
    }
    with logged(file.path.parent, "push", connection, summary):
        summary |= _delivered(connection, job, regime, progress)
    write_files(file.path.parent, {REGIME_FILE: json.dumps({"format": 1} | summary, indent=2) + "\n"})
    return Transfer(summary)


def _passes(file: ProgramFile) -> tuple[list[Kept], Floats]:
    try:
        passes = (file.plan or {})["passes"]
        signatures = [
            (one["operation"], int(one["station"]), float(one["depth"]), float(one["length"])) for one in passes
        ]
        numbers = np.array([(one["speed"], one["feed"], one.get("load_factor", 1)) for one in passes], dtype=float)
    except (KeyError, TypeError, ValueError) as error:
        raise BadInput(f"{file.path.parent}: its plan.json has no sound list of passes; plan the part again") from error
    if not signatures or not np.all(np.isfinite(numbers) & (numbers > 0)):
        raise BadInput(
            f"{file.path.parent}: its plan.json has a speed, feed or load factor that is not a positive number"
        )
    return list(map(Kept, signatures, np.maximum(numbers[:, 2], 1.0).tolist())), numbers[:, :2]


def _regimes_for(kept: list[Kept], other: ProgramFile) -> Floats:
    others, regimes = _passes(other)
    theirs, ours = ([one.signature for one in passes] for passes in (others, kept))
    if theirs != ours:
        depths = [", ".join(f"{one[2]:g}" for one in passes) for passes in (theirs, ours)]
        raise CannotPlan(
            f"{other.path.parent} was planned for other passes (depths {depths[0]}) than the program's ({depths[1]}); "
            "pick a regime for this program with --pick, --ahp or --limit, or send the other program"
        )
    return regimes


def _most_spindle_percent(file: ProgramFile, job: Job) -> int:
    fastest = max(move.spindle.rpm for move in job.read(file.text).moves)
    return min(math.floor(100 * job.lathe.rpm_cap / fastest), OVERRIDE_PERCENTS[-1])


def _require_same_program(file: ProgramFile, wanted: Plan, by_overrides: bool) -> None:
    def stops(program: str) -> list[int]:
        """After how many passes each comes."""
        return [part.count("PASS ") for part in program.split(INDEX_NOTE.upper())[:-1]]

    if stops(wanted.programs[0]) != stops(file.text) and (stops(wanted.programs[0]) or not by_overrides):
        raise CannotPlan("under this regime the inserts need other stops to be indexed; plan and send a new program")
    if not by_overrides and wanted.programs[0] != file.text:
        raise CannotPlan("this machine or release would post another program; plan and send it again")


def _delivered(connection: Connection, job: Job, regime: Regime, progress: Progress) -> Json:
    if connection.link.protocol == "grbl":
        with connection.port() as port:
            grbl = Grbl(port, connection.timeout_s)
            grbl.status()
            grbl.set_overrides(*regime.overrides)
        return {"status": "verified", "by": "overrides"}
    if connection.link.protocol == "opcua":
        from machine.links.opcua.values import write_regime

        write_regime(connection.server(), regime.variables)
        return {"status": "verified", "by": "variables"}
    settings = job.post_settings()
    post = job.dialect.post(settings._replace(number=settings.number + 1, title=f"regime {settings.title}"))
    sent = carrier_for(connection).send(Parcel(post.write_regime(regime.variables), "regime", None, progress))
    return sent | {"by": "program", "regime_program": f"O{settings.number + 1}"}
