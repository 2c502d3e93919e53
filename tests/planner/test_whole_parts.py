"""Bores, grooves, threads, parting and second set-ups, judged by rs274's moves."""

import math
import re
from itertools import pairwise

import numpy as np
import pytest

import lathewright
from gcode.dialects import DIALECTS
from lathewright.loading import load
from planner.inputs.inserts import insert_shape
from planner.inputs.part import Part
from planner.inputs.threads import designated
from tests.support.jobs import planned, run, variant, write_part
from tests.support.random_runs import plan_and_judge_whole
from tests.support.random_whole_parts import is_machinable
from tests.support.rs274 import assert_same_moves, interpret
from tests.support.whole_oracle import judge

EXACT = {"post": "linuxcnc", "solver": "exact"}
STUD = [(0, 20, {"chamfer": 1.5}), (-20, 20, {"thread": "M20x1.5"}), (-20, 17.6), (-24, 17.6), (-24, 30), (-30, 30)]


def whole(path, **options):
    result = lathewright.plan(path, **EXACT | options)
    verdict = judge(result.programs, result.summary, load(Part, path)[0])
    assert (result.summary["uncut"], verdict.gouge <= 0.01, verdict.left <= 0.02) == ([], True, True)
    return result


def passes(result, operation):
    return [one for one in result.summary["passes"] if one["operation"] == operation]


def moves_of(result, operation):
    stations = {one["station"] for one in passes(result, operation)}
    return [move for move in interpret(result.program) if move.tool in stations]


@pytest.mark.parametrize("name", ["threaded-shaft", "bushing", "pulley", "spindle"])
def test_the_examples_come_out_whole(name):
    result = planned(name, **EXACT)
    verdict = judge(result.programs, result.summary, load(Part, name)[0])
    assert (result.summary["uncut"], verdict.gouge <= 0.01, verdict.left <= 0.02) == ([], True, True)
    assert len(result.programs) == 1 + (name == "spindle")
    assert all(assert_same_moves(program) > 50 for program in result.programs)


def test_the_oracle_sees_planted_faults():
    result, part = planned("threaded-shaft", **EXACT), load(Part, "threaded-shaft")[0]
    assert judge([result.program.replace("X17.6", "X17.5")], result.summary, part).gouge == pytest.approx(
        0.05, abs=0.002
    )
    assert judge([result.program.replace("X17.6", "X17.7")], result.summary, part).left == pytest.approx(
        0.05, abs=0.002
    )


@pytest.mark.parametrize("seed", [*range(5), 84, 111, 226])
def test_random_parts(seed, tmp_path):
    result, verdict = plan_and_judge_whole(seed, tmp_path)
    assert verdict.gouge <= 0.01
    assert not is_machinable(seed) or result.summary["uncut"] == []
    assert verdict.left <= 0.02 or result.summary["uncut"]


@pytest.mark.parametrize("post", sorted(set(DIALECTS) - {"linuxcnc"}))
def test_every_operation_in_every_dialect_that_can_do_it(post, tmp_path):
    bore = [(0, 18.376), (-8, 18.376, {"thread": "M20x1.5"}), (-8, 21), (-12, 21), (-12, 16), (-16, 16)]
    if post == "grbl":
        with pytest.raises(lathewright.Refused, match="threading needs a spindle encoder"):
            lathewright.plan(write_part(tmp_path, STUD), post=post, solver="exact")
        bore[1] = bore[1][:2]
    part = write_part(tmp_path, [(0, 36), (-20, 36)], inner=bore, part_off=True)
    summary = lathewright.plan(part, post=post, solver="exact").summary
    assert summary["uncut"] == []
    kinds = {"turning", "drill", "boring", "grooving", *["threading"] * (post != "grbl")}
    assert {tool["kind"] for tool in summary["tools"]} == kinds


