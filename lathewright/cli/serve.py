"""lathewright serve"""

import os
from pathlib import Path
from typing import Annotated

import typer

from lathewright.reports.screen import Screen


def serve(
    port: Annotated[int, typer.Option(help="0 takes any free one.")] = 8400,
    host: Annotated[str, typer.Option(help="Any address but loopback needs $LATHEWRIGHT_TOKEN.")] = "127.0.0.1",
    data: Annotated[Path, typer.Option(help="The folder for the record of jobs.")] = Path("lathewright-data"),
    config: Annotated[Path | None, typer.Option(help="The server's lathes and files. Default: simulated ones.")] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, max=64, help="For planning. Default: the cores, less one.")
    ] = None,
) -> None:
    """Run the HTTP service and the operator's page. The first line printed is its address."""
    from lathewright.service import server

    def announce(address: str) -> None:
        print(address, flush=True)
        Screen(stderr=True).print(f"Open that address in a browser. The record is in {data}. Stop with Ctrl-C")

    server.serve(host, port, data, config, workers or max((os.cpu_count() or 2) - 1, 1), announce)
