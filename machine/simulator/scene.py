"""What stands on the lathe: work, chuck, tailstock and tools, as shapes in the (z, radius) plane."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gcode.reader import Control
from gcode.segments import Floats, Point
from gcode.units import MM, Units
from machine.lathe import Lathe
from machine.simulator.threads import ThreadZone

# Shapes may overlap by this much without touching: it covers a program's rounding and the chords of arcs.
TOUCH_MM = 0.004
CHUCK_BODY_LENGTH_MM = 500.0
CENTRE_HALF_ANGLE_RAD = math.radians(30)

ForceLaw = Callable[[Floats, Floats, Floats], Floats]  # newtons from speed, feed and depth


def corners(polygon: BaseGeometry) -> Floats:
    return shapely.get_coordinates(polygon)[:-1]


class Silhouette(NamedTuple):
    corners: Floats
    bounds: tuple[float, float, float, float]


@dataclass(frozen=True, eq=False, repr=False)
class Cutter:
    """A tool's convex outlines about its programmed point.

    `edge` is the half of the insert that cuts. Its last and first corners bound the back, which does not.
    """

    edge: Floats
    body: tuple[Floats, ...]  # the rest of the insert, and the holder
    force_n: ForceLaw
    strength_n: Callable[[Floats], Floats]  # by depth
    max_depth_mm: float
    holder_strength_n: float
    kind: str = "turning"
    nose_radius_mm: float = 0.0

    @cached_property
    def shrunk(self) -> tuple[Silhouette, ...]:
        """The edge and then the body, less the touch tolerance."""
        outlines = (shapely.Polygon(outline) for outline in (self.edge, *self.body))
        shapes = (shape.buffer(-TOUCH_MM, join_style="mitre") for shape in outlines)
        return tuple(Silhouette(corners(shape), shape.bounds) for shape in shapes)


@dataclass(frozen=True, eq=False, repr=False)
class Mounting:
    """How the stock is held."""

    lathe: Lathe
    stock_radius_mm: float
    jaw_z_mm: float
    raw_end_z_mm: float
    tailstock: bool = False

    @cached_property
    def home(self) -> Point:
        axes = self.lathe.axes
        return Point(self.jaw_z_mm + axes.from_jaws_mm[1], axes.diameter_mm[1] / 2)

    @cached_property
    def least_travel(self) -> Point:
        axes = self.lathe.axes
        return Point(self.jaw_z_mm + axes.from_jaws_mm[0], axes.diameter_mm[0] / 2)

    @property
    def reaches_axis(self) -> bool:
        return self.least_travel.r <= 0

    @property
    def nearest_z_mm(self) -> float:
        """That a tip may come to: the jaws' face, or the end of the travel in front of it."""
        return max(self.jaw_z_mm, self.least_travel.z)

    def control(self, units: Units = MM, variables: Mapping[int, float] | None = None) -> Control:
        style, zero = self.lathe.program, self.lathe.program.machine_zero_mm
        machine_zero = Point(self.jaw_z_mm + zero[1], zero[0] / 2) if zero else None
        return Control(
            self.home, units, machine_zero, style.harmless_codes, self.lathe.spindle.encoder, variables or {}
        )

    @property
    def stickout_mm(self) -> float:
        return self.raw_end_z_mm - self.jaw_z_mm

    @property
    def jaw_top_mm(self) -> float:
        return self.stock_radius_mm + self.lathe.chuck.jaw_height_mm

    @cached_property
    def obstacles(self) -> dict[str, BaseGeometry]:
        chuck, tailstock = self.lathe.chuck, self.lathe.tailstock
        face_z, radius = self.jaw_z_mm - chuck.jaw_length_mm, chuck.diameter_mm / 2
        jaws = shapely.box(face_z, -self.jaw_top_mm, self.jaw_z_mm, self.jaw_top_mm)
        shapes = {"chuck": jaws.union(shapely.box(face_z - CHUCK_BODY_LENGTH_MM, -radius, face_z, radius))}
        if self.tailstock and tailstock:
            hole, body = tailstock.hole_diameter_mm / 2, tailstock.body_diameter_mm / 2
            shoulder_z = self.raw_end_z_mm + (body - hole) / math.tan(CENTRE_HALF_ANGLE_RAD)
            upper = np.array([(self.raw_end_z_mm, hole), (shoulder_z, body), (self.home.z + 1000, body)])
            shapes["tailstock"] = shapely.MultiPoint(np.vstack([upper, upper * (1, -1)])).convex_hull
        return shapes


class Scene(NamedTuple):
    mounting: Mounting
    stock: BaseGeometry
    part: BaseGeometry  # with the stock that stays behind it
    cutters: Mapping[int, Cutter]
    friction_factor: float = 1.0
    threads: Sequence[ThreadZone] = ()
