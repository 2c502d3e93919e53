"""Inputs and runs that several tests share."""

import subprocess
import sys
import tomllib
from functools import cache
from pathlib import Path

import pytest

import lathewright
from lathewright.loading import bundled
from tests.support.random_parts import toml

SAMPLES = Path(__file__).parents[3] / "shared" / "samples"
COMMAND = [sys.executable, "-m", "lathewright"]
# For a test whose serial control runs in another process; one in its own skips by itself.
needs_pseudo_terminal = pytest.mark.skipif(sys.platform == "win32", reason="no pseudo-terminal")


def sample(name):
    if not (SAMPLES / name).exists():
        pytest.skip(f"the sample {name} is not beside this checkout")
    return SAMPLES / name


@cache
def planned(part, **options):
    return lathewright.plan(part, **options)


def run(*arguments, **options):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=200, **options)


def write_part(folder, profile, material="c45", ra=3.2, inner=None, part_off=False, **stock):
    """Points are (z, d) or (z, d, {more keys})."""
    part = {"name": "test part", "material": material, "part_off": part_off}
    part["stock"] = {"diameter": 40, "stickout": 50, "face": 1} | stock
    for side, points in {"outer": profile, **({"inner": inner} if inner else {})}.items():
        part[side] = {"ra": ra, "profile": [{"z": z, "d": d} | dict(*more) for z, d, *more in points]}
    path = folder / "part.toml"
    path.write_text(toml(part))
    return path


def variant(folder, kind, name, /, **changes):
    """A bundled file with some keys changed; a dict is merged into its table.

    `tool` keeps only the right-hand outside tools, and is merged into each.
    """
    data = tomllib.loads(bundled(kind)[name].read_text("utf-8"))
    for key, value in changes.items():
        if key == "tool" and isinstance(value, dict):
            data[key] = [tool | value for tool in data[key] if "kind" not in tool and "hand" not in tool]
        else:
            data[key] = data.get(key, {}) | value if isinstance(value, dict) else value
    path = folder / f"{kind}.toml"
    path.write_text(toml(data))
    return path
