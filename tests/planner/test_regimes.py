"""Speeds and feeds against closed forms worked from the input files."""

import math
import re

import numpy as np
import pytest
from scipy.stats import norm

import lathewright
from lathewright.loading import bundled, job_of, read_inputs
from lathewright.planning import Planning
from planner.candidates import LONG_DETOUR
from planner.plan_space import WEAR_PRICES
from planner.regimes import TradeOff
from tests.support.jobs import planned, variant, write_part
from tests.support.random_parts import write_random_job
from tests.support.random_shops import MOST_FORCE_RATIO
from tests.support.rs274 import interpret

BAR = [(0, 32), (-30, 32)]


def force_n(one, lead_deg=95):
    return 2200 * one["depth"] * one["feed"] ** 0.86 * math.sin(math.radians(lead_deg)) ** -0.14


def roughing(summary):
    return [one for one in summary["passes"] if one["operation"] == "roughing"]


@pytest.mark.parametrize("risk", [0.005, 0.1])
def test_finishing_feed_is_the_most_that_keeps_roughness_at_the_risk(tmp_path, risk):
    last = lathewright.plan(write_part(tmp_path, BAR, ra=1.6), risk=risk).summary["passes"][-1]
    most = math.sqrt(1.6 * 31.2 * 0.4 / (1000 * 1.1 * math.exp(0.2 * norm.ppf(1 - risk))))
    assert most - 0.0015 < last["feed"] <= most
    assert last["risks"]["roughness"] == pytest.approx(norm.sf(math.log(1.6 / last["ra"]) / 0.2), abs=2e-4)


@pytest.mark.parametrize("solver", ["nsga2", "lp"])
def test_unbound_speed_gives_the_economic_tool_life(tmp_path, solver):
    last = lathewright.plan(write_part(tmp_path, [(0, 99), (-30, 99)], diameter=100, face=0), solver=solver).summary[
        "passes"
    ][-1]
    harmonic_mean_life = last["life_min"] / math.exp(0.31**2 / 2)
    assert harmonic_mean_life == pytest.approx((1 / 0.25 - 1) * (1.0 + 3.0 / 1.2), rel=0.02)


def test_power_risk_holds_on_the_numbers_in_the_program(tmp_path):
    result = lathewright.plan(write_part(tmp_path, BAR, face=0), post="linuxcnc")
    (one,), cut = roughing(result.summary), next(move for move in interpret(result.program) if not move.rapid)
    assert (cut.speed, cut.feed) == (one["speed"], one["feed"])
    rng, rim_speed = np.random.default_rng(0), cut.speed * 20 / cut.end[1]
    power = force_n(one) * rim_speed / 60000 * rng.lognormal(0, 0.12, 10**6) / rng.uniform(0.7, 0.8, 10**6)
    assert 0.018 < np.mean(power > 14.9) <= 0.025
    assert one["risks"]["spindle power"] == pytest.approx(np.mean(power > 14.9), abs=0.001)


WORST_FORCE = math.exp(0.12 * norm.ppf(0.975))


@pytest.mark.parametrize(
    ("limit", "kind", "change", "used"),
    [
        ("cutting force", "machines", {"axes": {"max_cutting_force_n": 2000}}, lambda force, one: force / 2000),
        (
            "spindle torque",
            "machines",
            {"spindle": {"torque_nm": 60, "efficiency": [0.8, 0.8]}},
            lambda force, one: force * 0.02 / 0.8 / 60,
        ),
        ("axis feed", "machines", {"axes": {"max_feed": 300}}, lambda force, one: one["feed"] * one["rpm"] / 300),
        (
            "chuck grip",
            "machines",
            {"chuck": {"grip_n": 24000, "jaw_moment_kg_m": 0}},
            lambda force, one: 1.5 * 2 * force / 0.3 / 24000,
        ),
        (
            "insert strength",
            "tools",
            {"tool": {"strength_factor": 0.4}},
            lambda force, one: force / (0.4 * 9.81 * 34 * 4.76**1.35 * one["depth"] ** 0.77 * (0.866 / 0.9962) ** 0.8),
        ),
        (
            "holder stress",
            "tools",
            {"tool": {"holder": {"width": 16, "height": 16, "offset": 20, "overhang": 40}}},
            lambda force, one: 6 * force * 40 / 16**3 / 200,
        ),
        (
            "holder deflection",
            "tools",
            {"tool": {"holder": {"width": 20, "height": 20, "offset": 25, "overhang": 70, "max_stress_mpa": 900}}},
            lambda force, one: force * 70**3 / (3 * 210e3 * 20**4 / 12) / 0.1,
        ),
    ],
)
def test_each_limit_binds_at_its_closed_form(tmp_path, limit, kind, change, used):
    option = {"machines": ("machine", "industrial"), "tools": ("tools", "standard")}[kind]
    summary = lathewright.plan(
        write_part(tmp_path, BAR, face=0), **{option[0]: variant(tmp_path, kind, option[1], **change)}
    ).summary
    first = roughing(summary)[0]
    assert limit in first["binding"]
    assert 0.985 < used(force_n(first) * WORST_FORCE, first) <= 1.0005


def test_work_deflection_binds_at_the_cantilever_formula(tmp_path):
    first = roughing(lathewright.plan(write_part(tmp_path, BAR, face=0, stickout=150)).summary)[0]
    assert "work deflection" in first["binding"]
    sag = force_n(first) * WORST_FORCE * math.hypot(1, 0.22) * 150**3 / (3 * 210e3 * math.pi * 40**4 / 64)
    assert 0.098 < sag <= 0.1


