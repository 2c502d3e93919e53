import itertools
import json
import math
import tomllib

import numpy as np
import openpyxl
import pytest
from scipy.stats import linregress, norm, t

import lathewright
from tests.support.jobs import run, sample, write_part

HEADINGS = ["Vc [m/min]", "f [mm/rev]", "ap [mm]", "Fc [N]", "Ra [µm]", "Life [min]"]


def trials(scatter=0.0):
    rng = np.random.default_rng(0)
    for v, f, a in itertools.product([100, 160, 250], [0.1, 0.2, 0.4], [0.5, 1, 3]):
        laws = np.array([2500 * v**-0.1 * f**0.8 * a, 40 * f**1.5, (300 / (v * f**0.3 * a**0.1)) ** 4])
        yield [v, f, a, *(float(f"{value:.7g}") for value in laws * rng.lognormal(0, scatter, 3))]


def write(path, rows, headings=HEADINGS, delimiter=",", encoding="utf-8", before=""):
    text = "\n".join(delimiter.join(map(str, row)) for row in [headings, *rows])
    path.write_text(before + (text.replace(".", ",") if delimiter == ";" else text), encoding=encoding)
    return path


def test_published_roughness_trials():
    law = lathewright.fit(sample("trials/ti6al4v_ccd38.csv")).summary["laws"]["roughness"]
    assert law["constant"] == pytest.approx(20.3, abs=0.05)
    assert [*law["exponents"].values(), law["r_squared"]] == pytest.approx([-0.08, 1.31, 0.03, -0.67, 0.93], abs=0.005)


def test_published_forces_need_their_depth_before_a_plan_may_use_them(tmp_path):
    result = lathewright.fit(sample("trials/ti6al4v_orthogonal_forces.csv"))
    law = result.summary["laws"]["force"]
    assert (law["rows"], round(law["constant"]), round(law["r_squared"], 2)) == (281, 1237, 0.99)
    assert law["exponents"] == pytest.approx({"speed": -0.064, "feed": 0.671}, abs=5e-4)
    with pytest.raises(lathewright.Refused, match="--depth"):
        result.write(tmp_path / "out.toml")
    path = lathewright.fit(sample("trials/ti6al4v_orthogonal_forces.csv"), depth=2).write(tmp_path / "out.toml")
    assert tomllib.loads(path.read_text("utf-8"))["force"]["constant"] == pytest.approx(1237 / 2, abs=0.3)


def test_published_useless_fit_says_so_once_its_d_is_named(tmp_path):
    path = sample("trials/aisi12l14_roughness.csv")
    with pytest.raises(lathewright.BadInput, match='--column "d=depth"'):
        lathewright.fit(path)
    result = run("fit", path, "--column", "d=depth", "--material", "mild-steel", "-o", tmp_path / "out.toml", "--json")
    assert round(json.loads(result.stdout)["laws"]["roughness"]["r_squared"], 2) == 0.05
    assert (result.returncode, "useless" in result.stderr, (tmp_path / "out.toml").exists()) == (1, True, False)


def test_intervals_and_scatter_agree_with_scipy(tmp_path):
    rows = [[row[1], row[4]] for row in trials(0.2)]
    law = lathewright.fit(write(tmp_path / "t.csv", rows, ["f", "Ra"])).summary["laws"]["roughness"]
    x, y = np.log(rows).T
    theirs, reach = linregress(x, y), t.ppf(0.975, 25)
    assert law["intervals"]["feed"] == pytest.approx(theirs.slope + reach * theirs.stderr * np.array([-1, 1]), rel=1e-5)
    assert law["r_squared"] == pytest.approx(theirs.rvalue**2, rel=1e-5)
    assert law["scatter"] == pytest.approx(np.std(y - theirs.intercept - theirs.slope * x, ddof=2), rel=1e-5)


