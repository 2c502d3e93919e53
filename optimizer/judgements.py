"""Pairwise judgements as people write them, and those of several people combined."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from optimizer.errors import ProblemError
from optimizer.problem import named

_NUMBER = r"[0-9]*\.?[0-9]+"
_RATIO = rf"{_NUMBER}(?:/{_NUMBER})?"
_JUDGEMENT = rf"(\w+)/(\w+)=({_RATIO}(?::{_RATIO}:{_RATIO})?)"


class Judgement(NamedTuple):
    """`first` matters `ratio` times as much as `second`. A fuzzy one is a triangle from `low` to `high`."""

    first: str
    second: str
    low: float
    ratio: float
    high: float

    def __str__(self) -> str:
        ratios = (self.low, self.ratio, self.high) if self.low < self.high else (self.ratio,)
        return f"{self.first}/{self.second}={':'.join(f'{ratio:.3g}' for ratio in ratios)}"

    def inverted(self) -> "Judgement":
        return Judgement(self.second, self.first, 1 / self.high, 1 / self.ratio, 1 / self.low)


def parse_judgements(text: str, criteria: Sequence[str]) -> list[Judgement]:
    """From text such as `time/cost=3, cost/roughness=2/3, time/wear=2:3:5`."""
    judgements: list[Judgement] = []
    for item in filter(None, ("".join(part.split()) for part in re.split(r"[,;\n]", text))):
        if not (match := re.fullmatch(_JUDGEMENT, item)):
            raise ProblemError(
                f"cannot read the judgement {item[:40]!r}; write it like time/cost=3, time/cost=1/3 or time/cost=2:3:4"
            )
        fractions = [[*map(float, ratio.split("/")), 1.0] for ratio in match[3].split(":")]
        ratios = [above / below if below else math.inf for above, below, *_ in fractions]
        if not all(0.11 <= ratio <= 9 for ratio in ratios):
            raise ProblemError(f"{item} is off the scale; a judgement lies between 1/9 and 9")
        if ratios != sorted(ratios):
            raise ProblemError(f"{item}: give the least, the likeliest and the greatest, in that order")
        pair = named(match[1], criteria), named(match[2], criteria)
        if pair[0] == pair[1] or any({one.first, one.second} == set(pair) for one in judgements):
            raise ProblemError(f"{item}: compare each pair of different criteria only once")
        judgements.append(Judgement(*pair, ratios[0], ratios[len(ratios) // 2], ratios[-1]))
    if not judgements:
        raise ProblemError("there is no judgement; write one like time/cost=3")
    return judgements


def combined(people: Iterable[Iterable[Judgement]]) -> list[Judgement]:
    """Each pair's geometric mean over those who judged it: the one mean that does not depend on which is first."""
    by_pair: dict[frozenset[str], list[Judgement]] = {}
    for one in (one for judgements in people for one in judgements):
        others = by_pair.setdefault(frozenset((one.first, one.second)), [])
        others.append(one.inverted() if others and others[0].first != one.first else one)

    def mean(ratios: list[float]) -> float:
        return math.prod(ratios) ** (1 / len(ratios))

    return [
        Judgement(
            same[0].first,
            same[0].second,
            mean([one.low for one in same]),
            mean([one.ratio for one in same]),
            mean([one.high for one in same]),
        )
        for same in by_pair.values()
    ]
