"""LinuxCNC 2.9."""

from typing import ClassVar

from gcode.blocks import Block
from gcode.post import Post
from gcode.reader import COMMON_GROUPS, COMMON_UNMODELLED, Reader
from gcode.segments import Point
from gcode.units import INCH
from gcode.variables import VariableSyntax

BLEND_TOLERANCE_MM = 0.0025


PARAMETERS = VariableSyntax(
    "#", "", 500, 5000, ("O100 IF [{name} NE {key}]", "(MSG, PUSH THE REGIME FIRST)", "M2", "O100 ENDIF")
)


class LinuxCncPost(Post):
    name = "linuxcnc"
    syntax = PARAMETERS

    def opening(self) -> list[str]:
        feed_mode = "G95" if self.has_feedback else "G94"
        return [
            f"{'G20' if self.units is INCH else 'G21'} G7 G18 G40 G54 G80 G90 G91.1 {feed_mode} G97",
            f"G64 P{self.units.number(BLEND_TOLERANCE_MM)}",
            "G43",  # so that the first retract allows for whichever tool is loaded
        ]

    def select_tool(self, station: int) -> list[str]:
        # The new offset shifts the position, so both axes are stated again.
        return [*self.tool_change(station, [f"T{station} M6 G43"]), *self.retract()]

    def surface_speed(self, speed_word: str, max_rpm: int) -> list[str]:
        return [f"G96 D{max_rpm} {speed_word}"]


class LinuxCncReader(Reader):
    groups: ClassVar = COMMON_GROUPS | {
        "motion": "G0 G1 G2 G3 G33",
        "x mode": "G7 G8",
        "tool offset": "G43 G49",
        "path mode": "G61 G61.1 G64",
        "distance": "G90 G91",
        "arc distance": "G90.1 G91.1",
        "feed mode": "G94 G95",
        "tool change": "M6",
    }
    unmodelled: ClassVar = COMMON_UNMODELLED | {
        "G92 G92.1 G43.1": "a change of offsets",
        "G93": "inverse time feed",
    }
    semicolon_comments = True
    plane = "G17"
    per_revolution = False
    diameter_mode = False
    syntax: ClassVar[VariableSyntax | None] = PARAMETERS
    absolute_centres = False
    selected: int | None = None

    def set_modes(self, block: Block, codes: dict[str, str]) -> None:
        if "x mode" in codes:
            self.diameter_mode = codes["x mode"] == "G7"
        if "distance" in codes:
            self.incremental = codes["distance"] == "G91"
        if "arc distance" in codes:
            self.absolute_centres = codes["arc distance"] == "G90.1"
        if "feed mode" in codes:
            self.per_revolution, self.feed = codes["feed mode"] == "G95", 0.0
        if "cycle" in codes:
            self.motion = None
        if codes.get("spindle mode") == "G96":
            self.spindle = self.spindle._replace(max_rpm=block.take_amount("D"))
        if codes.get("path mode") == "G64":
            block.take("Q")
            if block.take_amount("P") is None:
                self.reading.notes.append(
                    f"line {block.line}: G64 without P lets the control round corners, which is not modelled"
                )
        self.set_tool(block, codes)

    def set_tool(self, block: Block, codes: dict[str, str]) -> None:
        if (tool := block.take_whole("T")) is not None:
            self.selected = tool
        if "tool change" in codes:
            if self.selected is None:
                raise block.error("M6 comes before any T")
            self.spindle = self.spindle._replace(code="M5")  # M6 stops the spindle
            self.change_tool(block, self.selected)
        if codes.get("tool offset") == "G43":
            self.offset = block.take_whole("H") or self.station
        elif "tool offset" in codes and self.offset is not None:
            self.offset = 0

    def take_dwell_seconds(self, block: Block) -> float | None:
        return block.take_amount("P")

    def centre_origin(self) -> Point:
        return Point(0.0, 0.0) if self.absolute_centres else self.position
