"""Grooves and back faces with a blade.

Roughing plunges from the deepest place outward, and each plunge follows the floor back toward the one before it,
so that a sloping wall keeps no steps. Finishing goes down each wall, and never climbs one.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from gcode.segments import Point, Segment, flatten
from machine.simulator.chips import sliced
from machine.simulator.stock import Stock
from planner.bending import Beam
from planner.billet import Billet
from planner.geometry.frames import INSIDE
from planner.geometry.paths import monotone
from planner.geometry.skyline import Skyline, Window, joined
from planner.inputs.profile import Finish, finest
from planner.inputs.tools import Blade
from planner.job import RETRACT_MM
from planner.operations.finishing import LEAST_SKIN_MM
from planner.operations.passes import Load, Operation, Path, Stage, travel_along
from planner.operations.reach import Reach

ALLOWANCE_MM = 0.15
STEP_SHARE = 0.8  # of the blade's width
OFF_WALL_MM = 0.2
_LEVEL_MM = 1e-5
_INSIDE_MM = 1e-6

Stroke = list[Segment]


def grooving(reach: Reach[Blade], billet: Billet) -> tuple[list[Stage], Billet]:
    blade, stages, final = reach.tool, list[Stage](), reach.path(0.0)
    for window in filter(reach.wants, billet.air(blade).windows_over(final, LEAST_SKIN_MM)):
        air, rough = billet.air(blade), reach.path(ALLOWANCE_MM).within(window)
        floors = [rough.within(zone) for zone in air.windows_over(rough, ALLOWANCE_MM)]
        strokes = [stroke for floor in floors for basin in _basins(floor) for stroke in _plunges(basin, floor, blade)]
        roughed, billet = _stage("rough grooving", reach, billet, strokes, floors, window)
        floors = [final.within(window)]
        strokes = [stroke for basin in _basins(floors[0]) for stroke in _walls(basin, blade)]
        finished, billet = _stage("finish grooving", reach, billet, strokes, floors, window, bool(roughed))
        stages += roughed + finished
    return stages, billet


def _rise_mm(segment: Segment) -> float:
    rise = segment.end.r - segment.start.r
    return rise if abs(rise) > _LEVEL_MM else 0.0


def _basins(floor: Skyline) -> Iterator[tuple[Stroke, Stroke]]:
    """Each as the way down from the free end, and the way on along its bottom and up."""
    down, rest = Stroke(), Stroke()
    for piece in (piece for segment in floor.segments() for piece in monotone(segment)):
        if _rise_mm(piece) >= 0:
            rest.append(piece)
        elif any(map(_rise_mm, rest)):
            yield down, rest
            down, rest = [piece], []
        else:
            down, rest = [*down, *rest, piece], []
    if down or rest:
        yield down, rest


def _plunges(basin: tuple[Stroke, Stroke], floor: Skyline, blade: Blade) -> Iterator[Stroke]:
    """A stroke starts on the floor. One that only plunges has no length."""
    down, rest = basin
    pieces, deepest = down + rest, down[-1].end if down else rest[0].start
    yield [Segment(deepest, deepest)]
    for end_z in (pieces[0].start.z, pieces[-1].end.z):
        count = math.ceil(abs(end_z - deepest.z) / min(blade.flat_mm, STEP_SHARE * blade.width_mm) - 1e-9)
        for before_z, z in pairwise(np.linspace(deepest.z, end_z, count + 1).tolist()):
            if path := floor.within((min(z, before_z), max(z, before_z))).segments():
                path = path if z > before_z else [segment.reversed() for segment in path[::-1]]
                start = path[0].start
                while path and not _rise_mm(path[-1]) and not path[-1].centre:
                    path.pop()
                yield path or [Segment(start, start)]


def _walls(basin: tuple[Stroke, Stroke], blade: Blade) -> Iterator[Stroke]:
    down, rest = basin
    yield down or [Segment(rest[0].start, rest[0].start)]
    if back := [segment.reversed() for segment in rest[::-1]]:
        if not _rise_mm(bottom := back[-1]):
            # It stops where it overlaps the first stroke, and so leaves clear of that wall.
            end = bottom.end.shifted(-min(blade.flat_mm / 2, bottom.length_mm), 0.0)
            back[-1] = Segment(bottom.start, end)
        yield back


def _stage(
    operation: Operation,
    reach: Reach[Blade],
    billet: Billet,
    strokes: list[Stroke],
    floors: list[Skyline],
    window: Window,
    roughed: bool = False,
) -> tuple[list[Stage], Billet]:
    """One pass of all the strokes. Its load is measured by cutting."""
    blade, air, after = reach.tool, billet.air(reach.tool), billet
    for floor in floors:
        after = after.turned(floor.segments(), blade) if floor.segments() else after
    stock, cutter, beam = Stock(billet.shape), reach.job.cutters[blade.station], Beam(reach.setup, after)
    section, thinnest, nose = beam.section(billet.surface), beam.section(after.surface), blade.nose_radius_mm
    clear_r = air.within((window[0] + _INSIDE_MM, window[1] - _INSIDE_MM)).top + 2 * RETRACT_MM
    entered = [_entered(stroke, air, window, roughed) for stroke in strokes]
    tried = [(feeds, [stock.cut(cutter, blade.tip(segment)) for segment in feeds]) for feeds in entered]
    if not (cutting := [(feeds, chips) for feeds, chips in tried if any(chip.real for chip in chips)]):
        return [], after
    slices = sliced([chips for _, chips in cutting], cutter.edge)
    depths_mm = slices.greatest(slices.load_depth_mm, [len(feeds) for feeds, _ in cutting])
    chip_reach_mm = float(np.max(slices.metal_radius_mm - slices.tip_radius_mm, initial=0.0))
    moves, rapids, peaks = Stroke(), set[Segment](), list[tuple[float, float, float]]()
    for (feeds, _), depth_mm in zip(cutting, depths_mm, strict=True):
        start, end = feeds[0].start, feeds[-1].end
        over = Point(start.z, clear_r)
        links = [
            *([Segment(moves[-1].end, over)] if moves else []),
            Segment(over, start),
            Segment(end, Point(end.z, clear_r)),
        ]
        moves += [*links[:-1], *feeds, links[-1]]
        rapids.update(links)
        z = flatten(feeds, 0.01)[:, 0]
        span = z.min() - nose, z.max() + blade.flat_mm + nose
        cut = np.where((beam.z_mm > span[0]) & (beam.z_mm < span[1]), thinnest, section)
        peaks.append(
            (
                depth_mm,
                depth_mm * beam.compliance_mm_per_n(cut, cut, span),
                depth_mm * beam.neck_mpa_per_n(section, span),
            )
        )
        section = cut
    path = Path(moves[0], tuple(moves[1:-1]), moves[-1], Skyline(), frozenset(rapids))
    peak_mm, bend, stress = (max(column) for column in zip(*peaks, strict=True))
    finish = _finish(reach, window) if operation == "finish grooving" else None
    load = Load(
        min(peak_mm, ALLOWANCE_MM) if roughed else peak_mm,
        peak_mm,
        blade.usable_depth_mm,
        travel_along(path, blade),
        0.0 if blade.frame == INSIDE else chip_reach_mm,
        bend / peak_mm,
        stress / peak_mm,
        finish,
        sets_diameter=roughed,
    )
    return [Stage.of(operation, reach.setup, blade, [(path, load)], air)], after


def _entered(stroke: Stroke, air: Skyline, window: Window, roughed: bool) -> Stroke:
    """With its plunge from the air. Where there is room, it comes in and goes out at a slant, clear of the wall."""
    start, end, (low, high) = stroke[0].start, stroke[-1].end, window

    def off_wall(point: Point) -> float:
        return min(max(point.z, low + OFF_WALL_MM), high - OFF_WALL_MM) if high - low > 2 * OFF_WALL_MM else point.z

    def air_r(*places: float) -> float:
        return air.within(
            (max(min(places) - _INSIDE_MM, low + _INSIDE_MM), min(max(places) + 2 * _INSIDE_MM, high - _INSIDE_MM / 2))
        ).top

    top = Point(start.z, max(air_r(min(start.z, high - 2 * _INSIDE_MM)), start.r))
    entry = Point(off_wall(start), max(air_r(start.z, off_wall(start)), top.r) + RETRACT_MM)
    feeds = [Segment(entry, top), Segment(top, start), *stroke]
    if roughed and air_r(off_wall(end)) < end.r + 2 * ALLOWANCE_MM and off_wall(end) != end.z:
        feeds.append(Segment(end, Point(off_wall(end), end.r + 2 * OFF_WALL_MM)))
    return joined([segment for segment in feeds if math.dist(segment.start, segment.end) > 1e-7])


def _finish(reach: Reach[Blade], window: Window) -> Finish | None:
    low, high = window[0] - reach.tool.nose_radius_mm, window[1] + reach.tool.width_mm - reach.tool.nose_radius_mm
    within = [
        one.finish
        for one in reach.surfaces
        if one.finish and one.segment.end.z < high - 0.01 and one.segment.start.z > low + 0.01
    ]
    return finest(within) if within else None
