"""Joins one set-up's passes into a program: tool changes, safe links, and stops to index a worn insert."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import groupby

from gcode.segments import Point, Segment
from gcode.steps import Comment, Feed, FixedRpm, LoadTool, Park, Pause, Rapid, Step, SurfaceSpeed, Thread
from planner.cutting import turning_round_note
from planner.geometry.frames import INSIDE, Frame
from planner.geometry.skyline import Skyline, joined
from planner.inputs.tools import InsertTool, Tool
from planner.job import APPROACH_MM, RETRACT_MM
from planner.operations.passes import Stage
from planner.plan import Pass
from planner.setup import Setup

PLUNGE_RAD = math.radians(10)
PLUNGE_FEED_SHARE = 0.5
INDEX_NOTE = "index the insert of"


Work = list[tuple[Stage, Pass]]


def program_steps(setup: Setup, work: Work) -> list[Step]:
    """Passes are numbered through all of `work`, and those of this set-up are written."""
    program = _Program(setup)
    for number, ((stage, current), worn) in enumerate(zip(work, index_stops(work), strict=True), start=1):
        if stage.setup is setup:
            program.add(stage, current, number, worn)
    program.park()
    return program.steps


def index_stops(work: Work) -> Iterator[bool]:
    """By pass, whether its insert may not last it, and so is indexed first."""
    used: dict[tuple[int, int], float] = {}
    for _, one in work:
        edges, before = one.regimes.worst_edges(one.case), used.get(key := (one.setup.number, one.tool.station), 0.0)
        yield (worn := before + edges > 1 + 1e-6)
        used[key] = edges + (0.0 if worn else before)


def plunge_feed_mm(feed_mm: float, step_mm: float) -> float:
    return max(math.floor(PLUNGE_FEED_SHARE * feed_mm / step_mm + 1e-6), 1) * step_mm


# A part's plans share most of their paths, so what depends on the paths alone is kept.
_lowered = lru_cache(maxsize=512)(Skyline.lowered_to)


@lru_cache(maxsize=512)
def _top(air: Skyline, low_z_mm: float, high_z_mm: float) -> float:
    return air.within((low_z_mm, high_z_mm)).top


@lru_cache(maxsize=512)
def _tip_moves(
    segments: tuple[Segment, ...], rapids: frozenset[Segment], frame: Frame, offset: Point
) -> list[Rapid | tuple[Segment, bool]]:
    """Rapids, and the tip's cuts, each with whether it plunges."""
    moves: list[Rapid | tuple[Segment, bool]] = []
    for rapid, run in groupby(segments, key=rapids.__contains__):
        for segment in list(run) if rapid else joined(list(run)):
            tip = frame.segment(segment.shifted(-offset.z, -offset.r))
            if not rapid:
                moves.append((tip, min(math.sin(segment.heading_rad(end)) for end in (0, 1)) < -math.sin(PLUNGE_RAD)))
            elif segment.length_mm > 1e-9:
                moves.append(Rapid(r=tip.end.r) if tip.start.z == tip.end.z else Rapid(z=tip.end.z))
    return moves


