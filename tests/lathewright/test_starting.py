"""init, list, the JSON Schemas, and planning many parts at once."""

import json
import re
import tomllib

import jsonschema
import pytest
from typer.testing import CliRunner

import lathewright
from lathewright.batch import folder_names
from lathewright.cli.app import application
from lathewright.loading import bundled
from lathewright.schemas import json_schema
from tests.support.jobs import planned, run, write_part


def invoke(*arguments):
    return CliRunner().invoke(application(), list(map(str, arguments)), catch_exceptions=False)


def test_the_starting_files_plan_with_their_bore_and_parting_switched_on(tmp_path):
    invoke("init", tmp_path)
    part = tmp_path / "part.toml"
    part.write_text(re.sub(r"^# (part_off|\[inner|profile =)", r"\1", part.read_text(), flags=re.MULTILINE))
    summary = lathewright.plan(part, machine=tmp_path / "machine.toml", solver="exact").summary
    assert {"drilling", "finish boring", "parting"} <= {one["operation"] for one in summary["passes"]}
    for path in tmp_path.glob("*.toml"):
        schema = json.loads((tmp_path / path.read_text().split()[1]).read_text())
        jsonschema.validate(tomllib.loads(path.read_text("utf-8")), schema)


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "tools.toml").write_text("mine")
    with pytest.raises(lathewright.BadInput, match=r"already holds tools\.toml"):
        invoke("init", tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("tools.toml", "mine")]


def test_list_names_what_the_options_take():
    listing = json.loads(invoke("list", "--json").stdout)
    assert (list(listing["machines"]), "c45" in listing["materials"]) == (["hobby", "industrial", "toolroom"], True)
    assert "C45 medium-carbon steel" in invoke("list", "Material").stdout
    with pytest.raises(lathewright.BadInput, match="choose from parts"):
        invoke("list", "lathes")


@pytest.mark.parametrize("kind", ["part", "machine", "tools", "material", "problem"])
def test_a_schema_takes_every_bundled_file_and_no_misspelt_key(kind):
    jsonschema.Draft202012Validator.check_schema(schema := json_schema(kind))
    validator = jsonschema.Draft202012Validator(schema)
    for path in bundled(f"{kind.removesuffix('s')}s").values():
        validator.validate(data := tomllib.loads(path.read_text("utf-8")))
        assert not validator.is_valid(data | {"unit": "mm"})


def test_one_bad_part_does_not_stop_the_others(tmp_path):
    too_fine = write_part(tmp_path, [(0, 30), (-9, 30)], ra=0.05)
    result = run("plan", "no-such.toml", too_fine, "shaft", "-o", tmp_path / "out", "--json")
    parts = json.loads(result.stdout)["parts"]
    assert (result.returncode, [one["exit_status"] for one in parts]) == (2, [2, 1, 0])
    assert "roughness" in parts[1]["error"]
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["shaft"]
    assert (tmp_path / "out/shaft/example-shaft.nc").read_text() == planned("shaft", post="fanuc").program


def test_parts_of_one_name_get_folders_of_their_own():
    assert folder_names(["a/pin.toml", "b/PIN.dxf", "pin-2.toml", ".."]) == ["pin", "PIN-2", "pin-2-2", "part"]
