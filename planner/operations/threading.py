"""A thread as longhand passes of equal chip area, fed in along the radius. The paths are those of the tip."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from gcode.segments import Point, Segment
from machine.simulator.stock import swept
from machine.simulator.threads import ThreadZone, chip_of
from optimizer.multipass import Cut
from planner.bending import Beam
from planner.billet import FAR_MM, Billet
from planner.geometry.skyline import Skyline
from planner.inputs.tools import ThreadingTool
from planner.job import RETRACT_MM
from planner.operations.passes import STATIONS, Load, Path, Stage, Travel
from planner.operations.reach import deepest_z_mm
from planner.setup import Setup

LEAST_RUN_IN_MM = 5.0
# An axis takes about 0.12 s to lock on to the spindle, so a millimetre of run-in allows this feed rate.
FEED_RATE_PER_MM = 500.0
AXIS_SHARE = 0.9  # of its top feed, which leaves it room to catch up
GAP_MM = 0.2
MORE_PASSES = (1.0, 1.5, 2.2, 3.0)
_STEP_MM = 0.05


class Threaded(NamedTuple):
    stage: Stage
    zone: ThreadZone  # with how far it is done


def unsuited(tool: ThreadingTool, zone: ThreadZone) -> bool:
    # The root must lie under the mating thread's crest: a quarter of H outside, an eighth inside.
    roundest_mm = zone.pitch_mm * math.sqrt(3) / 2 / (8 if zone.inside else 4)
    return (
        tool.holder.is_bar != zone.inside
        or not tool.pitch_mm[0] - 1e-6 <= zone.pitch_mm <= tool.pitch_mm[1] + 1e-6
        or tool.nose_radius_mm > roundest_mm
        or zone.depth_mm - tool.nose_radius_mm + GAP_MM > tool.tooth_height_mm
    )


def threading(setup: Setup, billet: Billet, zone: ThreadZone, tool: ThreadingTool) -> Threaded | None:
    """As much of the thread as the tool can reach; None if it has no room to start."""
    if (ends := _ends(setup, billet, zone, tool)) is None:
        return None
    (start_z, end_z), crest = ends, tool.frame.r_sign * zone.crest_mm
    beam, window = Beam(setup, billet), (end_z, zone.drawn_z_mm[1])
    section, diameter_mm = beam.section(billet.surface), 2 * zone.crest_mm
    fewest, cutter = math.ceil(zone.depth_mm / tool.infeed_mm), setup.job.cutters[tool.station]
    paths, loads = [], []
    for count in sorted({round(fewest * factor) for factor in MORE_PASSES}):
        depths = (zone.depth_mm * np.sqrt(np.arange(count + 1) / count)).tolist()
        paths.append(
            _path(Point(start_z, crest + RETRACT_MM), end_z, [crest - one + tool.nose_radius_mm for one in depths[1:]])
        )
        # The chips have equal areas. Kienzle's law makes the last and thinnest the heaviest, but another may not.
        chips = np.array([chip_of(after, before) for before, after in pairwise(depths)])
        thickness_mm, width_mm = chips[np.argmax(cutter.force_n(np.ones(count), *chips.T))].tolist()
        loads.append(
            Load(
                zone.depth_mm / count,
                width_mm,
                tool.usable_depth_mm,
                Travel(count * (start_z - end_z), (diameter_mm,) * STATIONS, diameter_mm, diameter_mm),
                0.0,
                beam.compliance_mm_per_n(section, section, window),
                beam.neck_mpa_per_n(section, window),
                pitch_mm=zone.pitch_mm,
                chip_mm=thickness_mm,
                max_feed_mm_min=min(
                    FEED_RATE_PER_MM * (start_z - zone.drawn_z_mm[1]), AXIS_SHARE * setup.job.lathe.axes.max_feed_mm_min
                ),
            )
        )
    air = billet.seen(tool.frame).widened(cutter.edge[:, 0].min(), FAR_MM if zone.inside else tool.holder.offset_mm)
    stage = Stage("threading", setup, tool, [Cut(0, ())] * len(paths), loads, paths.__getitem__, air)
    return Threaded(stage, replace(zone, done_z_mm=(end_z, start_z)))


def _path(start: Point, end_z: float, radii: list[float]) -> Path:
    points = [start]
    for r in radii:
        points += [Point(start.z, r), Point(end_z, r), Point(end_z, start.r), start]
    moves = [Segment(*ends) for ends in pairwise(points[:-1])]
    return Path(moves[0], tuple(moves[1:-1]), moves[-1], Skyline(), frozenset(moves) - frozenset(moves[1::4]))


def _ends(setup: Setup, billet: Billet, zone: ThreadZone, tool: ThreadingTool) -> tuple[float, float] | None:
    cutter, (low_z, high_z) = setup.job.cutters[tool.station], zone.drawn_z_mm
    radius = zone.apex_mm + tool.frame.r_sign * tool.nose_radius_mm
    fixed = list(setup.mounting.obstacles.values())
    solid, spared = (shapely.union_all([metal, *fixed]) for metal in (billet.shape, billet.shape.difference(zone.band)))

    def clear(first_z: float, last_z: float, metal: shapely.Geometry) -> bool:
        path = np.array([(first_z, radius), (last_z, radius)])
        edge, *body = (swept(outline.corners, path) for outline in cutter.shrunk)
        return not shapely.intersects(metal, edge).any() and not shapely.intersects(solid, np.concatenate(body)).any()

    wanted_mm = max(LEAST_RUN_IN_MM, 3 * zone.pitch_mm)
    starts = (high_z + np.arange(wanted_mm, zone.pitch_mm - 1e-9, -5 * _STEP_MM)).tolist()
    start_z = next(
        (z for z in starts if z < setup.mounting.home.z and clear(z + GAP_MM, z, solid) and clear(z, high_z, spared)),
        None,
    )
    least_z = deepest_z_mm(tool.holder, billet, setup) - cutter.edge[:, 0].min() if zone.inside else -math.inf
    stops = np.arange(max(low_z - zone.pitch_mm / 2, least_z), zone.full_z_mm[1] - zone.pitch_mm, _STEP_MM).tolist()
    if (
        start_z is None
        or (
            end_z := next(
                (
                    z
                    for z in stops
                    if clear(start_z, z - GAP_MM * (z > low_z - zone.pitch_mm / 4), spared)
                    and clear(start_z, z, spared)
                ),
                None,
            )
        )
        is None
    ):
        return None
    return round(start_z, 3), round(end_z, 3)
