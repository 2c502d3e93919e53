"""The whole course of a part: one set-up, or two with the part turned round between them."""

import math
from dataclasses import replace
from typing import NamedTuple

from machine.simulator.scene import Mounting
from planner.billet import Billet
from planner.geometry.curves import Ray
from planner.geometry.skyline import joined
from planner.inputs.part import LEAST_GRIP_MM
from planner.job import APPROACH_MM, CannotPlan, Job
from planner.operations import targets
from planner.operations.parting import outside_blades
from planner.operations.passes import Stage
from planner.operations.reach import JAW_GAP_MM
from planner.operations.sequence import Aim, Kit, Layout
from planner.setup import Setup
from planner.uncut import SAME_AREA_MM2

FAR_FACE_MM = 0.5  # that parting leaves for the second set-up to face
RUN_OUT_MM = 1.5
GRIP_SHARE = 0.15  # of its diameter: the least length of a cylinder that the jaws hold
JAW_ROOM_MM = 3.0
MAX_ALLOWANCE_FACTOR = 5  # on the insert's least depth


class Course(NamedTuple):
    layouts: list[Layout]

    @property
    def stages(self) -> list[Stage]:
        return [stage for layout in self.layouts for stage in layout.stages]

    @property
    def uncut_mm2(self) -> float:
        last = self.layouts[-1]
        regions = last.judge.uncut(last.judge.excess(last.billet.shape))
        return sum(one.area for one in [*regions, *(gap for zone in last.threads for gap in zone.missing())])


