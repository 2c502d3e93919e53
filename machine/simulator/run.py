"""Runs a program that has been read, move by move."""

from collections.abc import Callable
from operator import ne

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from gcode.moves import Move, Reading, ToolChange
from gcode.segments import Floats, Point
from machine.simulator.findings import (
    GOUGE_TOLERANCE_MM,
    Fault,
    FaultKind,
    Outcome,
    gouge_depth_mm,
    leftovers,
)
from machine.simulator.loads import Loads, Stroke, chip_loads, stroke_loads
from machine.simulator.motion import dogleg, speed_faults, travel_faults
from machine.simulator.scene import Cutter, Scene
from machine.simulator.stock import CHORD_TOLERANCE_MM, Chip, Stock, runs_into, solid, swept, with_mirror
from machine.simulator.threads import Helix
from machine.timing import cycle_minutes, spindle_rpm

# A move this long has overrun any lathe; following it would only take time.
MAX_MOVE_MM = 50_000.0
_STROKES_AT_ONCE = 100  # to bound the memory
_OBSTACLES: tuple[FaultKind, ...] = ("chuck", "tailstock")

Watcher = Callable[[Move, BaseGeometry], None]  # gets each move, and the stock after it


def simulate(reading: Reading, scene: Scene, watch: Watcher = lambda *_: None) -> Outcome:
    return _Simulation(reading, scene).run(watch)


