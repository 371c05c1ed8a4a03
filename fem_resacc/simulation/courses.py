"""The searches that each searcher makes, one after another."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..renewal.delays import Delay, sampled_waits
from ..util.arrays import Array
from ..util.errors import InputError
from .origins import Origin, Origins


def groups(labels: Array, count: int) -> Iterator[Array]:
    """For each label from 0 to count − 1, the ascending places that hold it."""
    order = np.argsort(labels, kind="stable")
    bounds = np.searchsorted(labels[order], np.arange(count + 1))
    return (order[low:high] for low, high in zip(bounds[:-1], bounds[1:]))


def draw_waits(targets: Array, delays: Sequence[Delay], random: np.random.Generator) -> Array:
    """The delay after each of these deliveries."""
    waits = np.zeros(targets.size)
    for delay, places in zip(delays, groups(targets.ravel(), len(delays))):
        waits[places] = sampled_waits(delay, random, len(places))
    return waits.reshape(targets.shape)


class Course:
    """Searches that begin at the start `first`, and then where each target sends the searcher."""

    def __init__(
        self,
        origins: Origins,
        first: int,
        restart: Array | None,
        steady: bool,
        random: np.random.Generator,
    ) -> None:
        self.first, self._origins, self._steady, self._random = first, origins, steady, random
        # Nothing after an escape counts, so any start will do there.
        self._restart = None if restart is None else np.append(restart, first)
        self._visited: dict[int, Origin] = {}
        self._spare: dict[int, tuple[Array, Array]] = {}

    @property
    def has_mean(self) -> bool:
        """Whether the mean time is finite from every start so far."""
        return all(each.has_mean and not each.may_escape for each in self._visited.values())

    def draw(self, starts: Array, each: int) -> tuple[Array, Array, Array]:
        """So many searches by each searcher, of whom the first begin at `starts`.

        Gives the durations and targets, with axes (searcher, search), and the next starts.
        """
        shape = len(starts), each
        if self._restart is None:
            durations, targets = self._origin(self.first).draw(len(starts) * each, self._random)
            return durations.reshape(shape), targets.reshape(shape), starts
        durations, targets = np.zeros(shape), np.zeros(shape, dtype=np.int32)
        batch = durations.size // len(np.unique(self._restart))
        for step in range(each):
            for start in np.unique(starts).tolist():
                (who,) = np.nonzero(starts == start)
                durations[who, step], targets[who, step] = self._take(start, len(who), batch)
            starts = self._restart[targets[:, step]]
        return durations, targets, starts

    def _take(self, start: int, count: int, batch: int) -> tuple[Array, Array]:
        """Searches are drawn ahead in batches, as a few cost almost as much as many."""
        if start not in self._spare or len(self._spare[start][0]) < count:
            self._spare[start] = self._origin(start).draw(max(count, batch), self._random)
        durations, targets = self._spare[start]
        self._spare[start] = durations[count:], targets[count:]
        return durations[:count], targets[:count]

    def _origin(self, start: int) -> Origin:
        if start not in self._visited:
            self._visited[start] = origin = self._origins.at(start)
            if self._steady:
                _check_steady(origin)
        return self._visited[start]


def _check_steady(origin: Origin) -> None:
    if origin.may_escape:
        raise InputError(
            "The searcher may be lost for good, in a state or a place from which it is never "
            "captured, so there is no steady state. Give t= for the counts at those times, or "
            "add a way back or resetting."
        )
    if not origin.has_mean:
        raise InputError(
            "The mean search time is infinite, so deliveries grow ever rarer and no run reaches a "
            "steady state. Give t= for the counts at those times, or add resetting."
        )
