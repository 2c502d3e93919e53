"""Summaries' figures as the operator reads them, in the program's units."""

import math

from gcode.units import Units
from lathewright.plain import Json

PASS_WORDS = (1, 2, 9)  # the columns of the passes' table that hold words


def length(value_mm: float, units: Units) -> str:
    return f"{value_mm / units.length_mm + 0.0:.{units.decimals}f}"


def short(value_mm: float, units: Units) -> str:
    return units.number(value_mm).rstrip(".")


def pass_headings(units: Units) -> list[str]:
    return [
        "#",
        "Operation",
        "Tool",
        f"Depth {units.name}",
        f"Speed {units.speed_name}",
        f"Feed {units.name}/rev",
        "Time s",
        "Power kW",
        "Risk %",
        "Bound by",
    ]


def pass_rows(summary: Json, units: Units) -> list[list[str]]:
    return [
        [
            str(number),
            one["operation"] + (f" ×{one['strokes']}" if one["strokes"] else ""),
            f"T{one['station']}",
            length(one["depth"], units),
            f"{one['speed'] / units.speed_m_min:.0f}",
            length(one["feed"], units),
            f"{60 * one['time_min']:.1f}",
            f"{one['power_kw']:.2f}",
            f"{100 * max(one['risks'].values()):.2f}",
            ", ".join(one["binding"]) or "none (best trade-off)",
        ]
        for number, one in enumerate(summary["passes"], start=1)
    ]


def percent_at_most(share: float) -> str:
    """Rounded up, so that a bound stays one."""
    return f"{math.ceil(share * 1e5) / 1e3:g} %" if share > 1e-5 else "0.001 %"


def optimality_line(summary: Json) -> str:
    judged = summary["optimality"]
    if judged["gap"] is None:
        return f"No proof of optimality: {judged['unproved']}"
    return f"Proven within {percent_at_most(judged['gap'])} of the least {judged['measure']} over all candidate passes"


def savings_line(summary: Json) -> str:
    savings = ", ".join(f"{name} {100 * share:.2g} %" for name, share in summary["savings"].items())
    return (
        f"Relaxing a limit by 1 % would save, of the {summary['optimality']['measure']}: {savings}" if savings else ""
    )


def conventional_line(summary: Json) -> str:
    if not (usual := summary["conventional"]):
        return ""
    return (
        f"Predicted to cost {100 * abs(usual['saving']):.1f} % {'more' if usual['saving'] < 0 else 'less'} than equal "
        f"depths at catalogue speeds and feeds, within the same limits ({usual['time_min']:.2f} min, "
        f"cost {usual['cost']:.2f})"
    )


def region(item: Json, units: Units) -> str:
    (near, far), (least, greatest) = ([short(value, units) for value in item[key]] for key in ("z", "diameter"))
    return f"up to {short(item['thickness'], units)} {units.name} thick, Z{near} to Z{far}, Ø{least} to Ø{greatest}"


def uncut_lines(summary: Json, units: Units) -> list[str]:
    return [f"{region(item, units)}: {item['reason']}" for item in summary["uncut"]]


def corner_line(summary: Json, units: Units) -> str:
    places = ", ".join(
        f"R{short(corner['radius'], units)} at Z{short(corner['z'], units)} Ø{short(corner['diameter'], units)}"
        for corner in summary["rounded_corners"]
    )
    return f"Sharp inside corners keep the nose radius: {places}" if places else ""


def turning_round(setup: Json, units: Units) -> str:
    grip, stickout, raw_end = (short(setup[key], units) for key in ("grip_diameter", "stickout", "raw_end"))
    return (
        f"turn the part round, grip Ø{grip} with {stickout} {units.name} out of the jaws, and set its end as Z{raw_end}"
    )
