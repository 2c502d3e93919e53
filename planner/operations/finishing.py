"""Finishing along the contour, with a pass of its own for each roughness or tolerance.

A steep shoulder is faced inward first. Climbing it uncut would lay the whole main edge into the allowance.
The inward cut stops above the diameter's allowance, where it would do the same with the minor edge.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import groupby

import numpy as np

from gcode.segments import Point, Segment, Z
from machine.simulator.chips import sliced
from machine.simulator.stock import Chip, Stock
from planner.bending import Beam
from planner.billet import Billet
from planner.geometry.corners import trimmed
from planner.geometry.curves import NO_SOURCE
from planner.geometry.frames import INSIDE, OUTSIDE
from planner.geometry.skyline import Skyline, Window, joined
from planner.inputs.profile import Finish, finest
from planner.inputs.tools import TurningTool
from planner.job import RETRACT_MM
from planner.operations.passes import Load, Path, Stage, travel_along, way_out
from planner.operations.reach import Reach
from planner.operations.roughing import closing_wall, path_under

SHOULDER_RAD = math.radians(70)
LEAST_SHOULDER_MM = 0.5
LEAST_SECTION_MM = 2.0
LEAST_SKIN_MM = 0.003
LONG_BRIDGE_MM = 12.0
BRIDGE_END_MM = 3.0

Piece = tuple[Segment, Finish | None]  # with the finish of the surface that it makes, if any
Section = tuple[list[Segment], Finish | None]


def finishing(reach: Reach[TurningTool], billet: Billet, allowance_mm: float) -> tuple[list[Stage], Billet]:
    tool, air, turned = reach.tool, billet.air(reach.tool), billet
    floor = _skipping_bridges(reach, air) if allowance_mm < 0.7 * RETRACT_MM else reach.path(0.0)
    windows = [
        window
        for window in air.windows_over(floor, LEAST_SKIN_MM)
        if reach.wants(window) and floor.within(window).segments()
    ]
    for window in windows:
        turned = turned.turned(path_under(floor.within(window), air), tool)
    stock, cutter, beam = Stock(billet.shape), reach.job.cutters[tool.station], Beam(reach.setup, turned)
    after = beam.section(turned.surface)
    before = beam.section(billet.surface) if tool.frame == OUTSIDE else after
    # The load is measured by cutting, since corners hold more metal than any formula for the allowance says.
    sections, strokes = list[Section](), list[list[Chip]]()
    for stroke in (stroke for window in windows for stroke in _strokes(reach, floor, air, window, allowance_mm)):
        chips = [stock.cut(cutter, tool.tip(segment)) for body, _ in stroke for segment in body]
        if any(chip.real for chip in chips):
            sections += stroke
            strokes.append(chips)
    if not sections:
        return [], turned
    slices, passes = sliced(strokes, cutter.edge), []
    peaks_mm = slices.greatest(np.maximum(slices.load_depth_mm, LEAST_SKIN_MM), [len(body) for body, _ in sections])
    for (body, finish), peak_mm in zip(sections, peaks_mm, strict=True):
        places = [z for segment in body for z in segment.extremes(Z)]
        window = min(places), max(places)
        path = Path(
            way_out(tool, body[0].start).reversed(), tuple(body), way_out(tool, body[-1].end), floor.within(window)
        )
        sets_diameter = finish is not None and body[0].start.z != body[-1].end.z
        load = Load(
            depth_mm=min(allowance_mm, peak_mm),
            peak_depth_mm=peak_mm,
            max_depth_mm=tool.usable_depth_mm,
            travel=travel_along(path, tool),
            reach_mm=0.0 if tool.frame == INSIDE else max(peak_mm, tool.nose_radius_mm),
            compliance_mm_per_n=beam.compliance_mm_per_n(before, after, tool.frame.window(window)),
            neck_mpa_per_n=beam.neck_mpa_per_n(before, tool.frame.window(window)),
            finish=finish if sets_diameter else finish and Finish(finish.ra_um),
            sets_diameter=sets_diameter,
        )
        passes.append((path, load))
    return [Stage.of("finish boring" if tool.frame == INSIDE else "finishing", reach.setup, tool, passes, air)], turned


def _skipping_bridges(reach: Reach[TurningTool], air: Skyline) -> Skyline:
    """The floor, but for the middle of long surfaces that will be cut away later."""
    floor = reach.path(0.0)
    for surface in reach.surfaces if reach.tool.frame != INSIDE else ():
        if (
            surface.finish is None
            and (high := surface.segment.start.z) - (low := surface.segment.end.z) > LONG_BRIDGE_MM
        ):
            floor = floor.raised_to(air.within((low + BRIDGE_END_MM, high - BRIDGE_END_MM)))
    return floor


def _strokes(
    reach: Reach[TurningTool], floor: Skyline, air: Skyline, window: Window, allowance_mm: float
) -> Iterator[list[Section]]:
    """Unbroken cuts, in order."""
    sourced = floor.within(window).sourced_segments()
    sourced += [(wall, NO_SOURCE) for wall in closing_wall(sourced[-1][0].end, window[0], air)]
    sourced[:0] = [(step, NO_SOURCE) for step in _run_in(reach.tool, sourced[0][0].start, floor, air)]
    run: list[Piece] = []
    for steep, group in groupby(sourced, key=lambda item: _is_steep(item[0])):
        pieces = [(segment, _finish(reach, segment, source)) for segment, source in group]
        descent_rad = max(math.remainder(run[-1][0].heading_rad(1) - math.pi, math.tau), 0) if run else 0
        foot, shoulder = _split(pieces, allowance_mm / math.cos(descent_rad) if run else 0.0)
        if not steep or sum(segment.length_mm for segment, _ in shoulder) < LEAST_SHOULDER_MM:
            run += pieces
            continue
        top = shoulder[-1][0].end
        above = Point(top.z, air.within((top.z - 1e-6, top.z + 1e-6)).top)
        approach = [Segment(above, top)] if above.r - top.r > LEAST_SKIN_MM else []
        inward = joined([*approach, *(segment.reversed() for segment, _ in reversed(shoulder))])
        yield [(inward, _finest(finish for _, finish in shoulder))]
        if run:
            yield _sections(run + foot)
        run = []
    if run:
        yield _sections(run)


def _run_in(tool: TurningTool, start: Point, floor: Skyline, air: Skyline) -> list[Segment]:
    """Along Z from the free end, where a flank that leans toward the chuck would meet metal before the lead-in."""
    entry = way_out(tool, start).end
    if start.z < floor.window[1] - LEAST_SKIN_MM or air.at(entry.z) <= entry.r:
        return []
    in_metal = air.windows_over(Skyline.flat(start.r, (start.z, air.window[1])))
    return [Segment(Point(high, start.r), start) for _, high in in_metal[:1]]


def _finest(finishes: Iterable[Finish | None]) -> Finish | None:
    return finest(given) if (given := list(filter(None, finishes))) else None


def _split(pieces: list[Piece], at_mm: float) -> tuple[list[Piece], list[Piece]]:
    for index, (segment, ra_um) in enumerate(pieces):
        if at_mm < LEAST_SKIN_MM:
            return pieces[:index], pieces[index:]
        if at_mm < segment.length_mm - LEAST_SKIN_MM:
            rest = trimmed(segment, at_mm, 0)
            first = Segment(segment.start, rest.start, segment.centre, segment.counter_clockwise)
            return [*pieces[:index], (first, ra_um)], [(rest, ra_um), *pieces[index + 1 :]]
        at_mm -= segment.length_mm
    return pieces, []


def _is_steep(segment: Segment) -> bool:
    return segment.centre is None and math.pi / 2 - 0.01 <= segment.heading_rad(0) <= math.pi - SHOULDER_RAD


def _finish(reach: Reach[TurningTool], segment: Segment, source: int) -> Finish | None:
    """That of the surface which a piece of path makes; None if it only rolls round a corner or passes an undercut."""
    if 0 <= source < len(reach.surfaces):
        return reach.surfaces[source].finish
    if segment.centre or abs(segment.start.z - segment.end.z) > 1e-3:
        return None
    return _finest(
        surface.finish
        for surface in reach.surfaces
        if all(
            abs(point.z + reach.tool.nose_radius_mm - segment.end.z) < 1e-3
            for point in (surface.segment.start, surface.segment.end)
        )
        and surface.segment.start.r < segment.end.r
        and surface.segment.end.r > segment.start.r
    )


def _sections(run: list[Piece]) -> list[Section]:
    """Split where the finish changes. A piece that makes no surface, or is short, joins a finer neighbour."""
    if (last := next((finish for _, finish in run if finish), None)) is None:
        return [(joined([segment for segment, _ in run]), None)]
    filled = [(segment, last := finish or last) for segment, finish in run]
    groups = [
        ([segment for segment, _ in group], finish) for finish, group in groupby(filled, key=lambda item: item[1])
    ]
    sections: list[Section] = []
    for index, (path, finish) in enumerate(groups):
        if sum(segment.length_mm for segment in path) < LEAST_SECTION_MM:
            near = (other for _, other in groups[max(index - 1, 0) : index + 2])
            finish = max(
                (other for other in near if other != finish and finest([other, finish]) == other), default=finish
            )
        earlier = sections.pop()[0] if sections and sections[-1][1] == finish else []
        sections.append((joined(earlier + path), finish))
    return sections
