"""Terms as convex functions of the unit box.

In logarithms a product of powers is linear, and the log of a sum is smooth and convex. The greatest of several
terms becomes one more variable that lies above each. The least of several is not convex, but the optimum is the best
over the choices of which term is taken: each set of choices is one *branch*.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from optimizer.convex.smooth import Functions, Node, Row
from optimizer.convex.terms import Compound, Term
from optimizer.errors import NotConvex
from optimizer.formula import Value
from optimizer.problem import Problem

MAX_BRANCHES = 64
_LOG_OF_ZERO = -200.0


class Program:
    """One branch. Its coordinates are the variables, then one for each greatest-of; its rows the terms given."""

    def __init__(self, problem: Problem, terms: Sequence[Term], choices: Sequence[int]) -> None:
        self.options: list[int] = []  # how many terms each choice had
        self._choices = choices
        self._nodes: list[Node] = []
        self._above: list[Row] = []
        self._ranges: list[tuple[Value, Value]] = []  # of the nodes
        self._lowered: dict[tuple[Compound, bool], Row] = {}
        self._variables = {
            name: Row(np.log(low), {index: float(np.log(high / low))})
            for index, (name, (low, high)) in enumerate(problem.variables.items())
        }
        self.size = len(self._variables)
        rows = [self._row(term) for term in terms]
        self.functions = Functions([*rows, *self._above], self._nodes, self.size, problem.case_count)

    def _row(self, term: Term) -> Row:
        if not np.all(np.isfinite(term.coefficient) & np.greater_equal(term.coefficient, 0)):
            raise NotConvex("it has a term that is negative, or has no value")
        with np.errstate(divide="ignore"):
            row = Row(np.maximum(np.log(term.coefficient), _LOG_OF_ZERO))
        for atom, power in term.powers.items():
            if isinstance(atom, str):
                row.add(self._variables[atom], power)
                continue
            if (key := (atom, power < 0)) not in self._lowered:
                self._lowered[key] = self._compound(*key)
            row.add(self._lowered[key], abs(power))
        return row

    def _compound(self, atom: Compound, inverted: bool) -> Row:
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
            return Row(0.0, smooth={len(self._nodes) - 1: 1.0})
        parts = [part**-1 if inverted else part for part in atom.parts]
        if (atom.kind == "min") != inverted:
            turn = len(self.options)
            self.options.append(len(parts))
            return self._row(parts[self._choices[turn] if turn < len(self._choices) else 0])
        rows = [self._row(part) for part in parts]
        lows, highs = (np.array(np.broadcast_arrays(*end)) for end in zip(*map(self._range, rows), strict=True))
        low = lows.max(axis=0) - 0.1
        greatest = Row(low, {self.size: float(np.max(highs.max(axis=0) - low)) + 0.1})
        self.size += 1
        for row in rows:
            row.add(greatest, -1.0)
        self._above += rows
        return greatest

    def _range(self, row: Row) -> tuple[Value, Value]:
        low = row.constant + sum(min(weight, 0.0) for weight in row.linear.values())
        high = row.constant + sum(max(weight, 0.0) for weight in row.linear.values())
        for index, weight in row.smooth.items():
            low, high = low + weight * self._ranges[index][0], high + weight * self._ranges[index][1]
        return low, high


def branches(problem: Problem, terms: Sequence[Term]) -> Iterator[Functions]:
    choices: list[int] = []
    for _ in range(MAX_BRANCHES):
        program = Program(problem, terms, choices)
        yield program.functions
        choices += [0] * (len(program.options) - len(choices))
        while choices and choices[-1] + 1 == program.options[len(choices) - 1]:
            choices.pop()
        if not choices:
            return
        choices[-1] += 1
    raise NotConvex(f"its min and max split it into over {MAX_BRANCHES} convex parts")
