"""Results as plain data: plan.json, and what `verify` reports. Always millimetres, minutes and m/min."""

import hashlib
import re
from collections import Counter

from shapely.geometry.base import BaseGeometry

from gcode.post import comment_text
from lathewright import __version__
from lathewright.decisions import decision_summary, risk_summary
from lathewright.plain import Json, rounded
from machine.simulator.findings import Outcome
from optimizer.risk import Risk
from planner.extrapolation import beyond_trials
from planner.inputs.tools import Blade, Drill, InsertTool, ThreadingTool, Tool, TurningTool
from planner.job import Job
from planner.operations.finishing import LEAST_SKIN_MM
from planner.plan import Pass, Plan
from planner.program import INDEX_NOTE
from planner.proof import Proven

PLAN_FORMAT = 1
PLAN_FILE = "plan.json"
SETUP_FILE = "setup.html"
REGIME_FILE = "regime.json"
LIGHT_SHARE = 0.7  # of the least depth; a chamfer alone takes a little under the allowance, and needs no warning


def program_hash(program: str) -> str:
    return hashlib.sha256(program.encode()).hexdigest()


def _region(shape: BaseGeometry, thickness_mm: float) -> Json:
    low_z, low_r, high_z, high_r = shape.bounds
    return {
        "z": [round(high_z, 3) + 0.0, round(low_z, 3) + 0.0],
        "diameter": [round(2 * low_r, 3), round(2 * high_r, 3)],
        "thickness": round(thickness_mm, 3),
        "area": rounded(shape.area),
    }


def _pass(one: Pass, risks: dict[str, Risk], savings: dict[str, float]) -> Json:
    figures = {
        "peak_speed": "peak_speed",
        "rpm": "top_rpm",
        "time_min": "cut_minutes",
        "force_n": "force",
        "power_kw": "power",
        "life_min": "life",
    }
    return {
        "operation": one.operation,
        "setup": one.setup.number,
        "station": one.tool.station,
        "speed": one.speed_m_min,
        "feed": one.feed_mm_rev,
        "depth": round(one.load.depth_mm, 4),
        "peak_depth": round(one.load.peak_depth_mm, 4),
        "load_factor": one.load.factor,
        "length": round(one.load.travel.length_mm, 3),
        **{key: rounded(one.value(name)) for key, name in figures.items()},
        "fixed_rpm": one.fixed_rpm,
        "strokes": len(one.path.feeds) if one.load.pitch_mm else None,
        "ra": rounded(one.value("median_ra")) if one.load.ra_um else None,
        "binding": one.regimes.binding(one.case),
        "savings": {name: rounded(share) for name, share in savings.items()},
        **risk_summary(risks),
    }


def _tool(tool: Tool) -> Json:
    summary: Json = {"station": tool.station, "name": tool.name, "kind": tool.kind, "orientation": tool.orientation}
    if isinstance(tool, InsertTool):
        summary |= {"nose_radius": rounded(tool.nose_radius_mm), "overhang": rounded(tool.holder.overhang_mm)}
    match tool:
        case TurningTool():
            summary |= {"hand": tool.hand, "lead_angle": tool.lead_angle_deg, "point_angle": tool.point_angle_deg}
        case Blade():
            summary |= {"width": rounded(tool.width_mm)}
        case ThreadingTool():
            summary |= {"point_angle": 60.0}
        case Drill():
            summary |= {"diameter": rounded(tool.diameter_mm), "point_angle": tool.point_angle_deg}
            summary |= {"overhang": rounded(tool.length_mm)}
    return summary


def _setups(proven: Proven) -> list[Json]:
    job = proven.job
    stem = re.sub(r"[^a-z0-9]+", "-", comment_text(job.part.name).lower()).strip("-")[:40] or "part"
    return [
        {
            # A control that shortens names must still tell the two apart.
            "program": job.dialect.file_name(stem if setup.number == 1 else f"{stem[:14].strip('-')}-2nd"),
            "program_sha256": program_hash(program),
            "grip_diameter": rounded(2 * setup.mounting.stock_radius_mm),
            "stickout": rounded(setup.mounting.stickout_mm),
            "raw_end": round(setup.mounting.raw_end_z_mm, 4) + 0.0,
            "cycle_min": rounded(trial.outcome.cycle_min),
        }
        for setup, program, trial in zip(proven.plan.setups, proven.plan.programs, proven.trials, strict=True)
    ]


