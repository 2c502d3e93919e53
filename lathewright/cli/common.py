"""Options and output that the commands share."""

import json
from typing import Annotated, Any

import typer

from lathewright.reports.screen import Screen

Machine = Annotated[str | None, typer.Option(help="Bundled name or path. Default: industrial.")]
Tools = Annotated[str | None, typer.Option(help="Bundled name or path. Default: the machine's.")]
Material = Annotated[str | None, typer.Option(help="Bundled name or path. Default: the part's.")]
Post = Annotated[
    str | None, typer.Option(help="linuxcnc, fanuc, haas, siemens, grblhal or grbl. Default: the machine's.")
]
Protocol = Annotated[str | None, typer.Option(help="fanuc, haas, xmodem, grbl or opcua. Default: the machine's.")]
Baud = Annotated[int | None, typer.Option(help="Default: the machine's.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document on standard output.")]


def print_json(document: dict[str, Any], indent: int | None = 2) -> None:
    print(json.dumps(document, indent=indent), flush=True)


class Status:
    """While entered, a spinner on a terminal, and plain lines in a log."""

    def __init__(self) -> None:
        self._errors = Screen(stderr=True)
        self._spinner = self._errors.rich.status("starting") if self._errors.is_terminal else None
        self._entered, self._shown = False, set[str]()

    def __enter__(self) -> None:
        self._entered = True
        if self._spinner:
            self._spinner.start()

    def __exit__(self, *_: object) -> None:
        self._entered = False
        if self._spinner:
            self._spinner.stop()

    def show(self, text: str) -> None:
        if self._spinner:
            self._spinner.update(self._errors.rich.render_str(text))
        elif self._entered and text not in self._shown:
            self._shown.add(text)
            self._errors.print(f"{text} ...")
