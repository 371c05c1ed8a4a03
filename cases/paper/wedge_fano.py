"""Figure 10: the Fano factor on one wall of a wedge. See `wedges` for why it is cut off."""

import numpy as np

from fem_resacc.util.arrays import Array

from .figure import Curves, Method, Panel
from .wedges import ANGLES, CUT, STYLES, passages, stock

RATES = 0.2, 1, 5


def by_angle(method: Method, turns: Array) -> Curves:
    fano = np.array([[stock(each, RATES, 1.0).fano for each in passages(method, t)] for t in turns])
    return {f"γ = {rate}": fano[:, :, i, 0] for i, rate in enumerate(RATES)}


def by_start(method: Method, r0: Array) -> Curves:
    fano = stock(method.wedge(np.pi / 2, r0, CUT), RATES, 1.0).fano
    return {f"γ = {rate}": fano[i, :, 0] for i, rate in enumerate(RATES)}


PANELS = [
    Panel(by_angle, ANGLES, "angle Θ / π", "Fano factor", "r₀ = 1, τ = 1", STYLES),
    Panel(by_start, (0.1, 6.1), "start radius r₀", "Fano factor", f"Θ = π/2, cut at R = {CUT}"),
]
