"""Lathewright's public Python API: the names in `__all__`. Every other module is internal."""

from importlib import import_module
from typing import TYPE_CHECKING

from lathewright.errors import BadInput, LathewrightError, Refused

__version__ = "0.1.0"

if TYPE_CHECKING:
    from lathewright.fitting import FitResult, fit
    from lathewright.importing import ImportResult, import_drawing
    from lathewright.optimizing import Optimum, optimize
    from lathewright.planning import PlanResult, plan
    from lathewright.pushing import push
    from lathewright.sending import Transfer, send
    from lathewright.simulating import SimulatedLathe
    from lathewright.verifying import Verification, verify

__all__ = [
    "BadInput",
    "FitResult",
    "ImportResult",
    "LathewrightError",
    "Optimum",
    "PlanResult",
    "Refused",
    "SimulatedLathe",
    "Transfer",
    "Verification",
    "fit",
    "import_drawing",
    "optimize",
    "plan",
    "push",
    "send",
    "verify",
]

# Imported on first use, so that a command does not pay for the others' libraries.
_MODULES = {
    "fitting": ("FitResult", "fit"),
    "importing": ("ImportResult", "import_drawing"),
    "optimizing": ("Optimum", "optimize"),
    "planning": ("PlanResult", "plan"),
    "pushing": ("push",),
    "simulating": ("SimulatedLathe",),
    "sending": ("Transfer", "send"),
    "verifying": ("Verification", "verify"),
}


def __getattr__(name: str) -> object:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"lathewright.{module}"), name)
    raise AttributeError(f"module 'lathewright' has no attribute {name!r}")
