"""A backbone with drift, and one dead-end branch without."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..results.passage import FirstPassage
from ..util import checks
from ..util.arrays import Array
from ..util.errors import InputError
from .closed_form import ClosedForm, Formula, as_passage, threshold
from .drifting import exponents, hyperbolic


class _SideBranch(ClosedForm):
    """Carries the solution of D u″ + v u′ = s u from the reflecting source to the target."""

    def __init__(self, lengths: list[float], drift: float, diffusivity: float) -> None:
        self._lengths, self._drift, self._diffusivity = lengths, drift, diffusivity
        backbone = lengths[0] + lengths[1]
        peclet = drift * backbone / diffusivity
        speedup = 1 + max(peclet, 0)
        stiffness = np.log10(speedup * (sum(lengths) / backbone) ** 2) + max(-peclet, 0) / 2
        time = backbone**2 / diffusivity / speedup
        super().__init__(np.zeros(1), np.zeros((1, 1), dtype=bool), time, stiffness)

    def _formula(self, mp: Any, s: Any) -> Formula:
        value = self._carried(mp, s)[1]
        return lambda start: [1 / value]

    def _decay_rate(self, mp: Any) -> Callable[[float], float]:
        *backbone, branch = self._lengths

        def positive(rate: float) -> bool:
            square = rate / self._diffusivity
            waves = square - (self._drift / (2 * self._diffusivity)) ** 2
            # Within half a wave, a solution that is positive at both ends is so between.
            short = waves * max(backbone) ** 2 < np.pi**2 and square * branch**2 < np.pi**2 / 4
            return short and all(value.real > 0 for value in self._carried(mp, -mp.mpf(rate)))

        lowest = threshold(positive, 1 / self.time)
        return lambda start: lowest

    def _carried(self, mp: Any, s: Any) -> tuple[Any, Any]:
        """The solution that is 1 at the source, at the junction and at the target."""
        square, p = s / self._diffusivity, mp.mpf(self._drift) / (2 * self._diffusivity)
        k, q = mp.sqrt(square), mp.sqrt(p * p + square)

        def along(length: float, value: Any, slope: Any) -> tuple[Any, Any]:
            cosh, sinh = (mp.exp(-p * length) * each for each in hyperbolic(mp, q, length))
            return (
                value * (cosh + p * sinh) + slope * sinh,
                value * square * sinh + slope * (cosh - p * sinh),
            )

        first, second, branch = self._lengths
        value, slope = along(first, 1, 0)
        return value, along(second, value, slope + value * k * mp.tanh(k * branch))[0]

    def _quick(self, s: Array) -> tuple[Array, Array]:
        square = s / self._diffusivity
        k = np.sqrt(square)
        q, fall, rise = exponents(self._drift / (2 * self._diffusivity), square)

        def along(length: float, value: Any, slope: Any) -> tuple[Array, Array]:
            """Without the factor e^(rise·length)."""
            left, gone = np.exp(-2 * q * length), -np.expm1(-2 * q * length)
            return (
                (value * (fall + rise * left) + slope * gone) / (2 * q),
                (value * square * gone + slope * (rise + fall * left)) / (2 * q),
            )

        first, second, branch = self._lengths
        value, slope = along(first, 1, 0)
        value, _ = along(second, value, slope + value * k * np.tanh(k * branch))
        flux = (np.exp(-rise * (first + second)) / value)[:, None, None]
        return flux, abs(flux)


def side_branch(
    l1: float, l2: float, l3: float, drift: float = 0.0, diffusivity: float = 1.0
) -> FirstPassage:
    """The search from the node "source" to the node "target", past a dead-end branch.

    Parameters
    ----------
    l1, l2 : float
        The backbone's lengths before and after the junction.
    l3 : float
        The branch's length; it may be 0.
    drift : float
        The speed v along the backbone, positive toward the target. The branch has none.
    diffusivity : float
        D.

    Returns
    -------
    FirstPassage
        With one start, and a last axis for the one target.

    Examples
    --------
    >>> print(side_branch(1, 1, 3).mfpt)
    5.0
    """
    lengths = [checks.non_negative(each, f"l{i}") for i, each in enumerate((l1, l2, l3), 1)]
    if lengths[0] + lengths[1] == 0:
        raise InputError("The backbone is empty: l1 or l2 must be positive.")
    drift, diffusivity = checks.finite(drift, "drift"), checks.positive(diffusivity, "diffusivity")
    return as_passage(_SideBranch(lengths, drift, diffusivity), ("target",), np.zeros(()))
