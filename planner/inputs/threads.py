"""ISO metric and Unified threads by designation. Both have the same 60° basic profile."""

import math
import re
from fractions import Fraction
from typing import NamedTuple

_COARSE_PITCHES_MM = {
    2: 0.4, 2.5: 0.45, 3: 0.5, 3.5: 0.6, 4: 0.7, 5: 0.8, 6: 1, 7: 1, 8: 1.25, 10: 1.5, 12: 1.75, 14: 2, 16: 2,
    18: 2.5, 20: 2.5, 22: 2.5, 24: 3, 27: 3, 30: 3.5, 33: 3.5, 36: 4, 39: 4, 42: 4.5, 45: 4.5, 48: 5, 52: 5,
    56: 5.5, 60: 5.5, 64: 6,
}  # fmt: skip
_NUMBER = r"[0-9]{0,4}\.?[0-9]{1,4}"
_METRIC = rf"M ?({_NUMBER})(?: ?X ?({_NUMBER}))?(?: ?- ?(?:[0-9][E-H]){{1,2}})?"
_UNIFIED = (
    rf"(?:#([0-9]{{1,2}})|(?:([0-9])[ -])?([0-9]{{1,2}}/[1-9][0-9]?)|({_NUMBER}))\"? ?- ?({_NUMBER})"
    r" ?(?:UN(?:C|F|EF|S)?)?(?: ?-? ?[123][AB])?"
)


class Designation(NamedTuple):
    text: str
    major_mm: float
    pitch_mm: float
    left_hand: bool

    @property
    def height_mm(self) -> float:
        """H, of the sharp V."""
        return self.pitch_mm * math.sqrt(3) / 2

    @property
    def minor_mm(self) -> float:
        return self.major_mm - 5 / 4 * self.height_mm

    def apex_radius_mm(self, inside: bool) -> float:
        """Where a sharp tool's point lies when the flanks are at their basic size."""
        return self.major_mm / 2 + self.height_mm * (1 / 8 if inside else -7 / 8)

    def crest_range_mm(self, inside: bool) -> tuple[float, float]:
        """The diameters that may be turned or bored for it."""
        if inside:
            return self.minor_mm - 0.05 * self.pitch_mm, self.major_mm - 0.75 * self.pitch_mm
        return self.major_mm - 0.3 * self.pitch_mm, self.major_mm + 0.01


def designated(text: str) -> Designation:
    """A tolerance class may follow, and is not applied. Raises ValueError."""
    plain, left_hand = re.subn(r" ?-? ?LH$", "", " ".join(text.upper().replace("×", "X").replace(",", ".").split()))
    if metric := re.fullmatch(_METRIC, plain):
        major_mm = float(metric[1])
        if not metric[2] and major_mm not in _COARSE_PITCHES_MM:
            raise ValueError(f"{text} has no coarse pitch; give the pitch, as in M{major_mm:g}x1.5")
        pitch_mm = float(metric[2] or _COARSE_PITCHES_MM[major_mm])
    elif (unified := re.fullmatch(_UNIFIED, plain)) and float(unified[5]):
        gauge, whole, fraction, decimal, per_inch = unified.groups()
        if gauge or (decimal and decimal.isdigit() and int(decimal) <= 12 and float(per_inch) >= 24):
            inches = 0.06 + 0.013 * int(gauge or decimal)
        else:
            inches = float(decimal) if decimal else int(whole or 0) + float(Fraction(fraction))
        major_mm, pitch_mm = 25.4 * inches, 25.4 / float(per_inch)
    else:
        raise ValueError("only 60° parallel threads are cut; write one like M20, M20x1.5 or 1/2-13 UNC")
    if not 0.1 <= pitch_mm <= major_mm / 3:
        raise ValueError(f"a pitch of {pitch_mm:g} mm does not suit Ø{major_mm:g} mm; check the designation")
    return Designation(text.strip(), major_mm, pitch_mm, bool(left_hand))
