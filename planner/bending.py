"""How the work bends under the tool: a beam of varying section, built in at the jaws."""

import math

import numpy as np

from gcode.segments import Floats
from planner.billet import Billet
from planner.geometry.skyline import Skyline, Window
from planner.setup import Setup

RIGID = 1e-12  # in place of zero, which has no logarithm
_CELLS = 400
_LEAST_WALL_MM = 0.05
_NECK_SHARE = 0.9


class Beam:
    """With the billet's bore. The chuck, and a tailstock's centre, are taken as rigid."""

    def __init__(self, setup: Setup, billet: Billet) -> None:
        self._length_mm, self.propped = setup.mounting.stickout_mm, setup.mounting.tailstock
        self._cell_mm = self._length_mm / _CELLS
        self._from_jaws = (np.arange(_CELLS) + 0.5) * self._cell_mm
        self._powers = np.vander(self._from_jaws, 3, increasing=True).T.copy()
        self.z_mm = setup.mounting.jaw_z_mm + self._from_jaws
        bore_mm = -self.section(billet.bore)
        self._thinnest_mm, self._bore_mm4 = bore_mm + _LEAST_WALL_MM, np.square(bore_mm**2)
        self._modulus_mpa = 1000 * setup.job.material.modulus_gpa

    def section(self, surface: Skyline) -> Floats:
        """The radius in each cell; beyond the surface's end, its last."""
        return surface.sampled(self.z_mm)

    def compliance_mm_per_n(self, before: Floats, after: Floats, window: Window) -> float:
        """The most over a pass, which has section `before` ahead of it, toward the chuck, and `after` behind."""
        s, at = self._from_jaws, self._from_jaws + self._cell_mm / 2
        m0, m1, m2 = (self._flexibility(before) * self._powers).cumsum(axis=1)
        sag = at * at * m0 - 2 * at * m1 + m2
        if self.propped:
            end = self._length_mm
            behind = np.cumsum(self._flexibility(after) * (end - s) ** 2)
            at_end = end * end * m0 - 2 * end * m1 + m2 + behind[-1] - behind
            sag = sag - (at * end * m0 - (at + end) * m1 + m2) ** 2 / at_end
        first, last = self._cells(window)
        return max(float(sag[first : last + 1].max()), RIGID)

    def neck_mpa_per_n(self, section: Floats, window: Window) -> float:
        """The von Mises stress in the worst neck between the jaws and the tool, which bends and twists it."""
        first, last = self._cells(window)
        radii = section[: last + 1]
        cut_mm = np.maximum.accumulate(np.where(np.arange(last + 1) >= first, radii, 0.0)[::-1])[::-1]
        if not (necks := radii < _NECK_SHARE * cut_mm).any():
            return RIGID
        levers = (window[1] - self.z_mm[: last + 1]) * (0.2 if self.propped else 1.0)  # a prop takes most of the moment
        modulus = self._inertia_mm4(section)[: last + 1] / np.maximum(radii, _LEAST_WALL_MM)
        return float((np.sqrt(levers**2 + 0.75 * cut_mm**2) / modulus)[necks].max())

    def _cells(self, window: Window) -> tuple[int, int]:
        first_z = float(self.z_mm[0])
        first, last = (min(max(math.ceil((z - first_z) / self._cell_mm) - 1, 0), _CELLS - 1) for z in window)
        return first, last

    def _inertia_mm4(self, radii_mm: Floats) -> Floats:
        return math.pi / 4 * (np.square(np.maximum(radii_mm, self._thinnest_mm) ** 2) - self._bore_mm4)

    def _flexibility(self, radii_mm: Floats) -> Floats:
        return self._cell_mm / (self._modulus_mpa * self._inertia_mm4(radii_mm))