@pytest.mark.parametrize(
    ("text", "major", "pitch", "minor"),
    [
        ("M20x1.5", 20, 1.5, 18.376),  # ISO 724
        ("m10", 10, 1.5, 8.376),
        ("M24 × 2,0-6g LH", 24, 2, 21.835),
        ("1/2-13 UNC", 12.7, 25.4 / 13, 0.4167 * 25.4),  # ASME B1.1
        ("#10-32 UNF-2A", 0.19 * 25.4, 25.4 / 32, 0.1562 * 25.4),
        ("1 1/4-7", 31.75, 25.4 / 7, 1.0954 * 25.4),
    ],
)
def test_thread_designations(text, major, pitch, minor):
    thread = designated(text)
    assert (thread.major_mm, thread.pitch_mm, thread.minor_mm) == pytest.approx((major, pitch, minor), abs=0.002)


@pytest.mark.parametrize(
    ("code", "angle", "edge", "thickness", "nose"),
    [("CNMG120408", 80, 12.9, 4.76, 0.8), ("dcmt 11T304", 55, 11.6, 3.97, 0.4), ("TNMG160412", 60, 16.5, 4.76, 1.2)],
)
def test_iso_1832_codes(code, angle, edge, thickness, nose):
    assert insert_shape(code) == (angle, {"edge_length": edge, "thickness": thickness, "nose_radius": nose})


def test_thread_passes_have_equal_chip_areas_a_run_in_and_a_held_feed_rate(tmp_path):
    machine = variant(tmp_path, "machines", "industrial", axes={"max_feed": 1000})
    result = whole(write_part(tmp_path, STUD), machine=machine)
    cuts = [move for move in moves_of(result, "threading") if not move.rapid]
    depths = np.array([0] + [10 - move.end[1] + 0.08 for move in cuts])
    assert depths[-1] == pytest.approx(7 / 8 * 1.5 * math.sqrt(3) / 2, abs=0.001)
    assert np.diff(depths**2) == pytest.approx(depths[-1] ** 2 / len(cuts), rel=0.01)
    ((start, end, pitch, rpm),) = {(move.start[0], move.end[0], move.feed, move.speed) for move in cuts}
    assert (start >= 4.5, -24 < end < -20, pitch, pitch * rpm <= 1000) == (True, True, 1.5, True)
    operations = [one["operation"] for one in result.summary["passes"]]
    assert operations.index("finish grooving") < operations.index("threading")


def test_a_thread_that_cannot_be_cut_says_why(tmp_path):
    against_shoulder = lathewright.plan(write_part(tmp_path, [*STUD[:2], (-20, 30), (-30, 30)]), **EXACT)
    assert ["relief groove" in one["reason"] for one in against_shoulder.summary["uncut"]] == [True]
    with pytest.raises(lathewright.Refused, match="wrong hand"):
        lathewright.plan(write_part(tmp_path, [STUD[0], (-20, 20, {"thread": "M20x1.5 LH"}), *STUD[2:]]), **EXACT)
    with pytest.raises(lathewright.BadInput, match=r"profile\[1\].d: M24 is cut on Ø24"):
        lathewright.plan(write_part(tmp_path, [STUD[0], (-20, 20, {"thread": "M24"})]))


@pytest.mark.parametrize(
    ("old", "new", "kind", "words"),
    [
        (r"K1\.5", "K1.25", "thread", "pitch"),
        (r"X17\.887", "X17.7", "thread", "too deep"),
        (r"Z5\.\nG0 X17\.887", "Z5.7\nG0 X17.887", "thread", "out of step"),
        (r"G0 X17\.887", "G97 S900\nG0 X17.887", "thread", "rpm"),
        (r"G33 Z-20\.75", "G33 Z-23.9", "holder", "hits"),
        (r"D1500", "D3400", "overspeed", "comes off"),
    ],
)
def test_the_simulator_finds_faults_of_threads_and_parting(tmp_path, old, new, kind, words):
    path = planned("threaded-shaft", **EXACT).write(tmp_path)
    path.write_text(re.sub(old, new, path.read_text()))
    assert any(one["kind"] == kind and words in one["message"] for one in lathewright.verify(path).summary["faults"])


