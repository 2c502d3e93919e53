"""lathewright receive"""

from pathlib import Path
from typing import Annotated

import typer

from lathewright.cli import links
from lathewright.cli.common import AsJson, Baud, Machine, Protocol, print_json
from lathewright.errors import BadInput, Refused
from lathewright.reports.screen import Screen
from lathewright.signals import end_as_on_ctrl_c


def receive(
    to: links.To = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="The file to save it in.")] = None,
    compare: Annotated[Path | None, typer.Option(help="The program, or plan folder, that it should be.")] = None,
    name: links.Name = None,
    machine: Machine = None,
    protocol: Protocol = None,
    baud: Baud = None,
    timeout: links.Timeout = 60.0,
    server_cert: links.ServerCert = None,
    user: links.User = None,
    insecure: links.Insecure = False,
    as_json: AsJson = False,
) -> None:
    """Receive a program from a controller, to save it or to compare it with what was sent."""
    from lathewright.connecting import Destination, logged
    from lathewright.files import write_files
    from lathewright.loading import read_machine
    from lathewright.programs import open_program
    from lathewright.protocols import carrier_for
    from lathewright.sending import machine_of
    from lathewright.summaries import program_hash
    from machine.lathe import Lathe
    from machine.links.tape import first_difference

    file = open_program(compare) if compare else None
    if (path := output or (file.path if file else None)) is None:
        raise BadInput("give --output to save the program, --compare to check it, or both")
    if output and output.exists():
        raise BadInput(f"--output: {output} exists; choose another name")
    lathe = (machine_of(file, None) if file and not machine else read_machine(machine)).checked(Lathe)
    destination = Destination(to, protocol, baud, timeout, server_cert, user, links.password_of(user), insecure)
    connection, summary = destination.connection(lathe.link), {"program": name or (file.path if file else path).name}
    end_as_on_ctrl_c()
    with logged(path.parent, "receive", connection, summary), links.progress_bar() as (progress, _):
        text = carrier_for(connection).receive(name or (file.path.name if file else None), progress)
        summary |= {"status": "verified" if file else "received", "program_sha256": program_hash(text)}
        if output:
            write_files(output.parent, {output.name: text})
        if file and (difference := first_difference(file.text, text)):
            raise Refused(f"the control's copy is not {file.path}: {difference}")
    if as_json:
        print_json(summary)
    else:
        verdict = f"Verified: the control's copy is {file.path}." if file else "Received."
        Screen().print(verdict + (f" Saved as {output}." if output else ""))
