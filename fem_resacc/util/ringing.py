"""How fast a time course can still oscillate."""

from typing import NamedTuple

import numpy as np

from .arrays import Array

FADED = 25.0
"""A mode that has decayed by e to this power is below the inversion's noise."""


class Ringing(NamedTuple):
    """A mode that decays at the rate λ has a frequency of at most √(λ v²/D) + λ `cycling`."""

    drift_rate: float = 0.0
    """The largest v²/D. At time t, a pulse is about √(t v²/D) times later than it is wide."""
    cycling: float = 0.0
    """For n states out of balance, cot(π/n) (Dmitriev and Dynkin, 1945)."""
    has_fronts: bool = False
    """Whether a state runs. Its fronts have all frequencies, and these are the first few."""

    def frequencies(self, t: Array) -> Array:
        """The highest among the modes that have not faded by these times."""
        return np.sqrt(FADED * self.drift_rate / t) + FADED * self.cycling / t

    def sharpness(self, t: Array) -> Array:
        """How many times later than it is wide a pulse at these times can be."""
        return np.sqrt(self.drift_rate * t) + self.cycling
