"""`import`: from a DXF drawing or a STEP solid to a part file."""

import json
import math
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from lathewright.errors import BadInput
from lathewright.files import is_utf16, read_bytes, text_of, write_files
from lathewright.loading import Input, Inputs, Source, read_inputs, read_machine, read_tools
from lathewright.options import listed
from lathewright.plain import Json
from planner.inputs.part import Part
from planner.inputs.tools import Tool, ToolSet

if TYPE_CHECKING:
    from planner.drawings.sketch import Section

DRAWING_SUFFIXES = (".dxf", ".step", ".stp")
DEFAULT_MATERIAL = "c45"


class Reading(NamedTuple):
    """The options that overrule what would be assumed of a drawing."""

    units: str | None = None
    layers: Sequence[str] = ()
    axis: str | None = None
    free_end: str | None = None
    solid: int | None = None
    stock: float | None = None
    stickout: float | None = None
    holding: str | None = None
    tolerance_mm: float = 0.01
    gap_mm: float = 0.05


class ImportResult:
    """`summary` holds what `import --json` prints, and `text` the part file."""

    def __init__(self, part: Input, summary: Json) -> None:
        self._part, self.summary = part, summary
        self.text: str = _part_text(part.data, summary)

    def preview(self) -> str:
        """The part in its stock, as SVG."""
        from lathewright.reports.drawing import part_svg

        return part_svg(self._part.checked(Part))

    def write(self, path: Source) -> Path:
        """Write the part file, and beside it the preview, whose path is returned."""
        path = Path(path)
        if path.suffix.lower() in (*DRAWING_SUFFIXES, ".svg") or not path.name:
            raise BadInput(f"--output: {path} is no name for a part file; end it in .toml")
        write_files(path.parent, {path.name: self.text, path.with_suffix(".svg").name: self.preview()})
        return path.with_suffix(".svg")


def import_drawing(
    drawing: Source,
    *,
    units: str | None = None,
    layers: Sequence[str] = (),
    axis: str | None = None,
    free_end: str | None = None,
    solid: int | None = None,
    stock: float | None = None,
    stickout: float | None = None,
    holding: str | None = None,
    tolerance_mm: float = 0.01,
    gap_mm: float = 0.05,
    material: Source | None = None,
    machine: Source | None = None,
    tools: Source | None = None,
) -> ImportResult:
    """Read a drawing, with the options of the command. Raises BadInput, and writes nothing."""
    reading = Reading(units, listed(layers), axis, free_end, solid, stock, stickout, holding, tolerance_mm, gap_mm)
    return ImportResult(*_from_file(Path(drawing), reading, machine, tools, material))


def is_drawing(source: Source) -> bool:
    return os.fspath(source).lower().endswith(DRAWING_SUFFIXES)


def inputs_for(
    part: Source, machine: Source | None, tools: Source | None, material: Source | None, reading: Reading
) -> tuple[Inputs, Json | None]:
    """Of a part file or a drawing; with a drawing, also what was assumed of it."""
    if not is_drawing(part):
        if reading != Reading():
            raise BadInput(f"{part}: the options for reading a drawing do not apply to a part file; edit the file")
        return read_inputs(part, machine, tools, material), None
    work, summary = _from_file(Path(part), reading, machine, tools, material)
    return read_inputs(work, machine, tools, material), summary


def _from_file(
    path: Path, reading: Reading, machine: Source | None, tools: Source | None, material: Source | None
) -> tuple[Input, Json]:
    tool_set = read_tools(read_machine(machine), tools).checked(ToolSet)
    name = os.fspath(material) if material else None
    name = str(Path(name).resolve()) if name and os.path.isfile(name) else name  # noqa: PTH113 - it takes any text
    return part_from(read_bytes(path), path, reading, tool_set.tools, name)


