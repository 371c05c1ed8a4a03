"""Figure 4: splitting probabilities and mean time between spheres of radii 1 and 3."""

import numpy as np
from matplotlib.axes import Axes

from fem_resacc.util.arrays import Array

from .figure import Curves, Method, against_start


def splitting(method: Method, r0: Array) -> Curves:
    return {f"d = {d}": method.shell(1, 3, r0, d).splitting for d in (1, 2, 3)}


def mean_time(method: Method, r0: Array) -> Curves:
    return {f"d = {d}": method.shell(1, 3, r0, d).mfpt for d in (1, 2, 3)}


def mark_balance(ax: Axes) -> None:
    """The odds are even at the arithmetic, geometric and harmonic mean of the radii."""
    ax.plot([2, np.sqrt(3), 1.5], [0.5] * 3, "k*", label="even odds")


PANELS = [
    against_start(
        splitting,
        "splitting probability",
        "Which sphere captures",
        ("inner", "outer"),
        mark_balance,
    ),
    against_start(mean_time, "mean time T", "How long it takes"),
]
