"""lathewright cert"""

from pathlib import Path
from typing import Annotated

import typer

from lathewright.cli.common import AsJson, print_json
from lathewright.errors import BadInput
from lathewright.reports.screen import Screen


def cert(
    output: Annotated[Path | None, typer.Option("--output", "-o", help="A folder; with --server, a file.")] = None,
    server: Annotated[str | None, typer.Option(help="Fetch this OPC UA server's certificate, to pin it.")] = None,
    as_json: AsJson = False,
) -> None:
    """Make this client's OPC UA certificate, or fetch a server's."""
    import asyncio

    from lathewright.connecting import link_errors
    from machine.links.opcua import certificates
    from machine.links.opcua.session import Server, offered_certificate
    from machine.links.settings import OpcUa

    with link_errors():
        if server is None:
            path, new = certificates.make_client_certificate(output or certificates.default_folder())
            advice = f"{'Made' if new else 'Kept'} {path}. Have the control trust it."
        else:
            path, der = output or Path("server.der"), asyncio.run(offered_certificate(Server(server, OpcUa(), 10.0)))
            try:
                with path.open("xb") as file:
                    file.write(der)
            except OSError as error:
                raise BadInput(f"--output: cannot make {path}: {error.strerror}; choose another name") from error
            advice = f"Saved {path}. Before you pin it, compare its fingerprint with the one that the control shows."
        fingerprint = certificates.fingerprint(certificates.read_certificate(path))
    if as_json:
        print_json({"certificate": str(path), "sha256": fingerprint})
    else:
        Screen().print(f"{advice}\nSHA-256 {fingerprint}")
