import math
import re
from itertools import permutations

import numpy as np
import pytest
from scipy.stats import norm

import lathewright
from tests.support.jobs import planned, variant, write_part

CRITERIA = ("time", "cost", "roughness", "wear")


def chosen(summary):
    return next(plan for plan in summary["front"] if plan["chosen"])


def test_front_is_a_pareto_set_and_the_default_is_its_least_cost():
    summary = planned("shaft", post="fanuc").summary
    assert len(summary["front"]) > 10
    assert not any(all(a[name] <= b[name] for name in CRITERIA) for a, b in permutations(summary["front"], 2))
    assert summary["cost"] == chosen(summary)["cost"] == min(plan["cost"] for plan in summary["front"])


def test_time_and_cost_add_up_from_the_simulated_cycle(tmp_path):
    result = planned("shaft", post="fanuc")
    summary, cycle = result.summary, lathewright.verify(result.write(tmp_path), part="shaft").summary["cycle_min"]
    assert summary["time_min"] == pytest.approx(cycle + 0.3 + summary["wear"], rel=1e-5)
    edges = 2.5 * summary["tools"][0]["wear"] + 3.0 * summary["tools"][1]["wear"]
    assert summary["cost"] == pytest.approx(1.2 * summary["time_min"] + edges, rel=1e-5)


@pytest.mark.parametrize("name", ["time", "roughness"])
def test_pick_takes_the_least(name):
    summary = planned("shaft", pick=name).summary
    assert (
        chosen(summary)[name]
        == min(plan[name] for plan in summary["front"])
        < chosen(planned("shaft", post="fanuc").summary)[name]
    )


def test_ahp_takes_the_best_weighted_score():
    summary = planned("shaft", ahp="wear/time=3").summary
    columns = {name: [plan[name] for plan in summary["front"]] for name in ("wear", "time")}

    def loss(plan):
        return sum(
            weight * plan[name] / (max(columns[name]) - min(columns[name]))
            for name, weight in [("wear", 3), ("time", 1)]
        )

    assert chosen(summary) is min(summary["front"], key=loss)


def test_thresholds_that_cannot_be_met_give_changes_that_can():
    with pytest.raises(lathewright.Refused, match=r"time<=0.5 must move by \+0\.\d+") as refusal:
        lathewright.plan("shaft", limits=["time<=0.5", "cost<=50"])
    assert "cost<=50 can stay" in str(refusal.value)
    moved = re.findall(r'--limit "(.*?)"', str(refusal.value))
    assert lathewright.plan("shaft", limits=moved).summary["time_min"] <= float(moved[0].partition("<=")[2])


def test_thresholds_between_two_plans_of_the_front_are_met():
    front = planned("shaft", post="fanuc").summary["front"]
    first, second = (
        min((plan for plan in front if plan["roughness"] <= most), key=lambda plan: plan["time"]) for most in (2.0, 1.0)
    )
    time, roughness = ((first[name] + 2 * second[name]) / 3 for name in ("time", "roughness"))
    assert not any(plan["time"] <= time and plan["roughness"] <= roughness for plan in front)
    summary = lathewright.plan("shaft", limits=[f"time<={time}", f"roughness<={roughness}"]).summary
    assert summary["time_min"] <= time
    assert summary["roughness"] <= roughness


@pytest.mark.parametrize("solver", ["nsga2", "ga", "vega"])
def test_genetic_solvers_come_within_a_thousandth_of_exact(solver):
    summary, proven = planned("shaft", solver=solver).summary, planned("shaft", solver="exact").summary
    assert summary["cost"] == pytest.approx(proven["cost"], rel=1e-3)
    assert 0 <= summary["optimality"]["gap"] < 0.005, "what is left is the rounding of S and F"


def test_lp_keeps_the_economic_life_and_states_what_that_loses():
    summary, proven = planned("agapiou-shaft", solver="lp").summary, planned("agapiou-shaft", solver="exact").summary
    assert all(one["life_min"] / math.exp(0.31**2 / 2) > 0.95 * 3 * (1 + 2.5 / 1.2) for one in summary["passes"])
    assert summary["optimality"]["gap"] >= 1 - proven["cost"] / summary["cost"] - 1e-4


