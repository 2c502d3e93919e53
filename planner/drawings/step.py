"""A STEP solid's turned envelope, by OpenCASCADE: the union of its half sections about its axis."""

import math
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from OCP.BRep import BRep_Tool
from OCP.BRepAdaptor import BRepAdaptor_Surface
from OCP.BRepGProp import BRepGProp, BRepGProp_Face
from OCP.BRepTools import BRepTools
from OCP.GeomAbs import GeomAbs_SurfaceType
from OCP.gp import gp_Pnt, gp_Vec
from OCP.GProp import GProp_GProps
from OCP.IFSelect import IFSelect_ReturnStatus
from OCP.Message import Message, Message_Gravity
from OCP.STEPControl import STEPControl_Reader
from OCP.TopAbs import TopAbs_ShapeEnum
from OCP.TopoDS import TopoDS

from gcode.segments import Floats, Segment
from machine.simulator.stock import polygons, with_mirror
from planner.drawings.sketch import Assumption, DrawingError, Section, lines_of
from planner.drawings.slicing import Line, half_section, within, xyz

MAX_FACES = 3000
EVEN_CUTS = 8
MAX_CUTS = 64
LEAST_TURNED_SHARE = 0.1  # of the area
_GRID_MM = 1e-4
_SKIN_MM = 0.002  # over the whole surface: the error allowed in a volume


@dataclass(frozen=True)
class _Face:
    shape: Any
    area_mm2: float
    points: Floats  # on its surface, with the outward normals there
    normals: Floats
    corners: Floats
    axis: Line | None
    is_plane: bool

    def is_turned(self, axis: Line) -> bool:
        """Every normal of a surface of revolution lies in a plane with the axis."""
        around = np.cross(axis[1], self.points - axis[0])
        return bool(np.abs(np.sum(self.normals * around, axis=1)).max() < 1e-3)


def read_step(data: bytes, solid: int | None, direction: str | None) -> Section:
    """Always in millimetres. A `direction`, x, y or z, narrows the choice of axis."""
    shape, which = _solid(data, solid)
    faces = [_measured(TopoDS.Face(face)) for face in within(shape, TopAbs_ShapeEnum.TopAbs_FACE, MAX_FACES)]
    axis = _axis(faces, direction)
    others = [face for face in faces if not face.is_turned(axis)]
    envelope, sources = _envelope(shape, axis, faces, others)
    # A cross hole leaves a pocket on the axis in every section, which no drill along the axis makes.
    halves = polygons(with_mirror(envelope))
    filled = shapely.MultiPolygon([shapely.Polygon(half.exterior) for half in halves])
    letter = "xyz"[int(np.argmax(np.abs(axis[1])))]
    along, through = (", ".join(f"{round(value, 4) + 0.0:g}" for value in row.tolist()) for row in axis[::-1])
    assumptions = [
        Assumption("axis", letter, f"along ({along}) through ({through}), about which most faces turn"),
        *which,
    ]
    return Section(
        polygons(filled.intersection(envelope.envelope))[0],
        sources,
        (f"-{letter}", f"+{letter}"),
        assumptions,
        ["a closed cavity is left out"] * bool(filled.area > with_mirror(envelope).area + 0.01 and not others),
        [_feature(group, axis) for group in _touching(others)],
    )


