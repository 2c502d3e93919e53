"""One part, drawn in the ways that people draw it, must come back as that part."""

import math
import random
from itertools import pairwise

import ezdxf
import numpy as np
import pytest
import shapely
from ezdxf.math import Matrix44

import lathewright
from gcode.segments import Point, Segment
from lathewright.loading import load
from planner.drawings.sketch import DrawingError
from planner.drawings.tracing import fitted, traced
from planner.inputs.part import Part
from tests.support.jobs import run, sample

# As (x, y, bulge), from the free end: a chamfer, a hollow fillet, a round corner and a square groove.
QUARTER = math.tan(math.pi / 8)
OUTER = [
    (0, 9, 0), (-1, 10, 0), (-18, 10, -QUARTER), (-20, 12, 0), (-20, 13, QUARTER), (-23, 16, 0),
    (-30, 16, 0), (-30, 14, 0), (-34, 14, 0), (-34, 16, 0), (-45, 16, 0),
]  # fmt: skip
BORES = {
    "solid": [(-45, 0, 0), (0, 0, 0)],
    "through": [(-45, 4, 0), (-10, 4, 0), (-10, 6, 0), (0, 6, 0)],
    "blind": [(-45, 0, 0), (-15, 0, 0), (-12, 5, 0), (0, 5, 0)],
}


def shape_of(points):
    """By ezdxf's own flattening."""
    polyline = ezdxf.new().modelspace().add_lwpolyline(points, "xyb", close=True)
    return shapely.Polygon([(v.x, v.y) for v in ezdxf.path.make_path(polyline).flattening(1e-4)])


def drawn(space, points, close=True, **attributes):
    return space.add_lwpolyline(points, "xyb", close=close, dxfattribs=attributes)


def moved(space, matrix):
    for entity in space:
        entity.transform(matrix)


@pytest.fixture
def document():
    return ezdxf.new(setup=["linetypes"], units=4)


@pytest.fixture
def imported(document, tmp_path):
    def read(**options):
        document.saveas(tmp_path / "part.dxf")
        result = lathewright.import_drawing(tmp_path / "part.dxf", **options)
        result.write(tmp_path / "part.toml")
        return load(Part, tmp_path / "part.toml")[0], result.summary

    return read


def assert_is(part, bore="solid", within=0.002, expected=None):
    assert shapely.hausdorff_distance(part.shape, expected or shape_of(OUTER + BORES[bore]), 0.05) < within


def assumed(summary):
    return {one["name"]: one["value"] for one in summary["assumptions"]}


PLACINGS = {
    "plain": Matrix44(),
    "below": Matrix44.scale(1, -1, 1),
    "to the right": Matrix44.scale(-1, 1, 1),
    "along Y": Matrix44.z_rotate(math.pi / 2),
    "along Y, downward": Matrix44.z_rotate(-math.pi / 2),
    "seen from behind": Matrix44.y_rotate(math.pi),
}


@pytest.mark.parametrize("placing", PLACINGS)
@pytest.mark.parametrize("bore", BORES)
@pytest.mark.parametrize("whole", [False, True])
def test_sections_in_any_direction_keep_their_arcs_the_right_way_round(document, imported, placing, bore, whole):
    space = document.modelspace()
    drawn(space, OUTER + BORES[bore])
    if whole:
        drawn(space, [(x, -y, -bulge) for x, y, bulge in OUTER + BORES[bore]])
    moved(space, PLACINGS[placing])
    part, _ = imported()
    assert_is(part, bore)
    assert [point.arc_mm for point in part.outer.profile if point.arc_mm] == pytest.approx([-2, 3])


@pytest.mark.parametrize("seed", range(6))
def test_loose_entities_in_any_order_with_gaps_and_duplicates(document, imported, seed):
    rng, space = random.Random(seed), document.modelspace()
    pieces = list(
        drawn(ezdxf.new().modelspace(), OUTER + BORES["through"][: 4 * (seed % 2)], seed % 2).virtual_entities()
    )
    for piece in rng.sample(pieces, len(pieces)):
        if piece.dxftype() == "ARC":
            space.add_arc(piece.dxf.center, piece.dxf.radius, piece.dxf.start_angle, piece.dxf.end_angle)
            continue
        start, end = rng.sample([piece.dxf.start, piece.dxf.end], 2)
        for _ in range(rng.choice([1, 1, 2])):
            inner = end.x not in (0, -45)
            space.add_line(start, end - (end - start).normalize() * rng.choice([0, 0.02, -0.02]) * inner)
    assert_is(imported()[0], "through" if seed % 2 else "solid", 0.005)


