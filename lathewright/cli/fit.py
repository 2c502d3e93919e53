"""lathewright fit"""

from pathlib import Path
from typing import Annotated, Any

import typer

from lathewright.cli.common import AsJson, print_json
from lathewright.cli.picking import answer, at_a_terminal
from lathewright.errors import BadInput
from lathewright.reports.screen import Screen

_SYMBOLS = {"speed": "v", "feed": "f", "depth": "a", "nose_radius": "r", "force": "Fc", "roughness": "Ra", "life": "T"}
Size = Annotated[float | None, typer.Option(help="In mm, if it was the same in all trials and has no column.")]


def fit(
    trials: Annotated[Path, typer.Argument(help="Measured cuts, as CSV or xlsx.")],
    output: Annotated[Path | None, typer.Option("--output", "-o", help="The material file to write.")] = None,
    material: Annotated[str | None, typer.Option(help="The material that gives what was not measured.")] = None,
    column: Annotated[list[str] | None, typer.Option(help='What a column holds: "d=depth"; repeatable.')] = None,
    feed: Size = None,
    depth: Size = None,
    nose_radius: Size = None,
    as_json: AsJson = False,
) -> None:
    """Fit force, roughness and life laws to measured cuts."""
    from lathewright.fitting import fit_asking

    columns = {}
    for item in column or ():
        heading, equals, role = item.rpartition("=")
        if not equals:
            raise BadInput(f'--column: cannot read {item!r}; write it like "d=depth"')
        if heading.strip() in _SYMBOLS and role.strip() not in (*_SYMBOLS, "ignore"):  # written the other way round
            heading, role = role, heading
        columns[heading.strip()] = role.strip()
    result = fit_asking(trials, columns, {"feed": feed, "depth": depth, "nose_radius": nose_radius}, _ask)
    if not as_json:
        _print_laws(result.summary)
    try:
        if output:
            result.write(output, material)
    finally:
        for warning in result.summary["warnings"]:
            Screen(stderr=True).print(f"warning: {warning}", style="yellow")
    if as_json:
        print_json(result.summary)
    elif written := result.summary.get("material"):
        Screen().print(f"Wrote {written['file']}: {written['base']}, with the fitted {' and '.join(written['laws'])}")


def _ask(heading: str, roles: list[str]) -> str | None:
    choices = [*roles, "ignore"]
    while at_a_terminal():
        if (reply := answer(f"What does the column '{heading}' hold? ({'/'.join(choices)})").lower()) in choices:
            return reply
    return None


def _print_laws(summary: dict[str, Any]) -> None:
    from lathewright.reports.choices import print_table

    screen, assumed = Screen(), summary["assumed_units"]
    read = [
        f"{role} from '{heading}'" + (f" (taken as {assumed[role]})" if role in assumed else "")
        for role, heading in summary["columns"].items()
    ]
    screen.print(f"Read {', '.join(read)}")
    for name, law in summary["laws"].items():
        powers = "".join(f" · {_SYMBOLS[factor]}^{power:.3f}" for factor, power in law["exponents"].items())
        screen.print(f"\n{_SYMBOLS[name]} = {law['constant']:.4g}{powers}", style="bold")
        screen.print(f"R² {law['r_squared']:.3f}, scatter {law['scatter']:.3f} in the logarithm, {law['rows']} rows")
        values = {"constant": law["constant"], **law["exponents"]}
        rows = (
            [
                key,
                f"{value:.4g}",
                "{:.4g} to {:.4g}".format(*law["intervals"][key]),
                " to ".join(f"{end:g}" for end in law["measured"].get(key, ())),
            ]
            for key, value in values.items()
        )
        print_table(screen, ["", "Fitted", "95 % interval", "Measured over"], rows)