def test_a_deep_hole_is_centred_and_pecked(tmp_path):
    result = whole(write_part(tmp_path, [(0, 36), (-40, 36)], inner=[(0, 6), (-30, 6), (-31.803, 0)]))
    assert [one["operation"] for one in result.summary["passes"] if "drill" in one["operation"]] == [
        "centre drilling",
        "drilling",
    ]
    moves = moves_of(result, "drilling")
    bottoms = [move.end[0] for move in moves if not move.rapid]
    assert bottoms[-1] == pytest.approx(-31.803, abs=0.002)
    assert all(0 < before - after <= 9 for before, after in pairwise(bottoms))
    assert all(after.rapid and after.end[0] > 0 for before, after in pairwise(moves) if not before.rapid)


def test_a_bar_goes_only_where_it_fits_and_its_deflection_limits_it(tmp_path):
    narrow = lathewright.plan(write_part(tmp_path, [(0, 36), (-20, 36)], inner=[(0, 8), (-10, 8)]), **EXACT)
    assert ["no boring bar fits; the smallest needs Ø10" in one["reason"] for one in narrow.summary["uncut"]] == [True]
    with pytest.raises(lathewright.Refused, match="diameter tolerance"):
        lathewright.plan(
            write_part(tmp_path, [(0, 36), (-35, 36)], inner=[(0, 16), (-30, 16, {"tolerance": 0.001})]), **EXACT
        )


def test_a_tolerance_limits_the_deflection_of_its_finishing_pass(tmp_path):
    def finishing(**keys):
        part = write_part(tmp_path, [(0, 24), (-70, 24, keys)], diameter=25, stickout=80)
        return max(passes(lathewright.plan(part, **EXACT), "finishing"), key=lambda one: one["length"])

    tight = finishing(tolerance=0.016)
    assert "diameter tolerance" in tight["binding"]
    assert tight["feed"] < finishing()["feed"]
    assert 2 * tight["force_n"] * 79**3 / (3 * 210e3 * math.pi * 12.5**4 / 4) < 0.016


def test_a_thin_neck_is_cut_after_what_lies_beyond_it(tmp_path):
    result = whole(
        write_part(tmp_path, [(0, 24), (-20, 24), (-30, 8), (-36, 8), (-46, 24), (-50, 24)], diameter=28, stickout=60)
    )
    feeds = [move for move in interpret(result.program) if not move.rapid]
    into_neck = next(index for index, move in enumerate(feeds) if -46 < move.end[0] < -21 and move.end[1] < 11.5)
    assert all(move.end[0] < -18.5 for move in feeds[into_neck:])


def test_a_tube_is_parted_under_the_cap_and_only_as_far_as_its_bore(tmp_path):
    result = whole(write_part(tmp_path, [(0, 36), (-20, 36)], inner=[(0, 24), (-20, 24)], part_off=True, bore=20))
    assert not passes(result, "drilling")
    assert 9 < moves_of(result, "parting")[-4].end[1] < 12
    assert re.findall(r"G96 D(\d+)", result.program)[-1] == "1500"


def test_a_tube_that_drops_with_its_burr_is_planned_and_the_burr_reported(tmp_path):
    """On Grbl, a step of the rpm ends a move just after the blade breaks through."""
    bore = [(0, 31), (-32, 31)]
    part = write_part(
        tmp_path, [(0, 57), (-32, 57)], "ductile-iron", inner=bore, part_off=True, diameter=75, stickout=64
    )
    (burr,) = lathewright.plan(part, post="grbl", solver="exact", pick="wear").summary["uncut"]
    assert (burr["reason"], burr["thickness"] < 0.2) == ("it carries the part until it is parted off", True)


def test_parting_is_refused_where_no_blade_reaches_or_the_jaws_are_near(tmp_path):
    with pytest.raises(lathewright.Refused, match="a blade must reach"):
        lathewright.plan(write_part(tmp_path, [(0, 98), (-10, 98)], part_off=True, diameter=100), **EXACT)
    with pytest.raises(lathewright.Refused, match="stickout at least"):
        lathewright.plan(write_part(tmp_path, [(0, 38), (-47, 38)], part_off=True), **EXACT)


def test_a_bore_in_the_far_end_takes_a_second_setup_unasked(tmp_path):
    result = whole(write_part(tmp_path, [(0, 36), (-30, 36)], inner=[(-20, 22), (-30, 22)], part_off=True))
    assert {one["setup"] for one in passes(result, "drilling")} == {2}


