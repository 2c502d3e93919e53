"""lathewright status"""

from lathewright.cli import links
from lathewright.cli.common import AsJson, Baud, Machine, Protocol, print_json
from lathewright.reports.screen import Screen


def status(
    to: links.To = None,
    machine: Machine = None,
    protocol: Protocol = None,
    baud: Baud = None,
    timeout: links.Timeout = 10.0,
    server_cert: links.ServerCert = None,
    user: links.User = None,
    insecure: links.Insecure = False,
    as_json: AsJson = False,
) -> None:
    """Read a machine's state, spindle speed and load, by OPC UA or from Grbl."""
    from lathewright.connecting import Destination, link_errors
    from lathewright.loading import read_machine
    from lathewright.protocols import carrier_for
    from machine.lathe import Lathe

    destination = Destination(to, protocol, baud, timeout, server_cert, user, links.password_of(user), insecure)
    with link_errors():
        state = carrier_for(destination.connection(read_machine(machine).checked(Lathe).link)).state()
    if as_json:
        print_json(state)
    else:
        figures = [("spindle {} rpm", state["spindle_rpm"]), ("load {} %", state["spindle_load"])]
        known = "".join(f", {text.format(value)}" for text, value in figures if value is not None)
        Screen().print(f"{'Idle' if state['idle'] else 'Not idle'} (state {state['state']}){known}")