@pytest.mark.parametrize("share", [0.23, 0.41, 0.77])
@pytest.mark.parametrize("copy", ["halves", "chords"])
def test_a_small_arc_that_is_drawn_twice_stays_one_arc(document, imported, share, copy):
    outline = [(0, 9.5, QUARTER), (-0.5, 10, 0), (-20, 10, 0), (-20, 0, 0), (0, 0, 0)]
    drawn(space := document.modelspace(), outline)
    for start, end in [(0, 90 * share), (90 * share, 90)]:
        arc = space.add_arc((-0.5, 9.5), 0.5, start, end)
        if copy == "chords":
            space.add_lwpolyline([point.vec2 for point in arc.flattening(0.0007)])
            space.delete_entity(arc)
    part, _ = imported()
    assert_is(part, expected=shape_of(outline))
    assert [point.arc_mm for point in part.outer.profile] == pytest.approx([None, 0.5, None], abs=0.001)


def test_a_run_of_chords_across_an_inflection_never_becomes_the_long_way_round_a_circle():
    points = [Point(z, 10 - z**2 / 5000 - 0.004 * (z == 3)) for z in range(-4, 5)]
    path, _ = fitted([Segment(*pair) for pair in pairwise(points)], 0.01)
    assert sum(segment.length_mm for segment in path) == pytest.approx(8, abs=0.01)


def test_a_disc_that_may_be_a_shaft_along_y_names_the_other_axis(document, imported):
    drawn(document.modelspace(), [(0, 0, 0), (0, 20, 0), (-5, 20, 0), (-5, 0, 0)])
    (axis,) = (one for one in imported()[1]["assumptions"] if one["name"] == "axis")
    assert (axis["value"], "would turn about y=0" in axis["reason"]) == ("x=0", True)
    assert imported(axis="y=0")[1]["diameter"] == 40


def test_a_crown_flatter_than_any_arc_becomes_lines(document, imported):
    outline = [(x, 20 - (x + 100) ** 2 / 2e5, 0) for x in np.linspace(0, -200, 41)] + [(-200, 0, 0), (0, 0, 0)]
    drawn(document.modelspace(), outline)
    assert_is(imported()[0], expected=shape_of(outline))


def test_an_outline_that_cannot_be_followed_is_refused():
    corner = shapely.box(-20, 0, 0, 10).buffer(-2).buffer(2, 64)
    sides = [((-18, 0), (-2, 0)), ((0, 2), (0, 8)), ((-2, 10), (-18, 10)), ((-20, 8), (-20, 2))]
    with pytest.raises(DrawingError, match="cannot be followed"):
        traced(corner, [Segment(Point(*start), Point(*end)) for start, end in sides], 0.05)


@pytest.mark.parametrize("bore", BORES)
@pytest.mark.parametrize("layered", [False, True])
def test_a_shop_drawing_far_from_the_origin(document, imported, bore, layered):
    space = document.modelspace()
    for side in (1, -1):
        outline = [(x, side * y, side * bulge) for x, y, bulge in OUTER + BORES[bore]]
        drawn(space, outline)
        space.add_hatch().paths.add_polyline_path(outline)
    for x, y, _ in BORES[bore]:
        space.add_line((x, y), (x, -y))
    space.add_line((5, 0), (-50, 0), {"linetype": "CENTER"})
    space.add_linear_dim((0, 25), (0, 9), (-45, 16), dimstyle="Standard").render()
    space.add_text("M20").set_placement((-10, 12))
    space.add_circle((50, 0), 16)
    for ends in [((30, 0), (70, 0)), ((50, -20), (50, 20))]:
        space.add_line(*ends, {"linetype": "CENTER"})
    moved(space, Matrix44.translate(130, 120, 0))
    frame = {"layer": "Title" if layered else "0"}
    space.add_lwpolyline([(0, 0), (297, 0), (297, 210), (0, 210)], close=True, dxfattribs=frame)
    space.add_lwpolyline([(170, 0), (170, 40), (297, 40)], dxfattribs=frame)
    space.add_text("Scale 1:1").set_placement((180, 20))
    part, summary = imported()
    assert_is(part, bore)
    assert assumed(summary)["axis"] == "y=120"


