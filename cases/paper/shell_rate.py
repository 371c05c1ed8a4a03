"""Figure 5: delivery rate and Fano factor of both spheres, in one and three dimensions."""

import fem_resacc as fr
from fem_resacc.util.arrays import Array

from .figure import Curves, Method, against_start


def stock(method: Method, r0: Array, dim: int) -> fr.Accumulation:
    return fr.accumulate(method.shell(1, 3, r0, dim), 1.0, fr.Gamma(mean=0.1, shape=1))


def rate(method: Method, r0: Array) -> Curves:
    return {f"d = {d}": stock(method, r0, d).rate for d in (1, 3)}


def fano(method: Method, r0: Array) -> Curves:
    return {f"d = {d}": stock(method, r0, d).fano for d in (1, 3)}


PANELS = [
    against_start(rate, "delivery rate λ", "γ = 1, τ = 0.1", ("inner", "outer")),
    against_start(fano, "Fano factor", "γ = 1, τ = 0.1", ("inner", "outer")),
]
