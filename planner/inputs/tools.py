"""The tool set file."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, WrapValidator, model_validator

from gcode.segments import Floats, Point, Segment
from machine.schema import (
    Caseless,
    Document,
    Flag,
    KeyedError,
    Length,
    NonNegative,
    Number,
    Positive,
    Range,
    Table,
    file_units,
)
from machine.simulator.threads import HALF_ANGLE_RAD
from planner.geometry.frames import BACKWARD, INSIDE, OUTSIDE, Frame
from planner.geometry.offsets import Wedge
from planner.inputs.holders import Holder
from planner.inputs.inserts import CODE, insert_shape
from planner.inputs.material import IsoGroup

FeedWindow = Range[Annotated[Length, Field(ge=0.005)]]
NoseRadius = Annotated[Length, Field(ge=0.02)]
ANY_DEPTH_MM = 0.001
_TIP_NUMBERS = {OUTSIDE: 3, INSIDE: 2, BACKWARD: 4}


class Tool(Table):
    """What every kind has. Its paths are those of the nose centre, in its own frame."""

    station: Annotated[int, Field(strict=True, ge=1, le=99)]
    name: str
    kind: Annotated[str, Caseless]
    iso: list[IsoGroup] = Field(default=["P", "M", "K", "N", "S"], min_length=1)
    min_life_min: Positive = 5.0
    edge_cost: NonNegative
    speed_factor: Positive = 1.0  # on the material's speed window, and on the speed in its life law
    force_factor: Positive = 1.0
    strength_factor: Positive = 1.0

    @property
    def frame(self) -> Frame:
        return OUTSIDE

    @property
    def tip_to_centre(self) -> Point:
        return Point(0.0, 0.0)

    @property
    def orientation(self) -> int:
        """Fanuc's tip number."""
        raise NotImplementedError

    @property
    def lead_rad(self) -> float:
        return math.pi / 2

    @property
    def usable_depth_mm(self) -> float:
        """The widest chip that the edge can take."""
        raise NotImplementedError

    @property
    def least_depth_mm(self) -> float:
        return ANY_DEPTH_MM

    @property
    def feed_window_mm(self) -> tuple[float, float] | None:
        """None if the work sets the feed."""
        return getattr(self, "feed_mm", None)

    def strength_n(self, depth_mm: Floats) -> Floats:
        """The force that breaks it."""
        raise NotImplementedError

    def tip(self, segment: Segment) -> Segment:
        """A piece of its path as the program has it."""
        dz, dr = self.tip_to_centre
        return self.frame.segment(segment.shifted(-dz, -dr))


class InsertTool(Tool):
    nose_radius_mm: NoseRadius = Field(alias="nose_radius")
    thickness_mm: Length = Field(alias="thickness")
    holder: Holder

    @property
    def frame(self) -> Frame:
        return INSIDE if self.holder.is_bar else OUTSIDE

    @property
    def tip_to_centre(self) -> Point:
        return Point(self.nose_radius_mm, self.nose_radius_mm)

    @property
    def orientation(self) -> int:
        return _TIP_NUMBERS[self.frame]

    @property
    def stress_mpa_per_n(self) -> float:
        return self.holder.stress_mpa_per_n

    @property
    def compliance_mm_per_n(self) -> float:
        return self.holder.compliance_mm_per_n

    def strength_n(self, depth_mm: Floats) -> Floats:
        # Gavriushin and Dang's limit, which is in kgf.
        lead = (math.sin(math.radians(60)) / math.sin(self.lead_rad)) ** 0.8
        constant = self.strength_factor * 9.81 * 34 * self.thickness_mm**1.35 * lead
        return constant * np.maximum(depth_mm, max(self.least_depth_mm, 0.1)) ** 0.77


