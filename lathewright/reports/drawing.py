"""The part, its stock and the toolpath as SVG, drawn from the program's text."""

import math
from collections.abc import Iterable
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from gcode.segments import Floats
from gcode.units import UNITS, Units
from lathewright.reports.wording import short
from machine.simulator.stock import polygons, with_mirror
from planner.inputs.figure import turned_round
from planner.inputs.part import Part

if TYPE_CHECKING:
    from planner.proof import Proven

WIDTH, MAX_HEIGHT, MARGIN = 960, 520, 50
_PREVIEW_STYLE = """<style>
path { fill: none; stroke: #424a53; stroke-width: 1.3; fill-rule: evenodd } .thread { stroke-width: .6 }
.stock { fill: #fdf3d8; stroke: #c9b272 } .part { fill: #d5dae0 } .fixture { fill: #6e7781; stroke: none }
.axis { stroke-width: .7; stroke-dasharray: 14 3 2 3 }
text { font: 15px sans-serif; text-anchor: middle } .end { text-anchor: end }
</style><rect width="100%" height="100%" fill="#fff"/>"""
_STYLES = {"rough boring": "roughing", "finish boring": "finishing"}


def svg(label: str, width: float, height: float, items: Iterable[str]) -> str:
    size = f'viewBox="0 0 {width:.0f} {height:.0f}"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" role="img" aria-label="{label}" {size}>{"".join(items)}</svg>'


def ticks(low: float, high: float, most: int) -> list[float]:
    rough = (high - low) / most
    power = 10 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    return [index * step for index in range(math.ceil(low / step), math.floor(high / step) + 1)]


class Canvas:
    def __init__(self, low_z: float, high_z: float, low_r: float, high_r: float, tight: bool = False) -> None:
        self.scale = min((WIDTH - 2 * MARGIN) / (high_z - low_z), (MAX_HEIGHT - MARGIN) / (high_r - low_r))
        self.width = self.scale * (high_z - low_z) + 2 * MARGIN if tight else WIDTH
        self.left = (self.width - self.scale * (high_z - low_z)) / 2
        self.origin = np.array([low_z, high_r])
        self.bottom = self.scale * (high_r - low_r) + 8
        self.view = shapely.box(low_z, low_r, high_z, high_r)
        self.items: list[str] = []

    def place(self, points: Floats) -> Floats:
        return np.asarray((points - self.origin) * (self.scale, -self.scale) + (self.left, 8))

    def _data(self, lines: NDArray[Any]) -> str:
        points, line = shapely.get_coordinates(shapely.simplify(lines, 0.1 / self.scale), return_index=True)
        moves = np.diff(line, prepend=-1).astype(bool).tolist()
        placed = zip(moves, self.place(points).tolist(), strict=True)
        return " ".join(f"{'M' * move}{x:.1f},{y:.1f}" for move, (x, y) in placed)

    def fill(self, shape: BaseGeometry, style: str) -> None:
        rings = shapely.get_rings(np.array(polygons(shape.intersection(self.view)), dtype=object))
        self.items.append(f'<path class="{style}" d="{self._data(rings)}"/>')

    def lines(self, lines: Iterable[Floats], style: str) -> None:
        visible = shapely.clip_by_rect(
            shapely.MultiLineString(list(map(shapely.linestrings, lines))), *self.view.bounds
        )
        self.items.append(f'<path class="{style}" d="{self._data(shapely.get_parts(visible))}"/>')

    def text(self, z: float, r: float, dx: float, dy: float, label: str, style: str) -> None:
        x, y = self.place(np.array([z, r]))
        self.items.append(f'<text class="{style}" x="{x + dx:.1f}" y="{y + dy:.1f}">{label}</text>')

    def with_scales(self, label: str, units: Units) -> str:
        low_z, low_r, high_z, high_r = self.view.bounds
        for z in ticks(
            low_z / units.length_mm, high_z / units.length_mm, max(2, int(self.scale * (high_z - low_z) / 65))
        ):
            self.text(z * units.length_mm, low_r, 0, 16, f"Z{short(z * units.length_mm, units)}", "tick")
        for diameter in ticks(0, 2 * high_r / units.length_mm, max(2, int(self.scale * high_r / 40))):
            self.text(low_z, diameter * units.length_mm / 2, -4, 4, f"Ø{diameter:g}", "tick end")
        return svg(label, self.width, self.bottom + 24, self.items)


