"""Diffusion along a short piece, as power series in the Laplace variable s.

A series holds its coefficients up to s³ along the first axis.
"""

from collections.abc import Iterator
from math import comb

import numpy as np
from numpy.polynomial import legendre

from ..util.arrays import Array
from .tracks import Tracks

POINTS, WEIGHTS = legendre.leggauss(16)
_RUNNING = np.linalg.solve(
    legendre.legvander(POINTS, 15).T,
    legendre.legval(POINTS, legendre.legint(np.eye(16), lbnd=-1)),
)
"""From values at the Gauss points to their running integral there."""
_TERMS = 12
"""Of a series in the absorption rate. Pieces are so short that the rest is below rounding."""


def integrals(tracks: Tracks, along: Array, here: Array, there: Array) -> tuple[Array, ...]:
    """Of the solution that is 0 `there` and has unit flux: value and flux `here`, and integral."""
    absorption = tracks.absorption.sum(1)[along]
    values, fluxes = [], [np.ones(len(along))]
    for value, content in _terms(tracks, along, here, there, absorption.any()):
        values.append(value)
        fluxes.append(content @ WEIGHTS)
    return tuple(_shifted(each, absorption) for each in (values, fluxes[:-1], fluxes[1:]))


def integrand(tracks: Tracks, along: Array, here: Array, there: Array) -> Array:
    """What `WEIGHTS` sum to that integral. The last axis has `POINTS`, from `there` to `here`."""
    absorption = tracks.absorption.sum(1)[along]
    contents = [content for _, content in _terms(tracks, along, here, there, absorption.any())]
    return _shifted(contents, absorption[:, None])


def _terms(
    tracks: Tracks, along: Array, here: Array, there: Array, absorbs: bool
) -> Iterator[tuple[Array, Array]]:
    """The value and the integrand, for each power of s + the absorption rate."""
    x = there[:, None] + (here - there)[:, None] * (1 + POINTS) / 2
    diffusivity = tracks.diffusivity[along, None]
    density = np.exp(tracks.drift[along, None] / diffusivity * (x - here[:, None]))
    if tracks.power:
        density *= (x / here[:, None]) ** tracks.power
    half = abs(here - there)[:, None] / 2
    flux = np.ones_like(x)
    for _ in range(_TERMS if absorbs else 4):
        slope = half * flux / (diffusivity * density)
        content = half * density * (slope @ _RUNNING)
        yield slope @ WEIGHTS, content
        flux = content @ _RUNNING


def _shifted(series: list[Array], rate: Array) -> Array:
    """From a series in s + rate to the first four terms of that in s."""
    terms = list(enumerate(series))
    return np.array(
        [sum(comb(n, j) * rate ** (n - j) * term for n, term in terms[j:]) for j in range(4)]
    )


def quotient(top: Array, bottom: Array) -> Array:
    """Divide power series whose coefficients run along the first axis."""
    result = np.zeros(np.broadcast_shapes(top.shape, bottom.shape))
    for n in range(len(bottom)):
        result[n] = (top[n] - sum(result[j] * bottom[n - j] for j in range(n))) / bottom[0]
    return result