class TurningTool(InsertTool):
    """An outside tool or a boring bar."""

    kind: Annotated[Literal["turning", "boring"], Caseless] = "turning"
    insert: str | None = None
    hand: Annotated[Literal["right", "left", "neutral"], Caseless] = "right"
    use: Annotated[Literal["roughing", "finishing", "both"], Caseless] = "both"
    edge_length_mm: Length = Field(alias="edge_length")
    point_angle_deg: Annotated[Number, Field(ge=25, le=100)] = Field(alias="point_angle")
    lead_angle_deg: Annotated[Number, Field(ge=45, le=120)] = Field(alias="lead_angle")
    flank_clearance_deg: Annotated[Number, Field(ge=0.5, le=20)] = Field(2.0, alias="flank_clearance")
    depth_mm: Range[Annotated[Length, Field(ge=0.01)]] = Field(alias="depth")
    feed_mm: FeedWindow = Field(alias="feed")

    @property
    def frame(self) -> Frame:
        return BACKWARD if self.hand == "left" else super().frame

    @property
    def tip_to_centre(self) -> Point:
        return Point(0.0 if self.hand == "neutral" else self.nose_radius_mm, self.nose_radius_mm)

    @property
    def orientation(self) -> int:
        return 8 if self.hand == "neutral" else super().orientation

    @property
    def lead_rad(self) -> float:
        return math.radians(self.lead_angle_deg)

    @property
    def main_edge_rad(self) -> float:
        """Direction from +Z, away from the nose."""
        return math.pi - self.lead_rad

    @property
    def minor_edge_rad(self) -> float:
        return self.main_edge_rad - math.radians(self.point_angle_deg)

    @property
    def wedge(self) -> Wedge:
        trailing = self.minor_edge_rad - math.radians(self.flank_clearance_deg)
        return Wedge(trailing, max(self.main_edge_rad, math.pi / 2))

    @property
    def can_face(self) -> bool:
        """Under 90°, the main edge leans over the face and would cut into it."""
        return self.lead_angle_deg >= 90

    @property
    def usable_depth_mm(self) -> float:
        # Slimmer inserts can put less of their edge in the cut.
        share = 2 / 3 if self.point_angle_deg >= 80 else 1 / 2 if self.point_angle_deg >= 55 else 1 / 4
        return share * self.edge_length_mm * math.sin(self.lead_rad)

    @property
    def least_depth_mm(self) -> float:
        return self.depth_mm[0]

    @model_validator(mode="before")
    @classmethod
    def _fill_in_from_code(cls, data: Any, info: ValidationInfo) -> Any:
        """The code is `insert`, or opens the name. Sizes that are given win."""
        if not isinstance(data, dict):
            return data
        code, sizes = data.get("insert"), {"point_angle", "edge_length", "thickness", "nose_radius"}
        if code is None and sizes - data.keys() and CODE.match(str(data.get("name", "")).upper()):
            code = data["name"]
        if not isinstance(code, str):
            return data
        try:
            angle_deg, lengths_mm = insert_shape(code)
        except ValueError as error:
            raise KeyedError("insert" if "insert" in data else "name", str(error)) from error
        lengths = {key: value / file_units(info).length_mm for key, value in lengths_mm.items()}
        return {"name": code, "point_angle": angle_deg} | lengths | data

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.holder.is_bar != (self.kind == "boring"):
            raise KeyedError("holder", 'kind = "boring" takes a bar with a diameter, and "turning" a shank')
        if self.kind == "boring" and (self.hand != "right" or not self.can_face):
            raise KeyedError("lead_angle", "a boring bar is modelled only right-handed, with a lead_angle from 90")
        if self.wedge.trailing_rad < math.radians(0.5):
            raise KeyedError(
                "lead_angle",
                "the trailing flank would rub; keep lead_angle + point_angle + flank_clearance under 179.5",
            )
        if self.wedge.trailing_rad > math.radians(80):
            raise KeyedError("lead_angle", "the insert points away from the chuck; raise lead_angle")
        if self.nose_radius_mm / math.tan(math.radians(self.point_angle_deg) / 2) > self.edge_length_mm / 2:
            raise KeyedError("nose_radius", "the nose takes over half the edge; check it and edge_length")
        if self.depth_mm[0] > self.usable_depth_mm:
            raise KeyedError("depth", "the least depth is more than the edge can take; check it and edge_length")
        return self