class _Program:
    def __init__(self, setup: Setup) -> None:
        self.setup, self.job, self.show = setup, setup.job, setup.job.units.number
        mounting, show = setup.mounting, self.show
        self.front_z = mounting.raw_end_z_mm + 2 * APPROACH_MM
        held = f"D{show(2 * mounting.stock_radius_mm)} stickout {show(mounting.stickout_mm)}"
        held += f" raw end at Z{show(mounting.raw_end_z_mm)}"
        self.steps: list[Step] = [Comment(f"material {self.job.material.name}")]
        self.steps += [Comment(turning_round_note(self.job, mounting))] * (setup.number == 2)
        self.steps.append(Comment(f"{'grip' if setup.number == 2 else 'stock'} {held}"))
        self.last: tuple[Stage, Pass, int] | None = None
        self.air = Skyline()

    def add(self, stage: Stage, current: Pass, number: int, worn: bool) -> None:
        tool, path, before = current.tool, current.path, self.last[1] if self.last else None
        here, flows_on = None, False
        if self.last and before and before.tool is tool and not worn:
            here = before.path.lead_out.end
            flows_on = not path.rapids and math.dist(before.path.body[-1].end, path.body[0].start) < 1e-9
            self._move(before, self.last[2], [before.path.lead_out] * (not flows_on))
        else:
            self.park()
            self.steps += [Pause(f"{INDEX_NOTE} T{tool.station}")] * worn
            self._load(current)
        if self.last is None or stage is not self.last[0]:
            self.air = stage.air
        self.steps.append(Comment(f"pass {number} {current.operation} depth {self.show(current.load.depth_mm)}"))
        if not flows_on:
            self._link(tool, here, path.lead_in.start)
        name, cap = f"speed {number}", current.load.max_rpm or self.job.lathe.rpm_cap
        self.steps.append(
            FixedRpm(current.fixed_rpm, name) if current.fixed_rpm else SurfaceSpeed(current.speed_m_min, cap, name)
        )
        self._move(current, number, [*[path.lead_in] * (not flows_on), *path.body])
        self.air, self.last = _lowered(self.air, path.cleared), (stage, current, number)

    def park(self) -> None:
        if self.last:
            _, before, number = self.last
            self._move(before, number, [before.path.lead_out])
            if before.tool.frame == INSIDE:  # out along the bore first, since parking starts with X
                here = before.path.lead_out.end
                self._link(before.tool, here, Point(max(self.front_z + before.tool.tip_to_centre.z, here.z), -math.inf))
            self.steps.append(Park())

    def _load(self, first: Pass) -> None:
        job, tool = self.job, first.tool
        diameter_mm = 2 * (self.setup.billet.surface.top + APPROACH_MM)
        # With the regime in variables, the rest of the text must not depend on it.
        rpm = round(
            1000 * (job.speed_window(tool)[0] if job.in_variables else first.speed_m_min) / (math.pi * diameter_mm)
        )
        rpm = min(max(rpm, math.ceil(job.lathe.spindle.rpm[0])), first.load.max_rpm or job.lathe.rpm_cap)
        nose = f" R{self.show(tool.nose_radius_mm)}" if isinstance(tool, InsertTool) else ""
        self.steps.append(Comment(f"T{tool.station} {tool.name}{nose}"))
        self.steps.append(LoadTool(tool.station, first.fixed_rpm if first.fixed_rpm and not job.in_variables else rpm))

    def _link(self, tool: Tool, here: Point | None, target: Point) -> None:
        """Out, along and in, over whatever lies between. A target with no radius is left at that height."""

        frame, offset = tool.frame, tool.tip_to_centre

        def along(z: float) -> Rapid:
            return Rapid(z=frame.z_sign * (z - offset.z))

        def across(r: float) -> Rapid:
            return Rapid(r=frame.r_sign * (r - offset.r))

        if here is None:
            first_z = max(self.front_z + tool.tip_to_centre.z, target.z) if tool.frame == INSIDE else target.z
            self.steps.append(along(first_z))
            if first_z == target.z or target.z > self.air.window[1]:
                self.steps += [across(target.r), *[along(target.z)] * (first_z != target.z)]
                return
            here = Point(first_z, -math.inf)
        top = _top(self.air, min(here.z, target.z), max(here.z, target.z))
        over_raw = top - tool.tip_to_centre.r > self.job.part.stock.radius_mm - 1e-6
        height = max(here.r, target.r, top + (APPROACH_MM if over_raw else RETRACT_MM))
        self.steps += [across(height)] * (height - here.r > 0.05 or height == target.r != here.r)
        self.steps += [along(target.z)] * (abs(here.z - target.z) > 1e-9)
        self.steps += [across(target.r)] * (-math.inf < target.r != height)

    def _move(self, current: Pass, number: int, segments: Sequence[Segment]) -> None:
        tool, feed_mm, step_mm = current.tool, current.feed_mm_rev, self.job.units.step_mm
        for move in _tip_moves(tuple(segments), current.path.rapids, tool.frame, tool.tip_to_centre):
            if isinstance(move, Rapid):
                self.steps.append(move)
            elif current.load.pitch_mm:
                self.steps.append(Thread(move[0], current.load.pitch_mm))
            elif move[1] and current.operation in ("roughing", "rough boring"):
                self.steps.append(Feed(move[0], plunge_feed_mm(feed_mm, step_mm), f"plunge {number}"))
            else:
                self.steps.append(Feed(move[0], feed_mm, f"feed {number}"))
