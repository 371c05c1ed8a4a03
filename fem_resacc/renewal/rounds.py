"""What the results of repeated searches are made from."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..laplace.goal import Source
from ..laplace.law import Law
from ..results.passage import FirstPassage, readings_of
from ..util.arrays import Array
from ..util.errors import InputError
from ..util.meaning import Meaning
from .cycle import Cycles
from .delays import Delay


@dataclass(frozen=True, eq=False)
class Rules:
    """What happens between searches. Arrays by target are in the order of `delays`."""

    degradation: Array
    """The rates, in the shape of a result's first axes. One NaN if each target has its own."""
    delays: Mapping[Hashable, Delay]
    """For each target, in order."""
    searchers: int
    own_rates: Array | None = None
    restart: Array | None = None
    """The start of the search after a delivery to each target."""
    capacity: Array | None = None
    """inf for a target that has none."""
    cargo: Array | None = None
    """The equally likely numbers of packets in a delivery."""

    @property
    def rates(self) -> Array:
        """The decay rates with axes (argument, target); a result by target has one argument."""
        if self.own_rates is not None:
            return self.own_rates[None]
        return np.broadcast_to(
            self.degradation.reshape(-1, 1), (self.degradation.size, len(self.delays))
        )

    @property
    def cargo_moments(self) -> tuple[float, float]:
        """E[C] and E[C (C − 1)] for the number C of packets in a delivery."""
        sizes = np.ones(1) if self.cargo is None else self.cargo
        return float(sizes.mean()), float((sizes * (sizes - 1.0)).mean())

    @property
    def additions(self) -> dict[str, Any]:
        """Those that were given, by the names of their arguments."""
        every = {"degradation": self.own_rates, "restart": self.restart}
        every |= {"capacity": self.capacity, "cargo": self.cargo}
        return {name: value for name, value in every.items() if value is not None}

    def cycles(self, law: Law) -> Cycles:
        return Cycles(law, list(self.delays.values()), self.restart)


@dataclass(frozen=True, eq=False)
class Rounds:
    """Repeated searches, as `accumulate` and `build_up` are given them."""

    passage: FirstPassage
    rules: Rules

    @property
    def source(self) -> Source:
        return readings_of(self.passage).source

    @property
    def single_start(self) -> bool:
        """Whether results have no axis of starts."""
        return readings_of(self.passage).single_start or self.rules.restart is not None


class OfRounds:
    """A result of repeated searches. Other layers ask for those by `rounds_of`."""

    _rounds: Rounds

    def __meaning__(self) -> Meaning:
        rules = self._rounds.rules
        given = rules.additions | {"degradation": rules.degradation, "searchers": rules.searchers}
        # Rates by target must not pass for an axis of the same rates.
        given |= {} if rules.own_rates is None else {"own_rates": rules.own_rates}
        rest = {"passage": self._rounds.passage, "delay": rules.delays}
        return Meaning(type(self).__name__, given, rest)


def without_formula(what: str) -> InputError:
    return InputError(
        f"There is no exact formula for {what}. fr.simulate(passage, ...) takes the same "
        "arguments, and gives them with standard errors."
    )


def spanning(rates: Array) -> Array:
    """The largest of these rates in each decade, which guides refinement for the others."""
    rates = np.sort(rates)[::-1]
    return rates[np.unique(np.floor(np.log10(rates.clip(min=1e-300))), return_index=True)[1]]


def rounds_of(result: OfRounds) -> Rounds:
    return result._rounds  # noqa: SLF001
