"""Figure 7: a nearby competitor can raise the inner sphere's delivery rate."""

import fem_resacc as fr
from fem_resacc.util.arrays import Array

from .figure import Curves, Method, Panel


def inner_rate(method: Method, delays: Array) -> Curves:
    curves = {}
    for outer in 3, 4, 6, 10:
        passage = method.shell(1, outer, 2.5)
        stocks = [fr.accumulate(passage, 1.0, fr.Gamma(mean, shape=1)) for mean in delays]
        curves[f"R₂ = {outer}"] = [stock.rate[0] for stock in stocks]
    return curves


PANELS = [
    Panel(
        inner_rate,
        (0, 3),
        "mean delay τ",
        "delivery rate λ of the inner sphere",
        "d = 3, R₁ = 1, r₀ = 2.5",
    ),
]
