"""Summaries as text."""

from pathlib import Path

from gcode.units import MM, UNITS
from lathewright.plain import Json
from lathewright.reports import wording
from lathewright.reports.choices import print_choice, print_front
from lathewright.reports.screen import Screen
from lathewright.summaries import PLAN_FILE, SETUP_FILE

MAX_FAULTS_SHOWN = 50
RANKED_SHOWN = 5


def _heading(summary: Json) -> str:
    return "{part} in {material}, on {machine} with {tool_set} ({post})".format_map(summary)


def print_plan(screen: Screen, summary: Json, program: Path) -> None:
    units = UNITS[summary["program_units"]]
    screen.print(_heading(summary), style="bold")
    for tool in summary["tools"]:
        screen.print(f"  T{tool['station']} {tool['name']}")
    words, headings = wording.PASS_WORDS, wording.pass_headings(units)
    headings = [text if column in words else text.replace(" ", "\n") for column, text in enumerate(headings)]
    screen.table(headings, wording.pass_rows(summary, units), words)
    screen.print(
        f"Time {summary['time_min']:.2f} min a part (cycle {summary['cycle_min']:.2f}), cost {summary['cost']:.2f}, "
        f"roughness Ra {summary['roughness']:.2f} µm, wear {summary['wear']:.3g} edges",
        style="bold",
    )
    screen.print(f"Picked from {len(summary['front'])} Pareto plans by {summary['pick']}")
    if "ahp" in summary:
        front = summary["front"]
        print_front(screen, front, [name for name in front[0] if name not in ("time_min", "chosen")], 0, RANKED_SHOWN)
    print_choice(screen, summary)
    screen.print(wording.optimality_line(summary))
    for line in (
        wording.conventional_line(summary),
        wording.savings_line(summary),
        wording.corner_line(summary, units),
    ):
        if line:
            screen.print(line)
    if summary["uncut"]:
        screen.print(f"The part is NOT whole: {len(summary['uncut'])} region(s) stay uncut", style="bold red")
    for setup in summary["setups"][1:]:
        screen.print(f"Second set-up, {setup['program']}: {wording.turning_round(setup, units)}")
    programs = ", ".join([str(program), *(setup["program"] for setup in summary["setups"][1:])])
    screen.print(f"No faults in the simulator. Wrote {programs}, {SETUP_FILE} and {PLAN_FILE}")


def batch_line(outcome: Json) -> str:
    if not outcome["ok"]:
        return f"{outcome['source']}: {'error' if outcome['exit_status'] == 2 else 'refused'}: {outcome['error']}"
    summary = outcome["plan"]
    return (
        f"{outcome['source']}: {summary['time_min']:.2f} min, cost {summary['cost']:.2f}"
        f"{', NOT whole' * bool(summary['uncut'])}; wrote {Path(outcome['folder'], summary['program'])}"
    )


def plan_warnings(summary: Json) -> list[str]:
    return [
        *(f"uncut, {line}" for line in wording.uncut_lines(summary, UNITS[summary["program_units"]])),
        *summary["warnings"],
    ]


def print_verification(screen: Screen, summary: Json) -> None:
    screen.print(_heading(summary), style="bold")
    faults = summary["faults"]
    for fault in faults[:MAX_FAULTS_SHOWN]:
        where = f"{fault['program']}, " if "program" in fault else ""
        screen.print(f"{where}line {fault['line']}: {fault['kind']}: {fault['message']}", style="red")
    if len(faults) > MAX_FAULTS_SHOWN:
        screen.print(f"and {len(faults) - MAX_FAULTS_SHOWN} more; --json lists them all")
    for note in summary["notes"]:
        screen.print(f"note: {note}")
    for item in summary["left"]:
        screen.print(f"left on {item.get('thread', 'the part')}: {wording.region(item, MM)}")
    screen.print(
        f"{f'{len(faults)} fault(s)' if faults else 'No faults'}. Cycle time {summary['cycle_min']:.2f} min, "
        f"peak power {summary['peak_power_kw']:.2f} kW, peak force {summary['peak_force_n']:.0f} N",
        style="bold",
    )


def print_receipt(screen: Screen, receipt: Json) -> None:
    if "lines" in receipt:
        saved = f", saved as {receipt['saved']}" if "saved" in receipt else ""
        screen.print(f"Received {receipt['lines']} lines, SHA-256 {receipt['program_sha256']}{saved}")
    if "alarm" in receipt:
        screen.print(f"Alarm: {receipt['alarm']}", style="red")
    elif "waiting" in receipt:
        screen.print(f"Waiting: {receipt['waiting']}")
    elif "faults" in receipt:
        print_verification(screen, receipt)
    else:
        screen.print(f"Ran {receipt['moves']} moves with no stock. Cycle time about {receipt['cycle_min']:.2f} min")
