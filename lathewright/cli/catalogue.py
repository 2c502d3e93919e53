"""lathewright init, list and schema"""

import json
from pathlib import Path
from typing import Annotated

import typer

from lathewright.cli.common import AsJson, print_json
from lathewright.errors import BadInput
from lathewright.reports.screen import Screen

_KINDS = ("parts", "machines", "tools", "materials", "problems")


def init(
    folder: Annotated[Path, typer.Argument(help="Where to write them.")] = Path(), as_json: AsJson = False
) -> None:
    """Write commented part, machine and tool files to start from, with JSON Schemas for editors."""
    from lathewright.files import read_text, write_files
    from lathewright.loading import bundled
    from lathewright.schemas import json_schema

    texts = {}
    for kind, path in bundled("starters").items():
        texts[path.name] = f"#:schema ./{kind}.schema.json\n{read_text(path)}"
        texts[f"{kind}.schema.json"] = json.dumps(json_schema(kind), indent=2) + "\n"
    if taken := [name for name in texts if (folder / name).exists()]:
        raise BadInput(f"{folder} already holds {', '.join(taken)}; name another folder")
    write_files(folder, texts)
    if as_json:
        print_json({"files": [str(folder / name) for name in texts]})
    else:
        Screen().print(
            f"Wrote machine.toml, tools.toml and part.toml in {folder}. Put your own figures in them, then run:\n"
            f"  lathewright plan {folder / 'part.toml'} --machine {folder / 'machine.toml'}"
        )


def list_bundled(
    kind: Annotated[str | None, typer.Argument(help=f"One of {', '.join(_KINDS)}. Default: all.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show what is bundled, and the folders to copy it from."""
    from lathewright.loading import bundled, read_toml

    if not (kinds := [one for one in _KINDS if kind is None or kind.lower() in (one, one[:-1])]):
        raise BadInput(f"unknown kind '{kind}'; choose from {', '.join(_KINDS)}")
    listing = {
        one: {name: {"name": read_toml(path)["name"], "file": str(path)} for name, path in bundled(one).items()}
        for one in kinds
    }
    if as_json:
        print_json(listing)
        return
    for one, entries in listing.items():
        Screen().print(f"{one}, in {Path(next(iter(entries.values()))['file']).parent}", style="bold")
        Screen().print("\n".join(f"  {name:<18}{entry['name']}" for name, entry in entries.items()))


def schema(kind: Annotated[str, typer.Argument(help="part, machine, tools, material or problem.")]) -> None:
    """Print the JSON Schema of a kind of file."""
    from lathewright.schemas import json_schema

    print_json(json_schema(kind))
