"""Each limit's chance of failing, by seeded Monte Carlo (Sahali, Belaidi and Serra).

Every point of a search is judged by the same low-discrepancy samples. The final check draws fresh ones, so a
regime is never judged by those that chose it.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from optimizer.distributions import Distribution, draw, halton
from optimizer.errors import ProblemError
from optimizer.formula import Floats, Value
from optimizer.model import FEASIBLE, Hold, Model
from optimizer.problem import Indices, Limit, Problem, unknown_name

DEFAULT_RISK = 0.025
LEAST_RISK = 1e-4
GREATEST_RISK = 0.5
MEAN_SAMPLES = 1024
_SEARCH, _CHECK, _PROBE = 0, 1, 2
_PROBES = 4
_Z_95 = 1.959964


@dataclass(frozen=True)
class Targets:
    """The greatest chance of failing that each limit may have."""

    default: float = DEFAULT_RISK
    by_limit: Mapping[str, float] = field(default_factory=dict)

    def of(self, limit: str) -> float:
        return self.by_limit.get(limit, self.default)

    @property
    def sample_count(self) -> int:
        """Enough for some hundreds of samples to fall in the thinnest tail."""
        least = min([self.default, *self.by_limit.values()])
        return int(2 ** math.ceil(math.log2(min(max(2**14, 400 / least), 2**20))))

    def scaled(self, share: float) -> "Targets":
        return Targets(share * self.default, {name: share * risk for name, risk in self.by_limit.items()})

    def raised(self, limits: Iterable[str], risk: float) -> "Targets":
        return replace(self, by_limit={**self.by_limit, **{name: risk for name in limits if risk > self.of(name)}})

    def amended(self, texts: Iterable[str | float], limits: Iterable[str]) -> "Targets":
        """By texts such as `0.01`, `1%` or `roughness=0.1`. `life` stands for both `life min` and `life max`."""
        default, by_limit, known = self.default, dict(self.by_limit), list(limits)
        for item in (item for text in texts for item in str(text).split(",")):
            name, _, number = (" ".join(part.split()) for part in item.rpartition("="))
            try:
                risk = float(number.removesuffix("%")) / (100 if number.endswith("%") else 1)
            except ValueError:
                risk = math.nan
            if not LEAST_RISK <= risk <= GREATEST_RISK:
                raise ProblemError(f"{item}: give a chance from {LEAST_RISK:g} to {GREATEST_RISK:g}; 0.025 means 2.5 %")
            if not name:
                default = risk
                continue
            spellings = [name.lower().replace("_", " ") + side for side in ("", " min", " max")]
            if not (meant := [limit for limit in known if limit.lower().replace("_", " ") in spellings]):
                raise ProblemError(unknown_name(name, known))
            by_limit |= dict.fromkeys(meant, risk)
        return Targets(default, by_limit)


class Risk(NamedTuple):
    """A chance, and Wilson's 95 % interval. That is for independent samples, so it is wide for these."""

    chance: float
    low: float
    high: float

    @staticmethod
    def of(chance: float, count: int) -> "Risk":
        pull = _Z_95**2 / count
        half = _Z_95 * math.sqrt(chance * (1 - chance) / count + pull / (4 * count))
        low, high = ((chance + pull / 2 + side * half) / (1 + pull) for side in (-1, 1))
        return Risk(chance, low if chance else 0.0, min(high, 1.0))


@lru_cache(maxsize=6)
def _drawn(laws: tuple[tuple[str, Distribution], ...], count: int, seed: int, use: int) -> dict[str, Floats]:
    return draw(dict(laws), count, (seed, use))


def search_samples(problem: Problem, count: int, seed: int) -> dict[str, Floats]:
    return _drawn(tuple(problem.uncertain.items()), count, seed, _SEARCH)


def _sampled(problem: Problem, point: Floats, case: int, samples: Mapping[str, Floats]) -> dict[str, Value]:
    formulas = problem.scattered_formulas(name for limit in problem.limits for name in limit.names)
    return problem.recompute({**problem.evaluate(point[None], np.array([case])), **samples}, formulas)


def fresh_risks(problem: Problem, point: Floats, case: int, count: int, seed: int) -> dict[str, Risk]:
    """By limit, the share of fresh samples that break it."""
    values = _sampled(problem, point, case, _drawn(tuple(problem.uncertain.items()), count, seed, _CHECK))
    keeps = {limit.name: limit.keeps(values, FEASIBLE) for limit in problem.limits}
    chances = {name: (kept.size - int(np.count_nonzero(kept))) / kept.size for name, kept in keeps.items()}
    return {
        limit.name: Risk.of(chances[limit.name], count)
        if limit.names & problem.scattered
        else Risk(*[chances[limit.name]] * 3)
        for limit in problem.limits
    }