def test_the_saving_of_a_limit_is_what_planning_again_finds(tmp_path):
    part = write_part(tmp_path, [(0, 32), (-45, 32)], face=0)
    before, after = (
        lathewright.plan(part, machine=variant(tmp_path, "machines", "industrial", spindle={"power_kw": power})).summary
        for power in (14.9, 14.9 * 1.05)
    )
    assert 5 * before["savings"]["spindle power"] == pytest.approx(1 - after["cost"] / before["cost"], rel=0.2)


def test_a_faster_spindle_saves_in_every_pass_that_meets_its_cap(tmp_path):
    part = write_part(tmp_path, [(0, 16), (-20, 16)], material="aluminium", diameter=20, stickout=35)
    before, after = (
        lathewright.plan(
            part, machine=variant(tmp_path, "machines", "industrial", spindle={"rpm": [30, rpm]}), solver="exact"
        ).summary
        for rpm in (2000, 2020)
    )
    assert before["savings"]["greatest rpm"] == pytest.approx(1 - after["cost"] / before["cost"], rel=0.05)


def test_a_priority_order_concedes_what_is_stated():
    summary = planned("shaft", priority="time+5%,wear").summary
    fastest = summary["ranges"]["time"][0]
    assert 1.04 * fastest < summary["time_min"] <= 1.05 * fastest * (1 + 1e-5)
    assert summary["wear"] < chosen(planned("shaft", pick="time").summary)["wear"]


def test_accepted_thresholds_move_and_give_a_program():
    summary = lathewright.plan("shaft", limits=["time<=0.5"], accept=True).summary
    assert summary["compromise"]["changes"][0]["change"] == pytest.approx(summary["ranges"]["time"][0] - 0.5, abs=1e-4)


def test_risk_is_a_criterion_once_it_is_named(tmp_path):
    summary = lathewright.plan(write_part(tmp_path, [(0, 32), (-30, 32)]), limits=["risk<=0.003"]).summary
    assert chosen(summary)["risk"] == max(max(one["risks"].values()) for one in summary["passes"]) <= 0.003
    assert chosen(summary)["risk"] > 0.002, "a lower risk than is asked for would cost more"


def test_a_closed_region_shows_the_least_risk_and_plans_only_once_it_is_accepted(tmp_path):
    part = write_part(tmp_path, [(0, 32), (-30, 32)], ra=0.27)
    with pytest.raises(lathewright.Refused, match="least risky trade-offs") as refusal:
        lathewright.plan(part)
    relief = refusal.value.details["higher_risk"]
    least = norm.sf(math.log(0.27 / (1.1 * 1000 * 0.05**2 / (31.2 * 0.4))) / 0.2)
    assert relief["trade_offs"][0]["risks"]["roughness"] == pytest.approx(least, abs=0.01)
    assert relief["needed"] == pytest.approx({"roughness": least}, abs=0.01)
    passes = lathewright.plan(part, risk=f"roughness={relief['needed']['roughness']}").summary["passes"]
    assert passes[-1]["risks"]["roughness"] == pytest.approx(least, abs=0.002)
    assert max(one["risks"]["spindle power"] for one in passes) <= 0.025, "the other limits keep their target"


def test_an_exponent_and_a_limit_may_be_uncertain(tmp_path):
    material = variant(tmp_path, "materials", "c45", uncertain={'"force.mc"': {"uniform": [0.05, 0.3]}})
    machine = variant(tmp_path, "machines", "industrial", uncertain={'"spindle power"': {"normal": [1, 0.1]}})
    summary = lathewright.plan(
        write_part(tmp_path, [(0, 32), (-30, 32)], face=0), material=material, machine=machine
    ).summary
    one, rng = summary["passes"][0], np.random.default_rng(0)
    mc = rng.uniform(0.05, 0.3, 10**6)
    force = (
        2200
        * one["depth"]
        * one["feed"] ** (1 - mc)
        * math.sin(math.radians(95)) ** -mc
        * rng.lognormal(0, 0.12, 10**6)
    )
    power = force * one["peak_speed"] / 60000 / rng.uniform(0.7, 0.8, 10**6)
    assert 0.018 < np.mean(power > 14.9 * rng.normal(1, 0.1, 10**6)) <= 0.026
    assert summary["optimality"]["gap"] is None
