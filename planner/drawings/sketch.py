"""What the readers of drawings share."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gcode.segments import Floats, Segment

FLATTENING_MM = 0.0005
GRID_MM = 1e-5
MAX_FITTED_RADIUS_MM = 1e4  # a flatter curve is given as lines


class DrawingError(Exception):
    """The drawing is broken or ambiguous. The message names the cause and the place."""


class Stroke(NamedTuple):
    """A line or arc in millimetres. Until the axis is found, z is the drawing's X and r its Y."""

    segment: Segment
    layer: str = "0"
    style: Literal["visible", "hidden", "centre"] = "visible"


class Assumption(NamedTuple):
    name: str  # of the option that overrules it
    value: str
    reason: str


@dataclass(frozen=True)
class Section:
    """The metal on one side of the axis, and the true lines and arcs that its outline follows."""

    shape: BaseGeometry
    sources: Sequence[Segment]
    ends: tuple[str, str]  # what the user calls the ends of least and of greatest z
    assumptions: list[Assumption] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    not_turned: list[tuple[str, float, float]] = field(default_factory=list)  # each with its range of z


def lines_of(segments: Sequence[Segment]) -> Floats:
    return np.array([shapely.LineString(segment.flattened(FLATTENING_MM)) for segment in segments])
