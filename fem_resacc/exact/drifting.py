"""The solutions e^((−p ± q)x) of D u″ + v u′ = s u, where p = v/2D and q² = p² + s/D."""

from typing import Any

import numpy as np

from ..util.arrays import Array


def hyperbolic(mp: Any, q: Any, x: Any) -> tuple[Any, Any]:
    """cosh(qx) and sinh(qx)/q, in the mpmath context `mp`."""
    return mp.cosh(q * x), (mp.sinh(q * x) / q if q else mp.mpf(x))


def exponents(p: float, square: Array) -> tuple[Array, Array, Array]:
    """q, q + p and q − p in doubles, for square = s/D. The last two multiply to `square`."""
    q = np.sqrt(p * p + square)
    large = q + abs(p)
    return (q, large, square / large) if p >= 0 else (q, square / large, large)
