"""The command line, as its user runs it."""

import json
import os
import subprocess

import pytest

import lathewright
from tests.support.jobs import COMMAND, needs_pseudo_terminal, planned, run, sample, write_part


@needs_pseudo_terminal
@pytest.mark.parametrize("part", ["stepped-shaft.toml", "pawn.toml", "agapiou-shaft"])
def test_from_file_to_simulated_lathe(tmp_path, part):
    part = sample(f"parts/{part}") if "." in part else part
    planning = run("plan", part, "-o", tmp_path, "--json")
    summary = json.loads(planning.stdout)
    assert summary == json.loads((tmp_path / "plan.json").read_text("utf-8"))
    assert {path.name for path in tmp_path.iterdir()} == {summary["program"], "plan.json", "setup.html"}
    arguments = ["sim", "--protocol", "fanuc", "--part", part, "--once", "--json", "--save", tmp_path / "control"]
    with subprocess.Popen([*COMMAND, *arguments], stdout=subprocess.PIPE, text=True) as lathe:
        try:
            sending = run("send", tmp_path, "--to", json.loads(lathe.stdout.readline())["address"], "--baud", 38400)
            receipt = json.loads(lathe.communicate(timeout=60)[0])
        finally:
            lathe.kill()
    assert (planning.returncode, sending.returncode, lathe.returncode) == (0, 0, 0)
    assert (tmp_path / "control/received-1.nc").read_bytes() == (tmp_path / summary["program"]).read_bytes()
    assert (receipt["faults"], receipt["cycle_min"]) == ([], summary["cycle_min"])
    assert len(receipt["left"]) == len(summary["rounded_corners"])


def test_the_same_input_and_seed_give_the_same_bytes(tmp_path):
    planned("shaft", post="fanuc").write(tmp_path / "first")
    screen = run("plan", "shaft", "-o", tmp_path / "second", env=os.environ | {"PYTHONHASHSEED": "7"}).stdout
    assert all(
        path.read_bytes() == (tmp_path / "second" / path.name).read_bytes() for path in (tmp_path / "first").iterdir()
    )
    assert all(words in screen for words in ("industrial lathe", "standard tools", "Bound by", "spindle power", "cost"))


def test_failures_have_their_exit_status_no_traceback_and_no_output(tmp_path):
    for stock, ra, status in [({"diameter": 20}, 3.2, 2), ({}, 0.05, 1)]:
        result = run(
            "plan", write_part(tmp_path, [(0, 30), (-9, 30)], ra=ra, **stock), "-o", tmp_path / "out", "--json"
        )
        assert (result.returncode, json.loads(result.stdout)["ok"]) == (status, False)
        assert "Traceback" not in result.stderr
        assert not (tmp_path / "out").exists()


def test_verify_exits_by_what_it_finds(tmp_path):
    path = planned("shaft", post="linuxcnc").write(tmp_path)
    good = path.read_text()
    for text, status, words in [
        (good, 0, "No faults"),
        (good.replace("G1 Z-68.\n", "G1 Z-69.\n"), 1, ": gouge: cuts 1.000 mm"),
        (good.replace("G40", "G42"), 2, "line 4: G42"),
    ]:
        path.write_text(text)
        result = run("verify", path, "--part", "shaft")
        assert (result.returncode, words in result.stdout + result.stderr) == (status, True), result.stderr


def test_uncut_metal_is_on_screen_and_names_stay_text(tmp_path):
    part = write_part(tmp_path, [(0, 36), (-10, 36), (-10, 26), (-11, 26), (-11, 36), (-20, 36)])
    part.write_text(part.read_text().replace("test part", "../<script>[/b]"))
    result = run("plan", part, "-o", tmp_path / "out")
    assert "NOT whole" in result.stdout
    assert "uncut, up to" in result.stderr
    sheet = (tmp_path / "out/setup.html").read_text("utf-8")
    assert "<script" not in sheet
    assert all(words in sheet for words in ("&lt;script&gt;", "not whole", 'class="uncut"', "Pareto", "Risks"))
    assert (tmp_path / "out/script-b.nc").exists()


def test_send_refuses_a_changed_program_or_another_dialect(tmp_path):
    port, path = str(tmp_path / "no-port"), planned("shaft", post="fanuc").write(tmp_path / "fanuc")
    path.write_text(path.read_text().replace("Z-68.", "Z-69."))
    with pytest.raises(lathewright.Refused, match="changed after it was proved"):
        lathewright.send(path, to=port)
    with pytest.raises(lathewright.Refused, match="cannot open"):
        lathewright.send(path, to=port, force=True)
    with pytest.raises(lathewright.Refused, match="written for linuxcnc"):
        lathewright.send(planned("shaft", post="linuxcnc").write(tmp_path / "linuxcnc"), to=port)
