"""Settings for a process that is Lathewright's own. The Python API leaves its caller's alone."""

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from types import ModuleType

_PLUGIN_LOADER = "pydantic.plugin._loader"


class _NoPlugins(ModuleType):
    """Stands in for pydantic's loader, which imports importlib.metadata, email and zipfile even with plugins off."""

    get_plugins = tuple

    def __getattr__(self, name: str) -> object:
        """A later pydantic may ask for more, and then gets its own module."""
        if name.startswith("__"):
            raise AttributeError(name)
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(import_module(self.__name__), name)


def tune_process() -> None:
    """Call it before numpy is imported."""
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # the matrices are small, and threads only get in each other's way
    # The libraries leave many lasting objects, which the collector would walk again and again, and once more at exit.
    # A higher threshold would let a worker that runs for days hold hundreds of megabytes of dead plans.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # Or pydantic reads every installed package's metadata.
    if os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__") == "__all__":
        sys.modules.setdefault(_PLUGIN_LOADER, _NoPlugins(_PLUGIN_LOADER))
    # Once glibc has freed a large block, it keeps smaller ones for reuse, where it would map each array afresh.
    bytes(30 * 2**20)


def keep_imports() -> None:
    """Call it once they are done, and the collector never walks what they left."""
    gc.freeze()


@contextmanager
def quick_exit() -> Iterator[None]:
    """After a success, Python does not free its objects one by one. So the work must close what it opens.

    Enter it before anything registers an exit handler. Those still run, and threads are still waited for.
    """
    succeeded = False

    @atexit.register
    def leave() -> None:
        with suppress(OSError):  # Python's own exit then reports the lost output
            if succeeded:
                for stream in filter(None, (sys.stdout, sys.stderr)):
                    stream.flush()
                os._exit(0)

    try:
        yield
    except SystemExit as end:
        succeeded = not end.code
        raise
