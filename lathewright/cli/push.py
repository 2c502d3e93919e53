"""lathewright push"""

from pathlib import Path
from typing import Annotated

import typer

from lathewright.cli import links, picking
from lathewright.cli.common import AsJson, Baud, Machine, Protocol, print_json
from lathewright.reports.screen import Screen
from lathewright.signals import end_as_on_ctrl_c

_OUTCOMES = {
    "variables": "Verified on {to}: the variables were written and read back.",
    "overrides": "Verified on {to}: feed {overrides[feed]} %, spindle {overrides[spindle]} %. `send` sets them again.",
    "program": "Sent {regime_program} to {to}, not verified. Run it at the control, once, to set the variables.",
}


def push(
    program: Annotated[Path, typer.Argument(help="The folder of the plan whose program the control holds.")],
    to: links.To = None,
    regime: Annotated[
        Path | None, typer.Option(help="Another plan of the same passes, to take the regime from.")
    ] = None,
    pick: picking.Criterion = None,
    weights: picking.Weights = None,
    ahp: picking.Ahp = None,
    priority: picking.Priority = None,
    limit: picking.Limit = None,
    risk: picking.Risk = None,
    machine: Machine = None,
    protocol: Protocol = None,
    baud: Baud = None,
    timeout: links.Timeout = 60.0,
    server_cert: links.ServerCert = None,
    user: links.User = None,
    insecure: links.Insecure = False,
    as_json: AsJson = False,
) -> None:
    """Send new speeds and feeds without a new program. With no pick, send the plan's own."""
    from lathewright import pushing
    from lathewright.reports.choices import print_table
    from planner.plan import CRITERIA

    people, password = picking.people(ahp, CRITERIA), links.password_of(user)
    end_as_on_ctrl_c()
    with links.progress_bar() as (progress, _):
        summary = pushing.push(
            program,
            to=to,
            regime=regime,
            pick=pick,
            weights=weights,
            ahp=list(people.values()),
            priority=priority,
            limits=limit or (),
            risk=risk,
            machine=machine,
            protocol=protocol,
            baud=baud,
            timeout_s=timeout,
            server_certificate=server_cert,
            user=user,
            password=password,
            insecure=insecure,
            progress=progress,
        ).summary
    if as_json:
        print_json(summary)
        return
    rows = ([number, one["speed"], one["feed"]] for number, one in enumerate(summary["passes"], start=1))
    print_table(Screen(), ["Pass", "Speed m/min", "Feed mm/rev"], rows)
    Screen().print(
        "Cycle {cycle_min:.2f} min, roughness Ra {roughness:.2f} µm, wear {wear:.3g} edges".format_map(summary)
    )
    Screen().print(_OUTCOMES[summary["by"]].format_map(summary))
