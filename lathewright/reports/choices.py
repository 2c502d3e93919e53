"""Picks as text: AHP's weights, VIAM's tables, and the trade-offs of risk."""

from collections.abc import Iterable, Sequence

from lathewright.plain import Json
from lathewright.reports.screen import Screen


def figure(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else "-" if value is None else str(value)


def print_table(screen: Screen, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    screen.table(headings, [list(map(figure, row)) for row in rows])


def print_front(screen: Screen, front: Sequence[Json], names: Sequence[str], chosen: int, most: int) -> None:
    """A ranked front shows its best; any other an even spread."""
    ranked = "score" in names
    spread = {round(step * (len(front) - 1) / (most - 1)) for step in range(most)}
    rows = range(min(most, len(front))) if ranked else sorted(spread | {chosen})
    print_table(
        screen,
        ["Rank" if ranked else "#", *names],
        ([f"{row + 1}{' *' * (row == chosen)}", *(front[row].get(name) for name in names)] for row in rows),
    )


def print_ranges(screen: Screen, ranges: Json) -> None:
    print_table(screen, ["Criterion", "Least", "Greatest"], ([name, *ends] for name, ends in ranges.items()))


def print_choice(screen: Screen, summary: Json) -> None:
    if "ranges" in summary:
        print_ranges(screen, summary["ranges"])
    if "priorities" in summary:
        print_table(screen, ["Priority", "Best", "Then held at"], (step.values() for step in summary["priorities"]))
    ahp = summary.get("ahp", {})
    if "fuzzy_weights" in ahp:
        rows = ([name, *ends, ahp["weights"][name]] for name, ends in ahp["fuzzy_weights"].items())
        print_table(screen, ["Fuzzy weight", "Least", "Likeliest", "Greatest", "Counted"], rows)
    if "people" in ahp:
        rows = ([name, *own["weights"].values(), own["consistency_ratio"]] for name, own in ahp["people"].items())
        print_table(screen, ["Weights of", *ahp["weights"], "Consistency ratio"], rows)


def compromise_lines(summary: Json, with_flags: bool = True) -> list[str]:
    changes = summary["compromise"]["changes"]
    lines = [
        f"  - {one['threshold']} " + (f"must move by {one['change']:+.6g}" if one["change"] else "can stay")
        for one in changes
    ]
    flags = " ".join(f'--limit "{one["moved"]}"' for one in changes)
    excess = f"The summed excess is {summary['compromise']['excess']:.6g}."
    return [*lines, f"{excess} To accept it, add --accept, or give {flags}" if with_flags else excess]


def higher_risk_lines(relief: Json) -> list[str]:
    lines = ["The least risky trade-offs for that pass:"] * bool(relief["trade_offs"])
    for one in relief["trade_offs"]:
        risks = ", ".join(f"{name} {100 * chance:.1f} %" for name, chance in one["risks"].items())
        regime = f"{one['speed_m_min']:.0f} m/min, {one['feed_mm_rev']:.3f} mm/rev, {60 * one['minutes']:.1f} s"
        lines.append(f"  - {regime}: {risks}")
    flags = " ".join(f'--risk "{name}={risk:g}"' for name, risk in relief["needed"].items())
    return [*lines, f"No program is written unless you accept a higher risk. The least that gives a plan: {flags}"]
