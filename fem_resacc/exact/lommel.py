"""The radial functions of the wedge."""

from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss

from ..util.arrays import Array, batches

_PANELS = 8
_POINTS, _GAUSS = leggauss(20)
_NODES = ((np.arange(_PANELS)[:, None] + (1 + _POINTS) / 2) / _PANELS).ravel()
_WEIGHTS = np.tile(_GAUSS / (2 * _PANELS), _PANELS)
_DECAY = 45.0


def unbounded(mp: Any, order: Any, z: Any, slope: bool = False) -> Any:
    """The flux into both sides of the infinite wedge at z = r√(s/D), or z times its derivative.

    It is the bounded solution of z²J″ + zJ′ − (z² + ν²)J = −ν², a modified Lommel function.
    """
    if z.real > mp.prec * 0.7 and abs(z) > order:
        term, total = (order / z) ** 2, 0
        for n in range(1, int(abs(z) / 2)):
            total += -2 * n * term if slope else term
            term *= (4 * n * n - order**2) / z**2
            if abs(term) * n < mp.eps * abs(total):
                return total
    # Both terms below grow as e^z.
    with mp.extraprec(int(1.45 * abs(z)) + 10):
        half, x = order / 2, z * z / 4
        weight = mp.pi * half / mp.sinpi(half)
        limits = {"maxterms": 10**6, "force_series": True}
        if slope:
            series = 2 * x / (1 - half**2) * mp.hyp1f2(2, 2 - half, 2 + half, x, **limits)
        else:
            series = mp.hyp1f2(1, 1 - half, 1 + half, x, **limits)
        return series - weight * regular(mp, order, z, slope)


def regular(mp: Any, order: Any, z: Any, slope: bool = False) -> Any:
    """I_ν(z), or z times its derivative."""
    value = mp.besseli(order, z, maxterms=10**6)
    return order * value + z * mp.besseli(order + 1, z, maxterms=10**6) if slope else value


def unbounded_quickly(order: float, z: Array, slope: bool = False) -> tuple[Array, Array]:
    """`unbounded` in doubles, and the size of its terms, which is inf where the rule is too coarse.

    J = ν ∫₀^(π/2) e^(−z sin φ) sin νφ dφ + ν cos(νπ/2) ∫₀^∞ e^(−z cosh t − νt) dt.
    """
    values, sizes = np.zeros(z.size, dtype=z.dtype), np.zeros(z.size)
    for part in batches(z.size, len(_NODES), 200_000):
        x = z.ravel()[part, None]
        turn = np.arcsin(np.minimum(_DECAY / x.real, 1))
        reach = np.minimum(np.arccosh(1 + _DECAY / x.real), _DECAY / order)
        angle, t = turn * _NODES, reach * _NODES
        for exponent, weight in (
            (-x * np.sin(angle), turn * np.sin(order * angle)),
            (-x * np.cosh(t), reach * np.cos(order * np.pi / 2) * np.exp(-order * t)),
        ):
            terms = order * weight * np.exp(exponent) * (exponent if slope else 1)
            values[part] += terms @ _WEIGHTS
            sizes[part] += abs(terms) @ _WEIGHTS
        sizes[part][((order * turn > 100) | (reach > 10))[:, 0]] = np.inf
    return values.reshape(z.shape), sizes.reshape(z.shape)
