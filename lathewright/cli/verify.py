"""lathewright verify"""

from pathlib import Path
from typing import Annotated

import typer

from lathewright.cli.common import AsJson, Machine, Material, Tools, print_json
from lathewright.reports.screen import Screen


def verify(
    program: Annotated[Path, typer.Argument(help="A program, or the folder that plan wrote.")],
    part: Annotated[str | None, typer.Option(help="The part that it should make. Default: its plan's.")] = None,
    machine: Machine = None,
    tools: Tools = None,
    material: Material = None,
    post: Annotated[
        str | None, typer.Option(help="Its dialect. Default: as its codes show, else the machine's.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Cut a program in the simulator, and list its faults by line."""
    from lathewright import verifying
    from lathewright.reports.terminal import print_verification

    result = verifying.verify(program, part=part, machine=machine, tools=tools, material=material, post=post)
    if as_json:
        print_json(result.summary)
    else:
        print_verification(Screen(), result.summary)
    raise typer.Exit(0 if result.ok else 1)
