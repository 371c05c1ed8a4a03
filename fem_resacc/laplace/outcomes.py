"""From a law over all outcomes to the law of the targets alone."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import partial
from math import factorial

import numpy as np

from ..physics.outcomes import Kind, Outcome
from ..util.arrays import Array
from .law import Floor, Law, TimeGroup, Transform, Transforms, escapes


def of_targets(law: Law, outcomes: Sequence[Outcome]) -> Law:
    """Follow the searcher through its restarts, and hide its escape."""
    kinds = np.array([outcome.kind for outcome in outcomes])
    if (restarts := kinds == Kind.RESTART).any():
        law, kinds = _Restarting(law, restarts), kinds[~restarts]
    return law if (kinds == Kind.CAPTURE).all() else _Selected(law, kinds == Kind.CAPTURE)


class _Derived(Law):
    """A law whose transforms are a function of another's at the same s."""

    def __init__(self, law: Law, chosen: Array) -> None:
        self._law, self._chosen, self.damping = law, chosen, law.damping

    @property
    def front_error(self) -> float:
        return self._law.front_error

    @abstractmethod
    def _convert(self, s: Array, values: Transforms) -> Transforms: ...

    def transforms(self, s: Array, together: bool = False) -> Transforms:
        return self._convert(s, self._law.transforms(s, together))

    def admit(self, floor: Floor) -> None:
        self._law.admit(floor)

    def around(self, t: Array) -> Iterator[TimeGroup]:
        for group in self._law.around(t):
            yield group._replace(transform=partial(self._through, group.transform))

    def _through(self, transform: Transform, s: Array) -> Transforms:
        return self._convert(s, transform(s))


class _Selected(_Derived):
    """Only the chosen outcomes."""

    def moments(self, order: int) -> Array:
        return self._law.moments(order)[..., self._chosen]

    def _convert(self, s: Array, values: Transforms) -> Transforms:
        return Transforms(*(each[..., self._chosen] for each in values))

    def decay_rates(self) -> Array:
        lost = escapes(self.moments(0)[0])
        return np.zeros(len(lost)) if lost.all() else np.where(lost, 0.0, self._law.decay_rates())

    def in_time(self, t: Array) -> tuple[Array, Array]:
        density, later = self._law.in_time(t)
        return density[..., self._chosen], later[..., self._chosen]


class _Restarting(_Derived):
    """After the chosen outcome the search begins again: J̃_k / (1 − J̃_restart).

    The denominator is written as Σπ_k + s w_restart, which stays accurate when capture between two
    restarts is rare.
    """

    def _split(self, values: Array) -> tuple[Array, Array]:
        """The outcomes that end the search, and the restart."""
        return values[..., ~self._chosen], values[..., self._chosen]

    def _ending(self) -> Array:
        total = self._split(self._law.moments(0)[0])[0].sum(1, keepdims=True)
        return np.where(total == 0, 1e-300, total)

    def moments(self, order: int) -> Array:
        factorials = np.array([factorial(j) for j in range(order + 1)], dtype=float)[:, None, None]
        (result, again), ending = self._split(self._law.moments(order) / factorials), self._ending()
        with np.errstate(over="ignore", invalid="ignore"):
            for j in range(order + 1):
                result[j] += sum(again[i] * result[j - i] for i in range(1, j + 1))
                result[j] /= ending
            return result * factorials

    def _convert(self, s: Array, values: Transforms) -> Transforms:
        (flux, _), (tail, tail_again), (excess, excess_again) = map(self._split, values)
        splitting, mean = self.moments(1)
        denominator = self._ending() + s[:, None, None] * tail_again
        with np.errstate(over="ignore", invalid="ignore"):
            return Transforms(
                flux / denominator,
                (splitting * tail_again + tail) / denominator,
                (mean * tail_again + splitting * excess_again + excess) / denominator,
            )

    def decay_rates(self) -> Array:
        """The root of 1 − J̃_restart(−λ), which lies below one leg's own decay rate."""
        from scipy.optimize.elementwise import find_root

        rates, ending = self._law.decay_rates(), self._ending()[:, 0]
        ceiling = rates.copy()

        def balance(rate: Array, start: Array) -> Array:
            """Decreasing and nearly straight, as 1 / tail vanishes at the ceiling."""
            result, start = -np.ones_like(rate), start.astype(int)
            if (below := rate < ceiling[start]).any():
                tails = self._split(self._law.transforms(-rate[below], together=True).tail)[1]
                tail = tails[np.arange(len(tails)), start[below], 0]
                result[below] += ending[start[below]] / (tail * rate[below])
            return result * rate

        starts = np.flatnonzero(np.isfinite(rates))
        # The tail grows with λ, so its value at 0 gives a guess that is too high.
        guess = ending[starts] / self._split(self._law.moments(1)[1])[1][starts, 0]
        high = np.minimum(2 * guess, ceiling[starts])
        rates[starts] = find_root(balance, (high * 1e-9, high), args=(starts,)).x
        return rates