class _Simulation:
    def __init__(self, reading: Reading, scene: Scene) -> None:
        self.reading, self.scene, self.lathe = reading, scene, scene.mounting.lathe
        self.stock = Stock(scene.stock)
        self.core = with_mirror(scene.part).buffer(-GOUGE_TOLERANCE_MM)
        shapely.prepare(self.core)
        self.station = next(iter(scene.cutters))
        self.position: Point = scene.mounting.home
        self.stroke: Stroke = []
        self.strokes: list[Stroke] = []  # of the present tool, with their loads still to be found
        self.helices = [Helix(zone) for zone in scene.threads]
        self.parted: BaseGeometry | None = None
        self.loads: list[Loads] = []
        self.faults: list[Fault] = []
        self.notes = list(reading.notes)
        self.several_tools = len({move.station for move in reading.moves} - {None}) > 1

    @property
    def cutter(self) -> Cutter:
        return self.scene.cutters[self.station]

    def run(self, watch: Watcher) -> Outcome:
        if any(move.station is None and move.feed for move in self.reading.moves):
            self.notes.append(
                f"the program cuts before it selects a tool; the one in station {self.station} is assumed"
            )
        for event in self.reading.events:
            if isinstance(event, ToolChange):
                if event.station not in self.scene.cutters:
                    self._fault(
                        event.line,
                        "tool",
                        f"station {event.station} is not in the tool set; the run stops here",
                    )
                    break
                self._change_tool(event)
            elif isinstance(event, Move):
                self._move(event)
                watch(event, self.stock.shape)
        self._find_loads()
        if not self.reading.ended:
            self._fault(self.reading.last_line, "unfinished", "the program has no end (M30); is it cut short?")
        work, peaks = self.parted or self.stock.shape, [peak for loads in self.loads for peak in loads.peaks]
        return Outcome(
            sorted({*self.faults, *(fault for loads in self.loads for fault in loads.faults)}),
            self.notes,
            cycle_minutes(self.reading, self.lathe),
            work,
            leftovers(work, self.scene.part),
            max((peak.power_kw for peak in peaks), default=0.0) / self.lathe.spindle.mean_efficiency,
            max((peak.force_n for peak in peaks), default=0.0),
            peaks,
            [helix.zone for helix in self.helices],
        )

    def _fault(self, line: int, kind: FaultKind, message: str) -> None:
        self.faults.append(Fault(line, kind, message))

    def _end_stroke(self) -> None:
        if self.stroke:
            self.strokes.append(self.stroke)
        self.stroke = []
        if len(self.strokes) >= _STROKES_AT_ONCE:
            self._find_loads()

    def _find_loads(self) -> None:
        if strokes := list(filter(None, [*self.strokes, self.stroke])):
            self.loads.append(stroke_loads(strokes, self.cutter, self.scene))
        self.strokes, self.stroke = [], []

    def _change_tool(self, change: ToolChange) -> None:
        self._find_loads()
        if change.station != self.station:
            around = [self.stock.shape, *self.scene.mounting.obstacles.values()]
            gap, needed = (
                np.nanmin(shapely.distance(shapely.Point(self.position), around)),
                self.lathe.turret.clearance_mm,
            )
            if gap < needed:
                self._fault(change.line, "tool", f"tool change {gap:.1f} mm from the work; it needs {needed:g} mm")
        self.station = change.station

    def _move(self, move: Move) -> None:
        self.position = move.segment.end
        self.faults += [*travel_faults(move, self.scene.mounting), *speed_faults(move, self.lathe)]
        if move.segment.length_mm == 0:
            return
        if move.segment.length_mm > MAX_MOVE_MM:
            self._fault(move.line, "overtravel", f"the move is longer than {MAX_MOVE_MM:g} mm")
            return
        paths = [move.segment.flattened(CHORD_TOLERANCE_MM)]
        if move.feed is None and self.reading.dogleg_rapids and all(map(ne, move.segment.start, move.segment.end)):
            paths.append(dogleg(move.segment, self.lathe))
        if move.feed is None:
            self._end_stroke()
            self._rapid(move, paths)
        else:
            if move.threading:
                self._thread(move, paths[0])
            else:
                self._feed(move, paths[0])
            if move.offset != move.station and (move.offset is not None or self.several_tools):
                self._fault(move.line, "tool", f"feed move with tool {move.station} but without its offset")
        for name in _OBSTACLES:
            if (obstacle := self.scene.mounting.obstacles.get(name)) and runs_into(obstacle, self.cutter.shrunk, paths):
                self._fault(move.line, name, f"the tool hits the {name}")

    def _body_hits(self, paths: list[Floats]) -> bool:
        return runs_into(self.stock.shape, self.cutter.shrunk[1:], paths)

    def _rapid(self, move: Move, paths: list[Floats]) -> None:
        """The control may take any of the paths."""
        hits = [runs_into(self.stock.shape, self.cutter.shrunk[:1], [path]) for path in paths]
        if any(hits):
            how = "" if hits[0] else ", if the control moves each axis at its own speed"
            self._fault(move.line, "rapid", f"rapid move through metal{how}")
        elif self._body_hits(paths):
            self._fault(move.line, "holder", "the holder hits the work on a rapid move")
        if hits[0]:
            self._check_gouge(move, self.stock.cut(self.cutter, move.segment))

    def _feed(self, move: Move, path: Floats) -> None:
        chip = self.stock.cut(self.cutter, move.segment)
        self._check_gouge(move, chip)
        if chip.hit_by_back(self.cutter.edge) or self._body_hits([path]):
            self._fault(move.line, "holder", "the holder or the back of the insert hits the work")
        if self.cutter.kind == "drill" and np.abs(path[:, 1]).max() > GOUGE_TOLERANCE_MM and chip.real:
            self._fault(move.line, "tool", "a drill cuts only on the axis, X0")
        self._check_parting(move)
        wanted = self.lathe.spindle.direction
        if move.spindle.turning:
            self.stroke.append((move, chip))
            if move.spindle.code != wanted and chip.real:
                self._fault(move.line, "spindle", f"cutting with the spindle reversed; these tools need {wanted}")
        elif not move.per_revolution and chip.real:
            self._fault(move.line, "spindle", "cutting with the spindle off")

    def _thread(self, move: Move, path: Floats) -> None:
        self._end_stroke()
        cutter = self.cutter
        if self._body_hits([path]):
            self._fault(move.line, "holder", "the holder hits the work")
        edge = shapely.union_all(swept(cutter.shrunk[0].corners, path))
        if (metal := solid(self.stock.shape.intersection(edge))).is_empty:
            return
        helix = max(self.helices, key=lambda helix: helix.zone.band.intersection(metal).area, default=None)
        if helix is None or not helix.zone.band.intersects(metal):
            self._fault(move.line, "gouge", "a thread is cut where the part has none")
            return
        if not (stray := solid(metal.difference(helix.zone.band))).is_empty:
            self._fault(move.line, "gouge", f"the tool cuts outside {helix.zone.name}, near Z{stray.centroid.x:.2f}")
        depth_mm = helix.depth_at(move, cutter.nose_radius_mm)
        faults = [*helix.faults(move, depth_mm), *["this is no threading tool"] * (cutter.kind != "threading")]
        self.faults += [Fault(move.line, "thread", message) for message in faults]
        if move.spindle.turning and move.spindle.code != (wanted := self.lathe.spindle.direction):
            self._fault(move.line, "spindle", f"cutting with the spindle reversed; these tools need {wanted}")
        if (chip := helix.deepen(move, depth_mm)) and move.spindle.turning:
            rpm = spindle_rpm(move.spindle, path[:1, 1], self.lathe)[0]
            self.loads.append(
                chip_loads(np.array([[move.line, *chip, helix.zone.crest_mm, rpm]]).T, cutter, self.scene)
            )
        # Where the pass stops, the tool cuts a ring.
        self.stock.remove(shapely.Polygon(cutter.edge + path[-1]))

    def _check_parting(self, move: Move) -> None:
        part = self.scene.part
        while self.stock.fallen:
            if (piece := self.stock.fallen.pop()).intersection(part).area > part.area / 2:
                self.parted, cap = piece, self.lathe.parting_rpm_cap
                if (rpm := spindle_rpm(move.spindle, np.array([move.segment.end.r]), self.lathe)[0]) > cap + 0.5:
                    self._fault(move.line, "overspeed", f"the part comes off at {rpm:.0f} rpm, over the limit of {cap}")
                if self.scene.mounting.tailstock:
                    self._fault(move.line, "tailstock", "the part comes off while the centre presses on it")

    def _check_gouge(self, move: Move, chip: Chip) -> None:
        if self.core.intersects(chip.shape) and not solid(self.core.intersection(chip.shape)).is_empty:
            gouge = solid(chip.shape.intersection(self.scene.part))
            depth_mm, z_mm = gouge_depth_mm(gouge, self.scene.part), gouge.centroid.x
            self._fault(move.line, "gouge", f"cuts {depth_mm:.3f} mm into the part near Z{z_mm:.2f}")