def courses(job: Job, kit: Kit, turns_round: bool) -> list[Course]:
    """One for each finishing allowance to choose from. Beyond plain outside work, that is the insert's least."""
    least, greatest = kit.finisher.depth_mm
    if turns_round:
        return [_in_two(job, kit, least)]
    setup, aim = Setup.first(job), first_aim(job, kit, False)
    single = Course([Layout(setup, aim, kit, least)])
    if job.part.part_off and job.part.setups is None and single.uncut_mm2:
        try:
            if (double := _in_two(job, kit, least)).uncut_mm2 < single.uncut_mm2 - 10 * SAME_AREA_MM2:
                return [double]
        except CannotPlan:
            return [single]
    most = min(greatest / 2, job.material.max_depth_mm or greatest) if single.layouts[0].is_plain else 0.0
    top = min(math.floor(most / least + 1e-9), MAX_ALLOWANCE_FACTOR)
    return [single, *(Course([Layout(setup, aim, kit, n * least)]) for n in sorted({(1 + top) // 2, top}) if n > 1)]


def first_aim(job: Job, kit: Kit, goes_on: bool) -> Aim:
    """With a second set-up to come, whatever lies behind the last lip is left to that."""
    figure, stock = job.part.figure, job.part.stock
    if not figure.separate:
        return Aim(figure.outer, figure.inner)
    cut_z, least_z = figure.end_z_mm - FAR_FACE_MM * goes_on, job.mounting.nearest_z_mm + 2 * APPROACH_MM
    outside, inside = (targets.without_far_face(side) if side else [] for side in (figure.outer, figure.inner))
    if goes_on:
        outside, inside = (
            targets.to_last_lip(targets.until(side, least_z)) if side else [] for side in (outside, inside)
        )
    if job.part.part_off:
        stop_z = cut_z - max((blade.width_mm for blade in outside_blades(kit.tools)), default=0.0) - JAW_GAP_MM
    else:
        stop_z = outside[-1].segment.end.z - RUN_OUT_MM
    last_z = job.mounting.nearest_z_mm + 2 * JAW_GAP_MM
    outside = targets.run_out(targets.with_core(outside), figure.outer, max(stop_z, last_z), stock.radius_mm)
    inside = inside and targets.run_out(inside, figure.inner, max(cut_z - RUN_OUT_MM, last_z), -stock.bore_mm / 2)
    return Aim(outside, inside, cut_z if job.part.part_off else None, goes_on)


def _in_two(job: Job, kit: Kit, allowance_mm: float) -> Course:
    first = Layout(Setup.first(job), first_aim(job, kit, True), kit, allowance_mm)
    end_z = job.part.figure.end_z_mm
    figure, billet = replace(job.part.figure, threads=first.threads).turned_round(), first.billet.turned_round(end_z)

    def second(needed_z_mm: float) -> Layout:
        room_mm = JAW_ROOM_MM + job.mounting.nearest_z_mm - job.mounting.jaw_z_mm
        mounting = _grip(job, billet, Setup(job, 2, figure, job.mounting, billet), needed_z_mm - room_mm)
        outside, inside = (
            side and targets.until(side, mounting.nearest_z_mm + JAW_GAP_MM) for side in (figure.outer, figure.inner)
        )
        return Layout(Setup(job, 2, figure, mounting, billet), Aim(outside, inside), kit, allowance_mm)

    # First as far out of the jaws as they allow, to see how far back the work goes; then no further than that.
    trial = second(end_z)
    cut = billet.shape.difference(trial.billet.shape.buffer(0.005))
    reached = [
        zone.done_z_mm[0]
        for zone, old in zip(trial.threads, figure.threads, strict=True)
        if zone.done_z_mm and not old.done_z_mm
    ]
    near = Course([first, second(min([0.0 if cut.is_empty else cut.bounds[0], *reached]))])
    far = Course([first, trial])
    return near if near.uncut_mm2 <= far.uncut_mm2 + SAME_AREA_MM2 else far


def _grip(job: Job, billet: Billet, setup: Setup, wanted_z_mm: float) -> Mounting:
    """On a finished, plain cylinder that nothing behind it stands over, with the jaws' face near the z wanted."""
    chuck, options = job.lathe.chuck, list[Mounting]()
    for segment in joined([surface.segment for surface in setup.figure.outer]):
        (high, radius), (low, other) = segment.start, segment.end
        threaded = any(
            not zone.inside and zone.full_z_mm[0] < high and low < zone.full_z_mm[1] for zone in setup.figure.threads
        )
        if segment.centre or abs(radius - other) > 1e-6 or threaded:
            continue
        flats = [
            span
            for span in billet.surface.within((low, high)).spans
            if isinstance(span.curve, Ray) and max(abs(r - radius) for r in span.extremes()) < 0.005
        ]
        least_mm = max(LEAST_GRIP_MM, GRIP_SHARE * 2 * radius)
        if not flats or flats[-1].high - flats[0].low < least_mm - 1e-6:
            continue
        # The operator measures the stickout, so it is a round figure.
        jaw_z = min(max(wanted_z_mm, flats[0].low + least_mm), flats[-1].high)
        jaw_z = billet.end_z_mm - int(2 * (billet.end_z_mm - jaw_z) + 0.999) / 2
        jaw_z += 0.5 * (jaw_z < flats[0].low + least_mm - 0.5)
        behind, through = (billet.surface.within((-1e9, z)).top for z in (jaw_z, jaw_z - chuck.jaw_length_mm))
        mounting = Mounting(job.lathe, radius, jaw_z, billet.end_z_mm)
        if behind <= radius + 0.005 and through <= chuck.bore_mm / 2 and mounting.nearest_z_mm < -APPROACH_MM:
            options.append(mounting)
    if not options:
        raise CannotPlan(
            "the far end needs a second set-up, but the first leaves no plain cylinder that the jaws of "
            f"{job.lathe.name} can hold: one at least {job.part.show(LEAST_GRIP_MM)} and {100 * GRIP_SHARE:g} % of "
            "its diameter long, that leaves the end within the Z travel, with nothing larger on the chuck's side, "
            f"and nothing past the jaws that is wider than chuck.bore ({job.part.show(chuck.bore_mm)}); "
            "lengthen one, or describe the part from its other end"
        )
    return min(options, key=lambda one: (max(one.jaw_z_mm - wanted_z_mm - 0.5, 0.0), -one.jaw_z_mm))
