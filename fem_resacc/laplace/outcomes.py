"""From a law over all outcomes to the law of the targets alone."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import partial
from math import factorial

import numpy as np

from ..util.arrays import Array
from .law import Law, Transform, Transforms


class _Derived(Law):
    """A law whose transforms are a function of another's at the same s."""

    def __init__(self, law: Law) -> None:
        self._law, self.damping = law, law.damping

    @abstractmethod
    def _convert(self, s: Array, values: Transforms) -> Transforms: ...

    def transforms(self, s: Array, together: bool = False) -> Transforms:
        return self._convert(s, self._law.transforms(s, together))

    def around(self, t: Array) -> Iterator[tuple[Array, Transform]]:
        for group, transform in self._law.around(t):
            yield group, partial(self._through, transform)

    def _through(self, transform: Transform, s: Array) -> Transforms:
        return self._convert(s, transform(s))


class WithoutEscape(_Derived):
    """Hides the last outcome, which is escape for good."""

    def moments(self, order: int) -> Array:
        return self._law.moments(order)[..., :-1]

    def _convert(self, s: Array, values: Transforms) -> Transforms:
        return Transforms(*(each[..., :-1] for each in values))


class Resetting(_Derived):
    """The last outcome is a reset, after which the search begins again: J̃_k / (1 − J̃_reset).

    The denominator is written as Σπ_k + s w_reset, which stays accurate when capture between two
    resets is rare.
    """

    def moments(self, order: int) -> Array:
        factorials = np.array([factorial(j) for j in range(order + 1)], dtype=float)[:, None, None]
        series = self._law.moments(order) / factorials
        captured = _captured(series[0])
        result = series[..., :-1].copy()
        with np.errstate(over="ignore", invalid="ignore"):
            for j in range(order + 1):
                result[j] += sum(series[i, :, -1:] * result[j - i] for i in range(1, j + 1))
                result[j] /= captured
            return result * factorials

    def _convert(self, s: Array, values: Transforms) -> Transforms:
        flux, tail, excess = values
        splitting, mean = self.moments(1)
        denominator = _captured(self._law.moments(0)[0]) + s[:, None, None] * tail[..., -1:]
        with np.errstate(over="ignore", invalid="ignore"):
            return Transforms(
                flux[..., :-1] / denominator,
                (splitting * tail[..., -1:] + tail[..., :-1]) / denominator,
                (mean * tail[..., -1:] + splitting * excess[..., -1:] + excess[..., :-1])
                / denominator,
            )


def _captured(splitting: Array) -> Array:
    total = splitting[:, :-1].sum(1, keepdims=True)
    return np.where(total == 0, 1e-300, total)
