"""The speed and feed of a pass, as a problem for the optimiser.

`v` is the programmed surface speed, which the control holds at the tip. The chip reaches further out, so wear
and power are taken at `peak_speed`.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from gcode.stepping import SPEED_STEP
from machine.schema import Law
from optimizer.distributions import Distribution, Lognormal, Normal, Uniform
from optimizer.formula import Floats, Formula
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


class Case(NamedTuple):
    tool: int  # its index
    load: Load
    held_diameter_mm: float


def distribution(law: Law) -> Distribution:
    if law.normal:
        return Normal(*law.normal)
    return Lognormal(*law.lognormal) if law.lognormal else Uniform(*law.uniform or (0.0, 0.0))


def limit_names(job: Job) -> list[str]:
    tools = {family(tool): tool for tool in job.tool_set.tools}.values()
    return list(dict.fromkeys(limit.name for tool in tools for limit in _limits(job, tool)))


def family(tool: Tool) -> type[Tool]:
    """The passes of tools of one family differ only in their constants, and so are one problem."""
    return type(tool) if isinstance(tool, Drill | ThreadingTool) else InsertTool


def pass_problem(job: Job, tools: Sequence[Tool], cases: Sequence[Case]) -> Problem:
    """The tools are of one family. `minutes_per_edge`, what an edge is worth in machine time, is left at 0."""
    tool, loads = tools[0], [case.load for case in cases]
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
    constants = _constants(job, tools, cases)
    variables = {"v": (0.2, 3 * float(constants["max_speed"].max()))}
    if windows := [feeds for one in tools if (feeds := one.feed_window_mm)]:
        variables["f"] = min(low for low, _ in windows) / 20, 2 * max(high for _, high in windows)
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
    slowest = f"max(lever * min({slow}, pi * least_diameter * cap / 1000), min_speed)"
    # The laws take a chip's thickness, which is the feed only for a single edge that cuts fresh metal.
    chip = "(f / 2)" if isinstance(tool, Drill) else "chip" if isinstance(tool, ThreadingTool) else "f"
    # Power is greatest at the greatest speed, which the force meets only at its lever.
    falls = material.force.speed_exponent < 0
    life, peak_force, fast_force = (
        re.sub(r"\bf\b", chip, law)
        for law in (
            material.life.formula("peak_speed", "speed_factor", uncertain),
            material.force.formula(slowest if falls else "peak_speed", "lead_sine", uncertain),
            material.force.formula("(lever * peak_speed)" if falls else "peak_speed", "lead_sine", uncertain),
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
        "median_force": f"force_factor * {peak_force}",
        "median_power": f"force_factor * {fast_force} * lever * peak_speed / 60000",
        # The mean of 1 / life, for a lognormal life.
        "wear": f"{math.exp(material.life.scatter**2 / 2)!r} * cut_minutes / median_life",
        OBJECTIVE: "cut_minutes + return_minutes + minutes_per_edge * wear",
        "life": "median_life * life_scatter",
        "edges": "cut_minutes / life",
        "force": "median_force * force_scatter",
        "power": "median_power * force_scatter / efficiency",
        "cutting_torque": "force * lever * outer_diameter / 2000",
        "torque": "cutting_torque / efficiency",
        "grip": f"grip_per_nm * cutting_torque + {chuck.grip_loss_n_per_rpm2!r} * top_rpm^2",
    }
    if isinstance(tool, InsertTool):
        ra_speed = slow if material.roughness.speed_exponent < 0 else "v"
        formulas |= {
            "holder_stress": "stress_per_n * force",
            "holder_deflection": "holder_compliance * force",
            "work_deflection": "compliance * force",
            "size_error": "2 * (holder_deflection + work_deflection)",
            "neck_stress": "neck * force",
            "median_ra": material.roughness.formula(ra_speed, "nose_radius", uncertain),
            "ra": "median_ra * ra_scatter",
        }
    if material.temperature:
        formulas["temperature"] = re.sub(r"\bf\b", chip, material.temperature.formula("peak_speed", uncertain))
    return formulas


def _of_tool(job: Job, tool: Tool) -> dict[str, float]:
    constants = dict(zip(("min_speed", "max_speed"), job.speed_window(tool), strict=True))
    constants |= {
        "speed_factor": tool.speed_factor,
        "force_factor": tool.force_factor,
        "lead_sine": math.sin(tool.lead_rad),
        "min_life": tool.min_life_min,
    }
    if feeds := tool.feed_window_mm:
        constants |= {"min_feed": feeds[0], "max_feed": min(feeds[1], job.material.max_feed_mm or math.inf)}
    if isinstance(tool, InsertTool):
        constants |= {
            "nose_radius": tool.nose_radius_mm,
            "stress_per_n": tool.stress_mpa_per_n,
            "max_stress": tool.holder.max_stress_mpa,
            "holder_compliance": tool.compliance_mm_per_n,
        }
    return constants


def _constants(job: Job, tools: Sequence[Tool], cases: Sequence[Case]) -> dict[str, Floats]:
    indices, loads, held_diameters_mm = zip(*cases, strict=True)
    rows, index = [_of_tool(job, tool) for tool in tools], np.array(indices)
    own = {name: np.array([row[name] for row in rows])[index] for name in rows[0]}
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
    own |= {f"girth{k}": math.pi * diameters[:, k:].sum(axis=1) / 1000 for k in range(STATIONS)}
    return own | {
        "force_factor": own["force_factor"] * column("factor"),
        "depth": column("depth_mm"),
        "peak_depth": (peak := column("peak_depth_mm")),
        "strength": np.array([tool.strength_n(peak) for tool in tools])[index, np.arange(len(index))],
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
        "least_speed": np.minimum(own["min_speed"], 0.5 * math.pi * working * fastest / 1000),
        "return_minutes": length / lathe.axes.rapid_z_mm_min,
        "minutes_per_edge": np.zeros(len(loads)),
        "max_ra": np.array([load.ra_um or ANY_RA_UM for load in loads]),
    }


def _limits(job: Job, tool: Tool) -> tuple[PassLimit, ...]:
    lathe, material = job.lathe, job.material
    spindle, lighter = lathe.spindle, "use an insert that takes a lighter cut"
    support = "use thicker stock" if job.part.stock.tailstock else "set stock.tailstock = true"
    faster = "use a faster lathe"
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
        PassLimit("greatest speed", "peak_speed", "max", "max_speed", "m/min", "widen the speed window"),
        PassLimit("least speed", "v", "min", "least_speed", "m/min", "widen the speed window"),
        PassLimit("chuck grip", "grip", "max", lathe.chuck.usable_grip_n, "N", "grip harder, or use serrated jaws"),
        PassLimit("tool life", "life", "min", "min_life", "min", "lower the tool's min_life_min"),
        PassLimit(EDGE_LIMIT, "edges", "max", 1.0, "edges", "use a harder grade, or make the part shorter"),
    ]
    if feeds := tool.feed_window_mm:
        limits += [
            PassLimit("greatest feed", "f", "max", "max_feed", "mm/rev", "widen the feed window"),
            PassLimit("least feed", "f", "min", "min_feed", "mm/rev", lighter),
        ]
    if isinstance(tool, InsertTool):
        stiffer = f"shorten stock.stickout, {support}, or allow more under [deflection]"
        limits += [
            PassLimit("holder stress", "holder_stress", "max", "max_stress", "MPa", "shorten the overhang"),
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
