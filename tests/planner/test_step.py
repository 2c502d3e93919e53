"""Solids that OpenCASCADE revolves and writes must come back as the profile that they were made from."""

import math

import pytest
import shapely
import shapely.affinity
from OCP.BRepAlgoAPI import BRepAlgoAPI_Cut, BRepAlgoAPI_Fuse
from OCP.BRepBuilderAPI import (
    BRepBuilderAPI_MakeEdge,
    BRepBuilderAPI_MakeFace,
    BRepBuilderAPI_MakePolygon,
    BRepBuilderAPI_MakeWire,
    BRepBuilderAPI_NurbsConvert,
    BRepBuilderAPI_Transform,
)
from OCP.BRepPrimAPI import BRepPrimAPI_MakeBox, BRepPrimAPI_MakeCylinder, BRepPrimAPI_MakePrism, BRepPrimAPI_MakeRevol
from OCP.GC import GC_MakeArcOfCircle
from OCP.gp import gp_Ax1, gp_Ax2, gp_Dir, gp_Elips, gp_Pnt, gp_Trsf, gp_Vec
from OCP.Interface import Interface_Static
from OCP.ShapeFix import ShapeFix_ShapeTolerance
from OCP.STEPControl import STEPControl_StepModelType, STEPControl_Writer

import lathewright
from lathewright.loading import load
from planner.drawings import slicing, step
from planner.drawings.slicing import half_section
from planner.inputs.part import Part

# (z, radius), with a third and fourth number for the middle of an arc that ends there.
LEG = math.sqrt(0.5)
OUTER = [(0, 9), (-1, 10), (-18, 10), (-20, 12, -18 - 2 * LEG, 12 - 2 * LEG), (-20, 13)]
OUTER += [(-23, 16, -23 + 3 * LEG, 13 + 3 * LEG), (-45, 16)]
BORES = {
    "solid": [(-45, 0), (0, 0)],
    "through": [(-45, 4), (-10, 4), (-10, 6), (0, 6)],
    "blind": [(-45, 0), (-15, 0), (-12, 5), (0, 5)],
}


def revolved(points):
    wire = BRepBuilderAPI_MakeWire()
    for before, point in zip([points[-1], *points], points, strict=False):
        start, end = gp_Pnt(before[1], 0, before[0]), gp_Pnt(point[1], 0, point[0])
        curve = [GC_MakeArcOfCircle(start, gp_Pnt(point[3], 0, point[2]), end).Value()] if point[2:] else [start, end]
        wire.Add(BRepBuilderAPI_MakeEdge(*curve).Edge())
    return BRepPrimAPI_MakeRevol(BRepBuilderAPI_MakeFace(wire.Wire()).Face(), gp_Ax1(gp_Pnt(), gp_Dir(0, 0, 1))).Shape()


def section(bore):
    corners = shapely.Polygon([point[:2] for point in OUTER + BORES[bore]])
    hollow, round_ = shapely.Point(-18, 12).buffer(2, 256), shapely.Point(-23, 13).buffer(3, 256)
    return corners.difference(hollow).union(round_)


def placed(shape, about, angle_deg, shift):
    turn, move = gp_Trsf(), gp_Trsf()
    turn.SetRotation(gp_Ax1(gp_Pnt(), gp_Dir(*about)), math.radians(angle_deg))
    move.SetTranslation(gp_Vec(*shift))
    return BRepBuilderAPI_Transform(shape, move.Multiplied(turn), True).Shape()


def imported(folder, *shapes, unit="MM", **options):
    STEPControl_Writer()  # the first one registers the setting
    Interface_Static.SetCVal_s("write.step.unit", unit)
    writer = STEPControl_Writer()
    for shape in shapes:
        writer.Transfer(shape, STEPControl_StepModelType.STEPControl_AsIs)
    writer.Write(str(folder / "part.step"))
    result = lathewright.import_drawing(folder / "part.step", **options)
    result.write(folder / "part.toml")
    return load(Part, folder / "part.toml")[0], result.summary


