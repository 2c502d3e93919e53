"""Sinumerik 828D and 840D, in their native language."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import ClassVar

import numpy as np

from gcode.blocks import NUMBER, Block
from gcode.moves import ProgramError
from gcode.post import Post, comment_text
from gcode.reader import COMMON_GROUPS, Reader
from gcode.segments import Point, Segment
from gcode.steps import Feed, Step
from gcode.units import INCH, MM
from gcode.variables import VariableSyntax

R_PARAMETERS = VariableSyntax(
    "R", "=", 0, 99, ("IF {name}<>{key}", 'MSG("PUSH THE REGIME FIRST")', "M0", "M30", "ENDIF")
)
MAX_NAME_LENGTH = 24
DEVICE_NAMES = r"(?i)CON|PRN|AUX|NUL|COM[0-9]|LPT[0-9]"  # which Windows reserves, with any suffix


def program_name(stem: str) -> str:
    name = re.sub(r"[^A-Z0-9]+", "_", stem.upper()).strip("_")
    if not re.match("[A-Z]{2}", name) or re.fullmatch(DEVICE_NAMES, name):
        name = f"PART_{name}"
    return name[:MAX_NAME_LENGTH].rstrip("_")


class SiemensPost(Post):
    name = "siemens"
    syntax = R_PARAMETERS
    framed = False

    def comment(self, text: str) -> str:
        return f"; {comment_text(text)}".strip()

    def opening(self) -> list[str]:
        return [
            # G70 and G71 would leave feeds in the machine's own unit.
            f"{'G700' if self.units is INCH else 'G710'} G18 G40 G54 G90 {'G95' if self.has_feedback else 'G94'}",
            "DIAMON",
            "D1",  # so that the first retract allows for whichever tool is loaded
        ]

    def select_tool(self, station: int) -> list[str]:
        return [*self.tool_change(station, [f"T{station} D1"]), *self.retract()]

    def fixed_rpm(self, speed_word: str) -> str:
        return f"{'G95' if self.has_feedback else 'G94'} {speed_word}"

    def surface_speed(self, speed_word: str, max_rpm: int) -> list[str]:
        return [f"G96 {speed_word} LIMS={max_rpm}"]

    def dwell(self, seconds: str) -> str:
        return f"G4 F{seconds}"

    def arc_words(self, arc: Segment) -> str:
        # By radius, which means the same whether X is a diameter or not.
        assert arc.centre
        return f"CR={self.units.number((arc.radius_mm + math.dist(arc.end, arc.centre)) / 2)}"

    def prepared(self, steps: Sequence[Step]) -> Sequence[Step]:
        return [piece for step in super().prepared(steps) for piece in _quarters(step)]


def _quarters(step: Step) -> list[Step]:
    """A radius fixes an arc less and less well as it nears a half circle."""
    if not isinstance(step, Feed) or (count := math.ceil(abs(step.segment.sweep_rad) / 1.6)) <= 1:
        return [step]
    arc = step.segment
    stops = [Point(*row) for row in arc.at(np.linspace(0, 1, count + 1)).tolist()]
    return [step._replace(segment=arc._replace(start=start, end=end)) for start, end in pairwise(stops)]


class SiemensReader(Reader):
    groups: ClassVar = {name: codes for name, codes in COMMON_GROUPS.items() if name != "cycle"} | {
        "motion": "G0 G1 G2 G3 G33",
        "once": "G4 G53 G75 SUPA",
        "units": "G700 G710",
        "spindle mode": "G94 G95 G96 G97",  # one group with the feed's mode: G95 ends G96
        "x mode": "DIAMON DIAMOF",
        "path mode": "G60 G64",
        "distance": "G90 G91",
        "tool change": "M6",
    }
    unmodelled: ClassVar = {
        "G41 G42": "nose radius compensation by the control",
        "G70 G71": "a unit for lengths but not for feeds; use G700 or G710",
        "G55 G56 G57 G500": "a change of offsets",
        "M17": "a subprogram",
    }
    word = re.compile(rf"(DIAMO[NF]|SUPA|LIMS(?==)|CR(?==)|[A-Z](?=[=0-9.+-]))(?:=?({NUMBER}))?")
    unit_codes: ClassVar = {"G700": INCH, "G710": MM}
    syntax = R_PARAMETERS
    semicolon_comments = True
    max_line_length = 512
    plane = "G18"
    per_revolution = True
    diameter_mode = True

    def code_in(self, text: str, line: int) -> str:
        code = "".join(text.partition(";")[0].split()).upper()
        if re.fullmatch(r'%_N_\w+|(N[0-9]+)?MSG\((".*")?\)', code):
            return ""
        if call := re.search(r"([A-Z_]{2,}[0-9]*)?\(", code):
            raise ProgramError(
                line, f"{call[1] or '( )'} is not modelled; brackets hold arguments here, and ; a comment"
            )
        return code

    def set_modes(self, block: Block, codes: dict[str, str]) -> None:
        self.diameter_mode = codes.get("x mode", "DIAMON" if self.diameter_mode else "") == "DIAMON"
        self.incremental = codes.get("distance", "G91" if self.incremental else "") == "G91"
        if mode := codes.get("spindle mode"):
            if self.per_revolution != (mode != "G94"):
                self.per_revolution, self.feed = not self.per_revolution, 0.0
            codes["spindle mode"] = "G96" if mode == "G96" else "G97"
        if (cap := block.take_amount("LIMS")) is not None:
            self.spindle = self.spindle._replace(max_rpm=cap)
        if codes.get("once") in ("G53", "SUPA") and self.control.machine_zero is None:
            raise block.error(f"{codes['once']} needs program.machine_zero in the machine file")
        if codes.get("once") == "G75":  # its numbers only name the axes
            here = {"X": self.position.r * (1 + self.diameter_mode), "Z": self.position.z}
            block.words |= {
                axis: repr(0 if self.incremental else here[axis] / self.units.length_mm)
                for axis in here.keys() & block.words.keys()
            }
        if station := block.take_whole("T"):
            self.change_tool(block, station)
            self.offset = station
        if (edge := block.take_whole("D")) is not None and self.station:
            self.offset = self.station if edge == 1 else 0

    def take_dwell_seconds(self, block: Block) -> float | None:
        return block.take_amount("F")
