"""Figure 16: the probability of ever reaching the root of a Cayley tree."""

import numpy as np
from matplotlib.axes import Axes

from fem_resacc.util.arrays import Array

from .figure import Curves, Method, Panel

DEGREES = 2, 3, 4, 6


def hitting(method: Method, speeds: Array) -> Curves:
    return {f"z = {z}": [method.cayley_tree(z, 0.5, v).splitting for v in speeds] for z in DEGREES}


def mark_thresholds(ax: Axes) -> None:
    critical = -np.log(np.array(DEGREES) - 1)
    ax.plot(critical, np.ones(len(DEGREES)), "k|", markersize=12, label="v = −ln(z − 1)")


PANELS = [
    Panel(
        hitting,
        (-3, 3),
        "speed v, away from the root",
        "probability of capture",
        "x₀ = 0.5",
        decorate=mark_thresholds,
    ),
]
