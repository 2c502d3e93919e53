"""Convex functions of the unit box, with exact derivatives: sums of coordinates, log-sum-exps and exponentials."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise

import numpy as np

from optimizer.formula import Floats, Value
from optimizer.interior import Local
from optimizer.problem import Indices


@dataclass
class Row:
    """A constant, plus multiples of coordinates and of smooth nodes."""

    constant: Value
    linear: dict[int, float] = field(default_factory=dict)
    smooth: dict[int, float] = field(default_factory=dict)

    def add(self, other: "Row", factor: float) -> None:
        self.constant = self.constant + factor * other.constant
        for mine, theirs in ((self.linear, other.linear), (self.smooth, other.smooth)):
            for index, weight in theirs.items():
                mine[index] = mine.get(index, 0.0) + factor * weight


@dataclass(frozen=True)
class Slopes(Local):
    by_constant: Callable[[Floats], Floats]  # of the rows' weighted sum, along each row of `Functions.constants`


Node = tuple[bool, list[Row]]  # the log of the sum of the rows' exponentials, or else the exponential of one row


class Functions:
    """One for each row given. A node may use only those before it, and the cases differ only in their constants."""

    def __init__(self, rows: Sequence[Row], nodes: Sequence[Node], size: int, cases: tuple[int, ...]) -> None:
        self.size, self._nodes = size, nodes
        rows = [*(part for _, parts in nodes for part in parts), *rows]
        ends = list(accumulate((len(parts) for _, parts in nodes), initial=0))
        self._parts, self._top = [slice(*pair) for pair in pairwise(ends)], slice(ends[-1], None)
        self.constants = np.empty((len(rows), math.prod(cases)))
        self._factors = np.zeros((len(rows), size + len(nodes)))  # of the coordinates, then of the nodes
        for row, constants, factors in zip(rows, self.constants, self._factors, strict=True):
            constants.reshape(cases)[:] = row.constant
            factors[list(row.linear)] = list(row.linear.values())
            factors[[size + node for node in row.smooth]] = list(row.smooth.values())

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
