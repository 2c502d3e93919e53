import os
import sys

import pytest

from lathewright.tuning import tune_process

tune_process()


@pytest.fixture(scope="session", autouse=True)
def own_home(tmp_path_factory):
    """Certificates go here, and never into the user's own folder."""
    os.environ["LATHEWRIGHT_HOME"] = str(tmp_path_factory.mktemp("home"))
    os.environ.pop("LATHEWRIGHT_PASSWORD", None)


@pytest.fixture(autouse=True)
def no_pseudo_terminal_on_windows(monkeypatch):
    if sys.platform == "win32":
        monkeypatch.setattr("machine.controllers.wire.Wire.__init__", lambda *_: pytest.skip("no pseudo-terminal"))


def pytest_xdist_auto_num_workers():
    """One more than the cores, since the tests of serial links mostly wait."""
    return (os.cpu_count() or 1) + 1
