"""A part on a lathe, with its tools and material."""

import math
from collections.abc import Mapping
from functools import cached_property

from gcode.dialects import Dialect
from gcode.moves import Reading
from gcode.segments import Point
from gcode.steps import Settings
from gcode.units import UNITS, Units
from machine.lathe import Lathe
from machine.simulator.scene import Mounting, Scene
from optimizer.records import record
from planner.inputs.material import Material
from planner.inputs.part import Part
from planner.inputs.tools import Tool, ToolSet
from planner.tool_shape import Cutters

APPROACH_MM = 1.0  # from the raw stock, whose size is not exact
RETRACT_MM = 0.5  # from a surface that the program has cut
GRBL_SPIN_UP_S = 3.0


class CannotPlan(Exception):
    """The inputs are sound, but no safe program makes the part."""


@record
class Job:
    part: Part
    lathe: Lathe
    tool_set: ToolSet
    material: Material
    dialect: Dialect
    in_variables: bool = False  # whether speeds and feeds are posted in the control's variables

    @property
    def units(self) -> Units:
        return UNITS[self.lathe.program.units or self.part.units]

    @cached_property
    def mounting(self) -> Mounting:
        stock = self.part.stock
        return Mounting(self.lathe, stock.radius_mm, stock.jaw_z_mm, stock.face_mm, stock.tailstock)

    @cached_property
    def cutters(self) -> Cutters:
        return Cutters(self.tool_set.tools, self.material)

    @cached_property
    def scene(self) -> Scene:
        """That of the first set-up."""
        part = self.part
        return Scene(
            self.mounting, part.raw_shape, part.shape, self.cutters, self.material.friction_factor, part.figure.threads
        )

    @property
    def usable_tools(self) -> list[Tool]:
        stations = self.lathe.turret.stations
        return [tool for tool in self.tool_set.tools if self.material.iso in tool.iso and tool.station <= stations]

    def speed_window(self, tool: Tool) -> tuple[float, float]:
        return tool.speed_factor * self.material.speed_m_min[0], tool.speed_factor * self.material.speed_m_min[1]

    def post_settings(self, second: Mounting | None = None) -> Settings:
        """For the first set-up, or for a `second`."""
        lathe, stock, mounting = self.lathe, self.part.stock, second or self.mounting
        home = mounting.home
        widest_mm = max(
            stock.radius_mm,
            lathe.tailstock.body_diameter_mm / 2 if stock.tailstock and lathe.tailstock else 0,
        )
        gap_mm = lathe.turret.clearance_mm + 5
        inside = 2 * self.units.step_mm  # so that rounding cannot take it past the travel
        park = Point(min(mounting.raw_end_z_mm + gap_mm, home.z - inside), min(widest_mm + gap_mm, home.r - inside))
        style, spindle, syntax = lathe.program, lathe.spindle, self.dialect.post.syntax
        first_variable = (syntax.first if syntax else 0) if style.first_variable is None else style.first_variable
        waits_itself = not self.dialect.name.startswith("grbl")
        return Settings(
            title=self.part.name + " setup 2" * bool(second),
            units=self.units,
            park=park,
            number=style.number + 2 * bool(second),
            coolant=style.coolant,
            spindle_code=spindle.direction,
            sequence_step=style.sequence_step,
            header=style.header,
            footer=style.footer,
            home=style.home,
            tool_change=style.tool_change,
            spindle_encoder=spindle.encoder,
            spin_up_s=GRBL_SPIN_UP_S * (not waits_itself) if spindle.spin_up_s is None else spindle.spin_up_s,
            first_variable=first_variable if self.in_variables else None,
        )

    @cached_property
    def has_feedback(self) -> bool:
        return self.dialect.post(self.post_settings()._replace(first_variable=None)).has_feedback

    def read(
        self, program: str, variables: Mapping[int, float] | None = None, mounting: Mounting | None = None
    ) -> Reading:
        return self.dialect.reader((mounting or self.mounting).control(self.units, variables)).read(program)

    def check_mounting(self) -> None:
        lathe, stock, home, show = self.lathe, self.part.stock, self.mounting.home, self.part.show
        if stock.diameter_mm > lathe.chuck.max_stock_diameter_mm:
            raise CannotPlan(
                f"the chuck of {lathe.name} holds up to Ø{show(lathe.chuck.max_stock_diameter_mm)} and the stock is "
                f"Ø{show(stock.diameter_mm)}; use smaller stock or a larger lathe"
            )
        if stock.tailstock and lathe.tailstock is None:
            raise CannotPlan(f"{lathe.name} has no tailstock; remove stock.tailstock, or use another lathe")
        # A blank's second set-up takes what the first cannot reach, but the first must reach something.
        wanted_z = self.part.figure.end_z_mm if stock.length_mm is None else -3 * APPROACH_MM
        if (lack_mm := self.mounting.nearest_z_mm - wanted_z) > 0:
            raise CannotPlan(
                f"the jaws or the Z travel of {lathe.name} stop the tools {show(lack_mm)} short; "
                f"make stock.stickout at least {show(math.ceil(stock.stickout_mm + lack_mm + APPROACH_MM))}"
            )
        for axis, needed, reach, remedy in [
            ("Z", stock.face_mm, home.z, "shorten stock.stickout"),
            ("X", stock.radius_mm, home.r, "use smaller stock"),
        ]:
            if (short_mm := needed + 2 * APPROACH_MM - reach) > 0:
                raise CannotPlan(
                    f"the {axis} travel of {lathe.name} is {show(short_mm)} too short; {remedy}, or use a larger lathe"
                )
