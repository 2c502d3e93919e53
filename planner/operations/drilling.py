"""Centre drilling and peck drilling. A drill's path is that of its point."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from gcode.segments import Floats, Point, Segment, flatten
from planner.billet import FAR_MM, Billet
from planner.geometry.curves import Ray
from planner.geometry.frames import INSIDE
from planner.geometry.skyline import Skyline, Span
from planner.inputs.profile import Surface
from planner.inputs.tools import Drill, Tool, TurningTool
from planner.job import APPROACH_MM, RETRACT_MM
from planner.operations.passes import STATIONS, Load, Operation, Path, Stage, Travel
from planner.operations.reach import JAW_GAP_MM
from planner.setup import Setup

SAME_RADIUS_MM = 0.004
BORING_ALLOWANCE_MM = 0.2
DRILLED_RA_UM = 3.2  # a hole that must be finer, or has a tolerance, is left for a bar if one fits
LEAST_AREA_MM2 = 0.3
CENTRE_SHARE = 0.6  # of the smaller of the two diameters


def drilling(
    setup: Setup, billet: Billet, target: Sequence[Surface], tools: Sequence[Tool]
) -> tuple[list[Stage], Billet]:
    """The largest drill first, each as deep as the hole allows; a smaller one only if it gets further."""
    if not setup.mounting.reaches_axis:
        return [], billet
    drills = sorted((tool for tool in tools if isinstance(tool, Drill)), key=lambda drill: -drill.diameter_mm)
    bars = [tool.holder.least_bore_mm for tool in tools if isinstance(tool, TurningTool) and tool.holder.is_bar]
    end_z, stages = target[-1].segment.end.z, list[Stage]()
    for drill in (drill for drill in drills if not drill.centre):
        bored = any(
            min(bars, default=math.inf) <= one.diameter_mm < drill.diameter_mm for one in drills if not one.centre
        )
        tip_z = max(
            *(_stop_z_mm(drill, _wall(surface, bored)) for surface in target if surface.finish),
            end_z - drill.cone_mm,
            billet.end_z_mm - drill.length_mm,
            setup.mounting.nearest_z_mm + JAW_GAP_MM,
        )
        if tip_z + drill.cone_mm > -RETRACT_MM:
            continue
        after = _drilled(billet, drill, tip_z)
        if billet.between(end_z, FAR_MM).shape.area - after.between(end_z, FAR_MM).shape.area < LEAST_AREA_MM2:
            continue
        centre = next((one for one in drills if one.centre), None)
        if centre and drill.cone_mm and billet.bore.at(billet.end_z_mm - 1e-6) == 0:
            radius_mm = CENTRE_SHARE * min(centre.diameter_mm, drill.diameter_mm) / 2
            centre_z = max(billet.end_z_mm - radius_mm / math.tan(centre.lead_rad), tip_z + drill.cone_mm)
            stages.append(_stage("centre drilling", setup, centre, billet, centre_z, radius_mm))
            billet = _drilled(billet, centre, centre_z)
        stages.append(_stage("drilling", setup, drill, billet, tip_z, drill.diameter_mm / 2))
        billet = after
    return stages, billet


def _wall(surface: Surface, bored: bool) -> Floats:
    """Rows of z and the hole's radius."""
    points, finish = surface.segment.flattened(0.001) * (1, -1), surface.finish
    fine = finish is not None and (finish.ra_um < DRILLED_RA_UM or finish.tolerance_mm < math.inf)
    return np.maximum(points - (0, BORING_ALLOWANCE_MM * (fine and bored)), (-math.inf, 0))


def _stop_z_mm(drill: Drill, wall: Floats) -> float:
    """Where the point is when the drill first touches a wall."""
    radius, stops = drill.diameter_mm / 2, [-math.inf]
    for (first_z, first_r), (last_z, last_r) in pairwise(wall.tolist()):
        if min(first_r, last_r) < radius - SAME_RADIUS_MM:
            for z, r, other_z, other_r in ((first_z, first_r, last_z, last_r), (last_z, last_r, first_z, first_r)):
                if r > radius:
                    z, r = z + (other_z - z) * (r - radius) / (r - other_r), radius
                stops.append(z - drill.cone_mm * r / radius)
    return max(stops)


def _drilled(billet: Billet, drill: Drill, tip_z: float) -> Billet:
    radius, shoulder_z = drill.diameter_mm / 2, tip_z + drill.cone_mm
    cone = [Span(tip_z, shoulder_z, Ray(Point(tip_z, 0.0), -radius / drill.cone_mm))] if drill.cone_mm else []
    return billet.lowered_to(Skyline([*cone, *Skyline.flat(-radius, (shoulder_z, FAR_MM)).spans]), INSIDE)


def _stage(operation: Operation, setup: Setup, drill: Drill, billet: Billet, tip_z: float, radius_mm: float) -> Stage:
    front = Point(billet.end_z_mm + 2 * APPROACH_MM, 0.0)
    hole = flatten(billet.bore.segments(), 0.001) * (1, -1)
    touch_z = _stop_z_mm(drill, np.vstack([(billet.end_z_mm, FAR_MM), hole]))
    peck_mm = drill.peck_mm or (1.5 * drill.diameter_mm if drill.cone_mm else math.inf)
    stops = np.linspace(touch_z, tip_z, max(math.ceil((touch_z - tip_z) / peck_mm), 1) + 1).tolist()
    moves, rapids = list[Segment](), set[Segment]()
    for index, (top_z, bottom_z) in enumerate(pairwise(stops)):
        top, bottom = Point(top_z + (RETRACT_MM if index else APPROACH_MM), 0.0), Point(bottom_z, 0.0)
        moves += [Segment(front, top), Segment(top, bottom), Segment(bottom, front)]
        rapids |= {moves[-3], moves[-1]}
    path = Path(moves[0], tuple(moves[1:-1]), moves[-1], Skyline(), frozenset(rapids))
    pilot_mm = min(-billet.bore.within((tip_z, FAR_MM)).top, 0.95 * radius_mm)
    diameter_mm, depth_mm = 2 * radius_mm, radius_mm - pilot_mm
    travel = Travel(sum(move.length_mm for move in path.feeds), (diameter_mm,) * STATIONS, diameter_mm, diameter_mm)
    load = Load(depth_mm, 2 * depth_mm, drill.usable_depth_mm, travel, 0.0, lever=(1 + pilot_mm / radius_mm) / 2)
    return Stage.of(operation, setup, drill, [(path, load)], Skyline())
