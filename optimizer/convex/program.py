"""Terms as convex functions of the unit box, with exact derivatives.

In logarithms a product of powers is linear, and the log of a sum is smooth and convex. The greatest of several
terms becomes one more variable that lies above each. The least of several is not convex, but the optimum is the best
over the choices of which term is taken: each set of choices is one *branch*.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise

import numpy as np

from optimizer.convex.terms import Compound, Term
from optimizer.errors import NotConvex
from optimizer.formula import Floats, Value
from optimizer.interior import Local
from optimizer.problem import Indices, Problem

MAX_BRANCHES = 64
_LOG_OF_ZERO = -200.0


@dataclass
class _Row:
    """A constant, plus multiples of coordinates and of smooth nodes."""

    constant: Value
    linear: dict[int, float] = field(default_factory=dict)
    smooth: dict[int, float] = field(default_factory=dict)

    def add(self, other: "_Row", factor: float) -> None:
        self.constant = self.constant + factor * other.constant
        for mine, theirs in ((self.linear, other.linear), (self.smooth, other.smooth)):
            for index, weight in theirs.items():
                mine[index] = mine.get(index, 0.0) + factor * weight


@dataclass(frozen=True)
class Slopes(Local):
    by_constant: Callable[[Floats], Floats]  # of the rows' weighted sum, along each row of `Program.constants`


class Program:
    """One branch. Its coordinates are the variables, then one for each greatest-of; its rows the terms given."""

    def __init__(self, problem: Problem, terms: Sequence[Term], choices: Sequence[int]) -> None:
        self.options: list[int] = []  # how many terms each choice had
        self._choices = choices
        self._nodes: list[tuple[bool, list[_Row]]] = []
        self._above: list[_Row] = []
        self._ranges: list[tuple[Value, Value]] = []  # of the nodes
        self._lowered: dict[tuple[Compound, bool], _Row] = {}
        self._variables = {
            name: _Row(np.log(low), {index: float(np.log(high / low))})
            for index, (name, (low, high)) in enumerate(problem.variables.items())
        }
        self.size, cases = len(self._variables), problem.case_count
        rows = [self._row(term) for term in terms]
        rows = [*(part for _, parts in self._nodes for part in parts), *rows, *self._above]
        ends = list(accumulate((len(parts) for _, parts in self._nodes), initial=0))
        self._parts, self._top = [slice(*pair) for pair in pairwise(ends)], slice(ends[-1], None)
        # The cases differ only in their constants. Factors are of the coordinates, then of the nodes.
        self.constants, self._factors = (
            np.empty((len(rows), cases)),
            np.zeros((len(rows), self.size + len(self._nodes))),
        )
        for row, constants, factors in zip(rows, self.constants, self._factors, strict=True):
            constants[:] = row.constant
            factors[list(row.linear)] = list(row.linear.values())
            factors[[self.size + node for node in row.smooth]] = list(row.smooth.values())

    def derive(self, point: Floats, cases: Indices) -> Slopes:
        size, count, top = self.size, len(cases), self._top
        constants, width = self.constants.take(cases, axis=1), self._factors.shape[1]
        values, slopes = np.empty((width, count)), np.empty((width, size, count))
        values[:size], slopes[:size] = point, np.eye(size)[..., None]
        shares, spreads = np.empty((top.start, count)), np.empty((top.start, size, count))

        def at(rows: slice, known: int) -> tuple[Floats, Floats]:
            factors = self._factors[rows, :known]
            slope = factors @ slopes[:known].reshape(known, -1)
            return constants[rows] + factors @ values[:known], slope.reshape(-1, size, count)

        for node, ((is_sum, _), parts) in enumerate(zip(self._nodes, self._parts, strict=True), start=size):
            value, slope = at(parts, node)
            if is_sum:
                peak = value.max(axis=0)
                scaled = np.exp(value - peak)
                summed = scaled.sum(axis=0)
                values[node], shares[parts] = peak + np.log(summed), scaled / summed
            else:
                values[node] = shares[parts] = np.exp(value)
            slopes[node] = (slope * shares[parts, None]).sum(axis=0)
            spreads[parts] = slope - slopes[node] if is_sum else slope

        def by_constant(weights: Floats) -> Floats:
            owed = np.empty_like(constants)
            owed[top] = weights
            for node, parts in reversed(list(enumerate(self._parts, start=size))):
                owed[parts] = shares[parts] * (self._factors[parts.stop :, node] @ owed[parts.stop :])
            return owed

        def curvature(weights: Floats) -> Floats:
            return np.einsum("pic,pjc->ijc", spreads * by_constant(weights)[: top.start, None], spreads)

        return Slopes(*at(top, width), curvature, by_constant)

    def _row(self, term: Term) -> _Row:
        if not np.all(np.isfinite(term.coefficient) & np.greater_equal(term.coefficient, 0)):
            raise NotConvex("it has a term that is negative, or has no value")
        with np.errstate(divide="ignore"):
            row = _Row(np.maximum(np.log(term.coefficient), _LOG_OF_ZERO))
        for atom, power in term.powers.items():
            if isinstance(atom, str):
                row.add(self._variables[atom], power)
                continue
            if (key := (atom, power < 0)) not in self._lowered:
                self._lowered[key] = self._compound(*key)
            row.add(self._lowered[key], abs(power))
        return row

    def _compound(self, atom: Compound, inverted: bool) -> _Row:
        if not all(part.positive for part in atom.parts):
            raise NotConvex(f"{atom.name} subtracts one term from another")
        if atom.kind in ("sum", "exp"):
            if inverted:
                what = "a sum" if atom.kind == "sum" else "an exponential"
                raise NotConvex(f"{atom.name} holds {what} that is divided by, maximised or bounded from below")
            rows = [self._row(part) for part in atom.parts]
            ends = [np.array(np.broadcast_arrays(*end)) for end in zip(*map(self._range, rows), strict=True)]
            low, high = (np.logaddexp.reduce(end) if atom.kind == "sum" else np.exp(end[0]) for end in ends)
            self._nodes.append((atom.kind == "sum", rows))
            self._ranges.append((low, high))
            return _Row(0.0, smooth={len(self._nodes) - 1: 1.0})
        parts = [part**-1 if inverted else part for part in atom.parts]
        if (atom.kind == "min") != inverted:
            turn = len(self.options)
            self.options.append(len(parts))
            return self._row(parts[self._choices[turn] if turn < len(self._choices) else 0])
        rows = [self._row(part) for part in parts]
        lows, highs = (np.array(np.broadcast_arrays(*end)) for end in zip(*map(self._range, rows), strict=True))
        low = lows.max(axis=0) - 0.1
        greatest = _Row(low, {self.size: float(np.max(highs.max(axis=0) - low)) + 0.1})
        self.size += 1
        for row in rows:
            row.add(greatest, -1.0)
        self._above += rows
        return greatest

    def _range(self, row: _Row) -> tuple[Value, Value]:
        low = row.constant + sum(min(weight, 0.0) for weight in row.linear.values())
        high = row.constant + sum(max(weight, 0.0) for weight in row.linear.values())
        for index, weight in row.smooth.items():
            low, high = low + weight * self._ranges[index][0], high + weight * self._ranges[index][1]
        return low, high


def branches(problem: Problem, terms: Sequence[Term]) -> Iterator[Program]:
    choices: list[int] = []
    for _ in range(MAX_BRANCHES):
        yield (program := Program(problem, terms, choices))
        choices += [0] * (len(program.options) - len(choices))
        while choices and choices[-1] + 1 == program.options[len(choices) - 1]:
            choices.pop()
        if not choices:
            return
        choices[-1] += 1
    raise NotConvex(f"its min and max split it into over {MAX_BRANCHES} convex parts")