class Chances:
    """Turns each scattered limit into a plain one, held at the sample that only its target share are worse than.

    Where scatter scales or shifts a law, the samples rank alike at every point, and that one sample is exact. Where
    it does not, as with an uncertain exponent, the hold is right only nearby, and is renewed at each solution.
    """

    def __init__(self, problem: Problem, targets: Targets, seed: int) -> None:
        self.targets, self._limits = targets, [limit for limit in problem.limits if limit.names & problem.scattered]
        self.holds: dict[str, Hold] = {}
        if not self._limits:
            return
        self._samples = search_samples(problem, targets.sample_count, seed)
        model = Model(problem)
        shares = halton(_PROBES, model.size + 1, (0, _PROBE)).T
        probes = [(model.from_unit(0.2 + 0.6 * share[1:]), int(share[0] * problem.case_count)) for share in shares]
        ranks = {limit: self._rank(limit.name) for limit in self._limits}
        chosen, moving = dict[Limit, int](), set[Limit]()
        for values in (_sampled(problem, point, case, self._samples) for point, case in probes):
            for limit, rank in ranks.items():
                row = limit.severity(values)
                if limit not in chosen:
                    # Limits on one force are all held at one sample, which is quicker to check than to find.
                    earlier = [sample for sample in set(chosen.values()) if _ranks(row, sample, rank)]
                    chosen[limit] = min(earlier) if earlier else int(np.argpartition(row, rank)[rank])
                elif not _ranks(row, chosen[limit], rank):
                    moving.add(limit)
        for limit, sample in chosen.items():
            inputs = problem.feeding(limit.names) & problem.uncertain.keys()
            held = {name: float(self._samples[name][sample]) for name in inputs}
            self.holds[limit.name] = Hold(held, 0.0, limit not in moving)

    @property
    def steady(self) -> bool:
        return all(hold.steady for hold in self.holds.values())

    def renewed(self, problem: Problem, points: Floats, leaders: Indices) -> dict[str, Hold]:
        """Holds that are right for each case at the point of its leader, which may be itself."""
        chosen, follows = np.unique(leaders, return_inverse=True)
        moving, holds = [limit for limit in self._limits if not self.holds[limit.name].steady], dict(self.holds)
        sampled = (_sampled(problem, points[case], case, self._samples) for case in chosen)
        excesses = [{limit.name: limit.excess(values) for limit in moving} for values in sampled]
        for limit in moving:
            rank, rows = self._rank(limit.name), np.array([excess[limit.name] for excess in excesses])
            # The mean of the samples that rank nearby has the slope of the quantile; one alone would be noisy.
            near = (rows.shape[1] - rank) // 2
            order = np.argpartition(rows, [rank - near, rank, rank + near - 1], axis=1)
            band = order[:, rank - near : rank + near]
            inputs = {name: self._samples[name][band].mean(axis=1) for name in self.holds[limit.name].inputs}
            values = problem.evaluate(points[chosen], chosen) | inputs
            at_band = limit.excess(problem.recompute(values, problem.scattered_formulas(limit.names)))
            shift = rows[range(len(rows)), order[:, rank]] - at_band
            holds[limit.name] = Hold({name: row[follows] for name, row in inputs.items()}, shift[follows], False)
        return holds

    def _rank(self, limit: str) -> int:
        count = self.targets.sample_count
        return count - max(math.floor(self.targets.of(limit) * count), 2)


def _ranks(row: Floats, sample: int, rank: int) -> bool:
    """Whether the sample has that rank in the row, or ties with the one that has."""
    value, rounding = row[sample], 1e-12 * abs(row[sample])
    return bool(np.count_nonzero(row < value - rounding) <= rank < np.count_nonzero(row <= value + rounding))


def least_risk(feasible: Callable[[float], bool], low: float) -> float | None:
    """The least target over `low` that can be met, to a tenth of a percentage point; None if there is none."""
    least, most = math.floor(1000 * low), round(1000 * GREATEST_RISK)
    if not feasible(GREATEST_RISK):
        return None
    while most - least > 1:
        middle = (least + most) // 2
        least, most = (least, middle) if feasible(middle / 1000) else (middle, most)
    return most / 1000
