"""Roughing in level passes. Each follows the allowance up to the level before it, so no steps are left.

Glossary, all for the nose centre:
    air      the skyline above which the tool is clear of the stock
    floor    the lowest path that leaves the allowance
    zone     a range of z in which air lies over floor: one connected piece of stock
    piece    what is left of a zone under a level; a state of the dynamic programme
"""

import math
from itertools import pairwise

import numpy as np

from gcode.segments import Floats, Point, Segment
from machine.simulator.chips import LOAD_WINDOW_MM
from optimizer.multipass import Cut
from planner.bending import RIGID, Beam
from planner.billet import Billet
from planner.geometry.curves import Bow, Ray
from planner.geometry.frames import BACKWARD, INSIDE
from planner.geometry.skyline import LEAST_SEGMENT_MM, Skyline, Window, joined
from planner.inputs.tools import TurningTool
from planner.job import APPROACH_MM
from planner.operations.passes import (
    Load,
    Operation,
    Path,
    Stage,
    Travel,
    fillet_depth_mm,
    sampled,
    station_diameters,
    way_out,
)
from planner.operations.reach import Reach

SAME_LEVEL_MM = 1e-4
LEAST_FLAT_MM = 1.0
MAX_DEPTH_STEPS = 12
_NEAR_MM = 1e-6
_SLOPE_RUN_MM = 0.005
_SAMPLES_AT_ONCE = 50_000

_Layer = tuple[Window, float, float]  # of a pass, with its upper and lower level


def roughing(
    reach: Reach[TurningTool], billet: Billet, allowance_mm: float, slack_mm: float, least_zone_mm: float = 0.0
) -> tuple[list[Stage], Billet]:
    """A stage for each zone, and the stock after them.

    Zones within `slack_mm` of the allowance, or shallower than `least_zone_mm`, are left to the next tool.
    """
    tool, air = reach.tool, billet.air(reach.tool)
    if not air.windows_over(slack_floor := _open_at_front(reach, allowance_mm + slack_mm, air)):
        return [], billet
    floor, stages = _open_at_front(reach, allowance_mm, air), []
    for window in filter(reach.wants, air.windows_over(floor)):
        top, bottom = air.within(window), floor.within(window)
        if top.windows_over(slack_floor) and top.top - bottom.bottom >= least_zone_mm:
            after = billet.turned(path_under(bottom, top), tool)
            stages.append(_Zone(reach, air, bottom, billet, after).stage())
            billet = after
    return stages, billet


def path_under(floor: Skyline, top: Skyline) -> list[Segment]:
    """Along the floor, and up the wall that ends it until the tool is clear."""
    path = floor.segments()
    return joined([*path, *closing_wall(path[-1].end, floor.window[0], top)])


def closing_wall(foot: Point, z_mm: float, top: Skyline) -> list[Segment]:
    clear_r = top.at(z_mm + 1e-8)
    return [Segment(foot, Point(foot.z, clear_r))] if clear_r - foot.r > 5 * LEAST_SEGMENT_MM else []


def _open_at_front(reach: Reach[TurningTool], allowance_mm: float, air: Skyline) -> Skyline:
    """The floor, run out level through the free end: the face is facing's work."""
    floor, radius_mm = reach.path(allowance_mm), reach.tool.nose_radius_mm + allowance_mm
    first = floor.spans[-1]
    rolls_off_face = isinstance(first.curve, Bow) and first.curve.radius == radius_mm and first.curve.centre.z == 0
    z = max(first.low, 0.0) if rolls_off_face else first.high  # behind a lip, the roll has passed its top
    opening = Skyline.flat(first.curve.at(z), (z, max(air.window[1], z)))
    return Skyline([*floor.within((-math.inf, z)).spans, *opening.spans])


