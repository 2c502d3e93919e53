"""Whole plans through every post, and on to the simulated controls."""

import json

import pytest

import lathewright
from gcode.dialects import DIALECTS
from lathewright.loading import job_of, read_inputs
from lathewright.planning import Planning
from machine.simulator.run import simulate
from planner.program import program_steps
from planner.regimes import TradeOff
from tests.support.jobs import planned, variant, write_part
from tests.support.rs274 import interpret


@pytest.mark.parametrize("part", ["shaft", "handle"])
def test_one_plan_cuts_the_same_shape_through_six_posts_and_both_units(part, tmp_path):
    inputs = read_inputs(part, None, None, None)
    planner = Planning(inputs, job_of(inputs, None), "exact", None, 0, False, None).planner
    (work,), shapes = planner.space.search.works([TradeOff(1.0)], planner.space.targets), []
    for units in ("mm", "in"):
        machine = variant(tmp_path, "machines", "industrial", program={"units": units})
        for post in DIALECTS:
            job = job_of(read_inputs(part, machine, None, None), post)
            outcome = simulate(
                job.read(job.dialect.post(job.post_settings()).write(program_steps(work[0][0].setup, work))), job.scene
            )
            assert outcome.faults == [], (post, units)
            shapes.append(outcome.stock)
    for shape in shapes:
        assert shape.difference(shapes[0].buffer(0.005)).is_empty
        assert shapes[0].difference(shape.buffer(0.005)).is_empty


@pytest.mark.parametrize(
    ("post", "protocol"), [("haas", "haas"), ("haas", "xmodem"), ("grbl", "grbl"), ("grblhal", "grbl")]
)
def test_a_plan_is_cut_by_the_simulated_control(tmp_path, post, protocol):
    (result := planned("shaft", post=post)).write(tmp_path)
    with lathewright.SimulatedLathe(protocol, part="shaft", post=post) as lathe:
        lathewright.send(tmp_path, to=lathe.address, protocol=protocol, baud=38400, allow_motion=True, timeout_s=10)
        receipt = lathe.wait()
    assert (receipt["faults"], receipt["cycle_min"]) == ([], result.summary["cycle_min"])


def test_the_machine_file_shapes_the_program(tmp_path):
    style = {
        "number": 7, "sequence_step": 10, "coolant": False, "header": ["m10 (clamp!)"], "footer": ["M85"],
        "home": ["G53 G0 X-10.", "G53 G0 Z-50."], "harmless_codes": ["M10", "m85"],
    }  # fmt: skip
    part = write_part(tmp_path, [(0, 36), (-20, 36)])
    machine = variant(tmp_path, "machines", "industrial", program=style, spindle={"direction": "M4"})
    lines = lathewright.plan(part, machine=machine).program.splitlines()
    assert lines[1:9] == [
        "O0007 (TEST PART)", "(POST FANUC)", "N10 G21", "N20 G18 G40 G54 G80 G97 G99", "(NOTE CLAMP)", "N30 M10",
        "N40 G53 G0 X-10.", "N50 G53 G0 Z-50.",
    ]  # fmt: skip
    assert [line.split()[-1] for line in lines if line[-2:] in ("M3", "M4", "M8")] == ["M4", "M4"]
    assert lines[-3].endswith(" M85")
    with pytest.raises(lathewright.BadInput, match=r"machines.toml: program: .*M10.*harmless_codes"):
        lathewright.plan(part, machine=variant(tmp_path, "machines", "industrial", program={"header": ["M10"]}))
    with pytest.raises(lathewright.Refused, match="fails in the simulator"):
        lathewright.plan(part, machine=variant(tmp_path, "machines", "industrial", program={"home": ["G28 X0 Z-5."]}))


def test_send_proves_the_program_on_the_machine_that_it_goes_to(tmp_path):
    planned("shaft", post="fanuc").write(tmp_path)
    with pytest.raises(lathewright.Refused, match=r"(?s)fails in the simulator on the toolroom lathe.*spindle power"):
        lathewright.send(tmp_path, to=str(tmp_path / "no-port"), machine="toolroom")
    with pytest.raises(lathewright.Refused, match="written for fanuc"):
        lathewright.send(tmp_path, to=str(tmp_path / "no-port"), protocol="haas")


def test_rs274_runs_variables_as_the_numbers_and_stops_without_them():
    result, plain = planned("shaft", post="linuxcnc", variables=True), planned("shaft", post="linuxcnc")
    values = "".join(f"#{number}={value}\n" for number, value in result.summary["variables"].items())
    cuts = [
        [move for move in interpret(text) if not move.rapid]
        for text in (result.program.replace("%\n", "%\n" + values, 1), plain.program)
    ]
    assert cuts[0] == cuts[1]
    assert interpret(result.program) == []


def test_a_regime_goes_over_serial_as_a_program_of_its_own(tmp_path):
    (result := planned("shaft", post="fanuc", variables=True)).write(tmp_path)
    with lathewright.SimulatedLathe("fanuc", part="shaft") as lathe:
        lathewright.send(tmp_path, to=lathe.address, baud=38400)
        assert "#500 is not" in lathe.wait()["waiting"]
        pushed = lathewright.push(tmp_path, to=lathe.address, baud=38400, limits=["roughness<=1"]).summary
        receipt = lathe.wait()
    assert (pushed["status"], receipt["name"], receipt["faults"]) == ("sent", "O1001", [])
    assert receipt["cycle_min"] == pushed["cycle_min"] == lathewright.verify(tmp_path).summary["cycle_min"]
    assert pushed["roughness"] <= 1 < result.summary["roughness"]
    assert lathe.programs["O1000"] == result.program


def test_a_regime_goes_to_grbl_as_overrides_which_send_sets_again(tmp_path):
    (result := planned("shaft", post="grbl")).write(tmp_path)
    with lathewright.SimulatedLathe("grbl", part="shaft") as lathe:
        pushed = lathewright.push(tmp_path, to=lathe.address, protocol="grbl", pick="wear").summary
        assert lathe._controller.overrides == list(pushed["overrides"].values())
        lathewright.send(tmp_path, to=lathe.address, protocol="grbl", allow_motion=True)
        receipt = lathe.wait()
    assert (receipt["faults"], receipt["cycle_min"]) == ([], pushed["cycle_min"])
    assert pushed["overrides"]["spindle"] < 100
    assert pushed["wear"] < result.summary["wear"]


def test_push_refuses_other_depths_broken_limits_and_plain_programs(tmp_path):
    port, result = str(tmp_path / "no-port"), planned("shaft", post="fanuc", variables=True)
    result.write(tmp_path / "own")
    planned("shaft", machine="toolroom").write(tmp_path / "other")
    with pytest.raises(lathewright.Refused, match="planned for other passes"):
        lathewright.push(tmp_path / "own", regime=tmp_path / "other", to=port)
    with pytest.raises(lathewright.Refused, match="plan it with --variables"):
        lathewright.push(tmp_path / "other", to=port)
    result.write(tmp_path / "edited")
    plan = json.loads((tmp_path / "edited/plan.json").read_text("utf-8"))
    plan["passes"][1]["speed"] *= 1.2
    (tmp_path / "edited/plan.json").write_text(json.dumps(plan))
    with pytest.raises(lathewright.Refused, match=r"pass 2 .* outside the limits: spindle power"):
        lathewright.push(tmp_path / "own", regime=tmp_path / "edited", to=port)
