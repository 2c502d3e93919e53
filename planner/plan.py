"""A whole plan: its passes, its program and its criteria."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from optimizer.records import record
from planner.inputs.tools import Drill, ThreadingTool, Tool
from planner.operations.passes import Load, Operation, Path
from planner.regimes import Regimes, TradeOff
from planner.setup import Setup

CRITERIA = ("time", "cost", "roughness", "wear")
RISK = "risk"  # a fifth criterion, when the operator names it


@record
class Pass:
    operation: Operation
    setup: Setup
    tool: Tool
    load: Load
    path: Path
    regimes: Regimes
    case: int

    def value(self, name: str) -> float:
        """Any name of the pass's problem, with the scattered inputs at their medians."""
        return self.regimes.value(name, self.case)

    @cached_property
    def speed_m_min(self) -> float:
        return round(self.value("v"), 6)

    @cached_property
    def feed_mm_rev(self) -> float:
        return round(self.value("f"), 6)

    @cached_property
    def regime(self) -> tuple[float, int | None, float]:
        return self.speed_m_min, self.fixed_rpm, self.feed_mm_rev

    @property
    def fixed_rpm(self) -> int | None:
        """A drill runs on the axis, and a thread's passes must all be in step, so neither takes a surface speed."""
        if not isinstance(self.tool, Drill | ThreadingTool):
            return None
        return max(math.floor(self.value("top_rpm") + 1e-6), math.ceil(self.setup.job.lathe.spindle.rpm[0]))


class Posted(NamedTuple):
    programs: tuple[str, ...]  # one for each set-up
    variables: dict[int, float]  # that the program takes its regime from, if any


@record
class Plan:
    passes: tuple[Pass, ...]
    post: Callable[[], Posted]
    cycle_min: float
    time: float  # minutes a part, with loading and its share of edge changes
    cost: float
    roughness: float  # the median Ra of the roughest finished surface, in µm
    wear: float  # edges used a part
    trade_off: TradeOff  # under which it is the best
    risk: float | None = None  # the greatest of any limit in any pass

    @property
    def programs(self) -> tuple[str, ...]:
        return self.post().programs

    @property
    def variables(self) -> dict[int, float]:
        return self.post().variables

    @property
    def values(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in CRITERIA} | ({} if self.risk is None else {RISK: self.risk})

    @property
    def setups(self) -> list[Setup]:
        return list(dict.fromkeys(one.setup for one in self.passes))

    @property
    def tools(self) -> list[Tool]:
        return list({one.tool.station: one.tool for one in self.passes}.values())