class _Zone:
    def __init__(self, reach: Reach[TurningTool], air: Skyline, floor: Skyline, before: Billet, after: Billet) -> None:
        self.setup, self.tool, self.air, self.floor = reach.setup, reach.tool, air, floor
        self.frame, self._usable_mm = reach.tool.frame, reach.tool.usable_depth_mm
        self.beam = beam = Beam(reach.setup, after)
        self.top = air.within(floor.window)
        self.max_depth_mm = min(self.tool.depth_mm[1], self._usable_mm, reach.job.material.max_depth_mm or math.inf)
        self.levels = _levels(floor, self.top.top, self.tool, self.max_depth_mm)
        self.sections = beam.section(after.surface), beam.section(before.surface)
        self.has_neck = beam.neck_mpa_per_n(self.sections[0], (beam.z_mm[0], 0.0)) > RIGID
        self.pieces = [(0, floor.window)] + [
            (index, window)
            for index, level in enumerate(self.levels[1:], start=1)
            for window in Skyline.flat(level, floor.window).windows_over(floor, SAME_LEVEL_MM)
        ]
        self.z, self.r, self.air_r, self.along_z_mm, self.along_mm = self._samples()
        self._corners = {
            (window, self.levels[index]): self._corner(window[0], self.levels[index]) if index else (math.inf, 0.0)
            for index, window in self.pieces
        }
        self.passes: list[_Layer] = []
        self._bendings: dict[_Layer, tuple[float, float]] = {}

    def _samples(self) -> Floats:
        """Of short steps along the floor: z, the radius, the air's radius, and the lengths in z and in all."""
        low, high = self.floor.window
        middles, steps = sampled(path_under(self.floor, self.top), max(0.25, (high - low) / 400))
        (z, r), air_r = middles.T, self.top.sampled(np.clip(middles[:, 0], low + 1e-8, high - 1e-8))
        # The steps of a flat under level air are all alike, unless a piece of stock ends among them.
        ends = sorted(end for _, (first, last) in self.pieces for end in (first - _NEAR_MM, last + _NEAR_MM))
        rows = np.array([np.searchsorted(ends, z), r, air_r])
        firsts = np.flatnonzero(np.abs(np.diff(rows, prepend=-np.inf)).max(axis=0) > 1e-12)
        lengths = np.add.reduceat(np.array([np.abs(steps[:, 0]), np.hypot(*steps.T)]), firsts, axis=1)
        return np.vstack([z[firsts], r[firsts], air_r[firsts], lengths])

    def stage(self) -> Stage:
        by_level: list[list[tuple[int, float]]] = [[] for _ in self.levels]
        for state, (index, window) in enumerate(self.pieces):
            by_level[index].append((state, sum(window) / 2))
        cuts = []
        for state, (index, window) in enumerate(self.pieces):
            upper, bottom = self.levels[index], self.floor.within(window).bottom
            tried = False
            for lower_index in range(index + 1, len(self.levels)):
                lower = max(self.levels[lower_index], bottom)
                left = tuple([other for other, middle in by_level[lower_index] if window[0] <= middle <= window[1]])
                # One pass is kept even if too deep, so that the refusal can name the limit.
                if upper - lower > self.max_depth_mm + 1e-9 and tried:
                    break
                if upper - lower >= self.tool.depth_mm[0] - 1e-9 or not left:
                    tried = True
                    cuts.append(Cut(state, left))
                    self.passes.append((window, upper, lower))
                if not left:
                    break
        operation: Operation = "rough boring" if self.frame == INSIDE else "roughing"
        loads, batch = [], max(_SAMPLES_AT_ONCE // len(self.z), 1)
        for some in (self.passes[first : first + batch] for first in range(0, len(self.passes), batch)):
            loads += [self._load(*one, travel) for one, travel in zip(some, self._travels(some), strict=True)]
        return Stage(operation, self.setup, self.tool, cuts, loads, self._path, self.air)

    def _travels(self, passes: list[_Layer]) -> list[Travel]:
        nose, sign = self.tool.nose_radius_mm, self.frame.r_sign
        low, high, upper, lower = np.array([(*window, *levels) for window, *levels in passes]).T[..., None]
        z, r, lead_out = self.z, self.r, way_out(self.tool, Point(0.0, 0.0))
        radii = np.maximum(r, lower)
        cutting = (z >= low - _NEAR_MM) & (z <= high + _NEAR_MM) & (radii < np.minimum(self.air_r, upper))
        lengths = cutting * np.where(r < lower, self.along_z_mm, self.along_mm)
        lengths = np.hstack([lengths, np.full_like(lower, APPROACH_MM + lead_out.length_mm)])
        diameters = station_diameters(np.hstack([radii, lower]) - nose, lengths)
        ends = np.sort(2 * sign * (np.hstack([lower, upper + lead_out.end.r]) - nose))
        return list(map(Travel, lengths.sum(axis=1).tolist(), diameters, *ends.T.tolist()))

    def _load(self, window: Window, upper: float, lower: float, travel: Travel) -> Load:
        frame, depth_mm = self.frame, upper - lower
        # A left-hand tool has already cut what lies toward the chuck. What lies behind matters only on a tailstock.
        ahead = lower if frame == BACKWARD else upper
        if (key := (window, ahead, lower if self.beam.propped else ahead)) not in self._bendings:
            self._bendings[key] = self._bending(*key)
        reach_mm = 0.0 if frame == INSIDE else max(depth_mm, self.tool.nose_radius_mm)
        foot_mm, fillet_mm = self._corners[window, upper]
        peak_mm = max(depth_mm, upper - max(lower, foot_mm) + fillet_mm)
        most_mm = min(self.max_depth_mm + peak_mm - depth_mm, self._usable_mm)
        return Load(depth_mm, peak_mm, most_mm, travel, reach_mm, *self._bendings[key])

    def _corner(self, end_z_mm: float, level: float) -> tuple[float, float]:
        """Where a pass on this level met the floor, it left a fillet, which the next takes on top of its own chip.

        Gives how low the floor is just before there, and the depth that the fillet adds.
        """
        nose, beyond = self.tool.nose_radius_mm, self.floor.at(end_z_mm - _SLOPE_RUN_MM)
        turn = math.atan2(max(beyond - level, 0.0), _SLOPE_RUN_MM) if beyond > -math.inf else math.pi / 2
        foot_mm = self.floor.within((end_z_mm, end_z_mm + nose + LOAD_WINDOW_MM)).bottom
        return foot_mm, fillet_depth_mm(nose, turn)

    def _bending(self, window: Window, ahead: float, behind: float) -> tuple[float, float]:
        """The compliance and the neck's stress, with the stock at these levels on either side of the tool."""
        window, before, after = self.frame.window(window), self.sections[0], self.sections[0]
        if self.frame != INSIDE:
            before = self._section_at(ahead)
        if self.beam.propped:
            after = np.where(self.beam.z_mm > window[1], self.sections[0], self._section_at(behind))
        stress = self.beam.neck_mpa_per_n(before, window) if self.has_neck else RIGID
        return self.beam.compliance_mm_per_n(before, after, window), stress

    def _section_at(self, level: float) -> Floats:
        return np.minimum(np.maximum(level - self.tool.nose_radius_mm, self.sections[0]), self.sections[1])

    def _path(self, index: int) -> Path:
        window, upper, lower = self.passes[index]
        floor = self.floor.within(window).raised_to(Skyline.flat(lower, window))
        top = self.top.within(window).lowered_to(Skyline.flat(upper, window))
        in_metal = top.windows_over(floor) or [window]
        floor = floor.within((in_metal[-1][0], in_metal[0][1]))
        body = path_under(floor, top)
        start, front_z = body[0].start, self.air.window[1]
        ahead = self.floor.within((start.z + 1e-6, math.inf))
        if start.z >= front_z - self.tool.nose_radius_mm - 1e-6 and ahead.top <= start.r + 1e-6:
            lead_in = Segment(Point(front_z + APPROACH_MM, start.r), start)
        else:
            lead_in = way_out(self.tool, start).reversed()
        return Path(lead_in, tuple(body), way_out(self.tool, body[-1].end), floor)


def _levels(floor: Skyline, top_mm: float, tool: TurningTool, max_depth_mm: float) -> list[float]:
    """Falling radii for passes to lie on: every flat, and even divisions between them."""
    flats = [
        span.curve.at(span.low)
        for span in floor.spans
        if isinstance(span.curve, Ray) and abs(span.curve.slope) < 1e-9 and span.high - span.low >= LEAST_FLAT_MM
    ]
    keys = _distinct([top_mm, *flats, floor.bottom])
    least_mm = tool.depth_mm[0]
    levels = []
    for upper, lower in [*pairwise(keys), (keys[0], keys[-1])]:
        fewest = math.ceil((upper - lower) / max_depth_mm - 1e-9)
        most = math.floor((upper - lower) / max(least_mm, max_depth_mm / MAX_DEPTH_STEPS) + 1e-9)
        whole_zone = len(keys) > 2 and (upper, lower) == (keys[0], keys[-1])
        for count in [fewest] if whole_zone else [fewest, min(fewest + 1, most), most]:
            levels += np.linspace(upper, lower, count + 1)[1:-1].tolist()
    # From a level just above a flat, the next pass would only rub it.
    useful = [level for level in levels if not any(-SAME_LEVEL_MM < level - flat < least_mm - 1e-9 for flat in flats)]
    return _distinct(keys + useful) if len(keys) > 1 else [top_mm, floor.bottom]


def _distinct(levels: list[float]) -> list[float]:
    falling = sorted(levels, reverse=True)
    return [falling[0], *(lower for upper, lower in pairwise(falling) if upper - lower > 1e-6)]
