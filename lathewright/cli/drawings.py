"""lathewright import, and the options for reading a drawing that plan shares with it."""

from pathlib import Path
from typing import Annotated, Any

import typer

from lathewright.cli.common import AsJson, Machine, Material, Tools, print_json
from lathewright.errors import BadInput
from lathewright.reports.screen import Screen

Units = Annotated[str | None, typer.Option(help="A DXF's units: mm, in, cm or m. Default: its $INSUNITS.")]
Layer = Annotated[list[str] | None, typer.Option(help="A layer that holds the profile; repeatable.")]
Axis = Annotated[str | None, typer.Option(help='The axis: its direction, x, y or z, or in a DXF its line, "y=12".')]
FreeEnd = Annotated[str | None, typer.Option(help="left, right, top or bottom; for a solid +x, -z and so on.")]
Solid = Annotated[int | None, typer.Option(help="Which of a STEP file's solids, from 1.")]
Stock = Annotated[float | None, typer.Option(help="The bar's diameter. Default: the next standard size.")]
Stickout = Annotated[float | None, typer.Option(help="From the jaws to the raw end.")]
Holding = Annotated[str | None, typer.Option(help="parted, blank (two set-ups), bar (it stays on) or tailstock.")]
Tolerance = Annotated[float, typer.Option(help="In mm, for fitting curves with arcs.")]
Gap = Annotated[float, typer.Option(help="In mm, the widest gap in an outline to close.")]


def import_drawing(
    drawing: Annotated[Path, typer.Argument(help="A DXF drawing or a STEP solid.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The part file. Default: the drawing's name, here.")
    ] = None,
    units: Units = None,
    layer: Layer = None,
    axis: Axis = None,
    free_end: FreeEnd = None,
    solid: Solid = None,
    stock: Stock = None,
    stickout: Stickout = None,
    holding: Holding = None,
    tolerance: Tolerance = 0.01,
    gap: Gap = 0.05,
    material: Material = None,
    machine: Machine = None,
    tools: Tools = None,
    as_json: AsJson = False,
) -> None:
    """Turn a drawing into an editable part file, with a preview picture beside it."""
    from lathewright import importing
    from lathewright.files import read_bytes

    result = importing.import_drawing(
        drawing,
        units=units,
        layers=layer or (),
        axis=axis,
        free_end=free_end,
        solid=solid,
        stock=stock,
        stickout=stickout,
        holding=holding,
        tolerance_mm=tolerance,
        gap_mm=gap,
        material=material,
        machine=machine,
        tools=tools,
    )
    path = output or Path(f"{drawing.stem}.toml")
    if not output and path.is_file() and read_bytes(path) != result.text.encode():
        raise BadInput(f"{path} exists, and may hold your edits; name a file with --output")
    preview = result.write(path)
    print_import(result.summary, to_errors=as_json)
    if as_json:
        print_json(result.summary | {"file": str(path), "preview": str(preview)})
    else:
        Screen().print(f"Wrote {path} and {preview}. Check the picture against the drawing.")


def print_import(summary: dict[str, Any], to_errors: bool) -> None:
    from lathewright.importing import assumption_lines

    heading = "{drawing}: Ø{diameter:g} × {length:g} mm, read with:".format_map(summary)
    Screen(stderr=to_errors).print("\n  ".join([heading, *assumption_lines(summary)]))