def part_svg(part: Part) -> str:
    """A file that stands alone: the whole section, in its stock."""
    stock, pad = part.stock, max(3.0, 0.05 * part.stock.stickout_mm)
    low_z, high_z = min(stock.far_z_mm, stock.jaw_z_mm) - pad, stock.face_mm + pad
    canvas = Canvas(low_z, high_z, -stock.radius_mm - pad, stock.radius_mm + pad, tight=True)
    canvas.items.append(_PREVIEW_STYLE)
    jaws = shapely.box(low_z, stock.radius_mm, stock.jaw_z_mm, stock.radius_mm + pad)
    for shape, style in ((jaws, "fixture"), (part.raw_shape, "stock"), (part.shape, "part")):
        canvas.fill(with_mirror(shape), style)
    for zone in part.figure.threads:
        canvas.lines(np.array([[(z, side * zone.apex_mm) for z in zone.full_z_mm] for side in (1, -1)]), "thread")
    canvas.lines([np.array([(low_z, 0), (high_z, 0)])], "axis")
    return canvas.with_scales("The part in its stock", UNITS[part.units])


def style_of(operation: str) -> str:
    """Inside and outside work of one kind share a colour."""
    return _STYLES.get(operation, operation.split()[-1])


def toolpath_svg(proven: "Proven", index: int) -> str:
    """That of one set-up, counted from 0."""
    units, trial, figure = proven.job.units, proven.trials[index], proven.job.part.figure
    scene, mounting = trial.scene, trial.scene.mounting
    pad = max(3.0, 0.05 * mounting.stickout_mm)
    low_z = max(scene.stock.bounds[0], mounting.jaw_z_mm - 6 * pad) - pad
    high_z, low_r, high_r = mounting.raw_end_z_mm + max(1.5 * pad, 6), -pad / 3, scene.stock.bounds[3] + pad
    canvas = Canvas(low_z, high_z, low_r, high_r)
    held = shapely.box(low_z, low_r, mounting.jaw_z_mm, mounting.stock_radius_mm)
    for obstacle in mounting.obstacles.values():
        canvas.fill(obstacle.difference(held), "fixture")
    is_bar = proven.job.part.stock.length_mm is None and not index
    bar = shapely.box(low_z, scene.stock.bounds[1], mounting.jaw_z_mm, mounting.stock_radius_mm)
    canvas.fill(scene.stock.union(bar) if is_bar else scene.stock, "stock")
    canvas.fill(scene.part if figure.separate else scene.part.union(bar), "part")
    for region in proven.remains.uncut:
        canvas.fill(turned_round(region.shape, figure.end_z_mm) if index else region.shape, "uncut")
    canvas.lines([np.array([(low_z, 0), (high_z, 0)])], "axis")
    rapids = (move.segment for move in trial.reading.moves if move.feed is None and move.segment.length_mm)
    canvas.lines((segment.flattened(0.01) for segment in rapids), "rapid")
    passes = [(number, one) for number, one in enumerate(proven.plan.passes, start=1) if one.setup.number == index + 1]
    for style, alike in groupby((one for _, one in passes), key=lambda one: style_of(one.operation)):
        canvas.lines((one.tool.tip(segment).flattened(0.002) for one in alike for segment in one.path.feeds), style)
    labelled: list[list[float]] = []
    for number, one in passes:
        longest = one.tool.tip(max(one.path.feeds, key=lambda segment: segment.length_mm))
        spots = longest.at(np.array([0.5, 0.3, 0.7, 0.15, 0.85])).tolist()
        if free := [spot for spot in spots if all(math.dist(spot, other) * canvas.scale > 16 for other in labelled)]:
            labelled.append(free[0])
            canvas.text(free[0][0], free[0][1], 0, 4, str(number), f"number {style_of(one.operation)}")
    return canvas.with_scales("Toolpath", units)
