"""The command line. Each command imports what it needs when it runs, so that `--help` is quick."""

import sys
from contextlib import nullcontext

from lathewright.tuning import quick_exit, tune_process


def main() -> None:
    with quick_exit() if sys.argv[1:2] == ["plan"] else nullcontext():
        tune_process()
        from lathewright.cli.app import run

        run()
