"""A plan's loads against those that the simulator measures by cutting its program."""

import json

import pytest

import lathewright
from planner import proof
from tests.support.jobs import variant, write_part
from tests.support.random_shops import MOST_FORCE_RATIO, force_ratios, random_job

# Each has a pass that cuts more than its depth tells: in roughing, by 18, 19 and 4 %, and in finishing by 3 %.
HEAVY_SEEDS = [244, 296, 35, 331]


def factors(result):
    return [one["load_factor"] for one in result.summary["passes"]]


@pytest.mark.parametrize("seed", HEAVY_SEEDS)
def test_no_pass_cuts_harder_than_it_was_planned_to(seed, tmp_path):
    result = lathewright.plan(**random_job(seed, tmp_path), solver="exact")
    ratios = force_ratios(result)
    assert max(ratios) < MOST_FORCE_RATIO
    assert max(factors(result)) > 1.02
    assert max(max(one["risks"].values()) for one in result.summary["passes"]) <= 0.025


def test_loads_that_stay_heavier_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(proof, "MAX_CORRECTIONS", 0)
    with pytest.raises(lathewright.Refused, match="keeps finding heavier loads than were planned"):
        lathewright.plan(**random_job(331, tmp_path), solver="exact")


@pytest.mark.parametrize("part", ["bushing", "threaded-shaft"])
def test_drills_and_threads_follow_a_force_that_falls_with_speed_and_grows_slower_than_depth(part):
    result = lathewright.plan(part, material="agapiou-steel", solver="exact")
    assert {"drilling", "threading"} & {one["operation"] for one in result.summary["passes"]}
    assert set(factors(result)) == {1}
    assert max(force_ratios(result)) < MOST_FORCE_RATIO


def test_an_uncertain_constant_below_the_stated_one_is_no_heavier_load(tmp_path):
    material = variant(tmp_path, "materials", "c45", uncertain={"force.kc11": {"uniform": [1800, 2200]}})
    result = lathewright.plan(write_part(tmp_path, [(0, 32), (-30, 32)]), material=material)
    assert set(factors(result)) == {1}
    assert max(force_ratios(result)) == pytest.approx(2200 / 2000, rel=0.01)


def test_push_holds_a_regime_to_the_corrected_load(tmp_path):
    job = random_job(244, tmp_path) | {"post": "fanuc"}
    result = lathewright.plan(**job, solver="exact", variables=True)
    result.write(tmp_path / "own")
    result.write(tmp_path / "faster")
    plan = json.loads((tmp_path / "faster/plan.json").read_text("utf-8"))
    heavy = max(plan["passes"], key=lambda one: one["load_factor"])
    heavy["feed"] *= 1.1  # less than the factor, so the load that its depth tells would allow it
    (tmp_path / "faster/plan.json").write_text(json.dumps(plan))
    with pytest.raises(lathewright.Refused, match=rf"pass {plan['passes'].index(heavy) + 1} .* outside the limits"):
        lathewright.push(tmp_path / "own", regime=tmp_path / "faster", to=str(tmp_path / "no-port"))
