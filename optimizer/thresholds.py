"""An operator's thresholds, such as time<=2.5."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from optimizer.errors import ProblemError
from optimizer.problem import Sense, named

NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,2})?"
_THRESHOLD = rf"(\w+)(<=|>=)({NUMBER})"


class Threshold(NamedTuple):
    name: str
    side: Sense
    value: float

    def __str__(self) -> str:
        return f"{self.name}{'<=' if self.side == 'max' else '>='}{self.value:.8g}"

    def change(self, values: Mapping[str, float]) -> float:
        """How far, and which way, the threshold must move to admit the values."""
        gap = values[self.name] - self.value
        if abs(gap) <= 2e-7 * abs(self.value):  # a solver's rounding
            return 0.0
        return max(gap, 0.0) if self.side == "max" else min(gap, 0.0)

    def admitting(self, values: Mapping[str, float]) -> "Threshold":
        """Moved if need be, and then rounded outward to four figures, so that it can be typed back in and be met."""
        if not self.change(values):
            return self
        value = values[self.name]
        step = 10 ** (math.floor(math.log10(abs(value) or 1)) - 3)
        return Threshold(self.name, self.side, (math.ceil if self.side == "max" else math.floor)(value / step) * step)


def compact(text: str) -> str:
    return "".join(text.split()).replace("≤", "<=").replace("≥", ">=")


def parse_threshold(text: str, names: Iterable[str]) -> Threshold:
    if not (match := re.fullmatch(_THRESHOLD, compact(text))):
        raise ProblemError(f"cannot read the threshold {text!r}; write it like time<=2.5")
    return Threshold(named(match[1], names), "max" if match[2] == "<=" else "min", float(match[3]))


def summed_excess(values: Mapping[str, float], thresholds: Iterable[Threshold], scales: Mapping[str, float]) -> float:
    return sum(abs(threshold.change(values)) / scales.get(threshold.name, 1.0) for threshold in thresholds)
