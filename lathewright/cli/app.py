"""The list of commands, and how their errors are told."""

import io
import sys
from collections.abc import Iterable
from importlib import import_module
from typing import Annotated

import typer

from lathewright import __version__
from lathewright.cli.common import print_json
from lathewright.errors import LathewrightError

# Each is a module of this package, and a function in it.
COMMANDS = {
    "plan": "plan.plan",
    "verify": "verify.verify",
    "send": "send.send",
    "push": "push.push",
    "receive": "receive.receive",
    "status": "status.status",
    "cert": "cert.cert",
    "sim": "sim.sim",
    "optimize": "optimize.optimize",
    "fit": "fit.fit",
    "serve": "serve.serve",
    "init": "catalogue.init",
    "schema": "catalogue.schema",
    "import": "drawings.import_drawing",
    "list": "catalogue.list_bundled",
}


def application(commands: Iterable[str] = COMMANDS) -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(lathewright)
    for name in commands:
        module, function = COMMANDS[name].split(".")
        app.command(name)(getattr(import_module(f"lathewright.cli.{module}"), function))
    return app


def _show_version(asked: bool) -> None:
    if asked:
        print(f"lathewright {__version__}")
        raise typer.Exit


def lathewright(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Plan, prove and send programs for CNC lathes.

    Exit status: 0 done; 1 the job cannot be done; 2 bad input.
    """


def run() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a legacy console lacks Ø and µ
    try:
        # Typer would build every command's options, to run one.
        application([name for name in sys.argv[1:2] if name in COMMANDS] or COMMANDS)()
    except LathewrightError as error:
        print(f"{'error' if error.exit_status == 2 else 'refused'}: {error}", file=sys.stderr)
        if "--json" in sys.argv:
            print_json(error.details | {"ok": False, "error": str(error)})
        sys.exit(error.exit_status)