def test_temperature_binds_where_a_law_is_given(tmp_path):
    law = {"constant": 74.96, "speed_exponent": 0.4, "feed_exponent": 0.2, "depth_exponent": 0.105, "max_c": 450}
    first = roughing(
        lathewright.plan(
            write_part(tmp_path, BAR), material=variant(tmp_path, "materials", "c45", temperature=law)
        ).summary
    )[0]
    assert 446 < 74.96 * first["peak_speed"] ** 0.4 * first["feed"] ** 0.2 * first["depth"] ** 0.105 <= 450


@pytest.mark.parametrize("material", bundled("materials"))
def test_every_material_can_be_turned(tmp_path, material):
    summary = lathewright.plan(write_part(tmp_path, BAR), material=material).summary
    assert max(max(one["risks"].values()) for one in summary["passes"]) <= 0.025
    assert ("CBN" in summary["tools"][0]["name"]) == (material == "hardened-steel")


@pytest.mark.parametrize(("machine", "power_kw", "rpm"), [("hobby", 1.0, 2500), ("toolroom", 7.5, 1800)])
def test_smaller_lathes_get_lighter_passes(machine, power_kw, rpm):
    summary = planned("shaft", machine=machine).summary
    assert summary["uncut"] == []
    assert all(one["power_kw"] < power_kw and one["rpm"] <= rpm for one in summary["passes"])
    assert summary["cycle_min"] > planned("shaft", post="fanuc").summary["cycle_min"]


def test_an_impossible_finish_names_the_conflict_and_its_relief(tmp_path):
    with pytest.raises(lathewright.Refused, match=r"(?s)(?=.*roughness)(?=.*least feed)") as refusal:
        lathewright.plan(write_part(tmp_path, BAR, ra=0.1))
    needed = float(re.search(r"roughness: the limit is 0.1 µm, and ([\d.]+) would do", str(refusal.value))[1])
    assert needed == pytest.approx(1.1 * math.exp(0.2 * norm.ppf(0.975)) * 1000 * 0.05**2 / (31.2 * 0.4), rel=0.01)
    assert lathewright.plan(write_part(tmp_path, BAR, ra=needed)).summary["passes"][-1]["feed"] == 0.05


def test_a_refusal_names_a_light_pass_and_not_one_of_a_few_heavy_ones(tmp_path):
    machine = variant(tmp_path, "machines", "industrial", spindle={"torque_nm": 1})
    with pytest.raises(lathewright.Refused, match="roughing pass") as refusal:
        lathewright.plan(write_part(tmp_path, [(0, 16), (-30, 16)], face=0), machine=machine, solver="exact")
    assert float(re.search(r"([\d.]+) mm deep", str(refusal.value))[1]) < 2 * 0.55


def test_a_pass_into_a_shoulder_is_planned_for_the_fillet_that_the_one_before_left(tmp_path):
    summary = lathewright.plan(write_part(tmp_path, [(0, 16), (-30, 16)]), solver="exact").summary
    extra_mm = [one["peak_depth"] - one["depth"] for one in summary["passes"] if one["operation"] == "roughing"]
    assert len(extra_mm) > 1
    assert extra_mm == pytest.approx([0] + [0.8**2 * (1 - math.pi / 4)] * (len(extra_mm) - 1), abs=2e-4)


def test_facing_against_a_pip_is_planned_for_its_fillet_too(tmp_path):
    part = write_part(tmp_path, [(0, 39), (-30, 39)], face=5, tailstock=True)
    passes = lathewright.plan(part, solver="exact").summary["passes"]
    extra_mm = [one["peak_depth"] - one["depth"] for one in passes if one["operation"] == "facing"]
    assert len(extra_mm) > 1
    assert extra_mm == pytest.approx([0] + [0.4**2 * (1 - math.pi / 4)] * (len(extra_mm) - 1), abs=2e-4)


@pytest.mark.parametrize("seed", [227, 263, 311, 329])
def test_light_passes_with_a_large_nose_keep_within_a_weak_lathe(seed, tmp_path):
    """The fillet is a third of such a chip, which is more than the margin for scatter."""
    part, tools = write_random_job(seed, tmp_path)
    result = lathewright.plan(part, tools=tools, machine="hobby", solver="exact")
    measured = lathewright.verify(result.write(tmp_path)).summary
    assert measured["peak_force_n"] <= MOST_FORCE_RATIO * max(one["force_n"] for one in result.summary["passes"])
    assert max(one["load_factor"] for one in result.summary["passes"]) <= 1.02


def test_exact_meets_its_own_bound_on_every_candidate_pass():
    """In aluminium many passes lie at the rpm cap, where all the kinks of a pass's time meet."""
    inputs = read_inputs("shaft", None, None, "aluminium")
    space = Planning(inputs, job_of(inputs, None), "exact", None, 0, False, None).space
    for candidates in space.search.candidates:
        optima = candidates.regimes(list(map(TradeOff, WEAR_PRICES)), space.targets, prunes=False)._optima
        assert optima.feasible.all()
        assert optima.result["weighed_minutes"] == pytest.approx(optima.bound, rel=1e-6)


@pytest.mark.parametrize("detour", [0.0, LONG_DETOUR])  # with none allowed, the bounds mislead, and all is solved again
def test_skipping_long_detours_changes_no_plan(detour, monkeypatch):
    def front(detour):
        monkeypatch.setattr("planner.candidates.LONG_DETOUR", detour)
        return lathewright.plan("shaft", solver="exact").summary["front"]

    assert front(detour) == front(math.inf)