def test_an_outside_view_with_edge_lines_a_thread_root_and_a_hidden_bore(document, imported):
    space = document.modelspace()
    for side in (1, -1):
        drawn(space, [(x, side * y, side * bulge) for x, y, bulge in OUTER], False)
    for x, y in [(0, 9), (-1, 10), (-20, 13), (-30, 16), (-34, 16), (-45, 16), (-15, 10)]:
        space.add_line((x, y), (x, -y))
    roots = [space.add_line((0, y), (-15, y)) for y in (8.5, -8.5)]
    moved(space, shift := Matrix44.translate(200, 70, 0))
    assert_is(imported()[0])
    for root in roots:
        space.delete_entity(root)
    drawn(space, [(0, 5, 0), (-12, 5, 0), (-15, 0, 0), (-12, -5, 0), (0, -5, 0)], False, linetype="DASHED").transform(
        shift
    )
    assert_is(imported()[0], "blind")


def test_nested_scaled_and_mirrored_blocks(document, imported):
    drawn(document.blocks.new("HALF"), [(x / 2, y / 2, bulge) for x, y, bulge in OUTER], False)
    document.blocks.new("PART").add_blockref("HALF", (0, 0), {"xscale": -2, "yscale": 2})
    document.modelspace().add_blockref("PART", (0, 0), {"rotation": 90})
    assert_is(imported()[0])


@pytest.mark.parametrize(("code", "size", "units"), [(1, 25.4, "in"), (5, 10, "mm"), (6, 1000, "mm"), (0, 1, "mm")])
def test_units_are_not_ignored(document, imported, code, size, units):
    document.units = code
    drawn(document.modelspace(), [(x / size, y / size, bulge) for x, y, bulge in OUTER], False)
    part, _ = imported()
    assert_is(part)
    assert (part.units, part.stock.diameter_mm) == (units, pytest.approx(35 if units == "mm" else 1.375 * 25.4))


def test_a_small_drawing_without_units_is_asked_about(document, imported):
    document.units = 0
    drawn(document.modelspace(), [(x / 25.4, y / 25.4, bulge) for x, y, bulge in OUTER], False)
    with pytest.raises(lathewright.BadInput, match=r"may be inches; give --units"):
        imported()
    assert_is(imported(units="Inch")[0])


@pytest.mark.parametrize("kind", ["ellipse", "spline", "polyline"])
def test_curves_become_a_few_arcs_within_the_tolerance(document, imported, kind):
    space, angles = document.modelspace(), np.linspace(0, math.pi / 2, 400)
    nose = np.column_stack([20 * np.cos(angles) - 20, 10 * np.sin(angles)])
    if kind == "ellipse":
        space.add_ellipse((-20, 0), (20, 0), 0.5, 0, math.pi / 2)
    elif kind == "spline":
        space.add_rational_spline([(0, 0), (0, 10), (-20, 10)], [1, math.sqrt(0.5), 1], 2)
    else:
        space.add_lwpolyline(nose.tolist())
    space.add_line((-20, 10), (-30, 10))
    part, _ = imported()
    assert_is(part, within=0.01, expected=shapely.Polygon([*nose, (-30, 10), (-30, 0)]))
    assert len(part.outer.profile) <= 10


def test_a_dense_polyline_gives_back_its_lines_and_radii(document, imported):
    points = shapely.get_coordinates(shapely.segmentize(shape_of(OUTER + BORES["solid"]), 0.2))
    document.modelspace().add_lwpolyline(points.tolist())
    part, _ = imported()
    assert_is(part, within=0.01)
    assert len(part.outer.profile) <= len(OUTER) + 2


def test_every_assumption_has_a_flag(document, imported):
    drawn(document.modelspace(), [(x, y + 50, bulge) for x, y, bulge in OUTER], False, layer="part")
    drawn(document.modelspace(), [(0, 5, 0), (-40, 5, 0), (-40, 9, 0)], False, layer="other")
    flags = {"axis": "y=50", "free_end": "left", "stock": 40, "stickout": 70, "holding": "bar", "material": "brass"}
    part, summary = imported(layers=["PART"], units="mm", **flags)
    assert {one["reason"].split("; ")[-1] for one in summary["assumptions"]} == {"given"}
    assert (part.outer.profile[0].diameter_mm, part.stock.diameter_mm, part.part_off) == (32, 40, False)


