"""The highest or lowest of curves, each over a range of z. A row of them rises in z, and does not overlap."""

import math
from collections.abc import Iterator, Sequence

from planner.geometry.curves import Curve, crossings, level

SAME_Z_MM = 1e-9

Piece = tuple[float, float, Curve]  # from a low z to a high one
_BEYOND = math.inf, math.inf, level(0.0)


def side_by_side(
    first: Sequence[Piece], second: Sequence[Piece]
) -> Iterator[tuple[float, float, Curve | None, Curve | None]]:
    """Ranges of z in which neither row changes its curve, and the two do not cross."""
    firsts, seconds = iter(first), iter(second)
    mine, theirs, low = next(firsts, _BEYOND), next(seconds, _BEYOND), -math.inf
    for high in sorted({z for span in (*first, *second) for z in span[:2]}):
        if high - low > SAME_Z_MM:
            while mine[1] < high:
                mine = next(firsts, _BEYOND)
            while theirs[1] < high:
                theirs = next(seconds, _BEYOND)
            if mine[0] > low or theirs[0] > low:
                yield low, high, None if mine[0] > low else mine[2], None if theirs[0] > low else theirs[2]
            else:
                first_z = low + SAME_Z_MM
                for z in crossings(mine[2], theirs[2]):
                    if first_z < z < high - SAME_Z_MM:
                        yield low, z, mine[2], theirs[2]
                        low = z
                yield low, high, mine[2], theirs[2]
        low = high


def outermost(first: Sequence[Piece], second: Sequence[Piece], upper: bool) -> list[Piece]:
    spans: list[Piece] = []
    for low, high, mine, theirs in side_by_side(first, second):
        if mine and theirs:
            lead = theirs.at(middle := (low + high) / 2) - mine.at(middle)
            mine = theirs if (lead if upper else -lead) > SAME_Z_MM else mine
        if winner := mine or theirs:
            if spans and spans[-1][2] == winner and low - spans[-1][1] <= SAME_Z_MM:
                spans[-1] = spans[-1][0], high, winner
            elif high - low > SAME_Z_MM:
                spans.append((low, high, winner))
    return spans


def envelope_of(spans: Sequence[Piece], upper: bool) -> Sequence[Piece]:
    if len(spans) <= 1:
        return [span for span in spans if span[1] - span[0] > SAME_Z_MM]
    first, second = envelope_of(spans[: len(spans) // 2], upper), envelope_of(spans[len(spans) // 2 :], upper)
    if first and second and second[-1][1] < first[0][0] - SAME_Z_MM:
        return [*second, *first]
    return outermost(first, second, upper)
