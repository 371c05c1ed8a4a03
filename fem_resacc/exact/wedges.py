"""Diffusion in a wedge from the sine-weighted start, which excites one angular mode."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import inf, log10, pi
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ive

from ..results.passage import FirstPassage
from ..util import checks
from ..util.arrays import Array
from ..util.errors import InputError
from .closed_form import NUDGE, ClosedForm, Formula, as_passage, checked_starts, checked_targets
from .lommel import regular, unbounded, unbounded_quickly


class _Wedge(ClosedForm):
    def __init__(
        self,
        angle: float,
        starts: Array,
        radius: float | None,
        diffusivity: float,
        targets: tuple[str, ...],
    ) -> None:
        order = pi / angle
        # Which moments diverge must not hang on the rounding of π/n.
        self._order = float(round(order)) if abs(order - round(order)) < 1e-14 * order else order
        self._radius, self._diffusivity, self._targets = radius, diffusivity, targets
        captured = np.outer(starts.ravel() == radius, [name == "arc" for name in targets])
        nearest = starts.min()
        stiffness = 2 * log10((radius or starts.max()) * max(order, 1) / nearest)
        super().__init__(starts, captured, (nearest / max(order, 1)) ** 2 / diffusivity, stiffness)

    def _formula(self, mp: Any, s: Any) -> Formula:
        order = mp.mpf(self._order) - (NUDGE if self._order % 2 == 0 else 0)
        k, radius = mp.sqrt(s / self._diffusivity), self._radius
        absorbing = "arc" in self._targets
        if radius and s:
            at_arc = unbounded(mp, order, k * radius, slope=not absorbing)
            scale = regular(mp, order, k * radius, slope=not absorbing)

        def at(start: float) -> list[Any]:
            if not s:
                arc = (mp.mpf(start) / radius) ** order if absorbing else 0
                sides = mp.one - arc
            else:
                sides = unbounded(mp, order, k * start)
                if radius:
                    arc = regular(mp, order, k * start) / scale
                    sides -= at_arc * arc
            return [arc if name == "arc" else sides / 2 for name in self._targets]

        return at

    def _decay_rate(self, mp: Any) -> Callable[[float], float]:
        if self._radius is None:
            return lambda start: 0.0
        zero = mp.besseljzero(self._order, 1, derivative=int("arc" not in self._targets))
        return lambda start: self._diffusivity * float(zero / self._radius) ** 2

    def _quick(self, s: Array) -> tuple[Array, Array]:
        order, radius = self._order, self._radius
        k = np.sqrt(s[:, None] / self._diffusivity)
        sides, size = unbounded_quickly(order, k * self._starts)
        if radius:
            z, reflecting = k * radius, "arc" not in self._targets
            scale = order * ive(order, z) + z * ive(order + 1, z) if reflecting else ive(order, z)
            here = ive(order, k * self._starts)
            arc = np.where(here == 0, np.nan, here) / scale
            arc *= np.exp(k.real * (self._starts - radius))
            at_arc, its_size = unbounded_quickly(order, z, slope=reflecting)
            sides, size = sides - at_arc * arc, size + its_size * abs(arc)
        return (
            np.stack([arc if name == "arc" else sides / 2 for name in self._targets], axis=-1),
            np.stack([abs(arc) if name == "arc" else size / 2 for name in self._targets], axis=-1),
        )

    def _derivatives(self, mp: Any, order: int, digits: int) -> Callable[[float], list[list[Any]]]:
        if self._radius:
            return super()._derivatives(mp, order, digits)

        # J̃ has a term in s^(ν/2), so differences converge too slowly; the moments are simple.
        def at(start: float) -> list[list[Any]]:
            with mp.workdps(digits + 20):
                nu = mp.mpf(self._order) - (NUDGE if self._order % 2 == 0 else 0)
                moments, time = [mp.mpf(0.5)], mp.mpf(start) ** 2 / self._diffusivity
                for n in range(1, order + 1):
                    finite = nu > 2 * n
                    moments.append(moments[-1] * n * time / (nu**2 - 4 * n * n) if finite else inf)
                return [moments, moments]

        return at


def wedge(
    angle: float,
    start: ArrayLike,
    radius: float | None = None,
    diffusivity: float = 1.0,
    targets: Sequence[str] = ("lower", "upper"),
) -> FirstPassage:
    """The search in a wedge with absorbing sides, from a start weighted by sin(πθ/angle).

    Parameters
    ----------
    angle : float
        The opening angle Θ, up to 2π. From π/2 on, the infinite wedge's mean time is infinite.
    start : float or 1D array
        The starting distance r₀ from the apex.
    radius : float, optional
        Where an arc cuts the wedge off. None is the infinite wedge.
    diffusivity : float
        D.
    targets : sequence of str
        "lower" and "upper"; add "arc" to make the arc absorb instead of reflect.

    Returns
    -------
    FirstPassage
        Axes: the argument's, starts if `start` is an array, targets.

    Examples
    --------
    >>> print(wedge(np.pi / 3, start=1.0).mfpt.round(12))
    0.2
    """
    if (angle := checks.positive(angle, "angle")) > 2 * pi * (1 + 1e-14):
        raise InputError(f"angle is in radians and must be at most 2π, not {angle:g}.")
    radius = None if radius is None else checks.positive(radius, "radius")
    starts = checked_starts(start, "a distance from the apex", 0.0, radius or inf)
    if starts.min() == 0:
        raise InputError("start must be positive: the apex lies on both sides at once.")
    names = checked_targets(targets, ("lower", "upper", "arc"))
    if not {"lower", "upper"} <= set(names):
        raise InputError("The closed form needs both 'lower' and 'upper' among the targets.")
    if "arc" in names and radius is None:
        raise InputError("The infinite wedge has no arc; give a radius.")
    law = _Wedge(angle, starts, radius, checks.positive(diffusivity, "diffusivity"), names)
    return as_passage(law, names, starts)
