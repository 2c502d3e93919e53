"""How near a target a tool can get, with its flanks, its holder and what stands round the work."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np
import shapely
import shapely.affinity

from gcode.segments import Point, Segment
from planner.billet import FAR_MM, Billet
from planner.geometry.curves import Ray
from planner.geometry.frames import BACKWARD, INSIDE, OUTSIDE
from planner.geometry.offsets import UPRIGHT, lowest_path
from planner.geometry.skyline import Skyline, Span, Window
from planner.inputs.holders import Holder
from planner.inputs.profile import Surface
from planner.inputs.tools import Blade, TurningTool
from planner.job import APPROACH_MM, RETRACT_MM
from planner.setup import Setup

JAW_GAP_MM = 0.2
BAR_GAP_MM = 0.2
# So that a blade still enters a groove of just its own width, and a bar still reaches a drilled bottom.
PLAY_MM = 0.002
_BARRED_MM = 1e4

T = TypeVar("T", bound=TurningTool | Blade)


def deepest_z_mm(holder: Holder, billet: Billet, setup: Setup) -> float:
    """How far a bar's tip can go in: to where the hole gets too narrow, or its overhang runs out."""
    narrow = billet.bore.windows_over(Skyline.flat(-holder.least_bore_mm / 2, billet.bore.window), 1e-4)
    by_length = billet.end_z_mm - holder.overhang_mm + 2 * APPROACH_MM
    return max(by_length, setup.mounting.nearest_z_mm + JAW_GAP_MM, *(high for _, high in narrow[:1]))


