"""What a simulation reports."""

from typing import Literal, NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from machine.simulator.stock import polygons, with_mirror
from machine.simulator.threads import ThreadZone

GOUGE_TOLERANCE_MM = 0.01
LEFTOVER_TOLERANCE_MM = 0.02

FaultKind = Literal[
    "gouge",
    "rapid",
    "holder",
    "chuck",
    "tailstock",
    "overtravel",
    "spindle",
    "overspeed",
    "overload",
    "tool",
    "thread",
    "unfinished",
]


class Fault(NamedTuple):
    line: int
    kind: FaultKind
    message: str

    def __str__(self) -> str:
        return f"line {self.line}: {self.kind}: {self.message}"


class Leftover(NamedTuple):
    shape: BaseGeometry
    part: BaseGeometry

    @property
    def thickness_mm(self) -> float:
        return greatest_distance_mm(self.shape, self.part)


class Peak(NamedTuple):
    """The greatest loads of one line, at the tool."""

    line: int
    force_n: float
    power_kw: float
    torque_nm: float


class Outcome(NamedTuple):
    faults: list[Fault]
    notes: list[str]
    cycle_min: float
    stock: BaseGeometry  # the piece that holds the part, whether or not it was parted off
    leftovers: list[Leftover]
    peak_power_kw: float  # at the drive
    peak_force_n: float
    peaks: list[Peak]
    threads: list[ThreadZone]  # each with how far it is done


def greatest_distance_mm(region: BaseGeometry, target: BaseGeometry, step_mm: float = 0.002) -> float:
    """How far the region's outline gets from the target."""
    outline = shapely.segmentize(region, max(step_mm, region.length / 2000))
    return float(np.max(shapely.distance(shapely.points(shapely.get_coordinates(outline)), target)))


def gouge_depth_mm(gouge: BaseGeometry, part: BaseGeometry) -> float:
    return greatest_distance_mm(gouge, with_mirror(part).boundary)


def leftovers(stock: BaseGeometry, part: BaseGeometry) -> list[Leftover]:
    """Metal thicker than the tolerance that still covers the part, from the free end inward."""
    excess = polygons(stock.difference(part.buffer(LEFTOVER_TOLERANCE_MM, quad_segs=16)))
    excess.sort(key=lambda region: -region.bounds[2])
    return [Leftover(region, part) for region in excess]
