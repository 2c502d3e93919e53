"""Which tools of the set to rough and finish the outside with."""

from collections.abc import Iterator, Sequence

import shapely
from shapely.geometry.base import BaseGeometry

from planner.course import first_aim
from planner.geometry.frames import OUTSIDE
from planner.inputs.tools import Tool, TurningTool
from planner.job import CannotPlan, Job
from planner.operations.reach import Reach
from planner.operations.sequence import Kit
from planner.operations.targets import Outline
from planner.setup import Setup
from planner.uncut import SAME_AREA_MM2, Judge


def kits(job: Job, tools: Sequence[Tool], turns_round: bool) -> Iterator[Kit]:
    """In the order to try them. Only the finishers that leave least to other tools take part."""
    outside = [tool for tool in tools if isinstance(tool, TurningTool) and tool.frame == OUTSIDE]
    outside = [tool for tool in outside if tool.hand == "right"] or outside
    finishers = sorted((tool for tool in outside if tool.use != "roughing"), key=lambda tool: tool.use != "finishing")
    if not finishers:
        raise CannotPlan(
            f"stations 1 to {job.lathe.turret.stations} of {job.tool_set.name} hold no finishing tool for "
            f'{job.material.name} (ISO {job.material.iso}); add one with "{job.material.iso}" in its iso list'
        )
    roughers = sorted((tool for tool in outside if tool.use != "finishing"), key=lambda tool: -tool.depth_mm[1])
    for finisher in _leaving_least(job, Kit(finishers[0], finishers[0], tools), finishers, turns_round):
        yield from (Kit(rougher, finisher, tools) for rougher in [*roughers, *[finisher] * (finisher not in roughers)])


def _leaving_least(job: Job, kit: Kit, finishers: Sequence[TurningTool], turns_round: bool) -> Iterator[TurningTool]:
    if len(finishers) == 1:
        yield from finishers
        return
    setup, outline = Setup.first(job), Outline(first_aim(job, kit, turns_round).outside)
    end_z = max(setup.figure.end_z_mm, outline.target[-1].segment.end.z)

    def judged(tool: TurningTool) -> tuple[Judge, BaseGeometry]:
        judge, best = Judge(setup.figure, [tool]), Reach(setup, tool, outline.target, setup.billet).best
        return judge, judge.excess(best.between(end_z, 0.0).shape)

    judge, own = first = judged(finishers[0])
    if first_is_whole := not judge.uncut(own):
        yield finishers[0]  # most parts get no further
    pairs = [first, *map(judged, finishers[1:])]
    # A hollow that none of them can make whole is left to the other tools, whichever is chosen.
    boxes = [hollow.box(1, end_z) for hollow in outline.hollows if kit.has_helpers]
    others = shapely.union_all(
        [box for box in boxes if all(judge.uncut(own.intersection(box)) for judge, own in pairs)]
    )
    areas = [sum(one.area for one in judge.uncut(own.difference(others))) for judge, own in pairs]
    best = [tool for tool, area in zip(finishers, areas, strict=True) if area <= min(areas) + SAME_AREA_MM2]
    yield from (tool for tool in best if not (first_is_whole and tool is finishers[0]))