class Reach(Generic[T]):
    def __init__(
        self, setup: Setup, tool: T, target: Sequence[Surface], billet: Billet, only: Sequence[Window] | None = None
    ) -> None:
        """A blade's holder and a bar must clear the `billet`. With `only`, it works near those ranges of z alone."""
        self.setup, self.job, self._billet, self._only = setup, setup.job, billet, only
        self.tool: T = tool
        end = target[-1].segment.end
        behind = Segment(end, Point(min(setup.mounting.nearest_z_mm + JAW_GAP_MM, end.z), end.r))
        self.surfaces = [*target, Surface(behind, None)] if behind.length_mm else list(target)
        if tool.frame == BACKWARD:
            self.surfaces = [
                one._replace(segment=BACKWARD.segment(one.segment.reversed())) for one in self.surfaces[::-1]
            ]
        self._paths: dict[float, Skyline] = {}

    def wants(self, window: Window) -> bool:
        low, high = self.tool.frame.window(window)
        near_mm = self.tool.nose_radius_mm + (self.tool.flat_mm if isinstance(self.tool, Blade) else 0.0)
        return self._only is None or any(low - near_mm < last and first < high + near_mm for first, last in self._only)

    @cached_property
    def floor_mm(self) -> float:
        """The least radius for an outside tool's nose centre at the free end."""
        job, nose = self.job, self.tool.nose_radius_mm
        tailstock = self.setup.mounting.obstacles.get("tailstock")
        if tailstock is None or job.lathe.tailstock is None or self.tool.frame != OUTSIDE:
            return self._travel_floor_mm
        cutter = job.cutters[self.tool.station]
        shape = shapely.union_all([shapely.Polygon(outline) for outline in (cutter.edge, *cutter.body)])
        tip_z = self.setup.mounting.raw_end_z_mm + APPROACH_MM
        for radius in np.arange(job.lathe.tailstock.body_diameter_mm / 2 + 2 * RETRACT_MM, 0, -0.1):
            if shapely.affinity.translate(shape, tip_z, radius).distance(tailstock) < RETRACT_MM:
                return max(self._travel_floor_mm, round(float(radius) + 0.1, 1) + nose)
        return self._travel_floor_mm

    def leaves_pip(self, billet: Billet) -> bool:
        """Whether facing stops short of the axis, or of the bore."""
        return self.floor_mm > -billet.bore.at(billet.end_z_mm - 1e-6)

    @property
    def _travel_floor_mm(self) -> float:
        return max(self.setup.mounting.least_travel.r + self.tool.nose_radius_mm + 0.01, 0.0)

    def path(self, allowance_mm: float) -> Skyline:
        """The lowest path of the nose centre that leaves the allowance on every surface."""
        if allowance_mm not in self._paths:
            tool, radius_mm = self.tool, self.tool.nose_radius_mm + allowance_mm
            window = tool.frame.window((self.setup.mounting.jaw_z_mm, radius_mm))
            if isinstance(tool, Blade):
                path = lowest_path(self._obstacles(radius_mm), radius_mm, UPRIGHT, window)
                path = path.widened(0.0, tool.flat_mm - PLAY_MM).raised_to(self._under_holder(tool))
            else:
                path = lowest_path(self._obstacles(radius_mm), radius_mm, tool.wedge, window)
                if tool.frame == INSIDE:
                    path = path.raised_to(path.widened(0.0, FAR_MM).shifted(0, BAR_GAP_MM - tool.holder.projection_mm))
            for bar in self._barred(radius_mm):
                path = path.raised_to(bar)
            self._paths[allowance_mm] = path.within(window)
        return self._paths[allowance_mm]

    @cached_property
    def best(self) -> Billet:
        """The nearest to the target that this tool can leave."""
        return self._billet.turned(self.path(0.0).segments(), self.tool)

    def _under_holder(self, blade: Blade) -> Skyline:
        holder, nose = blade.holder, blade.nose_radius_mm
        near, far = (0.0, FAR_MM) if holder.is_bar else (holder.offset_mm - holder.width_mm, holder.offset_mm)
        under = self._billet.seen(blade.frame).widened(near - nose + 2 * PLAY_MM, far - nose)
        return under.shifted(0.0, nose - blade.max_depth_mm + (BAR_GAP_MM if holder.is_bar else RETRACT_MM))

    def _barred(self, radius_mm: float) -> list[Skyline]:
        tool, holder, jaw_z = self.tool, self.tool.holder, self.setup.mounting.jaw_z_mm
        if tool.frame == INSIDE:
            return [
                Skyline.flat(
                    _BARRED_MM, (-FAR_MM, deepest_z_mm(holder, self._billet, self.setup) + radius_mm - PLAY_MM)
                )
            ]
        bars = [Skyline.flat(self._travel_floor_mm, (-FAR_MM, FAR_MM))]
        if isinstance(tool, Blade):
            ahead_mm = holder.width_mm - holder.offset_mm
            bars += [Skyline.flat(self.floor_mm, (-holder.offset_mm - APPROACH_MM, FAR_MM))]
            least_z = max(jaw_z + ahead_mm, self.setup.mounting.least_travel.z) + JAW_GAP_MM
            return [*bars, Skyline.flat(_BARRED_MM, (-FAR_MM, least_z + radius_mm))]
        # A left-hand shank lies toward the chuck, and must stay in front of the jaws.
        start = Point(-jaw_z - holder.offset_mm - APPROACH_MM, self._billet.surface.top + radius_mm)
        if tool.frame == OUTSIDE:
            start = Point(0.0, self.floor_mm)
        ramp = Ray(start, math.tan(tool.wedge.trailing_rad))
        if tool.frame == BACKWARD or self.floor_mm > self._travel_floor_mm:
            bars.append(Skyline([Span(-FAR_MM, start.z, ramp), *Skyline.flat(start.r, (start.z, FAR_MM)).spans]))
        return bars

    def _obstacles(self, radius_mm: float) -> list[Segment]:
        """The surfaces, in their order, then the jaws."""
        path, tool = [surface.segment for surface in self.surfaces], self.tool
        if tool.frame != OUTSIDE:
            return path
        wall = path[-2]
        if (
            isinstance(tool, TurningTool)
            and tool.can_face
            and wall.centre is None
            and wall.start.z == wall.end.z
            and wall.end.r - wall.start.r > radius_mm
            and wall.end.r >= self._billet.surface.top
        ):
            # A taller last shoulder keeps the tool from rolling over the raw corner, which would cut nothing.
            rise_mm = tool.nose_radius_mm + radius_mm
            path[-2:] = [Segment(wall.start, wall.end.shifted(0, rise_mm)), path[-1].shifted(0, rise_mm)]
        foot = path[-1].end
        return [*path, Segment(foot, Point(foot.z, max(self.setup.mounting.jaw_top_mm, foot.r + 1)))]
