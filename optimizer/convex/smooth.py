"""Convex functions of the unit box, with exact derivatives: sums of coordinates, log-sum-exps and exponentials."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import chain, zip_longest
from typing import NamedTuple

import numpy as np

from optimizer.formula import Floats, Value
from optimizer.interior import Local
from optimizer.problem import Indices
from optimizer.records import record

LOG_OF_NOTHING = -1e4
_LOG_OF_NEGLIGIBLE = -200.0  # an exponential that underflows is many times slower


@dataclass(eq=False, repr=False)
class Row:
    """A constant, plus multiples of coordinates and of smooth nodes."""

    constant: Value
    linear: dict[int, float] = field(default_factory=dict)
    smooth: dict[int, float] = field(default_factory=dict)

    @property
    def shape(self) -> object:
        """Equal for rows that differ only in their constants."""
        return tuple(frozenset(weights.items()) for weights in (self.linear, self.smooth))

    def add(self, other: "Row", factor: float) -> None:
        self.constant = self.constant + factor * other.constant
        for mine, theirs in ((self.linear, other.linear), (self.smooth, other.smooth)):
            for index, weight in theirs.items():
                mine[index] = mine.get(index, 0.0) + factor * weight


@record
class Slopes(Local):
    by_constant: Callable[[Floats], Floats]  # of the rows' weighted sum, along each row of `Functions.constants`


Node = tuple[bool, list[Row]]  # the log of the sum of the rows' exponentials, or else the exponential of one row


class _Level(NamedTuple):
    """Nodes of one kind that use none of each other, and so are computed together."""

    is_sum: bool
    nodes: slice  # of the columns
    parts: slice  # of the rows: the first part of every node, then the second, and so on


class Functions:
    """One for each row given. A node may use only those before it, and the cases differ only in their constants."""

    def __init__(self, rows: Sequence[Row], nodes: Sequence[Node], size: int, cases: tuple[int, ...]) -> None:
        self.size, self.count, self._levels = size, len(rows), list[_Level]()
        parts, order = list[Row](), list[int]()
        for is_sum, members in _in_levels(nodes):
            padded = zip_longest(*(nodes[node][1] for node in members), fillvalue=Row(LOG_OF_NOTHING))
            column, first = size + len(order), len(parts)
            order += members
            parts += chain.from_iterable(padded)
            self._levels.append(_Level(is_sum, slice(column, size + len(order)), slice(first, len(parts))))
        self._top, rows = slice(len(parts), None), [*parts, *rows]
        self.constants = np.empty((len(rows), math.prod(cases)))
        self._factors = np.zeros((len(rows), size + len(nodes)))  # of the coordinates, then of the nodes
        for row, constants, factors in zip(rows, self.constants, self._factors, strict=True):
            constants.reshape(cases)[:] = row.constant
            for coordinate, weight in row.linear.items():
                factors[coordinate] = weight
            for node, weight in row.smooth.items():
                factors[size + order.index(node)] = weight
        self._unit_slopes = np.eye(size)[..., None]

    def derive(self, point: Floats, cases: Indices) -> Slopes:
        size, count, top = self.size, len(cases), self._top
        constants, width = self.constants.take(cases, axis=1), self._factors.shape[1]
        columns = np.empty((width, 1 + size, count))  # each one's value, and then its slopes
        columns[:size, 0], columns[:size, 1:] = point, self._unit_slopes
        flat, shares, spreads = columns.reshape(width, -1), list[Floats](), np.empty((top.start, size, count))

        def at(rows: slice, known: int) -> Floats:
            found = (self._factors[rows, :known] @ flat[:known]).reshape(-1, 1 + size, count)
            found[:, 0] += constants[rows]
            return found

        for is_sum, nodes, parts in self._levels:
            found = at(parts, nodes.start).reshape(-1, nodes.stop - nodes.start, 1 + size, count)
            value, slope = found[:, :, 0], found[:, :, 1:]
            if is_sum:
                peak = np.maximum.reduce(value)
                share = np.exp(np.maximum(value - peak, _LOG_OF_NEGLIGIBLE))
                summed = np.add.reduce(share)
                share /= summed
                columns[nodes, 0] = peak + np.log(summed)
            else:
                columns[nodes, 0] = share = np.exp(value)
            columns[nodes, 1:] = mean = np.add.reduce(slope * share[:, :, None])
            np.subtract(slope, mean if is_sum else 0.0, out=spreads[parts].reshape(slope.shape))
            shares.append(share)

        def by_constant(weights: Floats) -> Floats:
            owed = np.empty_like(constants)
            owed[top] = weights
            for (_, nodes, parts), share in zip(self._levels[::-1], shares[::-1], strict=True):
                owed[parts] = (share * (self._factors[parts.stop :, nodes].T @ owed[parts.stop :])).reshape(-1, count)
            return owed

        def curvature(weights: Floats) -> Floats:
            return np.einsum("pic,pjc->ijc", spreads * by_constant(weights)[: top.start, None], spreads)

        found = at(top, width)
        return Slopes(found[:, 0], found[:, 1:], curvature, by_constant)


def _in_levels(nodes: Sequence[Node]) -> list[tuple[bool, list[int]]]:
    levels: dict[tuple[int, bool], list[int]] = {}
    depths: list[int] = []
    for index, (is_sum, parts) in enumerate(nodes):
        depths.append(1 + max((depths[used] for part in parts for used in part.smooth), default=0))
        levels.setdefault((depths[-1], is_sum), []).append(index)
    return [(is_sum, members) for (_, is_sum), members in sorted(levels.items())]
