"""Laws of uncertain inputs, and seeded low-discrepancy samples of them."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from random import Random
from statistics import NormalDist

import numpy as np

from optimizer.formula import Floats

_KNOTS = np.linspace(-28, 0, 1401)  # the logarithms of the odds, from under 1e-12 to evens


@cache
def _normal_at_knots() -> Floats:
    return np.array(list(map(NormalDist().inv_cdf, (1 / (1 + np.exp(-_KNOTS))).tolist())))


def _standard_normal(shares: Floats) -> Floats:
    """To within 1e-5. SciPy's is slow to import, and the standard library's takes one share a call."""
    odds = np.log(shares / (1 - shares))
    place = np.maximum(-np.abs(odds) - _KNOTS[0], 0.0) / (_KNOTS[1] - _KNOTS[0])
    knot, values = np.minimum(place.astype(np.intp), len(_KNOTS) - 2), _normal_at_knots()
    return np.copysign(values[knot] + (place - knot) * np.diff(values)[knot], odds)


@dataclass(frozen=True)
class Normal:
    mean: float
    deviation: float

    @property
    def median(self) -> float:
        return self.mean

    def quantile(self, shares: Floats) -> Floats:
        return self.mean + self.deviation * _standard_normal(shares)


@dataclass(frozen=True)
class Lognormal:
    median: float
    log_deviation: float

    def quantile(self, shares: Floats) -> Floats:
        return self.median * np.exp(self.log_deviation * _standard_normal(shares))


@dataclass(frozen=True)
class Uniform:
    low: float
    high: float

    @property
    def median(self) -> float:
        return (self.low + self.high) / 2

    def quantile(self, shares: Floats) -> Floats:
        return self.low + (self.high - self.low) * shares


Distribution = Normal | Lognormal | Uniform


def halton(count: int, size: int, seed: tuple[int, ...]) -> Floats:
    """`size` rows of low-discrepancy shares, with each digit randomly permuted.

    SciPy has the same, but importing scipy.stats takes longer than planning a part. The generator is Python's, since
    NumPy's is slow to import too, and may give other numbers for a seed in another release.
    """
    rng, rows = Random(" ".join(map(str, seed))), []
    primes = (number for number in itertools.count(2) if all(number % other for other in range(2, number)))
    for base in itertools.islice(primes, size):
        row, cell = np.zeros(1), 1.0
        while len(row) < count:
            cell /= base
            digits = rng.sample(range(base), min(math.ceil(count / len(row)), base))
            row = (np.array(digits)[:, None] * cell + row).ravel()
        rows.append(row[:count] + cell * rng.random())
    return np.clip(np.reshape(rows, (size, count)), 1e-12, 1 - 1e-12)


def draw(laws: Mapping[str, Distribution], count: int, seed: tuple[int, ...]) -> dict[str, Floats]:
    shares = halton(count, len(laws), seed)
    return {name: law.quantile(row) for (name, law), row in zip(laws.items(), shares, strict=True)}
