"""Finds the part in a DXF drawing: its units, its figure and its axis."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import shapely

from gcode.segments import Point, Segment
from planner.drawings.axes import LETTERS, Axis, axes_for
from planner.drawings.dxf import Sheet
from planner.drawings.faces import Broken, metal_of
from planner.drawings.sketch import Assumption, DrawingError, Section, Stroke
from planner.drawings.tidying import ANNOTATION, Cluster, clusters, loose_ends, without_hatching, without_repeats

UNIT_SIZES_MM = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4, "ft": 304.8, "mil": 0.0254, "um": 0.001, "dm": 100.0}
_INSUNITS = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m", 9: "mil", 13: "um", 14: "dm"}
MAX_FIGURES = 40
LEAST_PART_MM, GREATEST_PART_MM = 4.0, 8000.0


@dataclass(frozen=True)
class Hints:
    units: str | None
    layers: Sequence[str]
    axis: str | None  # "x" or "y" for its direction, or the line itself, such as "y=12.5"
    gap_mm: float


def section_of(sheet: Sheet, hints: Hints) -> tuple[Section, str]:
    """And the drawing's units."""
    strokes = _on_layers(sheet.strokes, hints.layers)
    units = _units(sheet, strokes, hints.units)
    scale = UNIT_SIZES_MM[units.value]
    section = _Finder([_scaled(one, scale) for one in strokes], sheet, scale, hints).section()
    section.assumptions.insert(0, units)
    if ignored := ", ".join(f"{count} {kind}" for kind, count in sorted(sheet.ignored.items()) if kind != "block"):
        section.notes.append(f"not read: {ignored}; add threads, tolerances and finishes in the part file")
    if sheet.salvaged:
        section.notes.append("the file's structure is damaged; its lines, arcs and polylines were read from the tags")
    return section, units.value


def _on_layers(strokes: Sequence[Stroke], layers: Sequence[str]) -> list[Stroke]:
    known = {stroke.layer.lower(): stroke.layer for stroke in strokes}
    if not strokes:
        raise DrawingError("its model space shows no lines, arcs or curves")
    for name in layers:
        if name.lower() not in known:
            raise DrawingError(f"--layer: nothing is drawn on '{name}'; the layers are {', '.join(known.values())}")
    wanted = [name.lower() for name in layers] or [name for name in known if not ANNOTATION.search(name)] or known
    return [stroke for stroke in strokes if stroke.layer.lower() in wanted or stroke.style == "centre"]


def _units(sheet: Sheet, strokes: Sequence[Stroke], given: str | None) -> Assumption:
    if given:
        return Assumption("units", given, "given")
    size = float(np.ptp([end for one in strokes for end in (one.segment.start, one.segment.end)], axis=0).max())
    if sheet.units and sheet.units not in _INSUNITS:
        raise DrawingError(f"$INSUNITS is {sheet.units}, which is no unit for a part; give --units")
    if not sheet.units:
        if size < 2 * LEAST_PART_MM:
            raise DrawingError(f"it names no units, and is {size:.4g} across, which may be inches; give --units")
        return Assumption("units", "mm", "the drawing names none")
    name = _INSUNITS[sheet.units]
    if name == "m" and size * 1000 > GREATEST_PART_MM:  # the default of some libraries that write DXF
        return Assumption("units", "mm", f"$INSUNITS says metres, but no lathe part is {size:.4g} m")
    return Assumption("units", name, "from $INSUNITS")


def _scaled(stroke: Stroke, scale: float) -> Stroke:
    old = stroke.segment
    start, end, centre = (Point(z * scale, r * scale) for z, r in (old.start, old.end, old.centre or old.start))
    return stroke._replace(segment=Segment(start, end, old.centre and centre, old.counter_clockwise))