@pytest.mark.parametrize("bore", BORES)
@pytest.mark.parametrize(
    ("about", "angle_deg", "shift", "unit"),
    [
        ((0, 1, 0), 0, (0, 0, 0), "MM"),
        ((0, 1, 0), 90, (5, 200, -30), "INCH"),
        ((1, 0, 0), 90, (0, 0, 0), "M"),
        ((1, 0, 0), 180, (1, 2, 3), "CM"),
        ((1, 2, 3), 77, (-400, 20, 90), "INCH"),
    ],
)
def test_any_orientation_and_unit_comes_back_within_a_hundredth(tmp_path, bore, about, angle_deg, shift, unit):
    part, summary = imported(tmp_path, placed(revolved(OUTER + BORES[bore]), about, angle_deg, shift), unit=unit)
    assert shapely.hausdorff_distance(part.shape, section(bore), 0.05) < 0.002
    assert [point.arc_mm for point in part.outer.profile if point.arc_mm] == pytest.approx([-2, 3], abs=0.001)
    assert (part.units, summary["not_turned"]) == ("in" if unit == "INCH" else "mm", [])


# In all but the first, a plain cut strays from the surface near the tip of the bore's cone.
PLACES = [((1, 1, 0), 40, (7, 8, 9)), ((2, 5, 3), 29, (-31, -15, -48)), ((1, 3, 4), 34, (-23, 7, 5))]
PLACES += [((2, 2, 5), 96, (31, -39, -42)), ((4, 2, 2), 87, (10, 2, -30))]


@pytest.mark.parametrize("place", PLACES)
def test_a_solid_of_splines_alone(tmp_path, place):
    solid = BRepBuilderAPI_NurbsConvert(revolved(OUTER + BORES["blind"])).Shape()
    part, _ = imported(tmp_path, placed(solid, *place))
    assert shapely.hausdorff_distance(part.shape, section("blind"), 0.05) < 0.002
    assert [point.arc_mm for point in part.outer.profile if point.arc_mm] == pytest.approx([-2, 3], abs=0.001)


def test_sections_that_all_stray_are_refused(tmp_path, monkeypatch):
    def loose(*arguments, cut=slicing._cut):
        ShapeFix_ShapeTolerance().SetTolerance(shape := cut(*arguments), 0.25)
        return shape

    monkeypatch.setattr(slicing, "_cut", loose)
    with pytest.raises(lathewright.BadInput, match=r"its sections stray from it by 0\.250 mm"):
        imported(tmp_path, revolved(OUTER + BORES["solid"]))


@pytest.mark.parametrize("angle_deg", [20, 34, 132, 181])  # each parts the sections' splines differently
def test_flats_slots_and_cross_holes_are_listed_and_leave_the_envelope(tmp_path, angle_deg):
    solid = revolved(OUTER + BORES["solid"])
    for cutter in [
        BRepPrimAPI_MakeBox(gp_Pnt(8, -20, -12), 10, 40, 8),
        BRepPrimAPI_MakeBox(gp_Pnt(-3, 12, -34), 6, 10, 8),
        BRepPrimAPI_MakeCylinder(gp_Ax2(gp_Pnt(-30, 0, -40), gp_Dir(1, 0, 0)), 2, 60),
    ]:
        solid = BRepAlgoAPI_Cut(solid, cutter.Shape()).Shape()
    part, summary = imported(tmp_path, placed(solid, (1, 2, 3), angle_deg, (1, 2, 3)))
    assert shapely.hausdorff_distance(part.shape, section("solid"), 0.05) < 0.002
    assert [point.arc_mm for point in part.outer.profile] == pytest.approx(
        [None, None, None, -2, None, 3, None], abs=0.001
    )
    assert summary["not_turned"] == [
        {"feature": "flat", "z": [-4, -12]},
        {"feature": "slot", "z": [-26, -34]},
        {"feature": "cross hole", "z": [-38, -42]},
    ]


