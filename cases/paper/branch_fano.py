"""Figure 13: the Fano factor past a dead-end branch, by degradation rate and delay shape."""

import fem_resacc as fr
from fem_resacc.util.arrays import Array

from .figure import Curves, Method, Panel


def by_degradation(method: Method, lengths: Array) -> Curves:
    rates, delay = [0.1, 0.5, 1, 5], fr.Gamma(mean=1, shape=1)
    stocks = [fr.accumulate(method.side_branch(1 / 3, 2 / 3, l3), rates, delay) for l3 in lengths]
    return {f"γ = {rate}": [each.fano[i] for each in stocks] for i, rate in enumerate(rates)}


def by_shape(method: Method, lengths: Array) -> Curves:
    passages = [method.side_branch(1 / 3, 2 / 3, l3) for l3 in lengths]
    return {
        f"β = {shape}": [fr.accumulate(each, 1.0, fr.Gamma(1, shape)).fano for each in passages]
        for shape in (0.25, 0.5, 1, 5)
    }


PANELS = [
    Panel(by_degradation, (0, 6), "branch length ℓ₃", "Fano factor", "τ = 1, β = 1"),
    Panel(by_shape, (0, 6), "branch length ℓ₃", "Fano factor", "τ = 1, γ = 1"),
]
