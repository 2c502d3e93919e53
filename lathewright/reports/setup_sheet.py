"""setup.html: one printable file that loads nothing from outside. Any text that is not `Markup` is escaped."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path

from markupsafe import Markup, escape

from gcode.units import Units
from lathewright.plain import Json
from lathewright.reports import wording
from lathewright.reports.drawing import style_of, toolpath_svg
from lathewright.reports.pareto_plot import pareto_svg
from lathewright.reports.wording import short
from optimizer.risk import Risk
from planner.inputs.part import StockBar
from planner.proof import Proven

_PLOTS = [("time", "cost"), ("time", "wear"), ("roughness", "cost")]
_PAGE = Markup("""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Setup sheet: {part}</title>
<style>
{css}</style>
</head>
<body>
<h1>{part}</h1>
{body}
</body>
</html>
""")


def setup_sheet(proven: Proven, plan: Json) -> str:
    units = proven.job.units
    body = [
        *_overview(plan, proven.job.part.stock, units),
        *_setups(plan, proven, units),
        *_tools(plan, units),
        *_passes(plan, units),
        *_risks(proven),
        *_front(plan),
        _footer(plan),
    ]
    css = Markup(Path(__file__).with_name("setup.css").read_text("utf-8"))
    return str(_PAGE.format(part=plan["part"], css=css, body=Markup("\n").join(body)))


def _tag(name: str, *content: object, style: str = "") -> Markup:
    attribute = f' class="{escape(style)}"' if style else ""
    return Markup(f"<{name}{attribute}>{''.join(map(escape, content))}</{name}>")


def _table(headings: Sequence[str], rows: Iterable[Sequence[object]], words: Collection[int]) -> Markup:
    def line(kind: str, cells: Sequence[object]) -> Markup:
        return _tag("tr", *(_tag(kind, cell, style="words" * (column in words)) for column, cell in enumerate(cells)))

    return _tag("table", Markup("\n").join([line("th", headings), *(line("td", row) for row in rows)]))


def _overview(plan: Json, stock: StockBar, units: Units) -> Iterator[Markup]:
    held = f"Ø{short(stock.diameter_mm, units)}"
    held += f" × {short(stock.length_mm, units)}" if stock.length_mm else ""
    held += f", bore Ø{short(stock.bore_mm, units)}" if stock.bore_mm else ""
    held += f", {short(stock.stickout_mm, units)} out of the jaws" + ", on the tailstock" * stock.tailstock
    facts = {
        "Program": f"{plan['program']} ({plan['post']}, {units.name})",
        "Machine": f"{plan['machine']}, capped at {plan['max_rpm']} rpm",
        "Material": plan["material"],
        f"Stock, {units.name}": held,
        "Time a part": f"{plan['time_min']:.2f} min (cycle {plan['cycle_min']:.2f})",
        "Cost a part": f"{plan['cost']:.2f}",
        "Roughest finished surface": f"Ra {plan['roughness']:.2f} µm, predicted",
        "Work zero (G54)": f"Z0 is the finished end; the raw end is at Z{short(stock.face_mm, units)}",
    }
    yield _tag("dl", *(_tag("div", _tag("dt", name), _tag("dd", fact)) for name, fact in facts.items()))
    if conventional := wording.conventional_line(plan):
        yield _tag("p", f"{conventional}.")
    if uncut := wording.uncut_lines(plan, units):
        heading = _tag("p", _tag("strong", "The part is not whole."), " These regions stay uncut:")
        yield _tag("div", heading, _tag("ul", *(_tag("li", line) for line in uncut)), style="alert")
    yield from (_tag("p", f"Note: {warning}.", style="alert") for warning in plan["warnings"])


def _setups(plan: Json, proven: Proven, units: Units) -> Iterator[Markup]:
    yield _tag("h2", "Part, stock and path of the tool tip")
    for index, setup in enumerate(plan["setups"]):
        if index:
            first_pass = 1 + sum(one["setup"] == 1 for one in plan["passes"])
            yield _tag("h2", f"Second set-up: {setup['program']}, from pass {first_pass}")
            yield _tag("p", f"After the first program, {wording.turning_round(setup, units)}.")
        yield Markup(toolpath_svg(proven, index))
    marks = dict.fromkeys((style_of(one["operation"]) for one in plan["passes"]), "━") | {"rapid": "╌"}
    marks |= {"uncut": "■"} if plan["uncut"] else {}
    keys = (_tag("span", f"{mark} {style}", style=style) for style, mark in marks.items())
    yield _tag("p", Markup(" ").join(keys), style="key")
    if corners := wording.corner_line(plan, units):
        yield _tag("p", f"{corners}.")


def _tools(plan: Json, units: Units) -> Iterator[Markup]:
    headings = ["Station", "Tool", f"Nose radius {units.name}", "Tip number", "Lead angle", f"Overhang {units.name}"]
    rows = (
        [
            f"T{tool['station']}",
            tool["name"],
            short(tool["nose_radius"], units) if "nose_radius" in tool else "",
            tool["orientation"],
            f"{tool['lead_angle']:g}°" if "lead_angle" in tool else "",
            short(tool["overhang"], units),
            f"{1 / tool['wear']:.{0 if tool['wear'] < 0.1 else 1}f}",
        ]
        for tool in plan["tools"]
    )
    yield _tag("h2", "Tools")
    yield _table([*headings, "Parts an edge"], rows, words=(0, 1))
    yield _tag(
        "p",
        "Touch each tool off at its imaginary tip: a blade at its corner nearer the chuck, a drill or threading tool "
        "at its point. The program allows for the nose radius, so fit exactly these radii. Start with the tool clear "
        "of the work: the first move is out in X.",
    )


def _passes(plan: Json, units: Units) -> Iterator[Markup]:
    yield _tag("h2", "Passes")
    yield _table(wording.pass_headings(units), wording.pass_rows(plan, units), wording.PASS_WORDS)
    yield _tag(
        "p",
        "Speed is the programmed S, which holds at the tip; a deep pass runs faster at the rim of its chip. Ramps into "
        "a hollow take half the roughing feed.",
    )


def _risks(proven: Proven) -> Iterator[Markup]:
    worst: dict[str, tuple[Risk, int]] = {}
    for number, risks in enumerate(proven.risks, start=1):
        for name, risk in risks.items():
            worst[name] = max(worst.get(name, (risk, number)), (risk, number), key=lambda item: item[0].chance)
    rows = [
        [name, f"{100 * proven.targets.of(name):g}", f"{100 * chance:.2f}", f"{100 * low:.2f} to {100 * high:.2f}", at]
        for name, ((chance, low, high), at) in sorted(worst.items(), key=lambda item: -item[1][0].chance)
        if chance
    ]
    yield _tag("h2", "Risks")
    yield _tag(
        "p",
        "Each limit's chance of failing in a pass is held under its target, over the scatter of force, tool life, "
        "roughness and drive efficiency.",
    )
    if rows:
        yield _table(["Limit", "Target %", "Greatest chance %", "95 % interval", "In pass"], rows, words=(0,))
    yield _tag("p", f"No sample broke these: {', '.join(name for name in worst if not worst[name][0].chance)}.")


def _front(plan: Json) -> Iterator[Markup]:
    picked = f"The large dot is this plan, picked from {len(plan['front'])} by {plan['pick']}"
    sentences = filter(None, [picked, wording.optimality_line(plan), wording.savings_line(plan)])
    yield _tag("h2", "Pareto plans")
    yield _tag("p", ". ".join(sentences), ".")
    yield _tag("div", *(Markup(pareto_svg(plan["front"], across, up)) for across, up in _PLOTS), style="plots")


def _footer(plan: Json) -> Markup:
    caution = (
        "This program passed Lathewright's simulator. Times, forces and finishes are a model's predictions: prove the "
        "first part in single block, with the rapids turned down."
    )
    origin = f"Lathewright {plan['version']}, seed {plan['seed']}, program SHA-256 {plan['program_sha256']}"
    return _tag("footer", _tag("p", caution), _tag("p", origin))