@pytest.mark.parametrize("angle_deg", [34, 132])
def test_a_free_curve_beside_a_flat_comes_back_within_the_tolerance(tmp_path, angle_deg):
    waist = gp_Elips(gp_Ax2(gp_Pnt(16, 0, -15), gp_Dir(0, 1, 0), gp_Dir(0, 0, 1)), 10, 4)
    ring = BRepBuilderAPI_MakeFace(BRepBuilderAPI_MakeWire(BRepBuilderAPI_MakeEdge(waist).Edge()).Wire()).Face()
    solid = revolved([(0, 0), (0, 14), (-40, 14), (-40, 0)])
    for cutter in (
        BRepPrimAPI_MakeRevol(ring, gp_Ax1(gp_Pnt(), gp_Dir(0, 0, 1))),
        BRepPrimAPI_MakeBox(gp_Pnt(12, -20, -36), 9, 40, 6),
    ):
        solid = BRepAlgoAPI_Cut(solid, cutter.Shape()).Shape()
    solid = BRepBuilderAPI_NurbsConvert(solid).Shape()
    part, _ = imported(tmp_path, placed(solid, (1, 2, 3), angle_deg, (1, 2, 3)))
    hollow = shapely.affinity.scale(shapely.Point(-15, 16).buffer(1, 512), 10, 4)
    assert shapely.hausdorff_distance(part.shape, shapely.box(-40, 0, 0, 14).difference(hollow), 0.05) < 0.01
    assert len(part.outer.profile) < 20


def test_a_cut_that_fails_is_made_again_and_one_that_loses_metal_is_refused(tmp_path, monkeypatch):
    solid, cuts = revolved(OUTER + BORES["solid"]), [lambda *_: []]
    monkeypatch.setattr(step, "half_section", lambda *arguments: (cuts.pop() if cuts else half_section)(*arguments))
    assert shapely.hausdorff_distance(imported(tmp_path, solid)[0].shape, section("solid"), 0.05) < 0.002
    short = revolved([*OUTER[:-1], (-44, 16), (-44, 0), (0, 0)])
    monkeypatch.setattr(step, "half_section", lambda _, *plane: half_section(short, *plane))
    with pytest.raises(lathewright.BadInput, match="less metal than the solid"):
        imported(tmp_path, solid)


def test_a_hexagon_head_is_turned_to_its_corners(tmp_path):
    corners = BRepBuilderAPI_MakePolygon()
    for side in range(6):
        corners.Add(gp_Pnt(15 * math.cos(side * math.pi / 3), 15 * math.sin(side * math.pi / 3), -30))
    corners.Close()
    head = BRepPrimAPI_MakePrism(BRepBuilderAPI_MakeFace(corners.Wire()).Face(), gp_Vec(0, 0, -10)).Shape()
    part, summary = imported(tmp_path, BRepAlgoAPI_Fuse(revolved([(0, 0), (0, 8), (-30, 8), (-30, 0)]), head).Shape())
    bolt = shapely.union(shapely.box(-30, 0, 0, 8), shapely.box(-40, 0, -30, 15))
    assert shapely.hausdorff_distance(part.shape, bolt, 0.05) < 0.01
    assert summary["not_turned"] == [{"feature": "6 flats", "z": [-30, -40]}]


def test_what_is_no_single_turned_solid_is_refused_by_name(tmp_path):
    solid, box = revolved(OUTER + BORES["solid"]), BRepPrimAPI_MakeBox(gp_Pnt(50, 0, 0), 10, 20, 30).Shape()
    with pytest.raises(lathewright.BadInput, match="no lathe part"):
        imported(tmp_path, box)
    with pytest.raises(lathewright.BadInput, match=r"2 solid.*2 at \(55.0, 10.0, 15.0\).*--solid"):
        imported(tmp_path, solid, box)
    assert imported(tmp_path, solid, box, solid=1)[1]["diameter"] == 32
    (path := tmp_path / "part.step").write_bytes(path.read_bytes()[:3000])
    with pytest.raises(lathewright.BadInput, match=r"cut short|no solid"):
        lathewright.import_drawing(path)
