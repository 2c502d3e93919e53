"""The stock that is left at one moment of the work."""

import math
from dataclasses import replace
from functools import cached_property

from shapely.geometry.base import BaseGeometry

from gcode.segments import Point, Segment
from optimizer.records import record
from planner.geometry.frames import BACKWARD, INSIDE, Frame, end_for_end
from planner.geometry.offsets import UPRIGHT, lowest_path, surface_left
from planner.geometry.skyline import Skyline
from planner.inputs.figure import down_to_axis
from planner.inputs.part import StockBar
from planner.inputs.tools import Blade, TurningTool

FAR_MM = 1e5


@record
class Billet:
    """All that lies under both skylines. `bore` is in the inside frame, and is zero where there is no hole."""

    surface: Skyline
    bore: Skyline

    @staticmethod
    def raw(stock: StockBar) -> "Billet":
        window = stock.far_z_mm, stock.face_mm
        return Billet(Skyline.flat(stock.radius_mm, window), Skyline.flat(0.0 - stock.bore_mm / 2, window))

    @property
    def end_z_mm(self) -> float:
        return self.surface.window[1]

    @cached_property
    def shape(self) -> BaseGeometry:
        body = down_to_axis(self.surface.segments())
        return body.difference(down_to_axis(self.bore.segments(), -1)) if self.bore.bottom < 0 else body

    def seen(self, frame: Frame) -> Skyline:
        return self.bore if frame == INSIDE else end_for_end(self.surface) if frame == BACKWARD else self.surface

    def between(self, low_z_mm: float, high_z_mm: float) -> "Billet":
        return Billet(self.surface.within((low_z_mm, high_z_mm)), self.bore.within((low_z_mm, high_z_mm)))

    def faced_to(self, z_mm: float) -> "Billet":
        return self.between(-FAR_MM, z_mm)

    def turned_round(self, end_z_mm: float) -> "Billet":
        """With the given z as the new zero."""
        return Billet(*(end_for_end(skyline).shifted(end_z_mm, 0.0) for skyline in (self.surface, self.bore)))

    def turned(self, path: list[Segment], tool: TurningTool | Blade) -> "Billet":
        left = surface_left(path, tool.nose_radius_mm)
        return self.lowered_to(left.widened(-tool.flat_mm, 0.0, False) if isinstance(tool, Blade) else left, tool.frame)

    def lowered_to(self, left: Skyline, frame: Frame) -> "Billet":
        if frame == INSIDE:
            return replace(self, bore=self.bore.lowered_to(left).within(self.bore.window))
        surface = self.surface.lowered_to(end_for_end(left) if frame == BACKWARD else left).within(self.surface.window)
        # Where the nose passed below the axis, nothing is left.
        return replace(self, surface=surface).between(*surface.windows_over(Skyline.flat(0.0, surface.window))[-1])

    def air(self, tool: TurningTool | Blade) -> Skyline:
        """The nose centre is clear of the stock anywhere above this."""
        nose, seen = tool.nose_radius_mm, self.seen(tool.frame)
        foot = -self.surface.top if tool.frame == INSIDE else 0.0
        contour = seen.segments()
        contour.insert(0, Segment(Point(seen.window[1], foot), contour[0].start))
        air = lowest_path(contour, nose, UPRIGHT if isinstance(tool, Blade) else tool.wedge, (seen.window[0], FAR_MM))
        air = air.within(air.windows_over(Skyline.flat(foot - nose, air.window))[-1])
        if isinstance(tool, Blade):
            air = air.widened(0.0, tool.flat_mm)
        # A bar never goes where the hole is narrower, so nothing there may draw it toward the axis.
        ceiling = nose - tool.holder.least_bore_mm / 2 if tool.frame == INSIDE else math.inf
        return air.lowered_to(Skyline.flat(ceiling, air.window)) if ceiling < math.inf else air
