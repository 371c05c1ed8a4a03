"""Drift and diffusion on the semi-infinite Cayley tree."""

from __future__ import annotations

from collections.abc import Callable
from math import inf, log, log10
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..results.passage import FirstPassage
from ..util import checks
from ..util.arrays import Array
from .closed_form import ClosedForm, Formula, as_passage, checked_starts, threshold
from .drifting import exponents, hyperbolic


class _CayleyTree(ClosedForm):
    """Every subtree is the whole tree again, so J̃ falls by one factor in each generation."""

    def __init__(
        self, z: int, starts: Array, drift: float, length: float, diffusivity: float
    ) -> None:
        self._children, self._length, self._diffusivity = z - 1, length, diffusivity
        self._peclet = drift * length / diffusivity
        bias = abs(self._peclet + log(z - 1))
        # A critical drift that was computed in floating point is meant to be critical.
        self._critical = bias <= 1e-14 * log(z - 1)
        speedup = 1 + abs(self._peclet)
        slowdown = z * (1 + starts.max() / length) * speedup
        stiffness = 2 * (log10(slowdown) - (0 if self._critical else log10(min(bias, 1))))
        time = length**2 / diffusivity / speedup
        super().__init__(starts, starts.reshape(-1, 1) == 0, time, stiffness)

    def _formula(self, mp: Any, s: Any) -> Formula:
        m = self._children
        # Near the critical drift the square root halves the number of good digits.
        with mp.extraprec(mp.prec):
            p = (-mp.log(m) if self._critical else mp.mpf(self._peclet)) / 2
            q = mp.sqrt(p * p + s * self._length / self._diffusivity * self._length)
            cosh, sinh = hyperbolic(mp, q, 1)
            # The factor, times e^p, is the smaller root of m η² − b η + 1.
            b = (m + 1) * cosh + (m - 1) * p * sinh
            root = mp.sqrt(b * b - 4 * m)
            factor = 2 / max(b + root, b - root, key=abs)

        def at(start: float) -> list[Any]:
            depth = mp.mpf(start) / self._length
            generation = int(depth)
            x = depth - generation
            shape = hyperbolic(mp, q, 1 - x)[1] + factor * hyperbolic(mp, q, x)[1]
            flux = mp.exp(-p * depth) * factor**generation * shape / sinh
            return [flux if s.imag else flux.real]

        return at

    def _decay_rate(self, mp: Any) -> Callable[[float], float]:
        """The edge of the band in which the factor of `_formula` is complex."""
        m, p = self._children, mp.mpf(self._peclet) / 2
        if self._critical or self._peclet + log(m) > 0:
            return lambda start: 0.0

        def real(rate: float) -> bool:
            square = p * p - rate * self._length / self._diffusivity * self._length
            cosh, sinh = hyperbolic(mp, mp.sqrt(square), 1)
            b = ((m + 1) * cosh + (m - 1) * p * sinh).real
            return square > -(mp.pi**2) and b > 2 * mp.sqrt(m)

        edge = threshold(real, 1 / self.time)
        return lambda start: edge

    def _quick(self, s: Array) -> tuple[Array, Array]:
        m, p = self._children, self._peclet / 2
        q, fall, _ = exponents(p, s[:, None] * (self._length**2 / self._diffusivity))
        # As above, with e^q divided out of b and multiplied into the factor.
        left, gone = np.exp(-2 * q), -np.expm1(-2 * q)
        b = (m + 1) * (1 + left) / 2 + (m - 1) * p * gone / (2 * q)
        root = np.sqrt(b * b - 4 * m * left)
        factor = 2 / np.where(abs(b + root) > abs(b - root), b + root, b - root)
        depth = self._starts / self._length
        generation, x = np.divmod(depth, 1)
        ahead = -2 * q * (1 - x)
        shape = -np.expm1(ahead) - factor * np.exp(ahead) * np.expm1(-2 * q * x)
        flux = np.exp(generation * np.log(factor) - fall * depth) * shape / gone
        size = abs(flux) * (1 + generation) * (m + abs(b / root))
        return flux[..., None], size[..., None]

    def _derivatives(self, mp: Any, order: int, digits: int) -> Callable[[float], list[list[Any]]]:
        if self._critical:
            return lambda start: [[mp.one] + [inf] * order]
        return super()._derivatives(mp, order, digits)


def cayley_tree(
    z: int, start: ArrayLike, drift: float = 0.0, length: float = 1.0, diffusivity: float = 1.0
) -> FirstPassage:
    """The search for the node "root" of a semi-infinite Cayley tree.

    Capture is certain up to the critical drift −(D/L) ln(z − 1), and the mean time is finite below
    it. Above it `splitting` is the probability of ever reaching the root.

    Parameters
    ----------
    z : int
        The number of edges at each branching node, 2 or more.
    start : float or 1D array
        The distance x₀ from the root, in any generation.
    drift : float
        The speed v on every edge, positive away from the root.
    length : float
        The length L of every edge.
    diffusivity : float
        D.

    Returns
    -------
    FirstPassage
        Axes: the argument's, starts if `start` is an array, targets.

    Examples
    --------
    >>> cayley_tree(3, start=0.5).splitting
    array([0.75])
    """
    starts = checked_starts(start, "a distance from the root", 0.0, inf)
    law = _CayleyTree(
        checks.whole(z, "z", 2),
        starts,
        checks.finite(drift, "drift"),
        checks.positive(length, "length"),
        checks.positive(diffusivity, "diffusivity"),
    )
    return as_passage(law, ("root",), starts)