def _warnings(proven: Proven) -> list[str]:
    warnings = [
        f"pass {number} is {one.load.depth_mm:.2f} mm deep, under the insert's least of "
        f"{one.tool.least_depth_mm:g} mm; the stock leaves no more, so watch for long chips"
        for number, one in enumerate(proven.plan.passes, start=1)
        if LEAST_SKIN_MM < one.load.depth_mm < LIGHT_SHARE * one.tool.least_depth_mm
    ]
    if proven.plan.variables:
        warnings.append("speeds and feeds are in variables: the program stops until a regime is pushed")
    if stops := sum(program.count(INDEX_NOTE.upper()) for program in proven.plan.programs):
        warnings.append(f"one edge may not last the part: the program stops {stops} time(s) to index an insert")
    return [
        *warnings,
        *proven.remains.unpredicted,
        *beyond_trials(proven.job.material, proven.plan.passes),
        *proven.decision.warnings,
    ]


def _against(plan: Plan, conventional: Plan) -> Json:
    figures = {"cost": conventional.cost, "time_min": conventional.time, "saving": 1 - plan.cost / conventional.cost}
    return {name: rounded(value) for name, value in figures.items()}


def job_summary(job: Job) -> Json:
    return {
        "part": job.part.name,
        "machine": job.lathe.name,
        "tool_set": job.tool_set.name,
        "material": job.material.name,
        "post": job.dialect.name,
    }


def plan_summary(proven: Proven) -> Json:
    job, plan, decision, judged = proven.job, proven.plan, proven.decision, proven.optimality
    totals = Counter[str]()
    for savings in judged.savings:
        totals.update(savings)
    setups = _setups(proven)
    return {
        "format": PLAN_FORMAT,
        "version": __version__,
        **job_summary(job),
        "program": setups[0]["program"],
        "program_units": job.units.name,
        "program_sha256": setups[0]["program_sha256"],
        "setups": setups,
        "variables": {str(number): value for number, value in plan.variables.items()},
        "solver": proven.engine.solver.name,
        "seed": proven.engine.seed,
        "risk": proven.targets.default,
        "risk_by_limit": dict(proven.targets.by_limit),
        **decision_summary(decision),
        "optimality": {
            "measure": judged.measure,
            "gap": None if judged.gap is None else round(judged.gap, 7),
            "unproved": judged.unproved or None,
        },
        "savings": {name: rounded(share) for name, share in totals.most_common()},
        "time_min": rounded(plan.time),
        "cycle_min": rounded(plan.cycle_min),
        "cost": rounded(plan.cost),
        "roughness": rounded(plan.roughness),
        "wear": rounded(plan.wear),
        "conventional": proven.conventional and _against(plan, proven.conventional),
        "max_rpm": job.lathe.rpm_cap,
        "tools": [
            _tool(tool) | {"wear": rounded(sum(one.value("wear") for one in plan.passes if one.tool is tool))}
            for tool in plan.tools
        ],
        "passes": [_pass(*items) for items in zip(plan.passes, proven.risks, judged.savings, strict=True)],
        "front": [
            {name: rounded(value) for name, value in other.values.items()}
            | {"time_min": rounded(other.time), "chosen": other is plan}
            | ({"score": rounded(decision.scores[row])} if decision.scores else {})
            for row, other in enumerate(decision.front)
        ],
        "uncut": [
            _region(region.shape, region.thickness_mm) | {"reason": region.reason} for region in proven.remains.uncut
        ],
        "rounded_corners": [
            {"z": round(z, 3) + 0.0, "diameter": round(2 * r, 3), "radius": rounded(radius_mm)}
            for (z, r), radius_mm in proven.remains.rounded_corners
        ],
        "warnings": _warnings(proven),
    }


def outcome_summary(outcome: Outcome) -> Json:
    return {
        "ok": not outcome.faults,
        "faults": [{"line": fault.line, "kind": fault.kind, "message": fault.message} for fault in outcome.faults],
        "left": [_region(leftover.shape, leftover.thickness_mm) for leftover in outcome.leftovers]
        + [_region(gap, zone.depth_mm) | {"thread": zone.name} for zone in outcome.threads for gap in zone.missing()],
        "cycle_min": rounded(outcome.cycle_min),
        "peak_power_kw": rounded(outcome.peak_power_kw),
        "peak_force_n": rounded(outcome.peak_force_n),
        "notes": outcome.notes,
    }
