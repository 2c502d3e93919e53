"""The options of a pick, and the dialogues that ask for one. Questions go to standard error."""

import sys
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lathewright.errors import BadInput, Refused
from lathewright.reports.screen import Screen

if TYPE_CHECKING:
    from lathewright.options import Pick
    from optimizer.picking import Decision, Preference
    from optimizer.spaces import Space

ASK = "ask"
Solver = Annotated[str, typer.Option(help="nsga2, ga, vega, lp or exact.")]
Seed = Annotated[int, typer.Option(help="The same input and seed give the same bytes.")]
Risk = Annotated[
    list[str] | None,
    typer.Option(help='Greatest chance of a limit failing: 0.025 (default) for all, or "name=0.1"; repeatable.'),
]
RiskCriteria = Annotated[bool, typer.Option("--risk-criteria", help="Make risk a criterion to pick by.")]
Criterion = Annotated[str | None, typer.Option("--pick", help="The one criterion to optimise. Default: cost.")]
Weights = Annotated[str | None, typer.Option(help='A weighted sum of criteria, such as "cost=0.6,time=0.4".')]
Ahp = Annotated[
    list[str] | None,
    typer.Option(help='Judgements such as "time/cost=3,cost/wear=1:2:3", a file of them, or "ask"; once a person.'),
]
Priority = Annotated[str | None, typer.Option(help='An order with concessions, such as "time+5%,cost".')]
Limit = Annotated[list[str] | None, typer.Option(help='A threshold such as "time<=2.5"; repeatable.')]
Scoring = Annotated[
    str, typer.Option(help="How AHP scores: range (default), or ratio as published.", show_default=False)
]
Excess = Annotated[
    str, typer.Option(help="How excesses add: scaled (default), or raw as published.", show_default=False)
]
Ranges = Annotated[bool, typer.Option("--ranges", help="Show each criterion's least and greatest value.")]
Accept = Annotated[bool, typer.Option("--accept", help="Move thresholds that cannot be met by the least that will do.")]
Viam = Annotated[bool, typer.Option("--viam", help="Pick in a dialogue: ranges, then thresholds or priorities.")]


def answer(question: str) -> str:
    print(f"{question} ", end="", file=sys.stderr, flush=True)
    if not (line := sys.stdin.readline()):
        raise Refused("the input ended before the question was answered")
    return line.strip()


def agrees(question: str) -> bool:
    return answer(f"{question} [y/N]").lower() in ("y", "yes")


def at_a_terminal() -> bool:
    return sys.stdin.isatty() and sys.stderr.isatty()


def people(ahp: Sequence[str] | None, criteria: Sequence[str]) -> dict[str, str]:
    from lathewright.options import people_in

    return people_in([_asked_judgements(criteria) if item.lower() == ASK else item for item in ahp or ()])


def _asked_judgements(criteria: Sequence[str]) -> str:
    from optimizer.ahp import weigh
    from optimizer.errors import ProblemError
    from optimizer.judgements import parse_judgements

    errors, given = Screen(stderr=True), dict[str, str]()
    errors.print(
        "How many times more does the first matter than the second? From 1/9 to 9; 2:3:4 if unsure; Enter skips."
    )

    def ask(pair: str) -> None:
        while reply := answer(f"{pair} ="):
            try:
                parse_judgements(f"{pair}={reply}", criteria)
            except ProblemError as error:
                errors.print(str(error))
            else:
                given[pair] = f"{pair}={reply}"
                return

    for first, second in combinations(criteria, 2):
        ask(f"{first}/{second}")
    while True:
        text = ",".join(given.values())
        try:
            weights = weigh(parse_judgements(text, criteria), criteria)
        except ProblemError as error:
            raise BadInput(f"--ahp: {error}") from error
        if (worst := weights.most_contradictory) is None:
            return text
        errors.print(f"{weights.warnings[0]}. Give it again, or press Enter to keep it.")
        ask(f"{worst.first}/{worst.second}")
        if ",".join(given.values()) == text:
            return text