def part_from(
    data: bytes, path: Path, reading: Reading, tools: Sequence[Tool], material: str | None
) -> tuple[Input, Json]:
    """`path` is only named in messages."""
    from planner.drawings.profiles import profiles_of
    from planner.drawings.proposal import part_data
    from planner.drawings.sketch import Assumption, DrawingError

    sizes = {"stock": reading.stock, "stickout": reading.stickout, "tolerance": reading.tolerance_mm}
    for name, value in (sizes | {"gap": reading.gap_mm}).items():
        if value is not None and not (math.isfinite(value) and 1e-4 <= value <= 1e4):
            raise BadInput(f"--{name}: give a size from 0.0001 to 10000")
    try:
        section, units = _section(data, path, reading)
        profiles = profiles_of(section, reading.free_end, reading.tolerance_mm, reading.gap_mm)
        units = "in" if units in ("in", "ft", "mil") else "mm"
        part, proposed = part_data(profiles, units, tools, reading.stock, reading.stickout, reading.holding)
    except DrawingError as error:
        raise BadInput(f"{path}: {error}") from error
    metal = Assumption("material", material or DEFAULT_MATERIAL, "given" if material else "drawings do not tell it")
    work = Input({"name": path.stem[:200] or "part", "material": metal.value} | part, path)
    checked = work.checked(Part)
    return work, {
        "drawing": path.name,
        "length": round(-checked.figure.end_z_mm, 4),
        "diameter": round(2 * float(max(one.flattened(0.0001)[:, 1].max() for one in profiles.outer)), 3),
        "assumptions": [one._asdict() for one in (*profiles.assumptions, *proposed, metal)],
        "notes": profiles.notes,
        "not_turned": [
            {"feature": name, "z": [round(high, 3) + 0.0, round(low, 3) + 0.0]}
            for name, low, high in profiles.not_turned
        ],
        "part": work.data,
    }


def _section(data: bytes, path: Path, reading: Reading) -> tuple["Section", str]:
    from planner.drawings.sketch import Assumption, DrawingError

    if is_utf16(data):
        data = text_of(data, path).encode()
    data = data.removeprefix(b"\xef\xbb\xbf")
    if b"ISO-10303-21" in data[:200] or path.suffix.lower() in (".step", ".stp"):
        if reading.layers or reading.units:
            raise DrawingError("a STEP file has its own units and no layers; leave out --units and --layer")
        try:
            from planner.drawings.step import read_step
        except ImportError as error:
            raise DrawingError(f"reading STEP needs `pip install 'lathewright[step]'` ({error})") from error
        section = read_step(data, reading.solid, reading.axis)
        units = "in" if re.search(rb"CONVERSION_BASED_UNIT\s*\(\s*'INCH", data, re.IGNORECASE) else "mm"
        section.assumptions.insert(0, Assumption("units", units, "lengths are converted from the file's own"))
        return section, units
    from planner.drawings.dxf import read_dxf
    from planner.drawings.sheets import UNIT_SIZES_MM, Hints, section_of

    given = reading.units and re.sub(r"ch(es)?$", "", reading.units.strip().lower())
    if given and given not in UNIT_SIZES_MM:
        raise BadInput(f"--units: choose from {', '.join(UNIT_SIZES_MM)}")
    if data.startswith(b"AC10"):
        raise DrawingError("it is a DWG file; save it as DXF")
    return section_of(read_dxf(data), Hints(given, reading.layers, reading.axis, reading.gap_mm))


def assumption_lines(summary: Json) -> list[str]:
    lines = [f"--{one['name']} {one['value']}: {one['reason']}" for one in summary["assumptions"]]
    lines += [f"note: {note}" for note in summary["notes"]]
    return lines + [f"not turned: {not_turned(one)}" for one in summary["not_turned"]]


def not_turned(feature: Json) -> str:
    return "{feature}, Z{z[0]:g} to Z{z[1]:g} mm".format_map(feature)


def _part_text(data: Json, summary: Json) -> str:
    """With one point on each line, which no TOML writer gives."""

    def pair(key: str, value: Any) -> str:
        if isinstance(value, list):
            return (
                f"{key} = [\n" + "".join(f"  {{ {', '.join(map(pair, row, row.values()))} }},\n" for row in value) + "]"
            )
        text = json.dumps(value, ensure_ascii=False).replace("\x7f", " ")
        return f"{key} = {text.removesuffix('.0')}"

    comments = [f"From {summary['drawing']}, read with:", *assumption_lines(summary)]
    lines = [f"# {''.join(filter(str.isprintable, comment))}" for comment in comments]
    lines += [pair(key, value) for key, value in data.items() if not isinstance(value, dict)]
    for name, table in data.items():
        lines += ["", f"[{name}]", *map(pair, table, table.values())] if isinstance(table, dict) else []
    return "\n".join([*lines, ""])
