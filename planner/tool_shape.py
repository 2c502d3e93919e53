"""A tool's insert and holder as the simulator's convex outlines, about the imaginary tip."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import pairwise

import numpy as np
import shapely

from gcode.segments import Floats, Point, Segment
from machine.simulator.scene import Cutter, corners
from machine.simulator.stock import CHORD_TOLERANCE_MM
from machine.simulator.threads import HALF_ANGLE_RAD
from optimizer.formula import Formula
from planner.inputs.holders import Holder
from planner.inputs.material import Material
from planner.inputs.tools import Blade, Drill, InsertTool, ThreadingTool, Tool, TurningTool

SHANK_REACH_MM = 300.0  # the shank and the turret behind it, out past any work
SEAT_RELIEF_MM = 0.3  # the insert's edges stand this far out of their seat
APPROACH_GAP_MM = 1.0  # between a drill's chuck and the work, at full depth


Outlines = list[Floats]  # the edge, then the body, in the tool's own frame


class Cutters(Mapping[int, Cutter]):
    """By station. Each is built when first needed, since a part uses few of a set's tools."""

    def __init__(self, tools: Sequence[Tool], material: Material) -> None:
        self._tools = {tool.station: tool for tool in tools}
        self._built = cache(lambda station: cutter_for(self._tools[station], material))

    def __getitem__(self, station: int) -> Cutter:
        return self._built(station)

    def __iter__(self) -> Iterator[int]:
        return iter(self._tools)

    def __len__(self) -> int:
        return len(self._tools)


def cutter_for(tool: Tool, material: Material) -> Cutter:
    force = Formula(material.force.formula("v", repr(math.sin(tool.lead_rad))))
    lips, least_speed = 1 + isinstance(tool, Drill), tool.speed_factor * material.speed_m_min[0]

    def force_n(speed_m_min: Floats, feed_mm: Floats, depth_mm: Floats) -> Floats:
        # A power law runs away at the centre of a face, far below the speeds that it was fitted to.
        values = {"v": np.maximum(speed_m_min, least_speed), "f": feed_mm / lips, "peak_depth": lips * depth_mm}
        return tool.force_factor * np.asarray(force(values))

    edge, *body = (outline * (tool.frame.z_sign, tool.frame.r_sign) for outline in _outlines(tool))
    return Cutter(
        edge,
        tuple(body),
        force_n=force_n,
        strength_n=tool.strength_n,
        max_depth_mm=tool.usable_depth_mm,
        holder_strength_n=tool.holder.max_stress_mpa / tool.stress_mpa_per_n
        if isinstance(tool, InsertTool)
        else math.inf,
        kind=tool.kind,
        nose_radius_mm=tool.nose_radius_mm if isinstance(tool, InsertTool) else 0.0,
    )


def _outlines(tool: Tool) -> Outlines:
    match tool:
        case TurningTool():
            return _turning(tool)
        case Blade():
            return _blade(tool)
        case ThreadingTool():
            return _tooth(tool)
    assert isinstance(tool, Drill)
    radius, margin_z = tool.diameter_mm / 2, tool.cone_mm + 1
    lips = [(margin_z, radius), (tool.cone_mm, radius), (0.0, 0.0), (tool.cone_mm, -radius), (margin_z, -radius)]
    chuck_z = tool.length_mm + APPROACH_GAP_MM
    return [
        np.array(lips),
        _box(margin_z, -radius, chuck_z, radius),
        _box(chuck_z, -radius - 10, chuck_z + SHANK_REACH_MM, radius + 10),
    ]


def _box(low_z: float, low_r: float, high_z: float, high_r: float) -> Floats:
    return corners(shapely.box(low_z, low_r, high_z, high_r))


def _bar(holder: Holder, front_z: float) -> Outlines:
    """The bar, and the block that clamps it."""
    near, far = holder.projection_mm, holder.projection_mm + holder.diameter_mm
    block = _box(holder.overhang_mm, near - 10, holder.overhang_mm + SHANK_REACH_MM, far + 10)
    return [_box(front_z, near, holder.overhang_mm, far), block]