def test_plan_uses_the_fitted_laws_and_scatter_and_warns_beyond_the_trials(tmp_path):
    result = lathewright.fit(write(tmp_path / "t.csv", trials(0.05)), nose_radius=0.4)
    material, laws = result.write(tmp_path / "fitted.toml", "c45"), result.summary["laws"]
    summary = lathewright.plan(write_part(tmp_path, [(0, 32), (-30, 32)]), material=material).summary
    last = summary["passes"][-1]

    def law(name, speed, depth):
        powers = laws[name]["exponents"]
        return (
            laws[name]["constant"]
            * speed ** powers["speed"]
            * last["feed"] ** powers["feed"]
            * depth ** powers["depth"]
        )

    assert last["life_min"] == pytest.approx(law("life", last["peak_speed"], last["depth"]), rel=1e-3)
    assert last["force_n"] == pytest.approx(law("force", last["speed"], last["peak_depth"]), rel=1e-3)
    assert last["ra"] == pytest.approx(law("roughness", last["speed"], last["depth"]), rel=1e-3)
    chance = norm.sf(math.log(3.2 / last["ra"]) / laws["roughness"]["scatter"])
    assert last["risks"]["roughness"] == pytest.approx(chance, abs=5e-4)
    assert any("force law leaves its measured range of feed, 0.1 to 0.4" in text for text in summary["warnings"])


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"delimiter": ";", "encoding": "cp850", "before": "Trials, week 3\n\n"},
        {"delimiter": "\t", "encoding": "utf-16"},
        {"headings": ["VC", "F", "AP", "FC", "RA", "TOOL LIFE"], "encoding": "utf-8-sig"},
        {"headings": ["speed_m_min", "f", "Depth of cut / mm", "F [N]", "Ra (um)", "life"]},
        "inches",
        "xlsx",
    ],
)
def test_tables_as_people_save_them(tmp_path, form):
    rows, path = list(trials()), tmp_path / "trials"
    if form == "xlsx":
        book = openpyxl.Workbook()
        sheet = book.create_sheet("cuts")
        for row in [["Trials"], [], HEADINGS, *rows[:9], [], *rows[9:]]:
            sheet.append(row)
        book.save(path)
    elif form == "inches":
        scaled = np.array(rows) / [0.3048, 25.4, 25.4, 4.448222, 0.0254, 1 / 60]
        write(path, [["sfm", "ipr", "in", "lbf", "µin", "s"], *scaled], ["v", "f", "doc", "Fc", "Ra", "life"])
    else:
        write(path, rows, **form)
    laws = lathewright.fit(path).summary["laws"]
    assert [laws[name]["constant"] for name in laws] == pytest.approx([2500, 40, 300**4], rel=1e-4)
    assert laws["life"]["exponents"] == pytest.approx({"speed": -4, "feed": -1.2, "depth": -0.4}, abs=1e-5)


@pytest.mark.parametrize(
    ("text", "error", "words"),
    [
        ("x,y\n1,2", lathewright.BadInput, "no row names the columns"),
        ("f,feed,Ra\n1,2,3", lathewright.BadInput, "'f' is ambiguous"),
        ("v,f,T\n1,2,3", lathewright.BadInput, '--column "T=life"'),
        ("f [mm/min],Ra\n1,2", lathewright.BadInput, "no unit of feed"),
        ("f,Ra\n0.1,2\n0.2,two", lathewright.BadInput, "line 3, column 'Ra': 'two'"),
        ("f,Ra\n0,1,2,5", lathewright.BadInput, "line 2 has more cells"),
        ("v;Fc\n100;1,250\n200;1,150\n300;990", lathewright.BadInput, "thousands"),
        ("v,f\n1,2", lathewright.BadInput, "no column holds a force"),
        ("f,Ra\n0.1,2\n0.2,3", lathewright.Refused, "at least 3"),
        ("v,f,Ra\n1,1,1\n2,2,2\n3,3,4\n4,4,4", lathewright.Refused, "not varied apart"),
        ("PK broken", lathewright.BadInput, "as xlsx"),
    ],
)
def test_bad_tables_name_the_cause(tmp_path, text, error, words):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(error) as refusal:
        lathewright.fit(tmp_path / "t.csv")
    assert words in str(refusal.value)
