"""Facing the free end, from the outside in."""

import math

from gcode.segments import Point, Segment
from optimizer.multipass import even_cuts
from planner.bending import Beam
from planner.billet import Billet
from planner.geometry.skyline import Skyline
from planner.inputs.profile import Finish
from planner.inputs.tools import TurningTool
from planner.job import APPROACH_MM
from planner.operations.passes import Load, Path, Stage, fillet_depth_mm, travel_along, way_out
from planner.operations.reach import Reach

MAX_SECTIONS = 200


def facing(reach: Reach[TurningTool], billet: Billet, to_z_mm: float) -> tuple[list[Stage], Billet]:
    """Facing to z = 0 leaves the finished face."""
    tool, job, nose = reach.tool, reach.job, reach.tool.nose_radius_mm
    # Inward, the minor edge cuts, and takes less the more it leans.
    max_depth_mm = min(tool.depth_mm[1], tool.usable_depth_mm, job.material.max_depth_mm or math.inf)
    max_depth_mm = max(max_depth_mm * math.cos(tool.minor_edge_rad), tool.depth_mm[0])
    total_mm = billet.end_z_mm - to_z_mm
    sections = max(
        min(math.floor(total_mm / tool.depth_mm[0] + 1e-9), MAX_SECTIONS),
        math.ceil(total_mm / max_depth_mm - 1e-9),
        1,
    )
    section_mm = total_mm / sections
    beam = Beam(reach.setup, billet)
    air, section = billet.air(tool), beam.section(billet.surface)
    inner_r = max(reach.floor_mm, -billet.bore.within((to_z_mm, math.inf)).top - APPROACH_MM)
    window = to_z_mm, billet.end_z_mm - section_mm
    compliance, stress = beam.compliance_mm_per_n(section, section, window), beam.neck_mpa_per_n(section, window)

    def path_to(gone: int) -> Path:
        z = billet.end_z_mm - gone * section_mm + nose
        outer = Point(z, max(air.within((z, math.inf)).top, inner_r + nose))
        inner = Point(z, inner_r)
        lead_in = Segment(outer.shifted(0, APPROACH_MM), outer)
        return Path(lead_in, (Segment(outer, inner),), way_out(tool, inner), Skyline.flat(inner_r, (z, air.window[1])))

    paths = {gone: path_to(gone) for gone in range(1, sections + 1)}
    travels = {gone: travel_along(path, tool) for gone, path in paths.items()}
    options = even_cuts(sections, max(math.floor(max_depth_mm / section_mm + 1e-9), 1))
    finish = reach.setup.figure.outer[0].finish
    # Against a pip, each pass leaves the next a fillet.
    fillet_mm = fillet_depth_mm(nose, math.pi / 2) if reach.leaves_pip(billet) else 0.0
    loads = []
    for cut, taken in options:
        depth_mm, finishes = taken * section_mm, to_z_mm == 0 and not cut.leaves
        chip_reach = nose + depth_mm * math.tan(tool.minor_edge_rad)
        travel, extra_mm = travels[cut.state + taken], fillet_mm if cut.state else 0.0
        loads.append(
            Load(
                depth_mm,
                depth_mm + extra_mm,
                min(max_depth_mm + extra_mm, tool.usable_depth_mm),
                travel,
                chip_reach,
                compliance,
                stress,
                finish and Finish(finish.ra_um) if finishes else None,
            )
        )
    cuts = [cut for cut, _ in options]
    stage = Stage(
        "facing", reach.setup, tool, cuts, loads, lambda index: paths[cuts[index].state + options[index][1]], air
    )
    return [stage], billet.faced_to(to_z_mm)
