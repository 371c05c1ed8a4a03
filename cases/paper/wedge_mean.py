"""Figure 9: the mean count on one wall of a wedge. See `wedges` for why it is cut off."""

import numpy as np

from fem_resacc.util.arrays import Array

from .figure import Curves, Method, Panel
from .wedges import ANGLES, CUT, STYLES, passages, stock

DELAYS = 0.1, 0.2, 0.5


def by_angle(method: Method, turns: Array) -> Curves:
    pairs = [passages(method, turn) for turn in turns]
    return {
        f"τ = {delay}": [[stock(each, 1.0, delay).mean[0] for each in pair] for pair in pairs]
        for delay in DELAYS
    }


def by_start(method: Method, r0: Array) -> Curves:
    passage = method.wedge(np.pi / 2, r0, CUT)
    return {f"τ = {delay}": stock(passage, 1.0, delay).mean[:, 0] for delay in DELAYS}


PANELS = [
    Panel(by_angle, ANGLES, "angle Θ / π", "mean count", "r₀ = 1, γ = 1", STYLES),
    Panel(by_start, (0.05, 2.45), "start radius r₀", "mean count", f"Θ = π/2, cut at R = {CUT}"),
]
