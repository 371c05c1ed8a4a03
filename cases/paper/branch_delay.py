"""Figure 12: mean and Fano factor against the length of a dead-end branch, by delay."""

import fem_resacc as fr
from fem_resacc.util.arrays import Array

from .figure import Curves, Method, Panel


def stocks(method: Method, lengths: Array) -> dict[str, list[fr.Accumulation]]:
    passages = [method.side_branch(1 / 3, 2 / 3, l3) for l3 in lengths]
    return {
        f"τ = {mean}": [fr.accumulate(each, 1.0, fr.Gamma(mean, shape=1)) for each in passages]
        for mean in (0.1, 0.5, 1)
    }


def mean(method: Method, lengths: Array) -> Curves:
    return {key: [each.mean for each in row] for key, row in stocks(method, lengths).items()}


def fano(method: Method, lengths: Array) -> Curves:
    return {key: [each.fano for each in row] for key, row in stocks(method, lengths).items()}


PANELS = [
    Panel(mean, (0, 6), "branch length ℓ₃", "mean count", "γ = 1, β = 1"),
    Panel(fano, (0, 6), "branch length ℓ₃", "Fano factor", "γ = 1, β = 1"),
]
