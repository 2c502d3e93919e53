"""The order of work in one set-up.

Face and rough the outside; drill and rough the bore; finish the face, the outside and the bore; then grooves,
necks and threads, inside first, and each side from the free end toward the chuck; part off.
Each tool takes only what those before it left.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from shapely.geometry.base import BaseGeometry

from machine.simulator.threads import ThreadZone
from planner.billet import Billet
from planner.geometry.frames import INSIDE
from planner.geometry.skyline import Window
from planner.inputs.tools import Blade, ThreadingTool, Tool, TurningTool
from planner.job import CannotPlan
from planner.operations.drilling import drilling
from planner.operations.facing import facing
from planner.operations.finishing import finishing
from planner.operations.grooving import grooving
from planner.operations.hollows import Cutting, thin_necks, tools_for
from planner.operations.parting import parting
from planner.operations.passes import Stage
from planner.operations.reach import Reach, deepest_z_mm
from planner.operations.roughing import roughing
from planner.operations.targets import Hollow, Outline, Target
from planner.operations.threading import threading, unsuited
from planner.setup import Setup
from planner.uncut import Judge

# Stock within this of the allowance is not worth a pass of its own.
SLACK_MM = 0.1
LEAST_FACE_MM = 0.001
WORTH_A_CHANGE_MM = 2.0  # of depth, for the rougher to come back to a hollow


class Kit(NamedTuple):
    rougher: TurningTool
    finisher: TurningTool
    tools: Sequence[Tool]  # all that may be used

    def for_hollows(self, inside: bool) -> list[Cutting]:
        own = [tool for tool in self.tools if isinstance(tool, TurningTool | Blade) and tool.holder.is_bar == inside]
        turning = [tool for tool in own if isinstance(tool, TurningTool) and tool.use != "roughing"]
        turning.sort(
            key=lambda tool: (
                tool is not self.finisher,
                tool.hand == "neutral",
                tool.hand == "left",
                -tool.holder.diameter_mm,
            )
        )
        blades = [tool for tool in own if isinstance(tool, Blade)]
        # A parting blade, which is long and slender, comes after the grooving ones.
        return [*turning, *sorted(blades, key=lambda blade: (blade.max_depth_mm > 9 * blade.width_mm, -blade.width_mm))]

    @property
    def has_helpers(self) -> bool:
        return any(isinstance(tool, Blade) or tool.hand != "right" for tool in self.for_hollows(False))


class Aim(NamedTuple):
    outside: Target
    inside: Target  # empty without a bore
    part_off_z_mm: float | None = None
    goes_on: bool = False  # in a second set-up


class Layout:
    """The stages of one set-up, and the billet and threads after them."""

    def __init__(self, setup: Setup, aim: Aim, kit: Kit, allowance_mm: float) -> None:
        self.setup, self.aim, self.kit, self.allowance_mm = setup, aim, kit, allowance_mm
        self.billet, self.stages, self.threads = setup.billet, list[Stage](), list(setup.figure.threads)
        self.judge = Judge(setup.figure, kit.tools)
        outside = Outline(aim.outside)
        waiting = self._waiting(outside)
        main = outside.bridged(waiting)
        rougher = Reach(setup, kit.rougher, main, self.billet)
        finisher = rougher if kit.rougher is kit.finisher else Reach(setup, kit.finisher, main, self.billet)
        self._rough_face(rougher, finisher)
        self._rough(rougher, finisher, allowance_mm, kit.rougher.least_depth_mm)
        inside = Outline(aim.inside) if aim.inside else None
        bars = self._open_bore(inside) if inside else []
        if self.billet.end_z_mm > LEAST_FACE_MM:
            self._add(facing(finisher, self.billet, 0.0))
        self._add(finishing(finisher, self.billet, allowance_mm))
        if inside:
            self._finish_bore(inside, bars)
            self._hollows_and_threads(inside, inside.hollows, True)
        self._hollows_and_threads(outside, waiting, False)
        self.is_plain = {stage.tool.station for stage in self.stages} <= {kit.rougher.station, kit.finisher.station}
        self.is_plain &= not waiting
        if aim.part_off_z_mm is not None:
            used = [stage.tool.station for stage in self.stages]
            blades = sorted(
                (tool for tool in kit.tools if isinstance(tool, Blade)),
                key=lambda blade: (blade.station not in used, blade.max_depth_mm < 5 * blade.width_mm, blade.width_mm),
            )
            self._add(parting(setup, self.billet, aim.part_off_z_mm, blades))

    def _add(self, done: tuple[list[Stage], Billet]) -> bool:
        self.stages += done[0]
        self.billet = done[1]
        return bool(done[0])

    def _waiting(self, outside: Outline) -> list[Hollow]:
        if not outside.hollows:
            return []
        necks, end_z = thin_necks(self.setup, outside), self.setup.figure.end_z_mm
        left = self.judge.excess(Reach(self.setup, self.kit.finisher, outside.target, self.billet).best.shape)
        return [
            hollow
            for hollow in outside.hollows
            if hollow in necks or (self.kit.has_helpers and self.judge.uncut(left.intersection(hollow.box(1, end_z))))
        ]

    def _rough_face(self, rougher: Reach[TurningTool], finisher: Reach[TurningTool]) -> None:
        face_mm = self.billet.end_z_mm
        able = rougher.tool.can_face and not rougher.leaves_pip(self.billet)
        if face_mm > LEAST_FACE_MM and not finisher.tool.can_face:
            if not able:
                raise CannotPlan(
                    "no tool here can face the end; add one with a lead_angle of 90 or more, or set stock.face = 0"
                )
            self._add(facing(rougher, self.billet, 0.0))
        elif able and face_mm - self.allowance_mm >= rougher.tool.least_depth_mm - 1e-9:
            self._add(facing(rougher, self.billet, self.allowance_mm))

    def _rough(
        self, rougher: Reach[TurningTool], finisher: Reach[TurningTool], allowance_mm: float, least_zone_mm: float
    ) -> None:
        slack_mm = SLACK_MM
        if rougher.tool is not finisher.tool and self._add(
            roughing(rougher, self.billet, allowance_mm, slack_mm, least_zone_mm)
        ):
            slack_mm += _corner_mm(rougher.tool, finisher.tool)
        self._add(roughing(finisher, self.billet, allowance_mm, slack_mm))

    def _open_bore(self, inside: Outline) -> list[TurningTool]:
        """Drills, and roughs with the stoutest bar first. Gives the bars that fit."""
        target = inside.bridged(inside.hollows)
        self._add(drilling(self.setup, self.billet, inside.target, self.kit.tools))
        bars = [tool for tool in self.kit.tools if isinstance(tool, TurningTool) and tool.frame == INSIDE]
        bars.sort(key=lambda bar: -bar.holder.diameter_mm)
        bars = [bar for bar in bars if deepest_z_mm(bar.holder, self.billet, self.setup) < -2 * bar.nose_radius_mm]
        allowance_mm = _bore_allowance_mm(bars)
        for bar in bars:
            slack_mm = SLACK_MM + max(_corner_mm(other, bar) for other in bars)
            if bar.use != "finishing":
                self._add(roughing(Reach(self.setup, bar, target, self.billet), self.billet, allowance_mm, slack_mm))
        return bars

    def _finish_bore(self, inside: Outline, bars: list[TurningTool]) -> None:
        target, allowance_mm = inside.bridged(inside.hollows), _bore_allowance_mm(bars)
        for index, bar in enumerate(bar for bar in bars if bar.use != "roughing"):
            only = _windows(self.judge.over_bore(self.billet.shape, target)) if index else None
            reach = Reach(self.setup, bar, target, self.billet, only)
            slack_mm = SLACK_MM + max(_corner_mm(other, bar) for other in bars)
            self._add(roughing(reach, self.billet, allowance_mm, slack_mm))
            self._add(finishing(reach, self.billet, allowance_mm))

    def _hollows_and_threads(self, shape: Outline, hollows: Sequence[Hollow], inside: bool) -> None:
        # A thread comes after the relief groove that it runs out into.
        jobs = [(hollow.window[1], index, False) for index, hollow in enumerate(hollows)]
        jobs += [
            (zone.drawn_z_mm[0] - zone.pitch_mm, index, True)
            for index, zone in enumerate(self.threads)
            if zone.inside == inside and not zone.done_z_mm
        ]
        for _, index, is_thread in sorted(jobs, reverse=True):
            if is_thread:
                self.threads[index] = self._thread(self.threads[index])
            else:
                self._hollow(hollows[index], shape.bridged(hollows[index + 1 :]), inside)

    def _hollow(self, hollow: Hollow, target: Target, inside: bool) -> None:
        setup, kit = self.setup, self.kit
        box = hollow.box(-1 if inside else 1, setup.figure.end_z_mm)
        for tool in tools_for(hollow, box, setup, target, self.billet, kit.for_hollows(inside), self.judge):
            only = _windows(self.judge.uncut(self.judge.excess(self.billet.shape).intersection(box)))
            if isinstance(tool, Blade):
                self._add(grooving(Reach(setup, tool, target, self.billet, only), self.billet))
                continue
            reach = Reach(setup, tool, target, self.billet, only)
            rougher = Reach(setup, kit.rougher, target, self.billet, only) if tool is kit.finisher else reach
            self._rough(rougher, reach, tool.least_depth_mm, WORTH_A_CHANGE_MM)
            self._add(finishing(reach, self.billet, tool.least_depth_mm))

    def _thread(self, zone: ThreadZone) -> ThreadZone:
        tools = [tool for tool in self.kit.tools if isinstance(tool, ThreadingTool) and not unsuited(tool, zone)]
        lathe = self.setup.job.lathe
        if tools and (code := zone.spindle_code(toward_chuck=True)) != lathe.spindle.direction:
            raise CannotPlan(
                f"{zone.name} needs the spindle in {code}, and the tools of {lathe.name} cut in "
                f"{lathe.spindle.direction}, which would give it the wrong hand"
            )
        found = filter(None, (threading(self.setup, self.billet, zone, tool) for tool in tools))
        if (best := min(found, key=lambda one: sum(gap.area for gap in one.zone.missing()), default=None)) is None:
            return zone
        if best.zone.missing() and self.aim.goes_on and sum(zone.drawn_z_mm) < self.setup.figure.end_z_mm:
            return zone  # it cannot be picked up again, and the other end has the better chance
        self.stages.append(best.stage)
        return best.zone


def _corner_mm(first: TurningTool, second: TurningTool) -> float:
    """How much more the first nose leaves in a square corner."""
    return (math.sqrt(2) - 1) * max(first.nose_radius_mm - second.nose_radius_mm, 0.0)


def _bore_allowance_mm(bars: Sequence[TurningTool]) -> float:
    return max((bar.least_depth_mm for bar in bars if bar.use != "roughing"), default=0.0)


def _windows(regions: Sequence[BaseGeometry]) -> list[Window]:
    return [(region.bounds[0], region.bounds[2]) for region in regions]
