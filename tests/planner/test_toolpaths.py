import numpy as np
import pytest
import shapely

import lathewright
from lathewright.loading import load_job
from machine.simulator.run import simulate
from tests.support.jobs import planned, sample, variant, write_part
from tests.support.oracle import judge
from tests.support.random_runs import plan_and_judge
from tests.support.rs274 import assert_same_moves, interpret


def assert_sound(result, verdict):
    assert verdict.gouge <= 0.01
    assert verdict.left <= 0.02
    assert verdict.rapid <= 0
    assert_same_moves(result.program)


def judged(part, result):
    tools = {tool["station"]: tool for tool in result.summary["tools"]}
    return judge(
        interpret(result.program), load_job(part, None, None, None, None).part, tools, result.summary["tools"][-1]
    )


@pytest.mark.parametrize("seed", [*range(3), 11, 19, 23, 26, 101])
def test_random_profiles_with_several_nose_radii(seed, tmp_path):
    result, verdict = plan_and_judge(seed, tmp_path)
    assert_sound(result, verdict)
    assert verdict.unreachable > 0 or not result.summary["uncut"]


@pytest.mark.parametrize("part", ["shaft", "handle", "agapiou-shaft", "stepped-shaft.toml", "pawn.toml"])
def test_real_parts_come_out_whole(part):
    part = sample(f"parts/{part}") if "." in part else part
    result = planned(part, post="linuxcnc")
    assert result.summary["uncut"] == []
    assert_sound(result, judged(part, result))


def test_the_oracle_sees_planted_faults():
    result = planned("shaft", post="linuxcnc")

    def changed(old, new):
        assert old in result.program
        return judged(
            "shaft", type("Changed", (), {"program": result.program.replace(old, new, 1), "summary": result.summary})
        )

    assert changed("G1 Z-68.\n", "G1 Z-68.05\n").gouge == pytest.approx(0.05, abs=0.002)
    assert changed("G1 Z-68.\n", "G1 X40.1 Z-68.\n").left > 0.04
    assert changed("\nG1 Z-", "\nG0 Z-").rapid > 1


def test_roughing_leaves_an_even_allowance_on_faces_diameters_and_arcs():
    result, job = planned("shaft", post="linuxcnc"), load_job("shaft", None, None, None, "linuxcnc")
    roughed = simulate(job.read(result.program.partition("(T2")[0] + "M30\n"), job.scene).stock
    allowance = result.summary["passes"][-1]["depth"]
    points = shapely.points(shapely.get_coordinates(shapely.segmentize(roughed.boundary, 0.1)))
    z, r = shapely.get_x(points), shapely.get_y(points)
    left = shapely.distance(points[(z > -67) & (z < -0.1) & (r > 1)], job.part.shape)
    assert np.median(left) == pytest.approx(allowance, abs=0.002)
    assert left.min() > allowance - 0.002
    assert left.max() < allowance + 0.8 * (1 - 0.5**0.5) + 0.002, "no more than the nose leaves in a square corner"


def test_roughing_leaves_the_allowance_on_a_lip_at_the_free_end(tmp_path):
    part = write_part(tmp_path, [(0, 34), (-6, 28), (-20, 28)], material="hardened-steel", face=0)
    result, job = lathewright.plan(part, post="linuxcnc"), load_job(part, None, None, None, "linuxcnc")
    first = next(number for number, one in enumerate(result.summary["passes"], 1) if one["operation"] == "finishing")
    roughed = simulate(job.read(result.program.partition(f"(PASS {first} ")[0] + "M30\n"), job.scene).stock
    over_lip_mm = roughed.intersection(shapely.box(-0.001, 0, 0, 99)).bounds[3] - 17
    assert over_lip_mm == pytest.approx(result.summary["passes"][-1]["depth"], abs=0.002)


