"""The dialects. A new one is a file here and a line in `DIALECTS`."""

import re
from collections.abc import Callable
from typing import NamedTuple

from gcode.blocks import without_comments
from gcode.dialects.fanuc import FanucPost, FanucReader
from gcode.dialects.grbl import GrblHalPost, GrblHalReader, GrblPost, GrblReader
from gcode.dialects.haas import HaasPost, HaasReader
from gcode.dialects.linuxcnc import LinuxCncPost, LinuxCncReader
from gcode.dialects.siemens import DEVICE_NAMES, SiemensPost, SiemensReader, program_name
from gcode.post import Post
from gcode.reader import Reader


class Dialect(NamedTuple):
    post: type[Post]
    reader: type[Reader]
    suffix: str
    telltale: str | None = None  # matches words that no dialect after it in the list has
    naming: Callable[[str], str] = str

    @property
    def name(self) -> str:
        return self.post.name

    def file_name(self, stem: str) -> str:
        return self.naming(f"part-{stem}" if re.fullmatch(DEVICE_NAMES, stem) else stem) + self.suffix


DIALECTS = {
    dialect.name: dialect
    for dialect in [
        Dialect(SiemensPost, SiemensReader, ".mpf", r"DIAMO[NF]|LIMS=|G7[01]0|CR=|CYCLE\d|^%_N_", program_name),
        Dialect(HaasPost, HaasReader, ".nc", r"^O\d{5}$|T\d{3}(?!\d)"),
        Dialect(FanucPost, FanucReader, ".nc", r"^O\d+$|G50S|G9[89](?!\d)|T\d{4}|G28[UW]"),
        Dialect(LinuxCncPost, LinuxCncReader, ".ngc", r"(G0?[78]|G43|G64|G95|M0?6)(?!\d)"),
        Dialect(GrblHalPost, GrblHalReader, ".nc"),
        Dialect(GrblPost, GrblReader, ".nc"),
    ]
}


def stated_in(text: str) -> Dialect | None:
    """The dialect that a program of ours names in its opening comment."""
    found = re.search(r"^(?:\(|; )POST ([A-Z]+)\)?\s*$", text[:500], re.MULTILINE)
    return DIALECTS.get(found[1].lower()) if found else None


def recognise(text: str) -> Dialect | None:
    """The dialect that a program states, or else the first whose words it uses."""
    if stated := stated_in(text):
        return stated
    code = "\n".join(without_comments(line) for line in text.splitlines())
    return next(
        (one for one in DIALECTS.values() if one.telltale and re.search(one.telltale, code, re.MULTILINE)), None
    )
