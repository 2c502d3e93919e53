"""Parting off, under a cap on the rpm."""

from collections.abc import Sequence

from gcode.segments import Point, Segment
from planner.bending import Beam
from planner.billet import FAR_MM, Billet
from planner.geometry.skyline import Skyline
from planner.inputs.tools import Blade, Tool
from planner.job import APPROACH_MM, RETRACT_MM, CannotPlan
from planner.operations.passes import Load, Path, Stage, travel_along
from planner.operations.reach import JAW_GAP_MM, PLAY_MM
from planner.setup import Setup

OVERRUN_MM = 0.3  # into a bore


def outside_blades(tools: Sequence[Tool]) -> list[Blade]:
    """Narrowest first."""
    blades = (tool for tool in tools if isinstance(tool, Blade) and not tool.holder.is_bar)
    return sorted(blades, key=lambda blade: blade.width_mm)


def parting(setup: Setup, billet: Billet, z_mm: float, tools: Sequence[Tool]) -> tuple[list[Stage], Billet]:
    """Gives the part that comes off. It takes a blade that is already in use if it can, or else the narrowest."""
    job, show, needed_mm, short_mm = setup.job, setup.job.part.show, 0.0, FAR_MM
    for blade in (tool for tool in tools if isinstance(tool, Blade) and not tool.holder.is_bar):
        nose, holder, tip_z = blade.nose_radius_mm, blade.holder, z_mm - blade.width_mm
        hole_mm = -billet.bore.within((z_mm - nose, z_mm)).top
        bottom = Point(tip_z + nose, max(hole_mm - OVERRUN_MM, 0.0))
        near_z = tip_z + holder.offset_mm - holder.width_mm
        top_mm = billet.surface.within((min(near_z, tip_z) + PLAY_MM, tip_z + holder.offset_mm)).top
        needed_mm = top_mm - bottom.r + nose + RETRACT_MM
        if needed_mm > blade.max_depth_mm:
            continue
        if (lack_mm := max(setup.mounting.jaw_z_mm - near_z, setup.mounting.nearest_z_mm - tip_z) + JAW_GAP_MM) > 0:
            short_mm = min(short_mm, lack_mm)
            continue
        if bottom.r - nose < setup.mounting.least_travel.r:
            raise CannotPlan(f"the X travel of {job.lathe.name} ends short of the axis, so it cannot part off")
        air = billet.air(blade)
        top = Point(bottom.z, air.within((bottom.z - PLAY_MM, bottom.z + PLAY_MM)).top)
        out = Segment(bottom, top.shifted(0, APPROACH_MM))
        path = Path(Segment(out.end, top), (Segment(top, bottom),), out, Skyline(), frozenset([out]))
        beam = Beam(setup, billet)
        section, window = beam.section(billet.surface), (tip_z, z_mm)
        load = Load(
            blade.width_mm,
            blade.width_mm,
            blade.usable_depth_mm,
            travel_along(path, blade),
            nose,
            beam.compliance_mm_per_n(section, section, window),
            max_rpm=job.lathe.parting_rpm_cap,
        )
        return [Stage.of("parting", setup, blade, [(path, load)], air)], billet.between(z_mm, FAR_MM)
    if short_mm < FAR_MM:
        stickout = show(round(job.part.stock.stickout_mm + short_mm + 0.5, 1))
        raise CannotPlan(f"the parting blade has no room in front of the jaws; make stock.stickout at least {stickout}")
    reach = f"a blade must reach {show(round(needed_mm, 1))} deep" if needed_mm else "it takes an outside blade"
    raise CannotPlan(
        f"no tool of {job.tool_set.name} can part this off: {reach}. Add one, or use a sawn blank (stock.length), "
        "or remove part_off"
    )
