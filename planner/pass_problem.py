"""The speed and feed of a pass, as a problem for the optimiser.

`v` is the programmed surface speed, which the control holds at the tip. The chip reaches further out, so wear
and power are taken at `peak_speed`.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np

from gcode.stepping import SPEED_STEP
from machine.schema import Law
from optimizer.distributions import Distribution, Lognormal, Normal, Uniform
from optimizer.formula import Floats, Formula, Value
from optimizer.problem import Limit, Problem
from planner.bending import RIGID
from planner.inputs.tools import Drill, InsertTool, ThreadingTool, Tool
from planner.job import Job
from planner.operations.passes import STATIONS, Load

OBJECTIVE = "weighed_minutes"
EDGE_LIMIT = "edge lasts the pass"
ANY_RA_UM = 1e4
ANY_SIZE_MM = 1e3
# With a depth near the nose radius the radial force is 0.6 of the cutting force when new and 1.3 when worn.
FINISHING_PASSIVE_RATIO = 1.0


@dataclass(frozen=True)
class PassLimit(Limit):
    unit: str
    remedy: str


def distribution(law: Law) -> Distribution:
    if law.normal:
        return Normal(*law.normal)
    return Lognormal(*law.lognormal) if law.lognormal else Uniform(*law.uniform or (0.0, 0.0))


def limit_names(job: Job) -> list[str]:
    return list(dict.fromkeys(limit.name for tool in job.tool_set.tools for limit in _limits(job, tool)))


def pass_problem(job: Job, tool: Tool, loads: Sequence[Load], held_diameters_mm: Sequence[float]) -> Problem:
    """One case for each load. `minutes_per_edge`, what using up one edge is worth in machine time, is left at 0."""
    material, formulas = job.material, _formulas(job, tool)
    needed = {
        "neck_stress": any(load.neck_mpa_per_n > RIGID for load in loads),
        "size_error": any(load.finish and load.finish.tolerance_mm < math.inf for load in loads),
    }
    formulas = {name: text for name, text in formulas.items() if needed.get(name, True)}
    limits = [limit for limit in _limits(job, tool) if needed.get(limit.quantity, True)]
    uncertain: dict[str, Distribution] = {
        "force_scatter": Lognormal(1.0, material.force.scatter),
        "life_scatter": Lognormal(1.0, material.life.scatter),
        "ra_scatter": Lognormal(1.0, material.roughness.scatter),
        "efficiency": Uniform(*job.lathe.spindle.efficiency),
    }
    uncertain |= {key.replace(".", "_"): distribution(law) for key, law in material.uncertain.items()}
    for index, limit in enumerate(limits):
        if law := job.lathe.uncertain.get(limit.name):
            uncertain[f"factor{index}"], formulas[f"bound{index}"] = distribution(law), f"factor{index} * {limit.bound}"
            limits[index] = replace(limit, bound=f"bound{index}")
    # The box is wider than the windows, so that those can be named as limits when they bind or conflict.
    variables, constants = {"v": (0.2, 3 * job.speed_window(tool)[1])}, _constants(job, tool, loads, held_diameters_mm)
    if feeds := tool.feed_window_mm:
        variables["f"] = feeds[0] / 20, 2 * feeds[1]
    else:
        constants |= {
            "f": np.array([load.pitch_mm for load in loads]),
            "chip": np.array([load.chip_mm for load in loads]),
        }
    return Problem(
        variables=variables,
        formulas={name: Formula(text) for name, text in formulas.items()},
        limits=tuple(limits),
        criteria={"cut_minutes": "min", "wear": "min"},
        constants=constants,
        uncertain=uncertain,
    )


def _formulas(job: Job, tool: Tool) -> dict[str, str]:
    material, chuck, uncertain = job.material, job.lathe.chuck, job.material.uncertain
    # The cap holds at the k smallest stations, for whichever k takes longest.
    turn_minutes = ", ".join(
        ["girth0 / v", *(f"girth{k} / v + {k} / cap" for k in range(1, STATIONS)), f"{STATIONS} / cap"]
    )
    # A control that steps its rpm runs slower than planned between steps.
    slow = "v" if job.has_feedback else f"(v / {SPEED_STEP})"
    slowest = f"max(lever * min({slow}, pi * least_diameter * cap / 1000), {job.speed_window(tool)[0]!r})"
    # The laws take a chip's thickness, which is the feed only for a single edge that cuts fresh metal.
    chip = "(f / 2)" if isinstance(tool, Drill) else "chip" if isinstance(tool, ThreadingTool) else "f"
    life, peak_force, slow_force = (
        re.sub(r"\bf\b", chip, law)
        for law in (
            material.life.formula("peak_speed", tool.speed_factor, uncertain),
            *(material.force.formula(speed, tool.lead_rad, uncertain) for speed in ("peak_speed", slowest)),
        )
    )
    if isinstance(tool, ThreadingTool):
        life = re.sub(r"\bdepth\b", "peak_depth", life)
    formulas = {
        "top_rpm": "min(1000 * v / (pi * least_diameter), cap)",
        "asked_rpm": "1000 * v / (pi * working_diameter)",
        "least_rpm": "1000 * v / (pi * greatest_diameter)",
        "peak_speed": "v + 2 * pi * reach * top_rpm / 1000",
        "feed_rate": "f * top_rpm",
        "cut_minutes": f"length / ({STATIONS} * f) * max({turn_minutes})",
        "median_life": life,
        "median_force": f"{tool.force_factor!r} * {slow_force if material.force.speed_exponent < 0 else peak_force}",
        "median_power": f"{tool.force_factor!r} * {peak_force} * lever * peak_speed / 60000",
        # The mean of 1 / life, for a lognormal life.
        "wear": f"{math.exp(material.life.scatter**2 / 2)!r} * cut_minutes / median_life",
        OBJECTIVE: "cut_minutes + return_minutes + minutes_per_edge * wear",
        "life": "median_life * life_scatter",
        "edges": "cut_minutes / life",
        "force": "median_force * force_scatter",
        "power": "median_power * force_scatter / efficiency",
        "cutting_torque": "force * lever * outer_diameter / 2000",
        "torque": "cutting_torque / efficiency",
        "strength": tool.strength_formula,
        "grip": f"grip_per_nm * cutting_torque + {chuck.grip_loss_n_per_rpm2!r} * top_rpm^2",
    }
    if isinstance(tool, InsertTool):
        ra_speed = slow if material.roughness.speed_exponent < 0 else "v"
        formulas |= {
            "holder_stress": f"{tool.stress_mpa_per_n!r} * force",
            "holder_deflection": f"{tool.compliance_mm_per_n!r} * force",
            "work_deflection": "compliance * force",
            "size_error": "2 * (holder_deflection + work_deflection)",
            "neck_stress": "neck * force",
            "median_ra": material.roughness.formula(ra_speed, tool.nose_radius_mm, uncertain),
            "ra": "median_ra * ra_scatter",
        }
    if material.temperature:
        formulas["temperature"] = re.sub(r"\bf\b", chip, material.temperature.formula("peak_speed", uncertain))
    return formulas


def _constants(job: Job, tool: Tool, loads: Sequence[Load], held_diameters_mm: Sequence[float]) -> dict[str, Value]:
    material, deflection, lathe = job.material, job.part.deflection, job.lathe
    resultant = math.hypot(1, material.force.passive_ratio)

    def column(name: str, default: float | None = None) -> Floats:
        values = np.array(list(map(attrgetter(name), loads)), dtype=float)
        return values if default is None else np.where(np.isnan(values), default, values)

    diameters, greatest = column("travel.diameters_mm"), column("travel.greatest_diameter_mm")
    cap, length, reach = column("max_rpm", lathe.rpm_cap), column("travel.length_mm"), column("reach_mm")
    pitch, sets_diameter = column("pitch_mm"), column("sets_diameter")
    # Past the cap at this diameter, a higher S would hardly change the cut.
    working = np.maximum(np.maximum(diameters[:, -1], greatest / 2), 2.0)
    fastest = np.minimum(cap, column("max_feed_mm_min", math.inf) / np.where(pitch, pitch, 1.0))
    return {
        "depth": column("depth_mm"),
        "peak_depth": column("peak_depth_mm"),
        "max_depth": column("max_depth_mm"),
        "length": length,
        "least_diameter": np.maximum(column("travel.least_diameter_mm"), 1e-3),
        "greatest_diameter": np.maximum(greatest, 1e-3),
        "working_diameter": working,
        "outer_diameter": np.clip(greatest + 2 * reach, 1e-3, job.part.stock.diameter_mm),
        "reach": np.maximum(reach, RIGID),
        "lever": column("lever"),
        "cap": cap,
        "max_feed_rate": column("max_feed_mm_min", lathe.axes.max_feed_mm_min),
        "grip_per_nm": lathe.chuck.grip_n_per_nm(1.0, material.friction_factor) / np.array(held_diameters_mm),
        "neck": column("neck_mpa_per_n") * resultant,
        "tolerance": np.minimum([load.finish.tolerance_mm if load.finish else math.inf for load in loads], ANY_SIZE_MM),
        "compliance": column("compliance_mm_per_n") * np.where(sets_diameter, FINISHING_PASSIVE_RATIO, resultant),
        "max_deflection": np.where(sets_diameter, deflection.finishing_mm, deflection.roughing_mm),
        # On a small diameter the spindle may be unable to reach the material's least speed.
        "least_speed": np.minimum(job.speed_window(tool)[0], 0.5 * math.pi * working * fastest / 1000),
        "return_minutes": length / lathe.axes.rapid_z_mm_min,
        "minutes_per_edge": np.zeros(len(loads)),
        "max_ra": np.array([load.ra_um or ANY_RA_UM for load in loads]),
    } | {f"girth{k}": math.pi * diameters[:, k:].sum(axis=1) / 1000 for k in range(STATIONS)}


def _limits(job: Job, tool: Tool) -> tuple[PassLimit, ...]:
    lathe, material = job.lathe, job.material
    spindle, lighter = lathe.spindle, "use an insert that takes a lighter cut"
    support = "use thicker stock" if job.part.stock.tailstock else "set stock.tailstock = true"
    speed, faster = job.speed_window(tool)[1], "use a faster lathe"
    if isinstance(tool, ThreadingTool):
        faster += ", or give the thread more room to run in"
    limits = [
        PassLimit("spindle power", "power", "max", spindle.power_kw, "kW", "use a stronger lathe"),
        PassLimit("spindle torque", "torque", "max", spindle.torque_nm, "N·m", "use a lower gear or a stronger lathe"),
        PassLimit("greatest rpm", "asked_rpm", "max", "cap", "rpm", "use a faster spindle or chuck"),
        PassLimit("least rpm", "least_rpm", "min", spindle.rpm[0], "rpm", "use a lower gear or smaller stock"),
        PassLimit("axis feed", "feed_rate", "max", "max_feed_rate", "mm/min", faster),
        PassLimit("cutting force", "force", "max", lathe.axes.max_cutting_force_n, "N", "use a stronger lathe"),
        PassLimit("insert strength", "force", "max", "strength", "N", "use a thicker insert"),
        PassLimit("greatest depth", "peak_depth", "max", "max_depth", "mm", "widen the depth window"),
        PassLimit("greatest speed", "peak_speed", "max", speed, "m/min", "widen the speed window"),
        PassLimit("least speed", "v", "min", "least_speed", "m/min", "widen the speed window"),
        PassLimit("chuck grip", "grip", "max", lathe.chuck.usable_grip_n, "N", "grip harder, or use serrated jaws"),
        PassLimit("tool life", "life", "min", tool.min_life_min, "min", "lower the tool's min_life_min"),
        PassLimit(EDGE_LIMIT, "edges", "max", 1.0, "edges", "use a harder grade, or make the part shorter"),
    ]
    if feeds := tool.feed_window_mm:
        greatest_feed = min(feeds[1], material.max_feed_mm or math.inf)
        limits += [
            PassLimit("greatest feed", "f", "max", greatest_feed, "mm/rev", "widen the feed window"),
            PassLimit("least feed", "f", "min", feeds[0], "mm/rev", lighter),
        ]
    if isinstance(tool, InsertTool):
        stiffer = f"shorten stock.stickout, {support}, or allow more under [deflection]"
        limits += [
            PassLimit(
                "holder stress", "holder_stress", "max", tool.holder.max_stress_mpa, "MPa", "shorten the overhang"
            ),
            PassLimit("holder deflection", "holder_deflection", "max", "max_deflection", "mm", "shorten the overhang"),
            PassLimit("work deflection", "work_deflection", "max", "max_deflection", "mm", stiffer),
            PassLimit(
                "neck stress",
                "neck_stress",
                "max",
                material.yield_mpa,
                "MPa",
                "the neck would bend or twist off; make it thicker",
            ),
        ]
    if isinstance(tool, InsertTool) and feeds:
        limits += [
            PassLimit(
                "diameter tolerance", "size_error", "max", "tolerance", "mm", "shorten the overhang or the stickout"
            ),
            PassLimit("roughness", "ra", "max", "max_ra", "µm", "allow a higher ra, or use a larger nose radius"),
        ]
    if material.temperature:
        limits.append(PassLimit("temperature", "temperature", "max", material.temperature.max_c, "°C", lighter))
    return tuple(limits)