@pytest.mark.parametrize(
    ("polylines", "message"),
    [
        ([OUTER[:7], [(-30, 15, 0), *OUTER[7:]]], r"gap of 1 mm, from \(-30, 1[56]\) to \(-30, 1[56]\)"),
        ([[(-30, 15, 0), *OUTER[7:], *BORES["solid"], *OUTER[:7]]], r"gap of 1 mm, from \(-30, 1[56]\)"),
        ([OUTER, [(x, y + 30, bulge) for x, y, bulge in OUTER]], r"two figures .* at \(-22.5, "),
        ([], "no lines"),
    ],
)
def test_a_broken_or_ambiguous_drawing_names_cause_and_place(document, imported, tmp_path, polylines, message):
    for points in polylines:
        drawn(document.modelspace(), points, False)
    with pytest.raises(lathewright.BadInput, match=message):
        imported()
    assert not (tmp_path / "part.toml").exists()


@pytest.mark.parametrize(
    "damage", [lambda data: data[: len(data) // 2], lambda _: b"hello\nEOF\n", lambda _: b"AC1027"]
)
def test_a_file_that_is_no_whole_dxf(document, tmp_path, damage):
    document.saveas(path := tmp_path / "part.dxf")
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(lathewright.BadInput, match=r"part.dxf: it"):
        lathewright.import_drawing(path)


@pytest.mark.parametrize(
    ("name", "diameter", "length", "volume"),
    [
        ("emco_testNegDXF", 22, 30, math.pi * (36 * 30 + 6 * 25 * math.pi + 4 / 3 * 125)),
        ("emco_testg02hemishpere", 12, 30, math.pi * (36 * 30 - 6 * 25 * math.pi + 4 / 3 * 125)),
        ("emco_testVerticalLines1", 30, 30, math.pi * (100 * 20 + 225 * 10)),
        ("emco_testVerticalLines2", 20, 30, math.pi * (100 * 20 + 25 * 10)),
        ("openscad_example007", 22, 30, math.pi * (320 + 129 + 25 + 121 * 11 - 24 * 9)),
        ("scadchess_pawn", 108.373, 169.333, None),
        ("scadchess_rook", 138.853, 189.089, None),
    ],
)
def test_the_sample_drawings_import(tmp_path, name, diameter, length, volume):
    result = lathewright.import_drawing(sample(f"dxf/{name}.dxf"))
    assert (result.summary["diameter"], result.summary["length"]) == pytest.approx((diameter, length), abs=0.002)
    result.write(tmp_path / "part.toml")
    shape = load(Part, tmp_path / "part.toml")[0].shape
    body = shapely.clip_by_rect(shape, -length, 0, 0, 100)
    assert volume is None or math.tau * body.centroid.y * body.area == pytest.approx(volume, rel=1e-3)


@pytest.mark.parametrize("name", ["emco_testVerticalLines1", "emco_testVerticalLines2"])
def test_the_collar_and_the_square_groove_are_cut_whole(name):
    assert lathewright.plan(sample(f"dxf/{name}.dxf"), solver="exact").summary["uncut"] == []


def test_the_commands_print_what_they_assume_and_keep_an_edited_file(document, tmp_path):
    drawn(document.modelspace(), OUTER, False)
    document.saveas(tmp_path / "Pin.DXF")
    assert "--free-end right" in run("import", "Pin.DXF", cwd=tmp_path).stdout
    assert "<svg" in (tmp_path / "Pin.svg").read_text("utf-8")
    (tmp_path / "Pin.toml").write_text("edited")
    assert run("import", "Pin.DXF", cwd=tmp_path).returncode == 2
    assert (tmp_path / "Pin.toml").read_text() == "edited"
    planned = run("plan", "Pin.DXF", "--stock", 36, "--solver", "exact", cwd=tmp_path)
    assert "--stock 36: given" in planned.stdout
    assert lathewright.verify(tmp_path / "out").summary["faults"] == []


@pytest.mark.parametrize("ending", [b"\r", b"  \n", b"\t\r\n"])
def test_line_ends_and_trailing_spaces_make_no_difference(document, tmp_path, ending):
    document.modelspace().add_lwpolyline([(0, 10), (-20, 10), (-20, 15), (-40, 15)])
    document.saveas(path := tmp_path / "shaft.dxf")
    path.write_bytes(ending.join([*path.read_bytes().splitlines(), b""]))
    summary = lathewright.import_drawing(path).summary
    assert (summary["diameter"], summary["length"]) == (30, 40)
