"""The settings of a command's own process lose no output, work or exit status."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import atexit, sys, threading
from lathewright.tuning import quick_exit

with quick_exit():
    atexit.register(print, "handler", end="")
    threading.Timer(0.1, print, ["thread"]).start()
    print("buffered")
    {ending}
"""


@pytest.mark.parametrize(
    ("ending", "status"), [("sys.exit(0)", 0), ("sys.exit(2)", 2), ("sys.exit('no')", 1), ("1 / 0", 1)]
)
def test_threads_and_exit_handlers_finish(ending, status):
    result = subprocess.run([sys.executable, "-c", SCRIPT.format(ending=ending)], capture_output=True, text=True)
    assert (result.returncode, sorted(result.stdout.split())) == (status, ["buffered", "handler", "thread"])


PYDANTIC = """
import sys
from lathewright.tuning import tune_process

tune_process()
from pydantic import TypeAdapter

print(TypeAdapter(int).validate_python("7"), "importlib.metadata" in sys.modules)
from pydantic.plugin._loader import PYDANTIC_ENTRY_POINT_GROUP

print(PYDANTIC_ENTRY_POINT_GROUP, TypeAdapter(float).validate_python("8"))
"""


@pytest.mark.parametrize(("disabled", "looks"), [(None, "False"), ("one-plugin", "True")])
def test_pydantic_looks_for_plugins_only_if_asked_and_keeps_the_rest_of_its_loader(disabled, looks):
    env = {name: value for name, value in os.environ.items() if name != "PYDANTIC_DISABLE_PLUGINS"}
    env |= {"PYDANTIC_DISABLE_PLUGINS": disabled} if disabled else {}
    result = subprocess.run([sys.executable, "-c", PYDANTIC], capture_output=True, text=True, env=env, check=True)
    assert result.stdout.split() == ["7", looks, "pydantic", "8.0"]
