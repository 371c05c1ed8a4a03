"""What the results of repeated searches are made from."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

from ..laplace.goal import Source
from ..results.passage import FirstPassage, readings_of
from ..util.arrays import Array
from ..util.meaning import Meaning
from .delays import Delay


@dataclass(frozen=True, eq=False)
class Rounds:
    """Repeated searches, as `accumulate` and `build_up` are given them."""

    passage: FirstPassage
    degradation: Array
    delays: Mapping[Hashable, Delay]
    """For each target, in order."""
    searchers: int

    @property
    def source(self) -> Source:
        return readings_of(self.passage).source

    @property
    def single_start(self) -> bool:
        return readings_of(self.passage).single_start


class OfRounds:
    """A result of repeated searches. Other layers ask for those by `rounds_of`."""

    _rounds: Rounds

    def __meaning__(self) -> Meaning:
        rounds = self._rounds
        given = {"degradation": rounds.degradation, "searchers": rounds.searchers}
        rest = {"passage": rounds.passage, "delay": rounds.delays}
        return Meaning(type(self).__name__, given, rest)


def rounds_of(result: OfRounds) -> Rounds:
    return result._rounds  # noqa: SLF001