def _envelope(
    solid: Any, axis: Line, faces: Sequence[_Face], others: Sequence[_Face]
) -> tuple[shapely.Polygon, list[Segment]]:
    """And the edges of its sections. `others` are the faces that are not turned."""
    first = np.cross(axis[1], np.eye(3)[np.argmin(np.abs(axis[1]))])
    first /= np.linalg.norm(first)
    second = np.cross(axis[1], first)
    # The corners of flats are where the envelope reaches furthest.
    corners = np.vstack([face.corners for face in others] or [np.empty((0, 3))]) - axis[0]
    corners = corners[np.argsort(-np.hypot(corners @ first, corners @ second).round(4), kind="stable")]
    at_corners = dict.fromkeys(np.arctan2(corners @ second, corners @ first).round(6).tolist())
    even = [0.3 + math.tau * step / EVEN_CUTS for step in range(EVEN_CUTS)]
    least_mm3 = abs(_mass(solid).Mass()) - _SKIN_MM * sum(face.area_mm2 for face in faces)
    sources, regions = list[Segment](), list[shapely.Polygon]()

    def holds_the_solid(sections: Sequence[shapely.Polygon]) -> bool:
        """By Pappus's theorem. A cut can fail, in whole or in part, without saying so."""
        return sum(math.tau * one.area * one.centroid.y for one in sections) >= least_mm3

    for angle in [*even, *at_corners][:MAX_CUTS]:
        for edges in half_section(solid, axis, math.cos(angle) * first + math.sin(angle) * second):
            sources += edges
            regions += polygons(shapely.build_area(shapely.union_all(lines_of(edges), grid_size=_GRID_MM)))
        if not others and holds_the_solid(polygons(shapely.union_all(regions, grid_size=_GRID_MM))):
            break
    if len(pieces := polygons(shapely.union_all(regions, grid_size=_GRID_MM))) != 1:
        raise DrawingError(f"its turned envelope falls into {len(pieces)} pieces; check --axis, or mend the solid")
    if not holds_the_solid(pieces):
        raise DrawingError("its sections enclose less metal than the solid has; mend the solid, or export it again")
    return pieces[0], sources


def _solid(data: bytes, number: int | None) -> tuple[Any, list[Assumption]]:
    for printer in Message.DefaultMessenger_s().Printers():
        printer.SetTraceLevel(Message_Gravity.Message_Fail)
    Message.DefaultMessenger_s().ChangePrinters().Clear()
    reader = STEPControl_Reader()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "part.step").write_bytes(data)
        if reader.ReadFile(str(Path(folder, "part.step"))) != IFSelect_ReturnStatus.IFSelect_RetDone:
            raise DrawingError("it is no sound STEP file, or is cut short; export it again")
    solids = within(reader.OneShape(), TopAbs_ShapeEnum.TopAbs_SOLID) if reader.TransferRoots() else []
    if not solids:
        raise DrawingError("it holds no solid, only surfaces or curves at most; export the part as a solid")
    if (number is None and len(solids) > 1) or not 1 <= (number or 1) <= len(solids):
        centres = (xyz(_mass(one).CentreOfMass()).round(1).tolist() for one in solids[:8])
        listed = "; ".join(f"{index} at {tuple(centre)}" for index, centre in enumerate(centres, start=1))
        raise DrawingError(f"it holds {len(solids)} solid(s): {listed}; name one by --solid")
    return solids[(number or 1) - 1], [Assumption("solid", str(number), "given")] * bool(number)


def _mass(solid: Any) -> Any:
    properties = GProp_GProps()
    BRepGProp.VolumeProperties_s(solid, properties, 1e-7)
    return properties


def _measured(face: Any) -> _Face:
    properties, surface, probe = GProp_GProps(), BRepAdaptor_Surface(face), BRepGProp_Face(face)
    BRepGProp.SurfaceProperties_s(face, properties)
    (low_u, high_u, low_v, high_v), points, normals = BRepTools.UVBounds_s(face), [], []
    for u, v in product((0.11, 0.37, 0.58, 0.93), (0.17, 0.52, 0.81)):
        point, normal = gp_Pnt(), gp_Vec()
        probe.Normal(low_u + u * (high_u - low_u), low_v + v * (high_v - low_v), point, normal)
        points.append(xyz(point))
        normals.append(xyz(normal) / max(normal.Magnitude(), 1e-300))
    kinds, kind = GeomAbs_SurfaceType, surface.GetType()
    own = {
        kinds.GeomAbs_Cylinder: surface.Cylinder,
        kinds.GeomAbs_Cone: surface.Cone,
        kinds.GeomAbs_Torus: surface.Torus,
    }
    line = own[kind]().Axis() if kind in own else None
    line = surface.AxeOfRevolution() if kind == kinds.GeomAbs_SurfaceOfRevolution else line
    vertices = within(face, TopAbs_ShapeEnum.TopAbs_VERTEX)
    corners = np.reshape([xyz(BRep_Tool.Pnt_s(TopoDS.Vertex(vertex))) for vertex in vertices], (-1, 3))
    axis = None if line is None else (xyz(line.Location()), xyz(line.Direction()))
    flat = bool(np.ptp(normals, axis=0).max() < 1e-6)
    return _Face(face, properties.Mass(), np.array(points), np.array(normals), corners, axis, flat)


