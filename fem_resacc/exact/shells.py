"""Diffusion between concentric spheres, in any dimension."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from math import inf, log10, sqrt
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ive, kve

from ..results.passage import FirstPassage
from ..util import checks
from ..util.arrays import Array
from ..util.errors import InputError
from .closed_form import (
    NUDGE,
    ClosedForm,
    Formula,
    as_passage,
    checked_starts,
    checked_targets,
    threshold,
)

_SPHERES = ("inner", "outer")
_RADII = 8
"""Up to twice the lowest eigenvalue, so many radii cannot all miss where a solution is negative."""


class _Shell(ClosedForm):
    """J̃ combines a growing and a decaying radial solution to meet both spheres' conditions."""

    def __init__(
        self,
        radii: tuple[float, float],
        starts: Array,
        dim: int,
        diffusivity: float,
        reactivity: dict[str, float],
        resetting: float,
    ) -> None:
        self._radii, self._dim = radii, dim
        self._diffusivity, self._resetting = diffusivity, resetting
        self._order = [_SPHERES.index(name) for name in reactivity]
        rates = [reactivity.get(name, 0.0) for name in _SPHERES]
        # A sphere's condition is on a·u + b·du/dr.
        self._conditions = [
            (1.0, outward * diffusivity / rate) if rate else (0.0, 1.0)
            for rate, outward in zip(rates, (-1, 1))
        ]
        width = radii[1] - radii[0]
        # An interval can sit anywhere, so it is moved off the Bessel functions' singular point.
        self._inner = width if dim == 1 else radii[0]
        captured = [(starts.ravel() == radii[w]) & (rates[w] == inf) for w in self._order]
        stiffness = (
            (dim + 1) * log10(1 + width / self._inner)
            + log10(1 + self._inner / width)
            + log10(1 + diffusivity / (max(rates) * width))
            + width * sqrt(resetting / diffusivity) / 2
        )
        super().__init__(starts, np.stack(captured, axis=1), width**2 / diffusivity, stiffness)

    def _formula(self, mp: Any, s: Any) -> Formula:
        shifted = s + self._resetting
        plain = self._without_resetting(mp, shifted)

        def at(start: float) -> list[Any]:
            flux = plain(start)
            factor = shifted / (s + self._resetting * sum(flux))
            return [factor * each for each in flux]

        return at if self._resetting else plain

    def _without_resetting(self, mp: Any, s: Any) -> Formula:
        square = s / self._diffusivity
        offset = mp.mpf(self._inner) - self._radii[0]
        k = mp.sqrt(square)
        order = mp.mpf(self._dim) / 2 - 1 + (0 if self._dim % 2 else NUDGE)
        # The power series are quick, and valid at s = 0, but cancel as e^(2kr).
        by_series = abs(k) * (self._radii[1] + offset) < 8

        def solutions(radius: float, slope: bool = False) -> tuple[Any, Any]:
            r = radius + offset
            if not by_series:
                power = r**-order * (k if slope else 1)
                growing, decaying = (f(order + slope, k * r) for f in (mp.besseli, mp.besselk))
                return power * growing, power * (-decaying if slope else decaying)
            x, power = square * r * r / 4, r ** (-2 * order)
            if slope:
                regular = 2 * x / (r * (1 + order)) * mp.hyp0f1(2 + order, x)
                return regular, -2 * order * power / r * mp.hyp0f1(-order, x)
            return mp.hyp0f1(1 + order, x), power * mp.hyp0f1(1 - order, x)

        def on_sphere(radius: float, a: float, b: float) -> list[Any]:
            values = solutions(radius) if a else (0, 0)
            slopes = solutions(radius, slope=True) if b else (0, 0)
            return [a * value + b * slope for value, slope in zip(values, slopes)]

        (u1, w1), (u2, w2) = (on_sphere(r, *c) for r, c in zip(self._radii, self._conditions))
        inner, outer = (a / (u1 * w2 - w1 * u2) for a, _ in self._conditions)

        def at(start: float) -> list[Any]:
            u, w = solutions(start)
            flux = inner * (u * w2 - w * u2), outer * (w * u1 - u * w1)
            return [flux[sphere] for sphere in self._order]

        return at

    def _decay_rate(self, mp: Any) -> Callable[[float], float]:
        radii = np.linspace(*self._radii, _RADII)

        def positive(rate: float) -> bool:
            flux = self._without_resetting(mp, -mp.mpf(rate))
            return all(sum(flux(radius)).real > 0 for radius in radii)

        lowest = threshold(positive, 10.0**-self._stiffness / self.time)
        if not self._resetting:
            return lambda start: lowest

        def with_resetting(start: float) -> float:
            def finite(rate: float) -> bool:
                # At λ = r the formula is 0/0, so step just beside it.
                s = -mp.mpf(rate) * (1 + NUDGE)
                below = rate < lowest + self._resetting
                return below and sum(self._formula(mp, s)(start)).real > 0

            return threshold(finite, lowest + self._resetting)

        return with_resetting

    def _quick(self, s: Array) -> tuple[Array, Array]:
        shifted = s[:, None] + self._resetting
        k, order = np.sqrt(shifted / self._diffusivity), self._dim / 2 - 1
        (first, last), starts = self._radii, self._starts

        def solutions(radius: Any, a: float = 1.0, b: float = 0.0) -> tuple[Array, Array]:
            """Without their factors e^(kr) and e^(−kr)."""
            r = radius - first + self._inner
            z, power = k * r, (r / self._inner) ** -order
            growing, decaying = a * ive(order, z), a * kve(order, z)
            if b:
                growing = growing + b * k * ive(order + 1, z)
                decaying = decaying - b * k * kve(order + 1, z)
            return power * growing * np.exp(z.real - z), power * decaying

        def cross(near: Any, far: Any, distance: Any) -> tuple[Array, Array]:
            terms = near[1] * far[0], near[0] * far[1] * np.exp(-2 * k * distance)
            return terms[0] - terms[1], abs(terms[0]) + abs(terms[1])

        inner, outer = (solutions(r, *c) for r, c in zip(self._radii, self._conditions))
        here = solutions(starts)
        whole, whole_size = cross(inner, outer, last - first)
        flux, size = [], []
        for (a, _), (part, part_size), distance in zip(
            self._conditions,
            (cross(here, outer, last - starts), cross(inner, here, starts - first)),
            (starts - first, last - starts),
        ):
            factor = a * np.exp(-k * distance) / whole
            flux.append(factor * part)
            size.append(abs(factor) * (part_size + abs(part) * whole_size / abs(whole)))
        factor = shifted / (s[:, None] + self._resetting * sum(flux))
        return (
            np.stack([factor * flux[sphere] for sphere in self._order], axis=-1),
            np.stack([abs(factor) * size[sphere] for sphere in self._order], axis=-1),
        )


