"""The command line. Each command imports what it needs when it runs, so that `--help` is quick."""

from lathewright.tuning import tune_process


def main() -> None:
    tune_process()
    from lathewright.cli.app import run

    run()
