"""The quick exit of `plan` loses no output, work or exit status."""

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
