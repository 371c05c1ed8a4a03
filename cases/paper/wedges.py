"""What the two wedge figures share.

From Θ = π/2 on, the infinite wedge's mean time is infinite and its mean count is 0. The paper's
positive means at π/2 therefore belong to a wedge that was cut off, and depend on where. Here the
cut is a reflecting arc at a stated radius, and it is drawn beside the infinite wedge.
"""

import warnings

import numpy as np
from numpy.typing import ArrayLike

import fem_resacc as fr

from .figure import Method

CUT = 10
STYLES = "infinite", f"cut at R = {CUT}"
ANGLES = 1 / 13, 1


def passages(method: Method, turn: float) -> list[fr.FirstPassage]:
    """The infinite and the cut wedge of angle `turn` × π, from r₀ = 1."""
    return [method.wedge(turn * np.pi, 1.0, radius) for radius in (None, CUT)]


def stock(passage: fr.FirstPassage, degradation: ArrayLike, delay: float) -> fr.Accumulation:
    with warnings.catch_warnings():
        # The limit that this warning announces is what the figures show.
        warnings.filterwarnings("ignore", ".*time is infinite", fr.AccuracyWarning)
        return fr.accumulate(passage, degradation, fr.Gamma(delay, shape=1))
