"""The visual interactive analysis method (Gavriushin and Dang): ranges, a priority order, and thresholds."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from optimizer.errors import NoSolution, ProblemError
from optimizer.problem import named
from optimizer.spaces import P, Space, Within
from optimizer.thresholds import NUMBER, Threshold, compact, summed_excess

# A criterion with no concession is held this loosely, as in the paper, since an optimum is known no better.
HELD_WITHIN = 1e-6
_PRIORITY = rf"(\w+)(?:(<=|>=|[+-])({NUMBER})(%)?)?"


class Priority(NamedTuple):
    """A criterion, and what is conceded of its best: an amount, a share, or all as far as a value."""

    name: str
    amount: float = 0.0
    share: float = 0.0
    value: float | None = None


class Step(NamedTuple):
    best: float
    held: Threshold


class Compromise(NamedTuple):
    """The least change of thresholds that lets some point meet them."""

    thresholds: tuple[Threshold, ...]
    changes: tuple[float, ...]
    moved: tuple[Threshold, ...]
    excess: float
    nearest: dict[str, float]


def parse_priorities(text: str, criteria: Sequence[str]) -> tuple[Priority, ...]:
    """From text such as `time+5%, cost<=1.4, roughness`."""
    priorities: list[Priority] = []
    for item in compact(text).strip(",").split(","):
        if not (match := re.fullmatch(_PRIORITY, item)) or (match[4] and match[2] in ("<=", ">=")):
            raise ProblemError(f"cannot read the priority {item!r}; write it like time, time+5%, time+0.1 or time<=2")
        name, number = named(match[1], criteria), float(match[3] or 0)
        if any(earlier.name == name for earlier in priorities):
            raise ProblemError(f"{name} is in the order twice")
        priorities.append(
            Priority(name, value=number)
            if match[2] in ("<=", ">=")
            else Priority(name, share=abs(number) / 100)
            if match[4]
            else Priority(name, amount=abs(number))
        )
    return tuple(priorities)


def ranges(space: Space[P]) -> dict[str, tuple[float, float]]:
    return {name: space.range_of(name) for name in space.criteria}


def by_priority(space: Space[P], priorities: Sequence[Priority], within: Within = ()) -> tuple[P, list[Step]]:
    """Optimise the first criterion, concede what is stated, hold it, and go on to the next."""
    steps: list[Step] = []
    point: P | None = None
    for priority in priorities:
        name, sign = priority.name, space.sign(priority.name)
        point = space.best({name: sign}, [*within, *(step.held for step in steps)]) or point
        if point is None:
            raise NoSolution("no point keeps the limits")
        best = point.values[name]
        conceded = max(priority.amount, abs(best) * max(priority.share, HELD_WITHIN))
        if priority.value is not None:
            if sign * (priority.value - best) < -conceded:
                raise ProblemError(
                    f"{name} can reach only {best:.6g} at this step, so {priority.value:g} concedes nothing"
                )
            conceded = max(sign * (priority.value - best), conceded)
        steps.append(Step(best, Threshold(name, "max" if sign > 0 else "min", best + sign * conceded)))
    if point is None:
        raise ProblemError("the priority order is empty")
    return point, steps


def compromise(space: Space[P], thresholds: Within, scaled: bool = True) -> tuple[Compromise, P]:
    """Each excess counts as a share of its range; the paper adds them raw, in mixed units."""
    ends = {one.name: space.range_of(one.name) for one in thresholds} if scaled else {}
    scales = {
        name: high - low if high - low > 1e-7 * abs(high) else abs(high) or 1.0 for name, (low, high) in ends.items()
    }
    point = space.nearest(thresholds, scales)
    changes = tuple(one.change(point.values) for one in thresholds)
    moved = tuple(one.admitting(point.values) for one in thresholds)
    excess = summed_excess(point.values, thresholds, scales)
    return Compromise(tuple(thresholds), changes, moved, excess, dict(point.values)), point