def _arc(centre: Point, radius_mm: float, first_rad: float, last_rad: float) -> Floats:
    arc = Segment(centre.toward(first_rad, radius_mm), centre.toward(last_rad, radius_mm), centre, True)
    return arc.flattened(CHORD_TOLERANCE_MM)


def _blade(blade: Blade) -> Outlines:
    nose, holder, top = blade.nose_radius_mm, blade.holder, blade.max_depth_mm
    left = _arc(Point(nose, nose), nose, math.pi, 1.5 * math.pi)
    right = _arc(Point(nose + blade.flat_mm, nose), nose, 1.5 * math.pi, math.tau)
    edge = np.vstack([(0.0, top), left, right, (blade.width_mm, top)])
    if holder.is_bar:
        return [edge, *_bar(holder, 0.0)]
    return [edge, _box(holder.offset_mm - holder.width_mm, top, holder.offset_mm, top + SHANK_REACH_MM)]


def _tooth(tool: ThreadingTool) -> Outlines:
    nose, holder, top = tool.nose_radius_mm, tool.holder, tool.tooth_height_mm
    half_mm = (top + nose) * math.tan(HALF_ANGLE_RAD)
    tip = _arc(Point(0.0, nose), nose, math.pi + HALF_ANGLE_RAD, math.tau - HALF_ANGLE_RAD)
    edge = np.vstack([(-half_mm, top), tip, (half_mm, top)])
    return [
        edge,
        *(_bar(holder, -half_mm) if holder.is_bar else [_box(-half_mm, top, holder.offset_mm, top + SHANK_REACH_MM)]),
    ]


def _turning(tool: TurningTool) -> Outlines:
    nose, main, minor = tool.nose_radius_mm, tool.main_edge_rad, tool.minor_edge_rad
    centre, middle, half_angle = tool.tip_to_centre, (main + minor) / 2, (main - minor) / 2
    apex = centre.toward(middle, -nose / math.sin(half_angle))
    main_end, minor_end = (apex.toward(angle, tool.edge_length_mm) for angle in (main, minor))
    # The points that touch a face and a diameter are corners of the polygon, so flats come out exact.
    angles = sorted({main + math.pi / 2, max(math.pi, main + math.pi / 2), 1.5 * math.pi, minor + 1.5 * math.pi})
    stops = [centre.toward(angle, nose) for angle in angles]
    arcs = [Segment(start, end, centre, True) for start, end in pairwise(stops) if math.dist(start, end) > 1e-9]
    edge = np.vstack([[main_end, stops[0]], *(arc.flattened(CHORD_TOLERANCE_MM)[1:] for arc in arcs), [minor_end]])
    rear = np.array([main_end, minor_end, main_end.toward(minor, tool.edge_length_mm)])

    if (holder := tool.holder).is_bar:
        # Its end leans back with the main edge, and so clears a flat bottom.
        lean_mm = (holder.projection_mm + holder.diameter_mm) / math.tan(main) if main < math.pi / 2 - 1e-6 else 0.0
        return [edge, rear, *_bar(holder, lean_mm + nose + SEAT_RELIEF_MM)]
    # As on ISO holders, the head stays behind both edges until it meets the shank.
    near_z, far_z = holder.offset_mm - holder.width_mm, holder.offset_mm
    behind_edges = [apex.r + (far_z - apex.z) * math.tan(minor), main_end.r]
    if main > math.pi / 2 + 1e-6:
        behind_edges.append(apex.r + (near_z - apex.z) * math.tan(main))
    head_r = max(holder.offset_mm, *behind_edges) + 1
    seat = [main_end.toward(minor, SEAT_RELIEF_MM), minor_end.toward(main, SEAT_RELIEF_MM)]
    head = corners(shapely.MultiPoint([*seat, (near_z, head_r), (far_z, head_r)]).convex_hull)
    return [edge, rear, head, _box(near_z, head_r, far_z, head_r + SHANK_REACH_MM)]
