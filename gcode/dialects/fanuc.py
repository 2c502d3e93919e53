"""Fanuc 0i-T, G-code system A."""

from typing import ClassVar

from gcode.blocks import Block
from gcode.post import Post
from gcode.reader import COMMON_GROUPS, COMMON_UNMODELLED, Reader
from gcode.units import INCH
from gcode.variables import VariableSyntax

MACRO_B = VariableSyntax("#", "", 500, 999, ("IF [{name} NE {key}.] THEN #3000=1 (PUSH THE REGIME FIRST)",))


class FanucPost(Post):
    name = "fanuc"
    syntax = MACRO_B
    number_digits: ClassVar[int] = 4

    def title(self) -> list[str]:
        return [f"O{self.settings.number:0{self.number_digits}d} {self.comment(self.settings.title)}"]

    def opening(self) -> list[str]:
        return [
            "G20" if self.units is INCH else "G21",  # Fanuc wants this alone in its block
            f"G18 G40 G54 G80 G97 {'G99' if self.has_feedback else 'G98'}",
        ]

    def default_retract(self) -> list[str]:
        # U and W, because G28 X0 Z0 would pass through work zero.
        return ["G28 U0.", "G28 W0."]

    def select_tool(self, station: int) -> list[str]:
        return self.tool_change(station, [self.tool_word(station)])

    def tool_word(self, station: int) -> str:
        return f"T{station:02d}{station:02d}"

    def surface_speed(self, speed_word: str, max_rpm: int) -> list[str]:
        return [f"G50 S{max_rpm}", f"G96 {speed_word}"]

    def dwell(self, seconds: str) -> str:
        return f"G4 P{round(1000 * float(seconds))}"

    def thread(self, z_word: str, pitch: str) -> str:
        return f"G32 {z_word} F{pitch}"


class FanucReader(Reader):
    groups: ClassVar = COMMON_GROUPS | {"motion": "G0 G1 G2 G3 G32", "once": "G4 G28 G50 G53", "feed mode": "G98 G99"}
    unmodelled: ClassVar = COMMON_UNMODELLED | {"G90 G92 G94": "a canned cycle on this control"}
    semicolon_comments = False
    syntax = MACRO_B
    dogleg_rapids = True  # by parameter, so both paths must be clear
    plane = "G18"
    per_revolution = True
    diameter_mode = True

    def set_modes(self, block: Block, codes: dict[str, str]) -> None:
        if block.take("O") is not None and self.reading.events:
            raise block.error("a second program (O) starts before the first has ended")
        if "feed mode" in codes and self.per_revolution != (codes["feed mode"] == "G99"):
            self.per_revolution, self.feed = not self.per_revolution, 0.0
        if self.per_revolution:
            _require_point(block, "F")
        if codes.get("once") == "G50":
            if "S" not in block.words or block.words.keys() & set("XZUW"):
                raise block.error("G50 is modelled only as an rpm cap, G50 S; not as a change of coordinates")
            self.spindle = self.spindle._replace(max_rpm=block.take_amount("S"))
        if (tool := block.take_whole("T")) is not None:
            if 0 < tool < 100:
                raise block.error(f"T{tool} is ambiguous; give station and offset, as in T{tool:02d}{tool:02d}")
            station, self.offset = divmod(tool, 100)
            if station:
                self.change_tool(block, station)

    def take_length(self, block: Block, letter: str) -> float | None:
        if letter not in block.words:
            return None
        _require_point(block, letter)
        return super().take_length(block, letter)

    def take_target(self, block: Block) -> tuple[float | None, float | None]:
        z, r = self.take_length(block, "Z"), self.take_radius(block, "X")
        if z is None and (dz := self.take_length(block, "W")) is not None:
            z = self.position.z + dz
        if r is None and (dr := self.take_radius(block, "U")) is not None:
            r = self.position.r + dr
        return z, r

    def take_dwell_seconds(self, block: Block) -> float | None:
        if (milliseconds := block.take_whole("P")) is not None:
            return milliseconds / 1000
        return block.take_amount("X" if "X" in block.words else "U")


def _require_point(block: Block, letter: str) -> None:
    number = block.words.get(letter, "0")
    if "." not in number and float(number) != 0:
        raise block.error(
            f"{letter}{number} has no decimal point, so a control may read it in thousandths; write {letter}{number}."
        )
