"""A problem as solvers see it: a unit box, and limits that already allow for scatter."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from optimizer.formula import Floats, Value
from optimizer.problem import LINEAR_BELOW, Indices, Limit, Problem, value_in
from optimizer.records import record

FEASIBLE = 1e-7  # an excess under this is rounding


class Hold(NamedTuple):
    """How a scattered limit is held: at these values of the uncertain inputs, with `shift` added to its excess."""

    inputs: Mapping[str, Value]
    shift: Value = 0.0
    steady: bool = True  # whether this gives the wanted risk at every point, and not only near one

    def of_cases(self, cases: Indices) -> "Hold":
        inputs = {name: value_in(value, cases) for name, value in self.inputs.items()}
        return Hold(inputs, value_in(self.shift, cases), self.steady)


@record
class Evaluation:
    values: dict[str, Value]
    excess: Floats  # (limits, ..., cases)

    @cached_property
    def violation(self) -> Floats:
        return np.asarray(np.max(self.excess, axis=0, initial=0.0))

    def __getitem__(self, name: str) -> Floats:
        value, shape = np.asarray(self.values[name]), self.excess.shape[1:]
        return value if value.shape == shape else np.broadcast_to(value, shape)


class Model:
    def __init__(self, problem: Problem, holds: Mapping[str, Hold] | None = None) -> None:
        """A limit that has no hold is judged at the medians."""
        self.problem = problem
        self.holds = holds or {}
        self._signs = np.array([1.0 if limit.side == "max" else -1.0 for limit in problem.limits])
        self._bounds = np.array(list(problem.variables.values()), dtype=float).T
        # Positive variables are searched in logarithms, where machining laws are straight lines.
        self._logarithmic = self._bounds[0] > 0
        self._low, high = self._warped(self._bounds)
        self._span = high - self._low

    @property
    def size(self) -> int:
        return len(self.problem.variables)

    def _warped(self, points: Floats) -> Floats:
        return np.where(self._logarithmic, np.log(np.where(self._logarithmic, points, 1.0)), points)

    def from_unit(self, unit: Floats) -> Floats:
        warped = self._low + unit * self._span
        if self._logarithmic.all():
            return np.exp(warped)
        return np.where(self._logarithmic, np.exp(np.where(self._logarithmic, warped, 0.0)), warped)

    def to_unit(self, points: Floats) -> Floats:
        return (self._warped(points) - self._low) / np.where(self._span > 0, self._span, 1.0)

    def inside(self, unit: Floats) -> Floats:
        """The points for unit coordinates, with rounding kept from taking them past a bound."""
        return np.asarray(np.clip(self.from_unit(unit), *self._bounds))

    def completed(self, unit: Floats, cases: Indices) -> Floats:
        """Unit points with their slack variables, which come last and may be missing, set to their best values."""
        free = self.size - len(self.problem.slacks)
        if free == self.size:
            return unit
        points = self.from_unit(np.concatenate([unit[..., :free], np.ones((*unit.shape[:-1], self.size - free))], -1))
        values = self.problem.evaluate(points, cases)
        for column, best in enumerate(self.problem.slacks.values(), start=free):
            points[..., column] = np.clip(np.nan_to_num(values[best]), *self._bounds[:, column])
        return self.to_unit(points)

    @cached_property
    def _alike(self) -> list[tuple[list[Limit], Mapping[str, Value], list[str]]]:
        """Limits that are held at the same inputs, with those inputs and the formulas that they change."""
        groups: dict[object, list[Limit]] = {}
        for limit in self.problem.limits:
            if hold := self.holds.get(limit.name):
                groups.setdefault(frozenset(hold.inputs.items()) if hold.steady else limit.name, []).append(limit)
        return [
            (
                limits,
                self.holds[limits[0].name].inputs,
                self.problem.scattered_formulas(name for limit in limits for name in limit.names),
            )
            for limits in groups.values()
        ]

    def as_held(self, values: dict[str, Value], cases: Indices | None) -> list[dict[str, Value]]:
        """By limit, the values that it is judged at."""
        held: dict[str, dict[str, Value]] = {}
        for limits, inputs, formulas in self._alike:
            own = values | {name: value_in(value, cases) for name, value in inputs.items()}
            held |= dict.fromkeys([limit.name for limit in limits], self.problem.recompute(own, formulas))
        return [held.get(limit.name, values) for limit in self.problem.limits]

    def evaluate(self, points: Floats, cases: Indices | None = None) -> Evaluation:
        values, limits = self.problem.evaluate(points, cases), self.problem.limits
        held = self.as_held(values, cases)
        excess = np.empty((len(limits), *points.shape[:-1]))
        with np.errstate(all="ignore"):
            for row, limit in enumerate(limits):
                bound = limit.bound_in(held[row])
                bound = max(bound, 0.0) if isinstance(bound, float) else np.maximum(bound, 0.0)
                np.divide(held[row][limit.quantity], bound, out=excess[row])
            flat = excess.reshape(len(limits), math.prod(excess.shape[1:]))
            plain = (flat.min(axis=1, initial=1.0) > LINEAR_BELOW) & (flat.max(axis=1, initial=1.0) < 1e300)
            np.log(flat, out=flat)
            flat *= self._signs[:, None]
        for row, (limit, is_plain) in enumerate(zip(limits, plain.tolist(), strict=True)):
            if not is_plain:
                excess[row] = limit.excess(held[row])
            if (hold := self.holds.get(limit.name)) and not hold.steady:
                excess[row] += value_in(hold.shift, cases)
        return Evaluation(values, excess)
