"""The operator's pick: a criterion or weights, AHP, or VIAM's priority order, each within any thresholds."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, NamedTuple

import numpy as np

from optimizer.ahp import Scoring, Weights, range_scores, ratio_scores
from optimizer.errors import NoSolution, ProblemError
from optimizer.problem import Sense, named
from optimizer.spaces import Aim, P, Space, aimed
from optimizer.thresholds import NUMBER, Threshold, compact
from optimizer.viam import Compromise, Priority, Step, by_priority, compromise, ranges


class Preference(NamedTuple):
    aim: Aim
    weights: Weights | None = None
    priorities: tuple[Priority, ...] = ()
    thresholds: tuple[Threshold, ...] = ()
    scoring: Scoring = "range"
    scaled_excess: bool = True
    tabulate_ranges: bool = False


@dataclass(eq=False, repr=False)
class Decision(Generic[P]):
    """The chosen point is the best for `aim` that lies `within` the thresholds, unless AHP ranked the front."""

    preference: Preference
    chosen: P
    front: list[P]
    aim: Aim
    within: tuple[Threshold, ...]
    scores: list[float] | None = None  # of the front, which is then best first
    steps: list[Step] = field(default_factory=list)
    compromise: Compromise | None = None  # if the thresholds had to move
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        weights, thresholds = (
            self.preference.weights,
            self.compromise.moved if self.compromise else self.preference.thresholds,
        )
        if weights:
            shares = ", ".join(f"{name} {weight:.3f}" for name, weight in weights.by_criterion.items() if weight)
            how = f"AHP with weights {shares} (consistency ratio {weights.consistency_ratio:.3f})"
        elif self.steps:
            how = f"priority of {', then '.join(step.held.name for step in self.steps)}"
        elif len(self.aim) == 1:
            how = "".join(f"{'least' if weight > 0 else 'greatest'} {name}" for name, weight in self.aim.items())
        else:
            how = "least " + " + ".join(f"{weight:g} {name}" for name, weight in self.aim.items()).replace("+ -", "- ")
        return how + (f" within {', '.join(map(str, thresholds))}" if thresholds else "")


def aim_at(weights: Mapping[str, float], criteria: Mapping[str, Sense]) -> Aim:
    if not any(weights.values()) or min(weights.values()) < 0:
        raise ProblemError("give no weight under zero, and at least one over it")
    signed = {named(name, criteria): weight for name, weight in weights.items() if weight}
    return {name: float(weight if criteria[name] == "min" else -weight) for name, weight in signed.items()}


def parse_numbers(texts: Sequence[str]) -> dict[str, float]:
    """From texts such as `cost=0.6, time=0.4`."""
    numbers = {}
    for item in (item for text in texts for item in compact(text).strip(",").split(",")):
        if not (match := re.fullmatch(rf"([\w.]+)=({NUMBER})", item)):
            raise ProblemError(f"cannot read {item[:40]!r}; write it like name=0.5")
        numbers[match[1]] = float(match[2])
    return numbers


def decide(space: Space[P], preference: Preference) -> Decision[P]:
    """Thresholds that cannot be met are moved as little as will do; the caller must have that accepted."""
    first = preference.priorities[0].name if preference.priorities else None
    aim, within, moved = {first: space.sign(first)} if first else preference.aim, preference.thresholds, None
    if (chosen := space.best(aim, within)) is None:
        if not within or space.best(aim) is None:
            raise NoSolution("no point keeps the limits")
        moved, nearest = compromise(space, within, preference.scaled_excess)
        within = moved.moved
        chosen = space.best(aim, within) or nearest
    decision = Decision(preference, chosen, [], aim, within, compromise=moved if moved and moved.excess else None)
    if preference.priorities:
        decision.chosen, decision.steps = by_priority(space, preference.priorities, within)
        last = decision.steps[-1].held.name
        decision.aim, decision.within = (
            {last: space.sign(last)},
            (*within, *(step.held for step in decision.steps[:-1])),
        )
    decision.front = space.front(within)
    _put_on_front(space, decision)
    if preference.weights:
        _rank(space, decision, preference.weights)
    if preference.tabulate_ranges or preference.priorities or moved:
        decision.ranges = ranges(space)
    return decision


def _put_on_front(space: Space[P], decision: Decision[P]) -> None:
    """Where the aim leaves a tie, a point of the front may be as good, and better on the rest."""
    chosen, rows = decision.chosen, space.table(decision.front)
    own = space.table([chosen])[0]
    margin = space.tolerance * np.abs(own)
    beaten = np.all(rows <= own + margin / 10, axis=1) & np.any(rows < own - 100 * margin, axis=1)
    in_aim = set(decision.aim) <= set(space.criteria)
    if beaten.any() and in_aim:
        decision.chosen = min(
            (decision.front[row] for row in np.flatnonzero(beaten)), key=lambda one: aimed(decision.aim, one)
        )
    elif not any(one is chosen for one in decision.front):
        kept = [one for one, row in zip(decision.front, rows, strict=True) if np.any(row + margin < own)]
        decision.front = sorted([chosen, *kept], key=lambda one: tuple(space.table([one])[0]))


def _rank(space: Space[P], decision: Decision[P], weights: Weights) -> None:
    table, vector = space.table(decision.front), np.array([weights.by_criterion[name] for name in space.criteria])
    scores = ratio_scores(table, vector) if decision.preference.scoring == "ratio" else range_scores(table, vector)
    if scores is None:
        decision.warnings.append("a criterion reaches zero, where ratios fail, so each is scored over its range")
        scores = range_scores(table, vector)
    order = np.argsort(-scores, kind="stable")
    decision.front, decision.scores = [decision.front[row] for row in order], scores[order].tolist()
    decision.chosen = chosen = decision.front[0]
    decision.warnings += weights.warnings
    # Its distance from the true front is what the weightiest criterion could gain at no loss to the others.
    lead = max(space.criteria, key=weights.by_criterion.__getitem__)
    decision.aim = {lead: space.sign(lead)}
    decision.within += tuple(
        Threshold(name, "max" if sense == "min" else "min", chosen.values[name])
        for name, sense in space.criteria.items()
        if name != lead
    )
