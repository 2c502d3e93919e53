"""The part as geometry alone, which can be turned end for end."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gcode.segments import Segment, flatten
from machine.simulator.threads import ThreadZone
from optimizer.records import record
from planner.geometry.frames import BACKWARD
from planner.inputs.profile import Surface

OUTLINE_TOLERANCE_MM = 0.0005


def down_to_axis(path: Sequence[Segment], r_sign: int = 1) -> BaseGeometry:
    """All that lies between a path and the axis."""
    points = flatten(path, OUTLINE_TOLERANCE_MM) * (1, r_sign)
    ring = np.vstack([(points[0, 0], 0), points, (points[-1, 0], 0)])
    return shapely.make_valid(shapely.Polygon(shapely.linearrings(ring)), method="structure", keep_collapsed=False)


@record
class Figure:
    """Both lists run from the free end, each with its faces. `inner` is in the inside frame, and may be empty.

    A part that is `separate` ends in a far face. Any other ends in a shoulder up to the stock that stays.
    """

    outer: list[Surface]
    inner: list[Surface]
    threads: list[ThreadZone]
    separate: bool
    shape: BaseGeometry

    @cached_property
    def end_z_mm(self) -> float:
        return min(surface.segment.end.z for surface in self.outer)

    def side(self, inside: bool) -> list[Surface]:
        return self.inner if inside else self.outer

    def turned_round(self) -> "Figure":
        end = self.end_z_mm

        def flipped(surfaces: list[Surface]) -> list[Surface]:
            return [
                one._replace(segment=BACKWARD.segment(one.segment.reversed()).shifted(end, 0)) for one in surfaces[::-1]
            ]

        threads = [thread.turned_round(end) for thread in self.threads]
        return Figure(flipped(self.outer), flipped(self.inner), threads, True, turned_round(self.shape, end))


def turned_round(shape: BaseGeometry, end_z_mm: float) -> BaseGeometry:
    return shapely.transform(shape, lambda points: points * (-1, 1) + (end_z_mm, 0))