def test_an_overhang_that_faces_the_chuck_is_reported_and_not_cut_into(tmp_path):
    path = write_part(
        tmp_path, [(0, 20), (-8, 20), (-8, 32), (-20, 32), (-17, 24), (-35, 24)], part_off=True, stickout=70
    )
    assert ["overhang" in one["reason"] for one in lathewright.plan(path, **EXACT).summary["uncut"]] == [True]


def test_a_z_travel_that_ends_before_the_jaws_shortens_the_run_out_or_asks_for_stickout(tmp_path):
    machine = variant(tmp_path, "machines", "industrial", axes={"z": [5, 562]})
    result = whole(write_part(tmp_path, [(0, 30), (-40, 30)], length=42, stickout=30), machine=machine)
    for program, setup in zip(result.programs, result.summary["setups"], strict=True):
        assert min(move.end[0] for move in interpret(program)) >= setup["raw_end"] - setup["stickout"] + 5
    with pytest.raises(lathewright.Refused, match=r"tools 2 mm short; make stock.stickout at least 47 mm"):
        lathewright.plan(write_part(tmp_path, [(0, 30), (-40, 30)], stickout=44), machine=machine)


def test_a_blank_that_hardly_leaves_the_jaws_is_refused(tmp_path):
    with pytest.raises(lathewright.Refused, match="stickout at least 5 mm"):
        lathewright.plan(write_part(tmp_path, [(0, 30), (-40, 30)], length=42, stickout=2))


def test_a_collar_too_short_to_grip_is_refused_with_the_length_that_would_do(tmp_path):
    def blank(collar):
        profile = [(0, 30), (-10, 50), (-10 - collar, 50), (-10 - collar, 40), (-40, 40)]
        return write_part(tmp_path, profile, diameter=55, stickout=30, length=42)

    with pytest.raises(lathewright.Refused, match="at least 5 mm and 15 % of its diameter long"):
        lathewright.plan(blank(7), solver="exact")
    assert len(whole(blank(8)).programs) == 2


def test_both_setups_are_verified_sent_and_cut_in_turn(tmp_path):
    result = planned("spindle", post="fanuc", solver="exact")
    first = result.write(tmp_path)
    second = tmp_path / result.summary["setups"][1]["program"]
    assert lathewright.verify(tmp_path).summary["cycle_min"] == pytest.approx(result.summary["cycle_min"], rel=1e-4)
    assert "Second set-up" in (tmp_path / "setup.html").read_text("utf-8")
    with lathewright.SimulatedLathe("fanuc", part="spindle", baud=115200) as lathe:
        assert lathewright.send(tmp_path, to=lathe.address, baud=115200).summary["next_program"] == second.name
        assert max(left["thickness"] for left in lathe.wait()["left"]) > 5
        lathewright.send(second, to=lathe.address, baud=115200)
        assert max(left["thickness"] for left in lathe.wait()["left"]) < 0.1
        assert sorted(lathe.programs) == ["O1000", "O1002"]
    with pytest.raises(lathewright.Refused, match="two set-ups"):
        lathewright.push(first, to="loop://")
    second.write_text(second.read_text().replace("X21.6", "X21."))
    verified = run("verify", tmp_path)
    assert (verified.returncode, f"{second.name}, line" in verified.stdout) == (1, True)


@pytest.mark.parametrize(("bore", "reasons"), [(0, ["so no drill can open the bore"]), (18, [])])
def test_an_x_travel_that_ends_short_of_the_axis_leaves_the_bore_to_the_bars(tmp_path, bore, reasons):
    machine = variant(tmp_path, "machines", "industrial", axes={"x": [4, 300]})
    part = write_part(tmp_path, [(0, 38), (-20, 38)], inner=[(0, 26), (-15, 26), (-15, bore)], bore=bore)
    summary = lathewright.plan(part, machine=machine, solver="exact").summary
    assert not any("drilling" in one["operation"] for one in summary["passes"])
    assert [one["reason"].partition(", ")[2] for one in summary["uncut"]] == reasons
