"""lathewright plan"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lathewright.cli import drawings, picking
from lathewright.cli.common import AsJson, Machine, Material, Post, Status, Tools, print_json
from lathewright.errors import BadInput, Refused
from lathewright.reports.screen import Screen
from lathewright.tuning import keep_imports

if TYPE_CHECKING:
    from lathewright.batch import Order


def plan(
    parts: Annotated[
        list[str], typer.Argument(help="Part files, DXF or STEP drawings, or bundled examples such as shaft.")
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="Folder for the program, setup.html and plan.json.")
    ] = Path("out"),
    machine: Machine = None,
    tools: Tools = None,
    material: Material = None,
    post: Post = None,
    variables: Annotated[
        bool, typer.Option("--variables", help="Post speeds and feeds in the control's variables, for push.")
    ] = False,
    solver: picking.Solver = "nsga2",
    risk: picking.Risk = None,
    seed: picking.Seed = 0,
    risk_criteria: picking.RiskCriteria = False,
    pick: picking.Criterion = None,
    weights: picking.Weights = None,
    ahp: picking.Ahp = None,
    priority: picking.Priority = None,
    limit: picking.Limit = None,
    scoring: picking.Scoring = "",
    excess: picking.Excess = "",
    ranges: picking.Ranges = False,
    accept: picking.Accept = False,
    viam: picking.Viam = False,
    units: drawings.Units = None,
    layer: drawings.Layer = None,
    axis: drawings.Axis = None,
    free_end: drawings.FreeEnd = None,
    solid: drawings.Solid = None,
    stock: drawings.Stock = None,
    stickout: drawings.Stickout = None,
    holding: drawings.Holding = None,
    tolerance: drawings.Tolerance = 0.01,
    gap: drawings.Gap = 0.05,
    workers: Annotated[
        int | None, typer.Option(min=1, max=61, help="How many parts to plan at once. Default: the cores.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Plan a part, prove the program in the simulator, and write it. Several parts get a folder each."""
    from lathewright.importing import Reading, inputs_for
    from lathewright.loading import job_of
    from lathewright.options import Pick
    from lathewright.planning import Planning
    from lathewright.reports.terminal import plan_warnings, print_plan
    from planner.plan import CRITERIA, RISK

    keep_imports()
    reading = Reading(units, layer or (), axis, free_end, solid, stock, stickout, holding, tolerance, gap)
    people = picking.people(ahp, (*CRITERIA, RISK) if risk_criteria else CRITERIA)
    typed = Pick(pick, weights, people, priority, limit or (), scoring, excess, ranges)
    risk_criteria = risk_criteria or typed.mentions(RISK)
    if len(parts) > 1:
        from lathewright.batch import Order

        if viam:
            raise BadInput("--viam is a dialogue about one part; for several, give --limit or --priority")
        order = Order(
            machine, tools, material, post, variables, solver, risk or [], seed, risk_criteria, typed, accept, reading
        )
        raise typer.Exit(_plan_many(parts, order, output, workers, as_json))
    inputs, imported = inputs_for(parts[0], machine, tools, material, reading)
    if imported:
        drawings.print_import(imported, to_errors=as_json)
    job = job_of(inputs, post, variables)
    status = Status()

    def searched(risks: list[str]) -> Planning:
        planning = Planning(inputs, job, solver, risks, seed, risk_criteria, status.show)
        planning.preference(typed)  # a mistyped pick is refused before the search
        with status:
            _ = planning.space
        return planning

    try:
        planning = searched(risk or [])
    except Refused as refusal:
        if "higher_risk" not in refusal.details or as_json or not picking.at_a_terminal():
            raise
        Screen(stderr=True).print(str(refusal))
        if not picking.agrees("Accept that risk?"):
            raise Refused("the higher risk was not accepted") from refusal
        needed = refusal.details["higher_risk"]["needed"]
        planning = searched([*(risk or []), *(f"{name}={chance}" for name, chance in needed.items())])
    if viam:
        typed = picking.viam_dialogue(planning.space, typed, planning.preference)
    with status:
        result = planning.result(typed, lambda _: accept, imported)
    picking.warn_of_moves(result.summary)
    path = result.write(output)
    if as_json:
        print_json(result.summary)
    else:
        print_plan(Screen(), result.summary, path)
    for warning in plan_warnings(result.summary):
        Screen(stderr=True).print(f"warning: {warning}", style="yellow")


def _plan_many(parts: list[str], order: "Order", output: Path, workers: int | None, as_json: bool) -> int:
    from lathewright.batch import plan_all
    from lathewright.reports.terminal import batch_line, plan_warnings

    outcomes, errors = [], Screen(stderr=True)
    for outcome in plan_all(parts, order, output, workers):
        outcomes.append(outcome)
        Screen(stderr=as_json or not outcome["ok"]).print(batch_line(outcome))
        if not outcome["ok"]:
            continue
        if imported := outcome["plan"].get("import"):
            drawings.print_import(imported, to_errors=True)
        picking.warn_of_moves(outcome["plan"])
        for warning in plan_warnings(outcome["plan"]):
            errors.print(f"warning: {outcome['source']}: {warning}", style="yellow")
    planned = sum(outcome["ok"] for outcome in outcomes)
    if as_json:
        print_json({"ok": planned == len(parts), "parts": outcomes})
    else:
        Screen().print(f"Planned and proved {planned} of {len(parts)} parts", style="bold")
    return max(outcome["exit_status"] for outcome in outcomes)
