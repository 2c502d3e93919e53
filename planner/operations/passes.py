"""What the operations hand to the optimiser and to the program. Paths are those of the nose centre."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from gcode.segments import Floats, Point, R, Segment
from machine.simulator.chips import LOAD_WINDOW_MM
from optimizer.multipass import Cut
from optimizer.records import record
from planner.bending import RIGID
from planner.geometry.skyline import Skyline
from planner.inputs.profile import Finish
from planner.inputs.tools import Tool, TurningTool
from planner.job import RETRACT_MM
from planner.setup import Setup

Operation = Literal[
    "facing",
    "roughing",
    "finishing",
    "centre drilling",
    "drilling",
    "rough boring",
    "finish boring",
    "rough grooving",
    "finish grooving",
    "threading",
    "parting",
]
STATIONS = 4  # equal lengths of a pass, each timed at its own diameter


class Travel(NamedTuple):
    """Where the programmed tip goes at feed."""

    length_mm: float
    diameters_mm: tuple[float, ...]  # one for each station, rising
    least_diameter_mm: float
    greatest_diameter_mm: float


class Load(NamedTuple):
    """All that a pass's speed and feed depend on."""

    depth_mm: float
    peak_depth_mm: float  # corners take more than the steady depth
    max_depth_mm: float
    travel: Travel
    reach_mm: float  # how far out from the tip the chip extends
    compliance_mm_per_n: float = RIGID  # of the work, at the worst point
    neck_mpa_per_n: float = RIGID
    finish: Finish | None = None  # for a pass that leaves a finished surface
    sets_diameter: bool = False
    max_rpm: int | None = None  # under the lathe's own, as is the next
    max_feed_mm_min: float | None = None
    lever: float = 1.0  # the share of the outer radius at which the force acts
    pitch_mm: float = 0.0  # of a thread, with the thickness of its chips
    chip_mm: float = 0.0
    factor: float = 1.0  # on the force, where the simulator found more than all this gives

    @property
    def ra_um(self) -> float | None:
        return self.finish.ra_um if self.finish else None


class Path(NamedTuple):
    lead_in: Segment
    body: tuple[Segment, ...]
    lead_out: Segment
    cleared: Skyline  # afterwards, the nose centre is free anywhere above this
    rapids: frozenset[Segment] = frozenset()  # those of its segments that do not cut, each along one axis

    @property
    def feeds(self) -> list[Segment]:
        return [segment for segment in self.segments if segment not in self.rapids]

    @property
    def segments(self) -> tuple[Segment, ...]:
        return (self.lead_in, *self.body, self.lead_out)


@record
class Stage:
    """One tool's work on one piece of stock. `cuts` and `loads` run in step; `path` takes their index."""

    operation: Operation
    setup: Setup
    tool: Tool
    cuts: list[Cut]
    loads: list[Load]
    path: Callable[[int], Path]
    air: Skyline  # before the stage, the nose centre is free anywhere above this

    @staticmethod
    def of(
        operation: Operation, setup: Setup, tool: Tool, passes: Sequence[tuple[Path, Load]], air: Skyline
    ) -> "Stage":
        """Passes that leave nothing to choose."""
        cuts = [Cut(index, (index + 1,) if index + 1 < len(passes) else ()) for index in range(len(passes))]
        return Stage(operation, setup, tool, cuts, [load for _, load in passes], lambda index: passes[index][0], air)


def way_out(tool: TurningTool, point: Point) -> Segment:
    wedge = tool.wedge
    return Segment(point, point.toward(wedge.escape_rad, wedge.escape_mm(RETRACT_MM)))


def fillet_depth_mm(nose_radius_mm: float, turn_rad: float) -> float:
    """What the next pass takes on top of its own depth, where a pass met a wall at this angle."""
    under_nose_mm2 = nose_radius_mm**2 * (math.sin(turn_rad) - turn_rad / 2 - math.sin(2 * turn_rad) / 4)
    return under_nose_mm2 / LOAD_WINDOW_MM


def station_diameters(radii_mm: Floats, lengths_mm: Floats) -> list[tuple[float, ...]]:
    """For each row, the mean diameter of each equal share of its length, taken in rising order of diameter."""
    rows, order = np.arange(len(radii_mm))[:, None], np.argsort(np.abs(radii_mm), kind="stable")
    diameters, lengths = 2 * np.abs(radii_mm[rows, order]), lengths_mm[rows, order]
    reached, summed = lengths.cumsum(axis=1), (diameters * lengths).cumsum(axis=1)
    share = reached[:, -1:] / STATIONS
    ends = share * np.arange(1, STATIONS + 1)
    last = np.minimum((reached[:, None] < ends[..., None]).sum(axis=2), reached.shape[1] - 1)
    up_to_ends = summed[rows, last] - (reached[rows, last] - ends) * diameters[rows, last]
    up_to_ends[:, 1:] -= up_to_ends[:, :-1]
    return list(map(tuple, np.maximum(up_to_ends / share, 1e-3).tolist()))


def sampled(path: Sequence[Segment], step_mm: float) -> tuple[Floats, Floats]:
    """Midpoints and (dz, dr) of short steps along a path."""
    middles, steps = np.concatenate([_sampled(segment, step_mm) for segment in path], axis=1)
    return middles, steps


@lru_cache(maxsize=512)  # the courses of a part share most of their finishing moves
def _sampled(segment: Segment, step_mm: float) -> Floats:
    count = max(int(segment.length_mm / step_mm), 2)
    points = segment.at(np.arange(count + 1) / count)
    return np.array([(points[1:] + points[:-1]) / 2, points[1:] - points[:-1]])


def travel_along(path: Path, tool: Tool) -> Travel:
    tips = [tool.tip(segment) for segment in path.feeds]
    middles, steps = sampled(tips, 0.25)
    lengths, radii = np.hypot(*steps.T), [radius for tip in tips for radius in tip.extremes(R)]
    diameters = station_diameters(middles[None, :, 1], lengths[None])[0]
    return Travel(float(lengths.sum()), diameters, 2 * min(radii), 2 * max(radii))
