"""Problems with states that vary along a second coordinate, as series of webs."""

from collections.abc import Sequence

import numpy as np
from scipy.special import eval_legendre

from fem_resacc.util.arrays import Array

from .modes import uniform_solution
from .webs import Link, Place, Web

_E_FOLDS = 18
"""A series of sines ends where its terms have fallen so far."""


def _times_cosine(dim: int, count: int) -> Array:
    """Multiplies a series in cos nθ, or in Legendre's polynomials, by cos θ."""
    n = np.arange(count)
    up = (n + 1) / (2 * n + 1) if dim == 3 else np.where(n, 0.5, 1)
    return np.diag(up[:-1], -1) + np.diag(1 - up[1:], 1)


def tilted(
    web: Web, tilt: float, places: Sequence[Place], angles: Array, s: Array, count: int = 14
) -> Array:
    """As `Web.solve`, where the site's absorption has the factor 1 + tilt × cos θ."""
    assert web.site
    sink, orders = len(web.targets) + int(web.site.absorption.argmax()), np.arange(count)
    values = web.solve(np.repeat(s, count), places, np.tile(orders, len(s)))
    values = values.reshape(len(s), count, *values.shape[1:])
    even, response = values[:, 0], values[..., sink]
    product = tilt * _times_cosine(web.dim, count)
    sources = np.linalg.solve(np.eye(count) + product * response[:, None, :, 0, -1], product[:, :1])
    n = orders[:, None]
    shapes = eval_legendre(n, np.cos(angles)) if web.dim == 3 else np.cos(n * angles)
    change = np.einsum("sn,snpa,np->spa", sources[..., 0], response, shapes)
    gain = (np.arange(even.shape[-1]) == sink) - even[:, 0, -1]
    return even + change[..., None] * gain[:, None, None]


def prism(section: Web, height: float, across: Array, along: Array, s: Array) -> Array:
    """As `Web.solve`, between two ends that absorb at once; they are the first two outcomes.

    The section is one link that ends at 1, and nothing is absorbed in its bulk. The series is that
    of the difference which the section's boundary makes, so it is not exact for the site's state.
    """
    medium, states = section.media[0], len(section.media[0].drift)
    n = np.arange(1, _E_FOLDS * height / np.pi / (1 - across.max()) + 1)
    rates, waves = np.repeat(s, len(n)), np.tile(n * np.pi / height, len(s))
    terms = section.solve(rates, [(0, x) for x in across], wave=waves)
    leak = rates[:, None] + np.outer(waves**2, medium.diffusivity)
    terms[:, :, :states, -1:] -= uniform_solution(medium.switching, leak, np.ones((1, 1)))[:, None]
    terms = terms.reshape(len(s), len(n), *terms.shape[1:])
    sines = 2 / (np.pi * n[:, None]) * np.sin(np.outer(n, along) * np.pi / height)
    bottom, top = (
        np.einsum("np,snpak->spak", sines * w[:, None], terms) for w in (n**0, -((-1) ** n))
    )
    ends = [-w[..., :-1].sum(-1) - s[:, None, None] * w[..., -1] for w in (bottom, top)]
    values = np.concatenate([np.stack(ends, axis=-1), bottom + top], axis=-1)
    axis = Web([medium], [Link(0, 1, 0, height)], dict.fromkeys((0, 1), np.full(states, np.inf)))
    values[:, :, :states, [0, 1, -1]] += axis.solve(s, [(0, z) for z in along])[..., [0, 1, -1]]
    return values