def shell(
    inner_radius: float,
    outer_radius: float,
    start: ArrayLike,
    dim: int = 3,
    diffusivity: float = 1.0,
    targets: Sequence[str] = _SPHERES,
    reactivity: Mapping[str, float] | None = None,
    resetting: float = 0.0,
) -> FirstPassage:
    """The search between two concentric spheres, from its Bessel-function solution.

    Parameters
    ----------
    inner_radius, outer_radius : float
        R₁ and R₂.
    start : float or 1D array
        The starting radius r₀.
    dim : int
        Any dimension; 1 is the interval between the radii.
    diffusivity : float
        D.
    targets : sequence of str
        "inner", "outer" or both. A sphere that is not a target reflects.
    reactivity : mapping, optional
        ``{target: κ}`` for partly reactive targets. The others absorb at first contact.
    resetting : float
        The rate of returns to the start.

    Returns
    -------
    FirstPassage
        Axes: the argument's, starts if `start` is an array, targets.

    Examples
    --------
    >>> shell(1, 3, start=2.5).splitting
    array([0.1, 0.9])
    """
    dim = checks.whole(dim, "dim", 1)
    radii = checks.shell_radii(inner_radius, outer_radius, dim)
    starts = checked_starts(start, "a radius", *radii)
    rates = dict.fromkeys(checked_targets(targets, _SPHERES), inf)
    if not isinstance(reactivity, Mapping | None):
        raise InputError(f"reactivity must be a mapping {{target: κ}}, not {reactivity!r}.")
    for name, rate in (reactivity or {}).items():
        if name not in rates:
            raise checks.unknown_name("target in reactivity", name, rates)
        if not (isinstance(rate, float) and rate == inf):
            rates[name] = checks.non_negative(rate, f"The reactivity of {name!r}")
    if not any(rates.values()):
        raise InputError("No target can capture the searcher: give one a positive reactivity.")
    diffusivity = checks.positive(diffusivity, "diffusivity")
    law = _Shell(
        radii, starts, dim, diffusivity, rates, checks.non_negative(resetting, "resetting")
    )
    return as_passage(law, tuple(rates), starts)
