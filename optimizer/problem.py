"""One description for a published case and a planner's pass alike.

A constant may be an array. The problem is then a family of *cases*, which are solved together.
Points have the shape (..., cases, variables).
"""

import difflib
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from optimizer.distributions import Distribution
from optimizer.errors import ProblemError
from optimizer.formula import Floats, Formula, Value
from optimizer.records import record

Sense = Literal["min", "max"]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

UNDEFINED_EXCESS = 1e3
LINEAR_BELOW = 1e-6
_BATCH = 1500


@dataclass(frozen=True)
class Limit:
    """`quantity` may not pass `bound`, which is a number or the name of one."""

    name: str
    quantity: str
    side: Sense
    bound: float | str

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset([self.quantity, self.bound] if isinstance(self.bound, str) else [self.quantity])

    def bound_in(self, values: Mapping[str, Value]) -> Value:
        return values[self.bound] if isinstance(self.bound, str) else self.bound

    def severity(self, values: Mapping[str, Value]) -> Floats:
        """Ranks the samples of one point as the excess does, and is quicker to find."""
        value, bound = np.asarray(values[self.quantity]), self.bound_in(values)
        if np.size(bound) > 1 or not np.isfinite(value.sum() + bound).all():
            return self.excess(values)
        return value if self.side == "max" else -value

    def keeps(self, values: Mapping[str, Value], slack: float) -> Flags:
        """Where the excess is no more than the slack."""
        value, bound = np.asarray(values[self.quantity]), np.asarray(self.bound_in(values))
        least, greatest = (bound.item(),) * 2 if bound.size == 1 else (bound.min(), bound.max())
        if not 0 < least <= greatest < np.inf:
            return self.excess(values) <= slack
        return value <= bound * math.exp(slack) if self.side == "max" else value >= bound * math.exp(-slack)

    def excess(self, values: Mapping[str, Value]) -> Floats:
        """Positive when broken. It is the log of the ratio, in which limits on products of powers are linear."""
        value, bound = values[self.quantity], self.bound_in(values)
        with np.errstate(all="ignore"):
            ratio = np.divide(value, bound)
            if ratio.min(initial=1.0) > LINEAR_BELOW and ratio.max(initial=1.0) < np.inf and np.greater(bound, 0).all():
                return np.log(ratio) if self.side == "max" else -np.log(ratio)
            over = soft_log(ratio)
            if np.any(np.less_equal(bound, 0)):
                over = np.where(np.greater(bound, 0), over, (value - bound) / np.maximum(np.abs(bound), 1))
        over = over if self.side == "max" else -over
        return np.where(np.isnan(over), UNDEFINED_EXCESS, np.clip(over, -UNDEFINED_EXCESS, UNDEFINED_EXCESS))


def value_in(value: Value, cases: Indices | None) -> Value:
    """A plain number holds for every case."""
    return value[cases] if isinstance(value, np.ndarray) and cases is not None else value