def _fitted_axis(faces: Sequence[_Face]) -> Line:
    """The line that all their normals meet, by least squares in Plücker coordinates."""
    points, normals = np.vstack([face.points for face in faces]), np.vstack([face.normals for face in faces])
    moments = np.cross(points, normals)
    moment_of = -np.linalg.pinv(normals, 1e-6) @ moments
    along = np.linalg.svd(moments + normals @ moment_of, full_matrices=False)[2][-1]
    return np.cross(along, moment_of @ along), along


def _axis(faces: Sequence[_Face], direction: str | None) -> Line:
    curved = sorted((face for face in faces if not face.is_plane), key=lambda face: -face.area_mm2)[:30]
    lines = [*(face.axis or _fitted_axis([face]) for face in curved), _fitted_axis(faces)]
    if direction is not None:
        if direction.lower() not in ("x", "y", "z"):
            raise DrawingError("--axis: for a solid, give x, y or z")
        lines = [line for line in lines if "xyz"[int(np.argmax(np.abs(line[1])))] == direction.lower()]

    def turned_mm2(line: Line) -> float:
        return round(sum(face.area_mm2 for face in faces if not face.is_plane and face.is_turned(line)), 3)

    best = max(lines, key=turned_mm2, default=None)
    if best is None or turned_mm2(best) < LEAST_TURNED_SHARE * sum(face.area_mm2 for face in faces):
        raise DrawingError("hardly any of its faces turn about one axis, so it is no lathe part")
    along = best[1] * np.sign(best[1][np.argmax(np.abs(best[1]))])
    return best[0] - (best[0] @ along) * along, along


def _touching(faces: Sequence[_Face]) -> list[list[_Face]]:
    groups: list[tuple[set[tuple[float, ...]], list[_Face]]] = []
    for face in faces:
        corners = {tuple(row) for row in face.corners.round(3).tolist()}
        met = [group for group in groups if group[0] & corners]
        groups = [group for group in groups if not group[0] & corners]
        groups.append(
            (corners.union(*(group[0] for group in met)), [face, *(one for group in met for one in group[1])])
        )
    return [group for _, group in groups]


def _feature(faces: Sequence[_Face], axis: Line) -> tuple[str, float, float]:
    origin, along = axis
    places = np.concatenate([(face.corners - origin) @ along for face in faces])
    main = max(faces, key=lambda face: face.area_mm2)

    def faces_out(face: _Face) -> bool:
        outward = face.points.mean(axis=0) - origin
        outward -= (outward @ along) * along
        return bool(face.normals[0] @ outward > 0.5 * np.linalg.norm(outward))

    if all(face.is_plane and faces_out(face) for face in faces):
        name = "flat" if len(faces) == 1 else f"{len(faces)} flats"
    elif main.axis and sum(face.is_plane for face in faces) < 2:
        name = "off-centre hole or pin" if abs(main.axis[1] @ along) > 0.99 else "cross hole"
        if main.axis and abs(main.axis[1] @ along) < 0.99:  # its seam's corners say little of its width
            offset = main.points[0] - main.axis[0]
            radius, middle = np.linalg.norm(np.cross(offset, main.axis[1])), (main.axis[0] - origin) @ along
            places = np.array([middle - radius, middle + radius]) if abs(main.axis[1] @ along) < 0.01 else places
    else:
        name = "slot" if any(face.is_plane for face in faces) else "free-form surface"
    return name, float(places.min()), float(places.max())
