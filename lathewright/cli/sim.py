"""lathewright sim"""

import os
import signal
import threading
from pathlib import Path
from typing import Annotated

import typer

from lathewright.cli.common import AsJson, Baud, Machine, Material, Post, Protocol, Tools, print_json
from lathewright.reports.screen import Screen


def sim(
    protocol: Protocol = None,
    part: Annotated[str | None, typer.Option(help="The part whose stock is in the chuck.")] = None,
    machine: Machine = None,
    tools: Tools = None,
    material: Material = None,
    post: Post = None,
    baud: Baud = None,
    port: Annotated[int, typer.Option(help="For OPC UA, on loopback. Default: any free one.")] = 0,
    user: Annotated[str | None, typer.Option(help="The only OPC UA login, with $LATHEWRIGHT_PASSWORD.")] = None,
    punch_back: Annotated[bool, typer.Option("--punch-back", help="Send each program back, for --read-back.")] = False,
    fault: Annotated[str | None, typer.Option(help="A fault to inject, such as stall or change@500.")] = None,
    save: Annotated[Path | None, typer.Option(help="Folder for the programs received.")] = None,
    once: Annotated[bool, typer.Option("--once", help="Stop after one transfer; exit 1 if it had a fault.")] = False,
    as_json: AsJson = False,
) -> None:
    """Run a simulated controller, which cuts what it receives. The first line printed is its address."""
    from lathewright.reports.terminal import print_receipt
    from lathewright.simulating import SimulatedLathe

    stop = threading.Event()
    for name in (signal.SIGINT, signal.SIGTERM):
        signal.signal(name, lambda *_: stop.set())
    with SimulatedLathe(
        protocol,
        part=part,
        machine=machine,
        tools=tools,
        material=material,
        post=post,
        baud=baud,
        port=port,
        user=user,
        password=os.environ.get("LATHEWRIGHT_PASSWORD") if user else None,
        punch_back=punch_back,
        fault=fault,
        save=save,
    ) as lathe:
        if as_json:
            print_json(
                {"address": lathe.address, "certificate": lathe.certificate and str(lathe.certificate)}, indent=None
            )
        else:
            print(lathe.address, flush=True)
        pinning = f" with --server-cert {lathe.certificate}" if lathe.certificate else ""
        Screen(stderr=True).print(f"{lathe.description}; send to the address above{pinning}, and stop it with Ctrl-C")
        while not stop.is_set():
            if (receipt := lathe.wait(0.1)) is None:
                continue
            if as_json:
                print_json(receipt, indent=None)
            else:
                print_receipt(Screen(), receipt)
            if once:
                raise typer.Exit(0 if receipt["ok"] else 1)