def test_depths_add_up_and_stay_in_the_windows(tmp_path):
    passes = lathewright.plan(write_part(tmp_path, [(0, 19), (-30, 19)], face=4)).summary["passes"]
    rough, face = ([one["depth"] for one in passes if one["operation"] == name] for name in ("roughing", "facing"))
    assert sum(rough) + passes[-1]["depth"] == pytest.approx(10.5, abs=1e-3)
    assert sum(face) == pytest.approx(4, abs=1e-3)
    assert all(0.55 <= depth <= 5 for depth in rough)


def test_arcs_stay_arcs_with_the_nose_allowed_for():
    moves = [move for move in interpret(planned("shaft", post="linuxcnc").program) if move.tool == 2 and move.centre]
    arcs = {(round(np.hypot(*np.subtract(move.end, move.centre)), 2), move.turn) for move in moves}
    assert {(20.4, 1), (0.6, -1)} <= arcs


def test_with_no_blade_a_square_groove_is_reported_as_uncut_and_not_gouged(tmp_path):
    part = write_part(tmp_path, [(0, 36), (-10, 36), (-10, 26), (-25, 26), (-25, 36), (-30, 36)])
    result = lathewright.plan(part, tools=variant(tmp_path, "tools", "standard", tool={}), post="linuxcnc")
    (region,) = result.summary["uncut"]
    assert region["z"][0] == pytest.approx(-10, abs=0.03)
    assert region["area"] == pytest.approx(5**2 / np.tan(np.radians(50)) / 2, rel=0.04), (
        "the triangle behind a 50° flank"
    )
    assert "flank" in region["reason"]
    assert_sound(result, judged(part, result))


def test_a_drawn_fillet_under_the_nose_radius_is_uncut(tmp_path):
    summary = lathewright.plan(write_part(tmp_path, [(0, 36), (-10, 36, {"fillet": 0.1}), (-10, 40)])).summary
    assert ["nose radius" in region["reason"] for region in summary["uncut"]] == [True]


def test_a_tailstock_allows_a_slender_shaft_and_keeps_a_pip(tmp_path):
    profile, stock = [(0, 16), (-180, 16)], {"diameter": 20, "stickout": 190}
    with pytest.raises(lathewright.Refused, match=r"(?s)work deflection.*tailstock = true"):
        lathewright.plan(write_part(tmp_path, profile, **stock))
    summary = lathewright.plan(write_part(tmp_path, profile, **stock, tailstock=True)).summary
    assert [region["reason"] for region in summary["uncut"]] == ["the tailstock is in the way"]


def test_a_neutral_finisher_runs_in_from_where_its_flank_is_clear(tmp_path):
    assert_sound(*plan_and_judge(1107, tmp_path))


def test_a_tube_is_faced_only_to_its_bore(tmp_path):
    result = lathewright.plan(write_part(tmp_path, [(0, 36), (-20, 36)], bore=24), post="linuxcnc")
    assert result.summary["uncut"] == []
    assert min(move.end[1] for move in interpret(result.program) if not move.rapid) > 10


def test_a_skim_lighter_than_the_window_is_disclosed(tmp_path):
    summary = lathewright.plan(write_part(tmp_path, [(0, 39.8), (-20, 39.8)], face=0)).summary
    assert [one["operation"] for one in summary["passes"]] == ["finishing"]
    assert "under the insert's least" in summary["warnings"][0]


def test_an_edge_that_may_not_last_is_indexed_between_passes():
    result = planned("agapiou-shaft", post="linuxcnc")
    assert "M5\n(INDEX THE INSERT OF T1)\nM0\n" in result.program
    assert "index an insert" in result.summary["warnings"][0]


def test_a_program_that_fails_the_simulator_is_refused(tmp_path):
    # The planner takes the shank to lie behind the tip. This one stands 18 mm ahead of it, and meets the chuck.
    tools = variant(
        tmp_path, "tools", "standard", tool={"holder": {"width": 50, "height": 25, "offset": 32, "overhang": 40}}
    )
    with pytest.raises(lathewright.Refused, match=r"(?s)fails in the simulator.*chuck"):
        lathewright.plan(write_part(tmp_path, [(0, 30), (-45, 30)]), tools=tools)