def viam_dialogue(space: "Space[Any]", typed: "Pick", preference: Callable[["Pick"], "Preference"]) -> "Pick":
    """Returns the pick as it could have been typed."""
    from lathewright.decisions import ranges_summary
    from lathewright.reports.choices import print_ranges
    from optimizer.errors import ProblemError
    from optimizer.picking import decide
    from optimizer.viam import ranges

    errors = Screen(stderr=True)
    print_ranges(errors, ranges_summary(ranges(space)))
    first, last = next(iter(space.criteria)), list(space.criteria)[-1]
    errors.print(
        f'Type thresholds ("{first}<=1.5, {last}<=2"), a priority order with concessions ("order {first}+5%, {last}"), '
        '"order" alone to be led through one, or "clear". Enter takes the point shown.'
    )
    start = trial = typed
    while True:
        try:
            decision = decide(space, preference(trial))
            if decision.compromise is None:
                typed = trial
                _show(decision, space)
            elif _accepts_in_dialogue(decision):
                trial = trial._replace(limits=[*map(str, decision.compromise.moved)])
                continue
        except (BadInput, ProblemError) as error:
            errors.print(str(error))
        reply = answer("viam>")
        word, _, rest = reply.partition(" ")
        if not reply:
            return typed
        if word.lower() == "clear":
            trial = start._replace(limits=(), priority=None)
        elif word.lower() == "order":
            order = rest.strip() or _asked_order(space, typed, preference)
            trial = typed._replace(criterion=None, weights=None, people=None, priority=order)
        else:
            new = [item.strip() for item in reply.split(",")]
            kept = [old for old in typed.limits if _subject(old) not in map(_subject, new)]
            trial = typed._replace(limits=[*kept, *new])


def _subject(threshold: str) -> str:
    return "".join(threshold.lower().split()).partition("=")[0]


def _asked_order(space: "Space[Any]", typed: "Pick", preference: Callable[["Pick"], "Preference"]) -> str:
    from optimizer.errors import NoSolution, ProblemError
    from optimizer.viam import by_priority

    def best(order: list[str]) -> float | None:
        try:
            wish = preference(typed._replace(criterion=None, weights=None, people=None, priority=",".join(order)))
            return by_priority(space, wish.priorities, wish.thresholds)[1][-1].best
        except (BadInput, ProblemError, NoSolution) as error:
            Screen(stderr=True).print(str(error))
            return None

    order: list[str] = []
    while name := answer("Next criterion (Enter ends the order):"):
        if (value := best([*order, name])) is not None:
            while True:
                reply = answer(f"Its best is {value:.6g}. Concede how much (0.1, 5%, or Enter for nothing)?")
                step = name + ("+" if reply[:1] not in "+-<>" else "") + reply
                if best([*order, step]) is not None:
                    break
            order.append(step)
    return ",".join(order)


def _show(decision: "Decision[Any]", space: "Space[Any]") -> None:
    values = ", ".join(f"{name} {decision.chosen.values[name]:.6g}" for name in space.criteria)
    Screen(stderr=True).print(f"By {decision}, of {len(decision.front)} Pareto points: {values}")


def _accepts_in_dialogue(decision: "Decision[Any]") -> bool:
    from lathewright.decisions import decision_summary
    from lathewright.reports.choices import compromise_lines

    lines = compromise_lines(decision_summary(decision), with_flags=False)
    Screen(stderr=True).print("\n".join(["These cannot all be met:", *lines]))
    return agrees("Accept these changes?")


def warn_of_moves(summary: dict[str, Any]) -> None:
    for one in summary.get("compromise", {}).get("changes", ()):
        if one["change"]:
            Screen(stderr=True).print(f"warning: {one['threshold']} was moved to {one['moved']}", style="yellow")
