"""What there is to choose from. AHP and VIAM ask the same few questions of a problem file and of a real part."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Generic, Protocol, TypeVar

import numpy as np

from optimizer.formula import Floats
from optimizer.pareto import non_dominated
from optimizer.problem import Sense
from optimizer.records import record
from optimizer.thresholds import Threshold

Aim = Mapping[str, float]  # the sum of each coefficient times its name's value, to be minimised
Within = Sequence[Threshold]


class Candidate(Protocol):
    @property
    def values(self) -> Mapping[str, float]: ...


P = TypeVar("P", bound=Candidate)


@record
class Point:
    values: Mapping[str, float]
    passes: tuple[Mapping[str, float], ...] = ()


def aimed(aim: Aim, candidate: Candidate) -> float:
    return sum(coefficient * candidate.values[name] for name, coefficient in aim.items())


def meets(candidate: Candidate, within: Within) -> bool:
    return not any(threshold.change(candidate.values) for threshold in within)


class Space(ABC, Generic[P]):
    criteria: Mapping[str, Sense]
    tolerance = 0.0  # a smaller lead, as a share, does not put a point on the front

    @property
    def names(self) -> Sequence[str]:
        """What a threshold may bound."""
        return list(self.criteria)

    @abstractmethod
    def front(self, within: Within = ()) -> list[P]: ...

    @abstractmethod
    def best(self, aim: Aim, within: Within = ()) -> P | None: ...

    @abstractmethod
    def nearest(self, thresholds: Within, scales: Mapping[str, float]) -> P:
        """The point of least summed excess over the thresholds."""

    def range_of(self, name: str) -> tuple[float, float]:
        values = [candidate.values[name] for candidate in self.front()]
        return min(values), max(values)

    def sign(self, criterion: str) -> float:
        return 1.0 if self.criteria[criterion] == "min" else -1.0

    def table(self, candidates: Sequence[P]) -> Floats:
        """A row for each, in which less is better."""
        rows = [[self.sign(name) * one.values[name] for name in self.criteria] for one in candidates]
        return np.reshape(rows, (len(candidates), len(self.criteria)))

    def pareto(self, candidates: Sequence[P]) -> list[P]:
        """Those that no other beats on every criterion, best on the first criterion first."""
        table = self.table(candidates)
        return [
            candidates[row] for row in sorted(non_dominated(table, self.tolerance), key=lambda row: tuple(table[row]))
        ]
