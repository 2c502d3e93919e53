"""What a proven program leaves on the part, each with its reason, in the coordinates of the part file."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import shapely
from shapely.geometry.base import BaseGeometry

from gcode.segments import Point
from machine.simulator.findings import Leftover, Outcome, greatest_distance_mm, leftovers
from machine.simulator.threads import ThreadZone
from planner.course import Course
from planner.geometry.offsets import outline
from planner.inputs.figure import down_to_axis, turned_round
from planner.inputs.tools import Drill, ThreadingTool, Tool, TurningTool
from planner.job import CannotPlan, Job
from planner.operations.drilling import DRILLED_RA_UM, SAME_RADIUS_MM
from planner.operations.parting import outside_blades
from planner.operations.sequence import Kit
from planner.operations.threading import unsuited
from planner.plan import Pass, Plan
from planner.uncut import Judge


class Uncut(NamedTuple):
    shape: BaseGeometry
    thickness_mm: float
    reason: str


class Remains(NamedTuple):
    uncut: list[Uncut]
    rounded_corners: list[tuple[Point, float]]  # with the radius that each keeps
    unpredicted: list[str]  # finishes that the part calls for and no finishing pass sets


def remains(job: Job, plan: Plan, last_cut: Outcome, courses: Sequence[Course]) -> Remains:
    """Refuses a program that leaves what its tools could reach."""
    layouts, last = [course.layouts[-1] for course in courses], plan.passes[-1]
    work, threads, kit, end_z = last_cut.stock, last_cut.threads, layouts[0].kit, job.part.figure.end_z_mm
    _check_reach(job, leftovers(work, shapely.union_all([layout.billet.shape for layout in layouts])), last)
    if len(plan.programs) > 1:
        work, threads = turned_round(work, end_z), [zone.turned_round(end_z) for zone in threads]
    judge = Judge(job.part.figure, plan.tools)
    found = Remains([], [], list(_unpredicted(job, plan.tools, last.operation == "parting")))
    for leftover in leftovers(work, job.part.shape):
        if corner := judge.corner_of(leftover.shape):
            thickness_mm = greatest_distance_mm(*leftover, step_mm=0.05)  # fine enough to tell the noses apart
            radius_mm = thickness_mm / (1 - math.cos(corner[1] / 2))
            found.rounded_corners.append((corner[0], min(judge.noses_mm, key=lambda nose: abs(nose - radius_mm))))
        else:
            found.uncut.append(Uncut(leftover.shape, leftover.thickness_mm, _reason(leftover.shape, job, kit)))
    for zone in threads:
        found.uncut.extend(Uncut(gap, zone.depth_mm, _thread_reason(zone, job, kit)) for gap in zone.missing())
    return found


def _check_reach(job: Job, reachable: Sequence[Leftover], last: Pass) -> None:
    keeps_pip = job.part.stock.tailstock or job.mounting.least_travel.r > -1
    # A tube may drop as soon as the blade is through, with the radius of the blade's corner still on it.
    burr_mm = last.tool.tip_to_centre.r if last.operation == "parting" else 0.0
    for missed in reachable:
        front_z = missed.shape.bounds[2]
        is_burr = front_z < job.part.figure.end_z_mm and missed.thickness_mm < burr_mm
        if not (keeps_pip and front_z > 0) and not is_burr:
            raise CannotPlan(
                f"the program leaves {missed.thickness_mm:.3f} mm that the tools could reach, "
                f"near Z{missed.shape.centroid.x:.2f}, so it is not written"
            )


def _unpredicted(job: Job, used: Sequence[Tool], parted: bool) -> Iterator[str]:
    drilled = [tool.diameter_mm / 2 for tool in used if isinstance(tool, Drill) and not tool.centre]
    for surface in job.part.figure.inner:
        start, end, finish = surface.segment.start, surface.segment.end, surface.finish
        as_drilled = any(max(abs(start.r + radius), abs(end.r + radius)) < SAME_RADIUS_MM for radius in drilled)
        if as_drilled and finish and (finish.ra_um < DRILLED_RA_UM or finish.tolerance_mm < math.inf):
            yield f"the hole of Ø{job.part.show(-2 * end.r)} stays as drilled, which may miss its ra or tolerance"
    if parted:
        yield "the far face stays as parted, perhaps with a pip or burr; set setups = 2 to have it faced"


def _thread_reason(zone: ThreadZone, job: Job, kit: Kit) -> str:
    if zone.done_z_mm:
        return f"the tool cannot run {zone.name} out to its end; draw a relief groove there, or a wider one"
    if all(unsuited(tool, zone) for tool in kit.tools if isinstance(tool, ThreadingTool)):
        side = "an inside" if zone.inside else "an outside"
        return f"{job.tool_set.name} has no threading tool for {side} {zone.name}"
    return f"the tool has no room to start {zone.name}" + (", or does not fit the bore" if zone.inside else "")


def _reason(region: BaseGeometry, job: Job, kit: Kit) -> str:
    figure, show, tool = job.part.figure, job.part.show, kit.finisher
    low_z, low_r, high_z, high_r = region.bounds
    spot = region.representative_point()
    inside = bool(figure.inner) and down_to_axis([one.segment for one in figure.inner], -1).intersects(spot)
    seen = outline([one.segment for one in figure.side(inside)])
    hidden = region.intersection(
        down_to_axis(seen.segments())
        if not inside
        else shapely.box(low_z, 0, high_z, 1e5).difference(down_to_axis(seen.segments(), -1))
    )
    if hidden.area > region.area / 4:
        return "it lies under an overhang, which no tool that feeds along the radius can reach"
    if inside:
        return _inside_reason(region, job, kit)
    if high_z > 0.001 or low_r < job.mounting.least_travel.r + tool.nose_radius_mm:
        return "the tailstock is in the way" if job.part.stock.tailstock else "the X travel ends short of it"
    if figure.separate and (high_z < figure.end_z_mm or (low_z < figure.end_z_mm + 0.03 and low_r < 1.01)):
        return "it carries the part until it is parted off"
    if max(high_z - low_z, high_r - low_r) <= 2 * tool.nose_radius_mm:
        return f"it is tighter than the nose radius of {tool.name}"
    if not tool.can_face:
        return f"it lies under a flank of {tool.name}, which can climb at {tool.lead_angle_deg:g}° at most"
    steepest_deg = math.degrees(tool.wedge.trailing_rad)
    flank = f"it lies behind a flank of {tool.name}, which can descend at {steepest_deg:.0f}° at most"
    if blades := outside_blades(kit.tools):
        sizes = ", ".join(f"{show(blade.width_mm)} wide to {show(blade.max_depth_mm)} deep" for blade in blades)
        return f"{flank}, and no blade fits it ({sizes})"
    return flank


def _inside_reason(region: BaseGeometry, job: Job, kit: Kit) -> str:
    low_z, low_r, _, high_r = region.bounds
    show, drills = job.part.show, [tool for tool in kit.tools if isinstance(tool, Drill) and not tool.centre]
    bars = [tool.holder for tool in kit.tools if isinstance(tool, TurningTool) and tool.holder.is_bar]
    fitting = [bar for bar in bars if bar.least_bore_mm <= 2 * high_r]
    if not job.mounting.reaches_axis and all(bar.least_bore_mm > job.part.stock.bore_mm for bar in bars):
        return "the X travel ends short of the axis, so no drill can open the bore"
    if (
        not job.part.stock.bore_mm
        and not any(drill.diameter_mm <= 2 * high_r + 0.05 for drill in drills)
        and low_r < 0.1
    ):
        return f"{job.tool_set.name} has no drill for a hole of Ø{show(round(2 * high_r, 1))}"
    if not fitting:
        least = f"; the smallest needs Ø{show(min(bar.least_bore_mm for bar in bars))}" if bars else ""
        return f"no drill has its size and shape, and no boring bar fits{least}"
    if -low_z > (longest_mm := max(bar.overhang_mm for bar in fitting)) - 3:
        return f"it lies deeper than the drills and bars that fit can reach; the longest such bar is {show(longest_mm)}"
    if low_z < job.mounting.nearest_z_mm + 1:
        return "it lies behind the face of the jaws or the end of the Z travel; raise stock.stickout"
    return "the drills, bars and inside blades of the set are too large or too short to get at it"
