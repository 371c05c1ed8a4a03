"""Diffusion in a wedge from the sine-weighted start, which excites one angular mode."""

from collections.abc import Callable, Sequence
from math import inf, log10, pi
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Array
from ..errors import InputError
from ..passage import FirstPassage
from .closed_form import NUDGE, ClosedForm, Formula, as_passage, checked_starts, checked_targets


def _unbounded(mp: Any, order: Any, z: Any, slope: bool = False) -> Any:
    """The flux into both walls of the infinite wedge at z = r√(s/D), or z times its derivative.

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
        return series - weight * _regular(mp, order, z, slope)


def _regular(mp: Any, order: Any, z: Any, slope: bool = False) -> Any:
    """I_ν(z), or z times its derivative."""
    value = mp.besseli(order, z, maxterms=10**6)
    return order * value + z * mp.besseli(order + 1, z, maxterms=10**6) if slope else value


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
            at_arc = _unbounded(mp, order, k * radius, slope=not absorbing)
            scale = _regular(mp, order, k * radius, slope=not absorbing)

        def at(start: float) -> list[Any]:
            if not s:
                arc = (mp.mpf(start) / radius) ** order if absorbing else 0
                walls = mp.one - arc
            else:
                walls = _unbounded(mp, order, k * start)
                if radius:
                    arc = _regular(mp, order, k * start) / scale
                    walls -= at_arc * arc
            return [arc if name == "arc" else walls / 2 for name in self._targets]

        return at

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
    """The search in a wedge with absorbing walls, from a start weighted by sin(πθ/angle).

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
        raise InputError("start must be positive: the apex lies on both walls at once.")
    names = checked_targets(targets, ("lower", "upper", "arc"))
    if not {"lower", "upper"} <= set(names):
        raise InputError("The closed form needs both 'lower' and 'upper' among the targets.")
    if "arc" in names and radius is None:
        raise InputError("The infinite wedge has no arc; give a radius.")
    law = _Wedge(angle, starts, radius, checks.positive(diffusivity, "diffusivity"), names)
    return as_passage(law, names, starts)
