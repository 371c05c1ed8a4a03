"""Figure 17: mean and Fano factor at the root of the tree z = 3, below the critical drift."""

import numpy as np

import fem_resacc as fr
from fem_resacc.util.arrays import Array

from .figure import Curves, Method, Panel

DELAY = fr.Gamma(mean=1, shape=1)


def mean_and_fano(stock: fr.Accumulation) -> Array:
    return np.concatenate([stock.mean, stock.fano], axis=-1)


def by_speed(method: Method, speeds: Array) -> Curves:
    rates = 0.5, 1, 2
    stocks = [fr.accumulate(method.cayley_tree(3, 0.5, v), rates, DELAY) for v in speeds]
    values = np.array([mean_and_fano(each) for each in stocks])
    return {f"γ = {rate}": values[:, i] for i, rate in enumerate(rates)}


def by_start(method: Method, x0: Array) -> Curves:
    return {
        f"v = −{speed}": mean_and_fano(fr.accumulate(method.cayley_tree(3, x0, -speed), 1.0, DELAY))
        for speed in (0.8, 1.2, 3)
    }


STYLES = "mean count", "Fano factor"
PANELS = [
    Panel(
        by_speed, (-3.25, -0.75), "speed v", "mean count, Fano factor", "x₀ = 0.5, τ = 1", STYLES
    ),
    Panel(by_start, (0, 1), "start x₀", "mean count, Fano factor", "γ = 1, τ = 1", STYLES),
]
