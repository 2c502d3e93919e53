"""Terms as convex functions of the unit box.

In logarithms a product of powers is linear, and the log of a sum is smooth and convex. The greatest of several
terms becomes one more variable that lies above each. The least of several is not convex, but the optimum is the best
over the choices of which term is taken: each set of choices is one *branch*. A choice is written as a sum in which
the other terms are scaled to nothing, so that branches differ only in their constants, as cases do.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import product

import numpy as np

from optimizer.convex.smooth import LOG_OF_NOTHING, Functions, Node, Row
from optimizer.convex.terms import Compound, Term
from optimizer.errors import NotConvex
from optimizer.formula import Floats, Value
from optimizer.problem import Problem

MAX_BRANCHES = 64
_LOG_OF_ZERO = -200.0


class Program:
    """Its coordinates are the variables, then one for each greatest-of. The terms are an objective, then ratios.

    Of ratios that differ only by a factor, as all the limits on one force do, each case keeps the tightest.
    `functions` holds all the cases of the first branch, then all those of the second, and so on.
    """

    def __init__(self, problem: Problem, terms: Sequence[Term]) -> None:
        self._choices: list[list[Row]] = []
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
        self.branches = math.prod(map(len, self._choices))
        if self.branches > MAX_BRANCHES:
            raise NotConvex(f"its min and max split it into over {MAX_BRANCHES} convex parts")
        chosen = np.array(list(product(*(range(len(options)) for options in self._choices))))
        for options, picks in zip(self._choices, chosen.T, strict=True):
            for index, option in enumerate(options):
                option.constant = option.constant + LOG_OF_NOTHING * (picks[:, None] != index)
        alike: dict[object, list[int]] = {}
        for index, row in enumerate(rows[1:]):
            alike.setdefault(row.shape, []).append(index)
        self._alike, self._ratios = list(alike.values()), rows[1:]
        tightest = [
            replace(rows[1 + group[0]], constant=reduce(np.maximum, (rows[1 + index].constant for index in group)))
            for group in self._alike
        ]
        cases = self.branches, problem.case_count
        self.functions = Functions([rows[0], *tightest, *self._above], self._nodes, self.size, cases)

    def by_ratio(self, prices: Floats) -> Floats:
        """From the prices of the functions' rows after the first, by case."""
        spread = np.zeros((len(self._ratios), prices.shape[1]))
        for group, price in zip(self._alike, prices, strict=False):
            if len(cases := np.flatnonzero(price)):
                constants = [np.broadcast_to(self._ratios[index].constant, price.shape)[cases] for index in group]
                spread[np.take(group, np.argmax(constants, axis=0)), cases] = price[cases]
        return spread

    def _row(self, term: Term) -> Row:
        if not (np.isfinite(term.coefficient) & np.greater_equal(term.coefficient, 0)).all():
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
            ends = self._ranges_of(rows)
            low, high = (np.logaddexp.reduce(end) if atom.kind == "sum" else np.exp(end[0]) for end in ends)
            return self._node((atom.kind == "sum", rows), low, high)
        rows = [self._row(part**-1 if inverted else part) for part in atom.parts]
        lows, highs = self._ranges_of(rows)
        if (atom.kind == "min") != inverted:
            self._choices.append(rows)
            return self._node((True, rows), lows.min(axis=0), highs.max(axis=0))
        low = lows.max(axis=0) - 0.1
        greatest = Row(low, {self.size: float(np.max(highs.max(axis=0) - low)) + 0.1})
        self.size += 1
        for row in rows:
            row.add(greatest, -1.0)
        self._above += rows
        return greatest

    def _node(self, node: Node, low: Value, high: Value) -> Row:
        self._nodes.append(node)
        self._ranges.append((low, high))
        return Row(0.0, smooth={len(self._nodes) - 1: 1.0})

    def _ranges_of(self, rows: Sequence[Row]) -> list[Floats]:
        """The lows and the highs, by row."""
        return [np.array(np.broadcast_arrays(*end)) for end in zip(*map(self._range, rows), strict=True)]

    def _range(self, row: Row) -> tuple[Value, Value]:
        low = row.constant + sum(min(weight, 0.0) for weight in row.linear.values())
        high = row.constant + sum(max(weight, 0.0) for weight in row.linear.values())
        for index, weight in row.smooth.items():
            low, high = low + weight * self._ranges[index][0], high + weight * self._ranges[index][1]
        return low, high
