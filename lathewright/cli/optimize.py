"""lathewright optimize"""

from typing import Annotated

import typer

from lathewright.cli import picking
from lathewright.cli.common import AsJson, print_json
from lathewright.errors import Refused
from lathewright.reports.screen import Screen


def optimize(
    problem: Annotated[str, typer.Argument(help="A problem file, or a bundled case such as agapiou.")],
    solver: picking.Solver = "nsga2",
    risk: picking.Risk = None,
    seed: picking.Seed = 0,
    settings: Annotated[
        list[str] | None, typer.Option("--set", help='Change a constant or fix a variable: "sections=24".')
    ] = None,
    no_scatter: Annotated[bool, typer.Option("--no-scatter", help="Take uncertain inputs as certain.")] = False,
    risk_criteria: picking.RiskCriteria = False,
    no_polish: Annotated[bool, typer.Option("--no-polish", help="Give a genetic search's own result.")] = False,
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
    as_json: AsJson = False,
) -> None:
    """Solve a problem file, and pick from its Pareto set."""
    from lathewright.optimizing import Optimizing
    from lathewright.options import Pick, blaming
    from lathewright.reports.optimum import print_optimum
    from optimizer.picking import parse_numbers

    with blaming("--set"):
        values = parse_numbers(settings or ())
    run = Optimizing(problem, solver, risk, seed, values, not no_scatter, risk_criteria, not no_polish)
    people = picking.people(ahp, list(run.space.criteria))
    typed = Pick(pick, weights, people, priority, limit or (), scoring, excess, ranges)
    try:
        if viam:
            run.optimum(Pick(), lambda _: False)  # a problem with no solution is refused before any question
            typed = picking.viam_dialogue(run.space, typed, run.preference)
        summary = run.optimum(typed, lambda _: accept).summary
    except Refused as refusal:
        if "chosen" in refusal.details and not as_json:
            print_optimum(Screen(), refusal.details)
        raise
    if as_json:
        print_json(summary)
    else:
        print_optimum(Screen(), summary)
    picking.warn_of_moves(summary)
    for warning in summary["warnings"]:
        Screen(stderr=True).print(f"warning: {warning}", style="yellow")
