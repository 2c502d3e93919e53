"""Classes that hold values which never change, and that are equal only to themselves."""

from dataclasses import dataclass, field
from typing import TypeVar, dataclass_transform

_T = TypeVar("_T")


@dataclass_transform(eq_default=False, frozen_default=True, field_specifiers=(field,))
def record(cls: type[_T]) -> type[_T]:
    """mypy holds it frozen. A dataclass that is frozen at run time takes twice as long to define, and to fill."""
    return dataclass(eq=False, repr=False)(cls)