def batches(cases: Indices) -> list[Indices]:
    """Small enough for the processor's cache, and to bound the memory."""
    return np.array_split(cases, -(-len(cases) // _BATCH)) if len(cases) else []


def soft_log(ratio: Value) -> Floats:
    """The logarithm, carried on as a slowly falling curve through zero and below."""
    below = np.log(LINEAR_BELOW) + np.arcsinh(np.minimum(ratio, LINEAR_BELOW) / LINEAR_BELOW - 1)
    return np.where(np.greater(ratio, LINEAR_BELOW), np.log(np.maximum(ratio, LINEAR_BELOW)), below)


@record
class Problem:
    variables: Mapping[str, tuple[float, float]]
    formulas: Mapping[str, Formula]
    limits: tuple[Limit, ...]
    criteria: Mapping[str, Sense]
    constants: Mapping[str, Value] = field(default_factory=dict)
    uncertain: Mapping[str, Distribution] = field(default_factory=dict)
    means: Mapping[str, str] = field(default_factory=dict)  # names for the mean of other names over `samples`
    samples: Mapping[str, Floats] = field(default_factory=dict)
    slacks: Mapping[str, str] = field(default_factory=dict)  # variables that a search sets from a formula

    def __post_init__(self) -> None:
        known = [*self.variables, *self.formulas, *self.constants, *self.uncertain, *self.means]
        if twice := [name for name, count in Counter(known).items() if count > 1]:
            raise ProblemError(f"'{min(twice)}' is defined twice; give each thing its own name")
        uses = {f"formulas.{name}": formula.names for name, formula in self.formulas.items()}
        uses |= {f"limits.{limit.name}": limit.names for limit in self.limits}
        uses |= {f"criteria.{name}": frozenset([name]) for name in self.criteria}
        if unknown := frozenset[str]().union(*uses.values()).difference(known):
            key = next(key for key, names in uses.items() if names & unknown)
            raise ProblemError(f"{key}: {unknown_name(min(uses[key] & unknown), known)}")
        _ = self.order

    @cached_property
    def order(self) -> list[str]:
        graph = {name: sorted(formula.names & self.formulas.keys()) for name, formula in self.formulas.items()}
        try:
            return list(TopologicalSorter(graph).static_order())
        except CycleError as error:
            raise ProblemError(f"formulas: they use each other in a cycle, {' -> '.join(error.args[1])}") from error

    @cached_property
    def _stages(self) -> tuple[list[str], list[str], list[str]]:
        """The formulas that need no mean, those that are sampled for the means, and those that use a mean."""
        late = self._following(self.means)
        early = [name for name in self.order if name not in late]
        return early, self.scattered_formulas(self.means.values()), [name for name in self.order if name in late]

    def extended(
        self,
        formulas: Mapping[str, str] | None = None,
        limits: Iterable[Limit] = (),
        constants: Mapping[str, Value] | None = None,
        slacks: Mapping[str, tuple[float, float, str]] | None = None,
    ) -> "Problem":
        """With more in it. A slack is a new variable, given as its range and the formula for its best value."""
        slacks = slacks or {}
        texts = {**(formulas or {}), **{f"{name}_best": text for name, (_, _, text) in slacks.items()}}
        return replace(
            self,
            variables={**self.variables, **{name: (low, high) for name, (low, high, _) in slacks.items()}},
            formulas={**self.formulas, **{name: Formula(text) for name, text in texts.items()}},
            limits=(*self.limits, *limits),
            constants={**self.constants, **(constants or {})},
            slacks={**self.slacks, **{name: f"{name}_best" for name in slacks}},
        )

    @property
    def case_count(self) -> int:
        return max((np.size(value) for value in self.constants.values()), default=1)

    def cases(self, indices: Indices) -> "Problem":
        return replace(self, constants=self.constants_of(indices))

    def constants_of(self, cases: Indices | None) -> dict[str, Value]:
        return {name: value_in(value, cases) for name, value in self.constants.items()}

    def feeding(self, names: Iterable[str]) -> set[str]:
        """The names, and all that they are computed from."""
        needed = set(names)
        for name in reversed(self.order):
            if name in needed:
                needed |= self.formulas[name].names
        return needed

    @cached_property
    def scattered(self) -> set[str]:
        """The uncertain inputs, and all that is computed from them."""
        return self._following(self.uncertain)

    def _following(self, sources: Iterable[str]) -> set[str]:
        names = set(sources)
        for name in self.order:
            if self.formulas[name].names & names:
                names.add(name)
        return names

    def scattered_formulas(self, names: Iterable[str]) -> list[str]:
        needed = self.feeding(names) & self.scattered
        return [name for name in self.order if name in needed]

    def evaluate(self, points: Floats, cases: Indices | None = None) -> dict[str, Value]:
        """Every name's value, with the uncertain inputs at their medians."""
        values = self.constants_of(cases) | {name: law.median for name, law in self.uncertain.items()}
        values |= {name: points[..., column] for column, name in enumerate(self.variables)}
        early, sampled, late = self._stages
        self.recompute(values, early)
        if self.means:
            shape = (-1, *[1] * (points.ndim - 1))
            drawn = self.recompute(values | {name: row.reshape(shape) for name, row in self.samples.items()}, sampled)
            with np.errstate(all="ignore"):
                values |= {name: np.mean(drawn[source], axis=0) for name, source in self.means.items()}
        return self.recompute(values, late)

    def recompute(self, values: dict[str, Value], formulas: Iterable[str]) -> dict[str, Value]:
        with np.errstate(all="ignore"):
            for name in formulas:
                values[name] = self.formulas[name].evaluate(values)
        return values


def named(text: str, known: Iterable[str]) -> str:
    """The known name that the text means, in any letter case that leaves no doubt."""
    names = list(known)
    alike = [text] if text in names else [name for name in names if name.lower() == text.strip().lower()]
    if len(alike) != 1:
        raise ProblemError(unknown_name(text, names))
    return alike[0]


def unknown_name(name: str, known: Iterable[str]) -> str:
    names = [other for other in known if not other.startswith("_")]
    close = difflib.get_close_matches(name.lower(), names, n=1)
    return f"unknown name '{name}'; " + (f"did you mean '{close[0]}'?" if close else f"choose from {', '.join(names)}")
