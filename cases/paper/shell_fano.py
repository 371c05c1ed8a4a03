"""Figure 6: how the Fano factor in the 3D shell depends on degradation and on the delay."""

import numpy as np

import fem_resacc as fr
from fem_resacc.util.arrays import Array

from .figure import Curves, Method, against_start


def by_degradation(method: Method, r0: Array) -> Curves:
    rates = [0.1, 1, 5, 20]
    stock = fr.accumulate(method.shell(1, 3, r0), rates, fr.Gamma(mean=0.1, shape=1))
    return {f"γ = {rate}": fano for rate, fano in zip(rates, stock.fano)}


def by_delay(method: Method, r0: Array) -> Curves:
    passage = method.shell(1, 3, r0)
    return {
        f"β = {shape}": np.transpose(
            [fr.accumulate(passage, 1.0, fr.Gamma(mean, shape)).fano[:, 0] for mean in (0.1, 1)]
        )
        for shape in (0.5, 1, 5)
    }


PANELS = [
    against_start(by_degradation, "Fano factor", "τ = 0.1, β = 1", ("inner", "outer")),
    against_start(by_delay, "Fano factor", "Inner sphere, γ = 1", ("τ = 0.1", "τ = 1")),
]
