"""One cycle, a search and then a delay, and the deliveries that follow one another.

A round is a kernel from the last target to the next. Where every search begins alike, it has rank
one and its powers are sums of numbers. With restarts it is a matrix between the starts.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from ..laplace.law import Law, escapes, escaping
from ..util.arrays import Array, batches
from ..util.errors import InputError
from .chains import closed_classes, stationary
from .delays import Delay

_AT_ONCE = 10_000_000
"""Transforms are read for so many values of s that each of their arrays holds this many numbers."""


def check_pace(elapsed: float) -> None:
    """Refuse cycles that take no time."""
    if elapsed == 0:
        raise InputError(
            "A search starts on a target that has no delay, so it delivers infinitely fast. "
            "Give a delay, or move the start off the target."
        )


class Cycles:
    """What a law and the delays imply at s = 0. Arrays have axes (start, target), or (start, 1).

    With `restart`, the start after each target, only the starts that follow from start 0 count.
    They form one chain, whose results have a single row.
    """

    def __init__(self, law: Law, delays: Sequence[Delay], restart: Array | None = None) -> None:
        self.law, self.waits = law, np.array([delay.mean for delay in delays])
        splitting, durations = law.moments(1)
        self.starts: Array | slice = slice(None)
        self.leads_to: csr_array | None = None
        """With restarts, whether each target leads to each of the `starts`."""
        if restart is not None:
            self.starts, self.leads_to = _chain(splitting, restart)
        self.splitting = splitting[self.starts]
        self.period = (durations[self.starts] + self.splitting * self.waits).sum(-1, keepdims=True)
        """The mean time of a cycle."""
        check_pace(self.period.min())
        self.settles = ~escapes(self.splitting)[:, None]
        """Whether there is one steady state."""
        self.rate = self.splitting / self.period
        """λ_k, the deliveries per unit time in it."""
        if self.leads_to is not None:
            self._settle(self.splitting @ self.leads_to)

    def _settle(self, transitions: Array) -> None:
        first, *others = closed_classes(transitions)
        self.settles = np.array([[self.settles.all() and not others]])
        self.shares = np.zeros(len(transitions))
        """With restarts, those of the cycles that begin at each start."""
        self.shares[first] = stationary(transitions[np.ix_(first, first)])
        self.mean_period = self.shares[first] @ self.period[first, 0]
        self.rate = self.shares[None] @ self.splitting / self.mean_period

    def steady(self) -> "Cycles":
        """Itself, for a searcher that must come back for ever."""
        if (lost := escapes(self.splitting)).any():
            raise InputError(
                "There is no steady state: the searcher is captured with probability "
                f"{self.splitting[lost][0].sum():.6g} only, so it eventually escapes and "
                "deliveries stop. Bound the domain, add resetting, strengthen the drift toward the "
                "target, or give every state a way back; or use fr.build_up."
            )
        if not self.settles.all():
            raise InputError(
                "There is no one steady state: with these restarts the searcher ends up in one of "
                "several groups of targets, which it never leaves. Accumulate for each apart."
            )
        return self

    def renewals(self, s: Array, waits: Array, together: bool = False) -> "Renewals":
        """`waits` is `delay_transforms(delays, s)`, which is the same for every discretisation."""
        return (_Alike if self.leads_to is None else _Restarted)(self, s, waits, together)

    def read(
        self, read: Callable[["Renewals"], Array], s: Array, waits: Array, together: bool = False
    ) -> Array:
        """Something with a first axis of s, for any number of those."""
        found = []
        for part in batches(len(s), self.law.moments(0).size, _AT_ONCE):
            rows = np.arange(len(s))[part]
            if together and len(rows) < len(s):
                # With the same extremes, every batch is read from the same model.
                rows = np.r_[rows, abs(s).argmin(), abs(s).argmax()]
            found.append(
                read(self.renewals(s[rows], waits[:, rows], together))[: part.stop - part.start]
            )
        return np.concatenate(found)


def _chain(splitting: Array, restart: Array) -> tuple[Array, csr_array]:
    """Start 0 and the starts that follow from it; and which of them each target leads to."""
    count, targets = splitting.shape
    ones, rows = np.ones(targets), np.arange(targets)
    links = csr_array(splitting > 0) @ csr_array((ones, (rows, restart)), (targets, count))
    starts = breadth_first_order(links, 0, return_predecessors=False)
    number = np.zeros(count, dtype=int)
    number[starts] = np.arange(len(starts))
    return starts, csr_array((ones, (rows, number[restart])), (targets, len(starts)))


class Renewals(ABC):
    """Transforms of the rates of later deliveries, with axes (s, start, target).

    Each grows as `pole`, λ_k / s, toward s = 0. The methods that say so leave that out, without
    the cancellation of a subtraction.
    """

    def __init__(self, cycles: Cycles, s: Array, waits: Array, together: bool) -> None:
        self._cycles, self._s = cycles, s[:, None, None]
        transforms = cycles.law.transforms(s, together)
        self._flux, self._tail, excess = (each[:, cycles.starts] for each in transforms)
        self._wait, self._wait_tail, wait_excess = waits
        # The transform S(s) of the probability that a cycle is still running, and (μ − S)/s.
        self._running = (self._tail + self._flux * self._wait_tail).sum(-1, keepdims=True)
        self._running += escaping(cycles.splitting)[:, None] / self._s
        with np.errstate(invalid="ignore"):
            shortfall = excess + self._tail * cycles.waits + self._flux * wait_excess
        self._shortfall = shortfall.sum(-1, keepdims=True)
        self.pole = cycles.rate / self._s
        """At s = γ, the steady mean."""

    @abstractmethod
    def _following(self, after: Array | None, beyond_pole: bool) -> Array:
        """Those to k after a delivery to `after[k]`; or for None, from the first start."""

    def first(self, beyond_pole: bool) -> Array:
        """d_k(s): the deliveries from the beginning of the first search."""
        return self._following(None, beyond_pole)

    def again(self, beyond_pole: bool) -> Array:
        """h_kk(s). Beyond its pole and at s = γ, the extra packets at k just after a delivery."""
        return self._following(np.arange(self._flux.shape[-1]), beyond_pole)

    def after(self, target: int) -> Array:
        """h_jk(s) − λ_k / s, after a delivery to this target j."""
        return self._following(np.array([target]), beyond_pole=True)

    def _delay(self, after: Array | None) -> tuple[Array, Array]:
        if after is None:
            return np.ones(1), np.zeros(1)
        return self._wait[..., after], self._wait_tail[..., after]


class _Alike(Renewals):
    def _following(self, after: Array | None, beyond_pole: bool) -> Array:
        """The difference from the pole is also one of Taylor remainders, which stay bounded.

        Whichever pair is smaller cancels less.
        """
        wait, wait_tail = self._delay(after)
        renewal = wait * self._flux / (self._s * self._running)
        if not beyond_pole:
            return renewal
        with np.errstate(invalid="ignore"):
            gain = self._cycles.rate * self._shortfall / self._running
        loss = (self._tail + self._flux * wait_tail) / self._running
        by_remainders = abs(gain) + abs(loss) < abs(renewal) + abs(self.pole)
        return np.where(by_remainders, gain - loss, renewal - self.pole)


class _Restarted(Renewals):
    """With G the kernel between the starts, d = (I − G)⁻¹ J̃ from each of them."""

    def _between_starts(self, values: Array) -> Array:
        """Summed over the targets that lead to each start, with axes (s, start, start)."""
        return (values.reshape(-1, values.shape[-1]) @ self._cycles.leads_to).reshape(
            *values.shape[:2], -1
        )

    @cached_property
    def _matrix(self) -> Array:
        """I − G, whose diagonal is a sum: its rows add up to s S(s)."""
        matrix = -self._between_starts(self._flux * self._wait)
        diagonal = np.einsum("sii->si", matrix)
        diagonal[:] = 0
        diagonal[:] = (self._s * self._running)[..., 0] - matrix.sum(2)
        return matrix

    @cached_property
    def _deliveries(self) -> Array:
        return np.linalg.solve(self._matrix, self._flux)

    @cached_property
    def _beyond_pole(self) -> Array:
        """c = d − λ/s solves (I − G) c = J̃ − S λ, which is singular at s = 0.

        Weighted by the starts' shares, both sides vanish as s. Divided by it they are Taylor
        remainders, and that equation, added to all others, makes the system regular.
        """
        cycles, result = self._cycles, np.empty(self._flux.shape, self._matrix.dtype)
        slow = (abs(self._s[:, 0, 0]) * cycles.mean_period < 1) & np.isfinite(self._shortfall).all(
            (1, 2)
        )
        if not slow.all():
            result[~slow] = (
                np.linalg.solve(self._matrix[~slow], self._flux[~slow]) - self.pole[~slow]
            )
        if slow.any():
            weights = cycles.shares[None] / cycles.mean_period
            flux, tail = self._flux[slow], self._tail[slow]
            row = weights @ self._between_starts(tail + flux * self._wait_tail[slow])
            right = weights @ (cycles.rate * self._shortfall[slow] - tail)
            load = flux - self._running[slow] * cycles.rate + right
            result[slow] = np.linalg.solve(self._matrix[slow] + row, load)
        return result

    def _following(self, after: Array | None, beyond_pole: bool) -> Array:
        table = self._beyond_pole if beyond_pole else self._deliveries
        if after is None:
            return table[:, :1]
        assert self._cycles.leads_to is not None
        wait, wait_tail = self._delay(after)
        from_restart = table[:, self._cycles.leads_to.indices[after], np.arange(table.shape[2])][
            :, None
        ]
        return wait * from_restart - beyond_pole * wait_tail * self._cycles.rate