class _Finder:
    def __init__(self, strokes: list[Stroke], sheet: Sheet, scale: float, hints: Hints) -> None:
        self.scale, self.hints, self.gap_mm = scale, hints, hints.gap_mm
        strokes = without_hatching(without_repeats([one for one in strokes if one.style != "centre"])) + [
            one for one in strokes if one.style == "centre"
        ]
        if not (outline := [one for one in strokes if one.style != "centre"]):
            raise DrawingError("it has only centre lines")
        free = set(loose_ends(outline, self.gap_mm))
        self.rules = [
            one
            for one in strokes
            if one.segment.centre is None and (one.style == "centre" or {one.segment.start, one.segment.end} <= free)
        ]
        ruled = set(self.rules)
        self.lone = [Cluster([one]) for one in outline if one in ruled]
        joined = [one for one in outline if one not in ruled]
        found = (clusters(joined, self.gap_mm) if joined else self.lone)[:MAX_FIGURES]
        texts = [Point(z * scale, r * scale) for z, r in sheet.texts]
        self.figures = [one for one in found if not one.is_title_block(found, texts)] or found

    def section(self) -> Section:
        largest_mm = self.figures[0].size_mm
        ranked = sorted(
            (
                (axis, figure)
                for figure in self.figures
                if figure.size_mm > largest_mm / 5
                for axis in self._axes(figure)
            ),
            key=lambda item: (-item[0].weight, -round(np.ptp(item[1].extents[item[0].along]), 3), -item[1].size_mm),
        )
        if not ranked:
            raise DrawingError(
                f"no axis along X or Y suits the figure at {self._middle(self.figures[0])}; "
                'draw a centre line, or give one, as in --axis "y=0"'
            )
        axis, figure = ranked[0]
        members = [figure, *(one for one in self.figures + self.lone if self._belongs(one, figure, axis))]
        self._refuse_gaps(members, axis)
        for rival_axis, rival in ranked:
            if rival not in members and rival_axis.weight == axis.weight and rival.size_mm > figure.size_mm / 2:
                both = " and ".join(f"at {self._middle(one)} on {', '.join(one.layers)}" for one in (figure, rival))
                raise DrawingError(
                    f"two figures may each be the part: {both}; name one by --layer, or delete the other"
                )
        strokes = list(dict.fromkeys(stroke for member in members for stroke in member.strokes))
        section = self._turned(strokes, axis)
        layers = sorted({stroke.layer for stroke in strokes})
        left_out = sorted({name for one in self.figures if one not in members for name in one.layers})
        why = (
            f"figures on {', '.join(left_out)} look less like a turned profile" if left_out else "it holds the profile"
        )
        section.assumptions.append(Assumption("layer", ", ".join(layers), "given" if self.hints.layers else why))
        why = f"along {LETTERS[axis.along].upper()}; {axis.reason}"
        crossing = (one for one, own in ranked if own is figure and one.along != axis.along)
        if (rival_axis := next(crossing, axis)) is not axis and rival_axis.weight == axis.weight:
            why += f". A shorter, wider part would turn about {self._line(rival_axis)}"
        section.assumptions.append(Assumption("axis", self._line(axis), why))
        return section

    def _line(self, axis: Axis) -> str:
        return f"{LETTERS[1 - axis.along]}={axis.at_mm / self.scale + 0.0:.6g}"

    def _axes(self, figure: Cluster) -> list[Axis]:
        found = list(axes_for(figure, [one for one in self.figures if one is not figure], self.rules, self.gap_mm))
        if (given := self.hints.axis) is None:
            return found
        if not (match := re.fullmatch(r"([xy])(?:=([-+]?[0-9]*\.?[0-9]+))?", given.lower().replace(" ", ""))):
            raise DrawingError('--axis: give x or y for its direction, or the line itself, as in "y=12.5"')
        if match[2] is None:
            return [axis for axis in found if axis.along == LETTERS.index(match[1])]
        along, at_mm = 1 - LETTERS.index(match[1]), float(match[2]) * self.scale
        agreeing = (one.weight for one in found if one.along == along and abs(one.at_mm - at_mm) <= self.gap_mm)
        return [Axis(along, at_mm, max(agreeing, default=0.0), "given")]

    def _belongs(self, other: Cluster, figure: Cluster, axis: Axis) -> bool:
        """As the other half of the section, or as a bore that is drawn apart."""
        (first, last), (start, end) = figure.extents[axis.along], other.extents[axis.along]
        own_mm, other_mm = (np.abs(one.extents[1 - axis.along] - axis.at_mm).max() for one in (figure, other))
        alike = set(other.layers) & set(figure.layers) or any(one.style == "hidden" for one in other.strokes)
        at_an_end = min(abs(start - first), abs(end - last)) <= self.gap_mm
        within = start >= first - self.gap_mm and end <= last + self.gap_mm and other_mm <= own_mm + self.gap_mm
        return other is not figure and bool(alike) and bool(within and at_an_end)

    def _refuse_gaps(self, members: Sequence[Cluster], axis: Axis) -> None:
        """A gap too wide to close would otherwise leave part of the profile out, unseen."""
        figure, across = members[0], 1 - axis.along
        own = loose_ends([stroke for member in members for stroke in member.strokes], self.gap_mm)
        own = [end for end in own if abs(end[across] - axis.at_mm) > self.gap_mm]
        others = [
            one for one in self.figures + self.lone if one not in members and set(one.layers) & set(figure.layers)
        ]
        theirs = [end for one in others for end in loose_ends(one.strokes, self.gap_mm)]
        theirs = [end for end in theirs if abs(end[across] - axis.at_mm) > self.gap_mm]
        inner = [end for end in own if np.abs(figure.extents[axis.along] - end[axis.along]).min() > self.gap_mm]
        pairs = [*combinations(inner[:200], 2), *((mine, other) for mine in own[:200] for other in theirs[:1000])]
        if pairs and math.dist(*(pair := min(pairs, key=lambda pair: math.dist(*pair)))) < 0.25 * figure.size_mm:
            raise self._gap(pair)

    def _gap(self, places: Sequence[Point]) -> DrawingError:
        if len(places) < 2:
            where = f": a line ends loose at {self._place(places[0])}" if places else ""
            return DrawingError(f"the outline encloses no one piece{where}; close it, or check --axis")
        first, second = min(combinations(places[:200], 2), key=lambda pair: math.dist(*pair))
        return DrawingError(
            f"the outline has a gap of {math.dist(first, second):.3g} mm, from {self._place(first)} to "
            f"{self._place(second)}; close it, or allow it with --gap"
        )

    def _turned(self, strokes: Sequence[Stroke], axis: Axis) -> Section:
        sides = []
        for side in (1, -1):
            moved = [axis.stroke(stroke, side) for stroke in strokes]
            try:
                shape, loose = metal_of(moved, self.gap_mm)
            except Broken as broken:
                raise self._gap([axis.on_sheet(place, side) for place in broken.places]) from None
            if not shape.is_empty:
                notes = [
                    f"a line that ends loose at {self._place(axis.on_sheet(end, side))} is left out" for end in loose
                ]
                ends = ("bottom", "top") if axis.along else ("left", "right")
                sides.append(Section(shape, [one.segment for one in moved], ends, notes=notes[:5]))
        if not sides:
            raise DrawingError("the outline lies on the axis; check --axis")

        def fullness(section: Section) -> tuple[bool, float]:
            """A half in section shows the bore; a keyway only takes metal from its side."""
            low_z, _, high_z, _ = section.shape.bounds
            on_axis = [z for z, r in shapely.get_coordinates(section.shape) if r < 1e-3] or [low_z]
            return max(on_axis) - min(on_axis) < high_z - low_z - 0.1, section.shape.area

        best = max(sides, key=fullness)
        if any(one.shape.symmetric_difference(best.shape).area > 0.01 * best.shape.area for one in sides):
            best.notes.append("the two sides of the axis differ; the one with the bore, or else the fuller, is taken")
        return best

    def _place(self, point: Point) -> str:
        return f"({point.z / self.scale + 0.0:.6g}, {point.r / self.scale + 0.0:.6g})"

    def _middle(self, figure: Cluster) -> str:
        return self._place(Point(*figure.extents.mean(axis=1).tolist()))
