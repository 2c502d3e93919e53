import os
import tomllib
from pathlib import Path

import pytest

import lathewright
from gcode.dialects import DIALECTS
from lathewright.files import write_files
from lathewright.loading import bundled, load, load_job
from machine.lathe import Lathe
from planner.inputs.material import Material
from planner.inputs.part import Part
from tests.support.jobs import variant, write_part

SHAFT = bundled("parts")["shaft"].read_text("utf-8")


@pytest.mark.parametrize(
    ("old", "new", "key", "remedy"),
    [
        ("stickout", "stickuot", "stock.stickuot", "did you mean 'stickout'"),
        ("chamfer = 1 ", "champher = 1 ", "outer.profile[0].champher", "did you mean 'chamfer'"),
        ("[stock]", "colour = 1\n[stock]", "colour", "the keys here are"),
        ("stickout = 85", "", "stock.stickout", "add it"),
        ("diameter = 45", "diameter = nan", "stock.diameter", "finite"),
        ("z = -68", "z = -inf", "outer.profile[6].z", "finite"),
        ("diameter = 45", 'diameter = "45"', "stock.diameter", "without quotes"),
        ("diameter = 45", "diameter = true", "stock.diameter", "not a number"),
        ("diameter = 45", "diameter = -45", "stock.diameter", "greater than 0"),
        ("diameter = 45", "diameter = 38", "outer.profile[5]", "raise stock.diameter"),
        ("stickout = 85", "stickout = 60", "stock.stickout", "at least 69.5 mm"),
        ("arc = 20", "arc = 5", "outer.profile[5].arc", "at least 6.32456 mm"),
        ("arc = 20", "arc = 0", "outer.profile[5].arc", "at least"),
        ("fillet = 0.8", "fillet = 9", "outer.profile[1].fillet", "make it smaller"),
        ("fillet = 0.8", "fillet = 3.8", "outer.profile[2]", "overlap"),
        ("fillet = 0.8", "fillet = 0.8, chamfer = 1", "outer.profile[1]", "remove one"),
        ("chamfer = 1 ", "chamfer = 10 ", "outer.profile[0].chamfer", "make it smaller"),
        ("z = -68, d = 40", "z = -68, d = 0", "outer.profile[6]", "raise d"),
        ("z = -68, d = 40", "z = -52, d = 40", "outer.profile[6]", "remove one"),
        ("z = -68, d = 40", "z = -30, d = 20", "outer.profile[6]", "in order"),
        ("z = -68", "z = 68", "outer.profile[6].z", "negative"),
        ("z = 0, ", "z = -1,", "outer.profile[0].z", "z = 0"),
        ("face = 1", "face = 1\nbore = 20", "outer.profile[0]", "raise d"),
        ('"c45"', '"c54"', "material", "one of"),
        ('"mm"', '"cm"', "units", "'mm' or 'in'"),
        ("[stock]", "setups = 2\n[stock]", "setups", "part_off = true"),
        ("[stock]", "[inner]\n[stock]", "inner.profile", "add it"),
        ("[stock]", "format = 2\n[stock]", "format", "upgrade"),
        ("diameter = 45", "diameter = 45,5", "line 6", "TOML"),
    ],
)
def test_a_bad_part_names_file_key_and_remedy(tmp_path, old, new, key, remedy):
    assert old in SHAFT
    path = tmp_path / "bad.toml"
    path.write_text(SHAFT.replace(old, new, 1))
    with pytest.raises(lathewright.BadInput) as error:
        lathewright.plan(path)
    assert all(words in str(error.value) for words in (str(path), key, remedy)), error.value


@pytest.mark.parametrize(
    ("option", "kind", "name", "change", "words"),
    [
        ("machine", "machines", "hobby", {"spindle": {"rpm": [3000, 100]}}, "spindle.rpm: give the least value first"),
        ("machine", "machines", "hobby", {"program": {"post": "mazak"}}, "program.post: unknown post"),
        ("machine", "machines", "hobby", {"tools": "none"}, "tools: unknown tool set"),
        ("tools", "tools", "small", {"tool": {"station": 1}}, "tool[1].station"),
        ("tools", "tools", "small", {"tool": {"lead_angle": 100}}, "tool[0].lead_angle"),
        ("material", "materials", "c45", {"force": {"constant": 100}}, "force.kc11"),
        ("material", "materials", "c45", {"force": {"feed_exponent": 1}}, "force.feed_exponent"),
    ],
)
def test_bad_configs(tmp_path, option, kind, name, change, words):
    path = variant(tmp_path, kind, name, **change)
    with pytest.raises(lathewright.BadInput) as error:
        lathewright.plan("shaft", **{option: path})
    assert f"{path}: {words}" in str(error.value)


