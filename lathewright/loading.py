"""Finds input files, bundled or the user's, and turns their faults into messages with file, key and remedy."""

import difflib
import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

import configs
from gcode.dialects import DIALECTS, Dialect
from lathewright.errors import BadInput
from lathewright.files import read_text
from lathewright.plain import Json
from machine.lathe import Lathe
from machine.links.settings import PATH_KEYS
from machine.schema import Document, KeyedError, validated
from optimizer.problem import unknown_name
from planner.inputs.material import Material
from planner.inputs.part import Part
from planner.inputs.tools import ToolSet
from planner.job import Job
from planner.pass_problem import limit_names

Source = str | os.PathLike[str]
DEFAULT_MACHINE = "industrial"
MAX_REPORTED = 8

_KINDS: dict[type[Document], tuple[str, str]] = {
    Part: ("parts", "part"),
    Lathe: ("machines", "machine"),
    ToolSet: ("tools", "tool set"),
    Material: ("materials", "material"),
}
_REMEDIES = {
    "missing": "missing; add it",
    "finite_number": "not a finite number; give a real value",
    "float_type": "not a number; write it without quotes or units, and with a decimal point, not a comma",
    "model_type": "should be a table, such as [name] or { key = value }",
    "tuple_type": "should be a pair, [least, greatest]",
}
_D = TypeVar("_D", bound=Document)


def bundled(folder: str) -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(configs.__file__).with_name(folder).glob("*.toml"))}


def locate(source: Source, folder: str, noun: str, named_by: str = "", beside: Path | None = None) -> Path:
    """A bundled name, or else a path. One that a file names is taken from that file's folder."""
    text, names = os.fspath(source), bundled(folder)
    if isinstance(source, str) and text.strip().lower() in names:
        return names[text.strip().lower()]
    path = (beside.parent if beside else Path()) / text
    if os.path.exists(path) and not os.path.isdir(path):  # noqa: PTH110, PTH112 - these take any text without raising
        return path
    close = difflib.get_close_matches(text.lower(), names, n=1)
    guess = f"did you mean '{close[0]}'? " if close else ""
    raise BadInput(
        f"{named_by}unknown {noun} '{text}': there is no such file or bundled name; {guess}"
        f"Give a path, or one of {', '.join(names)}"
    )


def read_toml(path: Path) -> dict[str, Any]:
    return parse_toml(read_text(path), path)


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise BadInput(f"{path}: not valid TOML: {error}; correct that line") from error
    except RecursionError as error:
        raise BadInput(f"{path}: its lists or tables are nested too deeply") from error


def load(model: type[_D], source: Source, named_by: str = "", beside: Path | None = None) -> tuple[_D, Path]:
    path = locate(source, *_KINDS[model], named_by, beside)
    return checked(model, read_toml(path), path), path


def checked(model: type[_D], data: dict[str, Any], path: Path) -> _D:
    try:
        return validated(model, {"name": path.stem} | data)
    except ValidationError as error:
        raise bad_input(path, error) from error


def bad_input(path: Path, error: ValidationError) -> BadInput:
    return BadInput("\n".join(f"{path}: {_described(item)}" for item in error.errors()[:MAX_REPORTED]))


def _described(item: Mapping[str, Any]) -> str:
    cause = item.get("ctx", {}).get("error")
    steps = [*item["loc"], *([cause.key] if isinstance(cause, KeyedError) else [])]
    key = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps).lstrip(".")
    if cause is not None:
        return f"{key}: {cause}"
    value = item["input"]
    kind = "finite_number" if isinstance(value, float) and value - value != 0 else item["type"]
    remedy = _REMEDIES.get(kind) or item["msg"].replace("Input should", "it should")
    return f"{key}: {remedy}" if isinstance(value, dict | list) else f"{key} = {repr(value)[:40]}: {remedy}"


def dialect_named(name: str) -> Dialect:
    if name.lower() not in DIALECTS:
        raise BadInput(f"--post: unknown post '{name}'; choose from {', '.join(DIALECTS)}")
    return DIALECTS[name.lower()]


@dataclass(frozen=True)
class Input:
    """A file's content as it was read, which a plan keeps so that its program can be proved again."""

    data: Json
    path: Path
    _models: dict[type, Any] = field(default_factory=dict, compare=False, repr=False)

    def __reduce__(self) -> tuple[type["Input"], tuple[Json, Path]]:
        return Input, (self.data, self.path)

    def checked(self, model: type[_D]) -> _D:
        if model not in self._models:
            self._models[model] = checked(model, self.data, self.path)
        return self._models[model]


Inputs = dict[str, Input]
INPUT_KINDS = ("part", "machine", "tools", "material")


def read_input(model: type[Document], source: Source, named_by: str = "", beside: Path | None = None) -> Input:
    path = locate(source, *_KINDS[model], named_by, beside)
    found = Input({"name": path.stem} | read_toml(path), path)
    found.checked(model)
    certificates = found.data.get("link", {}).get("opcua", {})
    certificates |= {key: str(path.parent.absolute() / certificates[key]) for key in PATH_KEYS if key in certificates}
    return Input(found.data, path) if certificates else found


def read_machine(machine: Source | None) -> Input:
    return read_input(Lathe, machine or DEFAULT_MACHINE, "--machine: ")


def read_tools(lathe: Input, tools: Source | None) -> Input:
    if tools:
        return read_input(ToolSet, tools, "--tools: ")
    return read_input(ToolSet, lathe.checked(Lathe).tools, f"{lathe.path}: tools: ", lathe.path)


def read_inputs(part: Source | Input, machine: Source | None, tools: Source | None, material: Source | None) -> Inputs:
    work, lathe = part if isinstance(part, Input) else read_input(Part, part), read_machine(machine)
    metal_by = (
        (material, "--material: ", None) if material else (work.data["material"], f"{work.path}: material: ", work.path)
    )
    return {
        "part": work,
        "machine": lathe,
        "tools": read_tools(lathe, tools),
        "material": read_input(Material, *metal_by),
    }


def stored_inputs(plan: Json, path: Path) -> Inputs:
    stored = plan.get("inputs")
    if not isinstance(stored, dict) or not all(isinstance(stored.get(kind), dict) for kind in INPUT_KINDS):
        raise BadInput(f"{path}: inputs: missing or damaged; plan the part again")
    return {kind: Input(stored[kind], path) for kind in INPUT_KINDS}


def job_of(inputs: Inputs, post: str | None, in_variables: bool = False) -> Job:
    lathe = inputs["machine"].checked(Lathe)
    part, tools, material = (
        inputs["part"].checked(Part),
        inputs["tools"].checked(ToolSet),
        inputs["material"].checked(Material),
    )
    job = Job(part, lathe, tools, material, dialect_named(post or lathe.program.post), in_variables)
    for name in lathe.uncertain:
        if name not in (known := [*limit_names(job), "temperature"]):
            raise BadInput(f"{inputs['machine'].path}: uncertain: {unknown_name(name, known)}")
    return job


def load_job(
    part: Source, machine: Source | None, tools: Source | None, material: Source | None, post: str | None
) -> Job:
    return job_of(read_inputs(part, machine, tools, material), post)
