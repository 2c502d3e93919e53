"""lathewright send"""

from pathlib import Path
from typing import Annotated

import typer

from lathewright.cli import links
from lathewright.cli.common import AsJson, Baud, Machine, Protocol, print_json
from lathewright.cli.picking import agrees, at_a_terminal
from lathewright.reports.screen import Screen
from lathewright.signals import end_as_on_ctrl_c

_OUTCOMES = {
    "sent": "Sent {program} to {to}: {characters} characters. Not verified: the control's copy was not read back.",
    "verified": "Verified {program} on {to}: {characters} characters, read back and the same.",
    "checked": "The control at {to} accepts {program} in check mode. Nothing moved.",
}


def send(
    program: Annotated[Path, typer.Argument(help="A program, or the folder that plan wrote.")],
    to: links.To = None,
    machine: Machine = None,
    protocol: Protocol = None,
    baud: Baud = None,
    timeout: links.Timeout = 60.0,
    force: Annotated[
        bool, typer.Option("--force", help="Send a changed or faulty program, or another control's.")
    ] = False,
    read_back: Annotated[
        bool, typer.Option("--read-back", help="Then receive it from the control, and compare.")
    ] = False,
    name: links.Name = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a program of the same name.")] = False,
    select: Annotated[bool, typer.Option("--select", help="Select it on a Sinumerik, without starting it.")] = False,
    yes: Annotated[bool, typer.Option("--yes", help="Confirm that a Grbl machine may move now.")] = False,
    check_only: Annotated[bool, typer.Option("--check-only", help="Only run it in Grbl's check mode.")] = False,
    server_cert: links.ServerCert = None,
    user: links.User = None,
    insecure: links.Insecure = False,
    as_json: AsJson = False,
) -> None:
    """Send a program to a controller. It starts no cycle, but Grbl moves as it receives."""
    from lathewright.connecting import Destination
    from lathewright.loading import read_machine
    from lathewright.programs import open_program
    from lathewright.protocols import Parcel
    from lathewright.sending import send_parcel

    file, given = open_program(program), read_machine(machine) if machine else None
    destination = Destination(to, protocol, baud, timeout, server_cert, user, links.password_of(user), insecure)
    end_as_on_ctrl_c()
    with links.progress_bar() as (progress, clear):

        def confirms() -> bool:
            clear()
            return yes or (at_a_terminal() and agrees("The lathe will move now. Are work, tools and zeros set?"))

        def resumes(line: int) -> bool:
            clear()
            notes = [text for text in file.text.split("\n")[max(line - 3, 0) : line] if text.startswith("(")]
            Screen(stderr=True).print(
                f"Stopped at line {line} {' '.join(notes[-1:])}; cycle start at the machine goes on."
            )
            return not yes and at_a_terminal() and agrees("Or go on from here?")

        parcel = Parcel(
            file.text,
            name or file.path.name,
            None,
            progress,
            overwrite=overwrite,
            select=select,
            read_back=read_back,
            check_only=check_only,
            confirms_motion=confirms,
            resumes=resumes,
        )
        summary = send_parcel(file, parcel, given, destination, force).summary
    if summary["needs_regime"]:
        Screen(stderr=True).print(
            "warning: it takes its speeds and feeds from variables; set them with `lathewright push`"
        )
    if later := summary["next_program"]:
        Screen(stderr=True).print(f"note: the part takes a second set-up; send {file.path.with_name(later)} for it")
    if as_json:
        print_json(summary)
    else:
        Screen().print(
            _OUTCOMES[summary["status"]].format_map(summary) + " It is selected." * summary.get("selected", False)
        )
