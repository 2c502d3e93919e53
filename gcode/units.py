"""The two unit systems, and the finest number that a program carries in each."""

from functools import lru_cache
from typing import Literal, NamedTuple

UnitName = Literal["mm", "in"]


class Units(NamedTuple):
    name: UnitName
    length_mm: float
    speed_m_min: float  # one unit of surface speed: m/min or ft/min
    speed_name: str
    decimals: int

    @property
    def step_mm(self) -> float:
        """Least increment of a length or of a feed per revolution."""
        return self.length_mm / float(10**self.decimals)

    def number(self, length_mm: float) -> str:
        """A length as a control wants it: always with a point, and never a negative zero."""
        return _written(length_mm / self.length_mm, self.decimals)

    def rounded(self, length_mm: float) -> float:
        return float(self.number(length_mm)) * self.length_mm


@lru_cache(maxsize=4096)  # a part's plans share most of their numbers
def _written(number: float, decimals: int) -> str:
    return f"{round(float(number), decimals) + 0.0:.{decimals}f}".rstrip("0")


MM = Units("mm", 1.0, 1.0, "m/min", 3)
INCH = Units("in", 25.4, 0.3048, "ft/min", 4)
UNITS: dict[str, Units] = {"mm": MM, "in": INCH}
