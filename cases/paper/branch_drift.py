"""Figure 14: the side branch with a drift along the backbone."""

import numpy as np
from matplotlib.axes import Axes

import fem_resacc as fr
from fem_resacc.util.arrays import Array

from .figure import Curves, Method, Panel

LENGTHS = 0, 1, 3


def mean_time(method: Method, speeds: Array) -> Curves:
    return {
        f"ℓ₃ = {l3}": [method.side_branch(1 / 3, 2 / 3, l3, v).mfpt for v in speeds]
        for l3 in LENGTHS
    }


def add_limits(ax: Axes) -> None:
    """Under a strong drift the time tends to the total length over the speed."""
    ax.set_ylim(0, 2.7)
    speeds = np.linspace(0.2, 12, 100)
    limits = ax.plot(speeds, np.outer(1 / speeds, 1 + np.array(LENGTHS)), ":", c="0.5", lw=1)
    limits[0].set_label("(ℓ₁ + ℓ₂ + ℓ₃) / v")


def stocks(method: Method, lengths: Array) -> dict[str, list[fr.Accumulation]]:
    delay = fr.Gamma(mean=0.1, shape=1)
    return {
        f"v = {v}": [
            fr.accumulate(method.side_branch(1 / 3, 2 / 3, l3, v), 1.0, delay) for l3 in lengths
        ]
        for v in (0, 2, 5)
    }


def mean(method: Method, lengths: Array) -> Curves:
    return {key: [each.mean for each in row] for key, row in stocks(method, lengths).items()}


def fano(method: Method, lengths: Array) -> Curves:
    return {key: [each.fano for each in row] for key, row in stocks(method, lengths).items()}


PANELS = [
    Panel(mean_time, (0, 12), "speed v", "mean time T", "One search", decorate=add_limits),
    Panel(mean, (0, 6), "branch length ℓ₃", "mean count", "γ = 1, τ = 0.1"),
    Panel(fano, (0, 6), "branch length ℓ₃", "Fano factor", "γ = 1, τ = 0.1"),
]
