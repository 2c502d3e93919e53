"""What `optimize` found, as text."""

from lathewright.plain import Json
from lathewright.reports.choices import figure, print_choice, print_front, print_table
from lathewright.reports.screen import Screen
from lathewright.reports.wording import percent_at_most

FRONT_SHOWN = 17


def print_optimum(screen: Screen, summary: Json) -> None:
    chosen, front, criteria = summary["chosen"], summary["front"], list(summary["criteria"])
    screen.print(summary["problem"] + (f", by {summary['solver']}" if "solver" in summary else ""), style="bold")
    print_choice(screen, summary)
    if len(front) > 1:
        screen.print(f"Pareto set: {len(front)} points")
        names = [name for name in summary["variables"] or chosen if name in chosen and name not in criteria] + criteria
        if scores := summary.get("scores"):
            front, names = [one | {"score": score} for one, score in zip(front, scores, strict=True)], [*names, "score"]
        print_front(screen, front, names, summary["front"].index(chosen), FRONT_SHOWN)
    screen.print(f"Picked by {summary['pick']}:", style="bold")
    if passes := chosen.get("passes"):
        rows = ([name, *(one[name] for one in passes), chosen.get(name, "")] for name in passes[0])
        print_table(screen, ["Pass", *map(str, range(1, len(passes) + 1)), "A part"], rows)
    else:
        screen.print("\n".join(f"  {name} = {figure(value)}" for name, value in chosen.items()))
    _print_limits(screen, summary)
    if judged := summary.get("optimality"):
        screen.print(
            f"No proof of optimality: {judged['unproved']}"
            if judged["gap"] is None
            else f"Proven within {percent_at_most(judged['gap'])} of the optimum: "
            f"the objective is {abs(judged['value']):.7g}, and none can pass {abs(judged['bound'] or 0):.7g}"
        )


def _print_limits(screen: Screen, summary: Json) -> None:
    risks, savings = [], []
    for number, own in enumerate(summary.get("by_pass", [summary]), start=1):
        where = f", pass {number}" if "by_pass" in summary else ""
        for name, chance in own.get("risks", {}).items():
            low, high = own["risk_intervals"][name]
            risks.append([name + where, f"{100 * chance:.2f}", f"{100 * low:.2f} to {100 * high:.2f}"])
        for name, saved in own.get("savings", {}).items():
            share = saved / (abs(summary["optimality"]["value"]) or 1)
            savings.append([name + where, f"{saved:.3g}", f"{100 * share:.3f}"])
    if risks:
        print_table(screen, ["Limit", "Risk %", "95 % interval"], risks)
    if savings:
        print_table(screen, ["Binding limit", "1 % more saves", "In %"], savings)