class Blade(InsertTool):
    """For grooving and parting. The programmed point is its corner nearer the chuck."""

    kind: Annotated[Literal["grooving"], Caseless]
    thickness_mm: Length = Field(4.0, alias="thickness")
    width_mm: Length = Field(alias="width")
    max_depth_mm: Length = Field(alias="max_depth")
    feed_mm: FeedWindow = Field(alias="feed")
    speed_factor: Positive = 0.55

    @property
    def flat_mm(self) -> float:
        """Between the centres of its two corners."""
        return self.width_mm - 2 * self.nose_radius_mm

    @property
    def usable_depth_mm(self) -> float:
        return 1.25 * self.width_mm

    @property
    def _blade(self) -> Holder:
        sizes = {"width_mm": 0.8 * self.width_mm, "overhang_mm": self.max_depth_mm}
        return self.holder if self.holder.is_bar else self.holder.model_copy(update=sizes)

    @property
    def stress_mpa_per_n(self) -> float:
        return max(self.holder.stress_mpa_per_n, self._blade.stress_mpa_per_n)

    @property
    def compliance_mm_per_n(self) -> float:
        return self.holder.compliance_mm_per_n + (0.0 if self.holder.is_bar else self._blade.compliance_mm_per_n)

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.flat_mm < 0.2 * self.width_mm:
            raise KeyedError("nose_radius", "a blade with a full radius is not modelled; give one with a flat edge")
        if self.max_depth_mm < 2 * self.nose_radius_mm:
            raise KeyedError("max_depth", "it is less than the corners take; check it and nose_radius")
        if self.holder.is_bar and self.max_depth_mm > self.holder.projection_mm + 1e-9:
            raise KeyedError("max_depth", "it is more than the tip stands out of the bar; check holder.offset")
        return self


class ThreadingTool(InsertTool):
    """A 60° partial-profile insert."""

    kind: Annotated[Literal["threading"], Caseless]
    thickness_mm: Length = Field(3.5, alias="thickness")
    pitch_mm: Range[Length] = Field(alias="pitch")
    infeed_mm: Annotated[Length, Field(ge=0.01)] = Field(0.17, alias="infeed")  # the greatest mean of a thread's passes
    speed_factor: Positive = 0.35

    @property
    def tip_to_centre(self) -> Point:
        return Point(0.0, 0.0)  # its paths are those of the tip

    @property
    def orientation(self) -> int:
        return 6 if self.holder.is_bar else 8

    @property
    def tooth_height_mm(self) -> float:
        return min(self.pitch_mm[1], self.holder.projection_mm if self.holder.is_bar else math.inf)

    @property
    def usable_depth_mm(self) -> float:
        return 2 * (self.tooth_height_mm + self.nose_radius_mm) / math.cos(HALF_ANGLE_RAD)


class Drill(Tool):
    """A point angle of 180 is an indexable drill, which needs no centre and leaves a flat bottom."""

    kind: Annotated[Literal["drill"], Caseless]
    centre: Flag = False
    diameter_mm: Annotated[Length, Field(ge=0.5)] = Field(alias="diameter")
    length_mm: Length = Field(alias="length")  # the deepest that it can drill
    point_angle_deg: Annotated[Number, Field(ge=60, le=180)] = Field(118.0, alias="point_angle")
    peck_mm: Annotated[Length, Field(ge=0.2)] | None = Field(None, alias="peck")
    feed_mm: FeedWindow = Field(alias="feed")
    speed_factor: Positive = 0.1  # high-speed steel

    @property
    def orientation(self) -> int:
        return 7

    @property
    def lead_rad(self) -> float:
        return math.radians(self.point_angle_deg) / 2

    @property
    def cone_mm(self) -> float:
        return round(self.diameter_mm / 2 / math.tan(self.lead_rad), 9)

    @property
    def usable_depth_mm(self) -> float:
        return 1.05 * self.diameter_mm  # both lips

    def strength_n(self, depth_mm: Floats) -> Floats:
        # The flutes leave a quarter of a round bar's strength in torsion, at a shear stress of 600 MPa.
        return np.full(np.shape(depth_mm), self.strength_factor * 120 * self.diameter_mm**2)


_KINDS: dict[str, type[Tool]] = {
    "turning": TurningTool,
    "boring": TurningTool,
    "grooving": Blade,
    "threading": ThreadingTool,
    "drill": Drill,
}


def _of_its_kind(data: Any, _: object, info: ValidationInfo) -> Tool:
    kind = str(data.get("kind", "turning")).strip().lower() if isinstance(data, dict) else "turning"
    if kind not in _KINDS:
        raise KeyedError("kind", f"unknown kind '{kind}'; choose from {', '.join(_KINDS)}")
    return _KINDS[kind].model_validate(data, context=info.context)


AnyTool = Annotated[TurningTool | Blade | ThreadingTool | Drill, WrapValidator(_of_its_kind)]


class ToolSet(Document):
    tools: list[AnyTool] = Field(alias="tool", min_length=1, max_length=99)

    @model_validator(mode="after")
    def _stations_differ(self) -> Self:
        stations = [tool.station for tool in self.tools]
        for index, station in enumerate(stations):
            if station in stations[:index]:
                raise KeyedError(f"tool[{index}].station", f"station {station} is taken; give each tool its own")
        return self