@pytest.mark.parametrize(
    "options",
    [
        {"risk": 2.5},
        {"risk": float("nan")},
        {"seed": -1},
        {"pick": "speed"},
        {"post": "mazak"},
        {"solver": "x"},
        {"ahp": "time"},
        {"limits": ["time<x"]},
        {"ahp": "time/cost=2", "pick": "time"},
        {"machine": "x\0"},
    ],
)
def test_bad_options(options):
    with pytest.raises(lathewright.BadInput, match=f"--{next(iter(options)).removesuffix('s')}"):
        lathewright.plan("shaft", **options)


@pytest.mark.parametrize(("stock", "words"), [({"diameter": 120}, "holds up to Ø100"), ({"stickout": 300}, "Z travel")])
def test_stock_that_does_not_fit_the_lathe_is_refused(tmp_path, stock, words):
    with pytest.raises(lathewright.Refused, match=words):
        lathewright.plan(write_part(tmp_path, [(0, 30), (-10, 30)], **stock), machine="hobby")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_files_as_people_save_them(tmp_path, encoding):
    text = SHAFT.replace("example shaft", "Welle Ø17").replace('"mm"', '"MM"').replace('"c45"', '"C45"')
    (tmp_path / "part.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    job = load_job(tmp_path / "part.toml", None, None, None, None)
    assert (job.part.name, job.part.outer, job.material.force.kc11) == ("Welle Ø17", load(Part, "shaft")[0].outer, 2200)


def test_inches_convert_in_every_kind_of_file(tmp_path):
    part, lathe = load(Part, "handle")[0], load(Lathe, variant(tmp_path, "machines", "hobby", units="in"))[0]
    assert (part.stock.diameter_mm, part.outer.profile[1].arc_mm, part.outer.ra_um) == pytest.approx((31.75, 12.7, 1.6))
    assert part.deflection.finishing_mm == 0.02, "defaults are not inches"
    assert (lathe.axes.rapid_z_mm_min, lathe.spindle.power_kw) == pytest.approx((3800 * 25.4, 1))
    life = load(Material, variant(tmp_path, "materials", "c45", units="in"))[0].life
    assert (life.speed_m_min, life.feed_mm) == pytest.approx((190 * 0.3048, 0.35 * 25.4))


def test_a_material_path_is_taken_from_the_part_folder(tmp_path):
    variant(tmp_path, "materials", "c45", name="my steel")
    assert (
        load_job(write_part(tmp_path, [(0, 30), (-9, 30)], "materials.toml"), None, None, None, None).material.name
        == "my steel"
    )


def test_bundled_materials_cover_every_group_and_cite_their_figures():
    materials = [tomllib.loads(path.read_text("utf-8")) for path in bundled("materials").values()]
    assert len(materials) >= 10
    assert {material["iso"] for material in materials} == set("PMKNSH")
    assert all(
        table["source"] and table["confidence"] for one in materials for table in (one, one["force"], one["life"])
    )


def test_a_failed_write_changes_nothing(tmp_path, monkeypatch):
    write_files(tmp_path, {"a": "old", "b": "old"})
    outcomes = iter([None, OSError(28, "No space left on device")])

    def fsync(_):
        if error := next(outcomes):
            raise error

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(lathewright.BadInput, match="No space"):
        write_files(tmp_path, {"a": "new", "b": "new"})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old", "b": "old"}


def test_a_file_that_another_program_holds_open_leaves_all_as_they_were(tmp_path, monkeypatch):
    write_files(tmp_path, {"a": "old", "held": "old"})
    replace = Path.replace

    def as_on_windows(source, target):
        if target.name == "held":
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(lathewright.BadInput, match=r"held: cannot replace it: Access is denied; close"):
        write_files(tmp_path, {"a": "new", "fresh": "new", "held": "new"})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old", "held": "old"}


@pytest.mark.parametrize(
    ("post", "stem", "name"),
    [
        ("fanuc", "aux", "part-aux.nc"),
        ("linuxcnc", "com1", "part-com1.ngc"),
        ("siemens", "con", "PART_CON.mpf"),
        ("fanuc", "con-rod", "con-rod.nc"),
    ],
)
def test_a_program_is_never_named_as_a_windows_device(post, stem, name):
    assert DIALECTS[post].file_name(stem) == name


def test_an_uncertain_key_is_the_same_with_and_without_quotes(tmp_path):
    def material(*keys):
        lines = "".join(f"{key} = {{ normal = [0.25, 0.01] }}\n" for key in keys)
        (path := tmp_path / "steel.toml").write_text(
            f"{bundled('materials')['c45'].read_text('utf-8')}\n[uncertain]\n{lines}", "utf-8"
        )
        return load(Material, path)[0]

    assert material("life.n") == material('"life.n"')
    assert material("life.n").uncertain["life.n"].normal == (0.25, 0.01)
    with pytest.raises(lathewright.BadInput, match=r'uncertain\."life\.n": given twice'):
        material("life.n", '"life.n"')
