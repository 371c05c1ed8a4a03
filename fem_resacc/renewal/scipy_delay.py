"""A `scipy.stats` distribution as a delay, through one quadrature rule that serves every s."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss

from ..util.arrays import Array
from ..util.errors import InputError, warn_accuracy
from ..util.portable import Portable
from .delays import Atoms

_NODES, _WEIGHTS = leggauss(16)
_LEVELS = np.array([1e-12, 1e-6, 1e-3, 0.1, 0.5])
# Four panels to an octave resolve the sharpest function of time that `pmf` integrates.
_FINE = 2.0 ** np.arange(-12, 133, 0.25)
_COARSE = 2.0 ** np.arange(-70, -12)
_MOST_PANELS = 20_000
_MOST_ATOMS = 1_000_000


def is_distribution(value: Any) -> bool:
    return hasattr(value, "cdf") and hasattr(value, "support")


class ScipyDelay(Atoms):
    """Frozen distributions, and the random variables of SciPy 1.15 and later."""

    def __init__(self, law: Any) -> None:
        # SciPy overflows harmlessly in far tails; the rule is checked as a whole below.
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            lower, upper, mean = _checked(law)
            rule = _lattice if _is_discrete(law) else _quadrature
            times, weights = rule(law, lower, upper, mean)
        super().__init__(times[weights > 0], weights[weights > 0])
        heavy = self._times.max() > 1e30 * mean and mean - self.mean > 1e-12 * mean
        self._beyond = mean - self.mean if heavy else 0.0
        """The part of the mean that a heavy tail holds past the last node."""
        self.mean += self._beyond
        self._draw = Portable(_sampler(law))
        if (miss := max(abs(weights.sum() - 1), abs(self.mean / mean - 1) if mean else 0)) > 1e-7:
            warn_accuracy(
                f"The delay's distribution could be integrated only to about {miss:.0e}. "
                "Pass samples of it instead."
            )

    def _transforms(self, s: Array) -> Array:
        values = super()._transforms(s)
        values[2] += self._beyond / s
        return values

    def _sample(self, random: np.random.Generator, count: int) -> Array:
        return np.asarray(self._draw(random, count), dtype=float)


def _is_discrete(law: Any) -> bool:
    if not hasattr(law, "pdf"):
        return True
    # New-style variables have both methods, and a discrete one's density is infinite.
    return hasattr(law, "pmf") and bool(np.isinf(law.pdf(law.median())) and law.pmf(law.median()))


def _sampler(law: Any) -> Callable[[np.random.Generator, int], Array]:
    if hasattr(law, "rvs"):
        return lambda random, count: law.rvs(size=count, random_state=random)
    return lambda random, count: law.sample(count, rng=random)


def _method(law: Any, old: str, new: str) -> Callable[[Any], Array]:
    return getattr(law, old if hasattr(law, old) else new)


def _checked(law: Any) -> tuple[float, float, float]:
    """The ends of the support, and the mean."""
    try:
        lower, upper = (float(end) for end in law.support())
        mean = float(law.mean())
    except TypeError:
        raise InputError(
            "A scipy.stats delay needs one value for each parameter, as in stats.lognorm(0.5)."
        ) from None
    if np.isnan(lower):
        raise InputError("The delay's distribution has invalid parameters; check them in SciPy.")
    if lower < 0:
        raise InputError(
            f"A delay cannot be negative, but this distribution reaches down to {lower:g}. "
            "Truncate it at 0."
        )
    if not np.isfinite(mean):
        raise InputError(
            "The delay's distribution has no finite mean, so in the long run nothing is "
            "delivered. Truncate its tail."
        )
    return lower, upper, mean


def _lattice(law: Any, lower: float, upper: float, mean: float) -> tuple[Array, Array]:
    family = getattr(law, "dist", law)
    if hasattr(family, "xk"):
        return family.xk - family.xk[0] + lower, family.pk
    count = 64
    while count <= _MOST_ATOMS:
        times = lower + np.arange(count)
        weights = law.pmf(times)
        ended = times[-1] >= upper or weights[-1] * count**3 < 1e-14 * mean**2
        if ended and weights.sum() > 0.5:
            return times, weights
        count *= 4
    raise InputError(
        f"This discrete delay takes more than {_MOST_ATOMS:,} values. "
        "Pass samples of it, or a continuous distribution."
    )


def _quadrature(law: Any, lower: float, upper: float, mean: float) -> tuple[Array, Array]:
    """Gauss panels, halved until each holds the mass that the distribution function gives it."""
    steps = (mean - lower) * np.concatenate([_COARSE, _FINE])
    quantiles = [_method(law, *names)(_LEVELS) for names in (("ppf", "icdf"), ("isf", "iccdf"))]
    edges = np.unique(np.concatenate([[lower, upper], lower + steps, *quantiles]))
    edges = edges[np.isfinite(edges) & (edges >= lower) & (edges <= upper)]
    left, right = edges[:-1], edges[1:]
    times, weights = _panels(law, left, right)
    matter = (weights * (1 + times / mean) ** 2).sum(1) > 1e-20
    count = np.flatnonzero(matter).max(initial=0) + 2
    left, right = left[:count], right[:count]

    survival = _method(law, "sf", "ccdf")
    found: list[tuple[Array, Array]] = []
    while len(left):
        times, weights = _panels(law, left, right)
        mass = np.where(
            left < mean, law.cdf(right) - law.cdf(left), survival(left) - survival(right)
        )
        miss = np.nan_to_num(np.abs(weights.sum(1) - mass))
        # In a far tail the density is the more accurate of the two.
        mend = (miss > 1e-15) & (left < 1e6 * mean)
        weights[mend & (weights.sum(1) == 0)] = _WEIGHTS
        weights[mend] *= (mass[mend] / weights[mend].sum(1))[:, None]
        # Misplacing mass within a panel matters only in proportion to its width.
        split = mend & (miss * (right - left) > 1e-14 * right) & (right > 1e-20 * mean)
        split &= len(left) < _MOST_PANELS and len(found) < 60
        found.append((times[~split].ravel(), weights[~split].ravel()))
        middle = (left[split] + right[split]) / 2
        left, right = np.append(left[split], middle), np.append(middle, right[split])
    return np.concatenate([t for t, _ in found]), np.concatenate([w for _, w in found])


def _panels(law: Any, left: Array, right: Array) -> tuple[Array, Array]:
    half = (right - left)[:, None] / 2
    times = left[:, None] + half * (1 + _NODES)
    return times, np.nan_to_num(law.pdf(times), posinf=0.0) * half * _WEIGHTS
