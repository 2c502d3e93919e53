"""A solid's half sections as true lines and arcs, by OpenCASCADE."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from operator import itemgetter
from typing import Any

import numpy as np
from OCP.Bnd import Bnd_Box
from OCP.BRep import BRep_Tool
from OCP.BRepAdaptor import BRepAdaptor_Curve
from OCP.BRepAlgoAPI import BRepAlgoAPI_Common
from OCP.BRepBndLib import BRepBndLib
from OCP.BRepBuilderAPI import BRepBuilderAPI_Copy, BRepBuilderAPI_MakeFace
from OCP.GCPnts import GCPnts_QuasiUniformDeflection
from OCP.gp import gp_Ax3, gp_Dir, gp_Pln, gp_Pnt
from OCP.ShapeAnalysis import ShapeAnalysis_ShapeTolerance
from OCP.TopAbs import TopAbs_ShapeEnum
from OCP.TopExp import TopExp_Explorer
from OCP.TopoDS import TopoDS, TopoDS_Shape

from gcode.segments import Floats, Point, Segment
from planner.drawings.sketch import FLATTENING_MM, MAX_FITTED_RADIUS_MM, DrawingError

_PROBES = 33
_ON_CIRCLE_MM = 1e-4
_NUDGES_RAD = (0.0, 1e-5, -1e-5, 2e-5, -2e-5, 3e-5, -3e-5, 4e-5)  # too small to miss the corner of a flat
_SOUND_MM = 1e-4
_MOST_STRAY_MM = 0.005

Line = tuple[Floats, Floats]  # a point and a direction


def within(shape: Any, kind: Any, most: float = math.inf) -> list[Any]:
    found, explorer = [], TopExp_Explorer(shape, kind)
    while explorer.More():
        found.append(explorer.Current())
        if len(found) > most:
            raise DrawingError(f"it has over {most} faces; export the turned part alone")
        explorer.Next()
    return found


def xyz(vector: Any) -> Floats:
    return np.array([vector.X(), vector.Y(), vector.Z()])


def _tolerance_mm(shape: Any) -> float:
    return float(ShapeAnalysis_ShapeTolerance().Tolerance(shape, 1))


def _cut(solid: Any, axis: Line, outward: Floats) -> Any:
    (origin, along), normal = axis, np.cross(axis[1], outward)
    plane = gp_Pln(gp_Ax3(gp_Pnt(*origin), gp_Dir(*normal), gp_Dir(*along)))
    # No larger than it must be: far out, the axis's rounding outgrows the solid's tolerance, and the cut finds nothing.
    BRepBndLib.Add_s(solid, box := Bnd_Box())
    low, high = xyz(box.CornerMin()), xyz(box.CornerMax())
    middle, reach = float(((low + high) / 2 - origin) @ along), float(np.linalg.norm(high - low))
    sheet = BRepBuilderAPI_MakeFace(plane, middle - reach, middle + reach, 0.0, 2 * reach).Face()
    # On a copy, since a cut may widen the tolerances of the solid itself.
    common = BRepAlgoAPI_Common(BRepBuilderAPI_Copy(solid, False).Shape(), sheet)
    return common.Shape() if common.IsDone() else TopoDS_Shape()


def _sound_cut(solid: Any, axis: Line, outward: Floats) -> Any:
    """Near a spline's pole a cut may stray by millimetres. Only its tolerance tells, and one beside it is sound."""
    own_mm, cuts = _tolerance_mm(solid), []
    for nudge_rad in _NUDGES_RAD:
        cut = _cut(solid, axis, math.cos(nudge_rad) * outward + math.sin(nudge_rad) * np.cross(axis[1], outward))
        cuts.append((_tolerance_mm(cut), cut))
        if cuts[-1][0] < own_mm + _SOUND_MM:
            break
    strayed_mm, cut = min(cuts, key=itemgetter(0))
    if strayed_mm > 2 * own_mm + _MOST_STRAY_MM:
        raise DrawingError(f"its sections stray from it by {strayed_mm:.3f} mm; mend the solid, or export it again")
    return cut


def half_section(solid: Any, axis: Line, outward: Floats) -> Iterator[list[Segment]]:
    """The edges of each face that a half plane cuts from the solid."""
    origin, along = axis

    def place(point: Any) -> Point:
        return Point(float((xyz(point) - origin) @ along), max(float((xyz(point) - origin) @ outward), 0.0))

    def segments(edge: Any) -> list[Segment]:
        curve = BRepAdaptor_Curve(edge)
        steps = GCPnts_QuasiUniformDeflection(curve, FLATTENING_MM)
        points = [place(steps.Value(index + 1)) for index in range(steps.NbPoints())]
        circle = None
        if len(points) > 2:  # OpenCASCADE often gives a fillet's section as a spline, so its type does not tell
            probes = [
                place(curve.Value(t)) for t in np.linspace(curve.FirstParameter(), curve.LastParameter(), _PROBES)
            ]
            if circle := _circle_through(np.array(probes)):
                points = probes[:: _PROBES // 2]
        ends = [place(BRep_Tool.Pnt_s(TopoDS.Vertex(one))) for one in within(edge, TopAbs_ShapeEnum.TopAbs_VERTEX)]
        for index in (0, -1):  # neighbouring edges then meet exactly
            points[index] = min(ends, key=partial(math.dist, points[index]))
        return [Segment(*pair, *(circle or (None, False))) for pair in pairwise(points) if pair[0] != pair[1]]

    for face in within(_sound_cut(solid, axis, outward), TopAbs_ShapeEnum.TopAbs_FACE):
        yield [one for edge in within(face, TopAbs_ShapeEnum.TopAbs_EDGE) for one in segments(TopoDS.Edge(edge))]


def _circle_through(points: Floats) -> tuple[Point, bool] | None:
    """Its centre, and whether the points run counter-clockwise; None if they lie on no circle."""
    offsets = points - points.mean(axis=0)
    centre = np.linalg.lstsq(np.column_stack([2 * offsets, np.ones(len(points))]), np.sum(offsets**2, axis=1))[0][:2]
    z, r = (offsets - centre).T
    if np.ptp(radii := np.hypot(z, r)) > _ON_CIRCLE_MM or radii[0] > MAX_FITTED_RADIUS_MM:
        return None
    return Point(*(centre + points.mean(axis=0)).tolist()), bool(z[:-1] @ r[1:] > r[:-1] @ z[1:])
