"""Values and slopes at s = 0 by Cauchy's integral, for transforms that cancel there."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fem_resacc.util.arrays import Array

from .inversion import Transform
from .truth import TINY, Truth

_POINTS = 6
"""On the upper half of the circle."""
_SHARE = 0.03
"""Of the distance to the first pole, which is at least one over the longest mean time."""
_RATES = np.geomspace(1, 1e-9, 19)


def safe_radius(transforms: Transform) -> float:
    """From transforms whose last outcome is Q̃; 0 if some mean time is out of reach."""
    longest = abs(transforms(_RATES)[..., -1]).reshape(len(_RATES), -1).max(1)
    return float(_RATES[_RATES * longest < _SHARE].max(initial=0))


@dataclass(frozen=True)
class Circled(Truth):
    radius: float = 0.0

    @cached_property
    def _near_zero(self) -> Array:
        s = self.radius * np.exp(1j * np.pi * (np.arange(_POINTS) + 0.5) / _POINTS)
        values = self.transforms(s)
        return values.real.mean(0) + 1j * TINY * (values / s[:, None, None]).real.mean(0)
