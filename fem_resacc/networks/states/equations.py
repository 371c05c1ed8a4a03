"""The equations of a circuit with states, in the terms that a `NetworkLaw` asks for."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.sparse import csr_array

from ...util.arrays import Array
from ..circuit import Circuit
from ..sums import Sums, Transfer
from .jets import Jets
from .tallies import Table
from .wiring import Wiring

_WORK = 4
"""How many times dearer an edge is than one without states, beside what elements would be."""


class _Port:
    """The starts or the outcomes, as columns."""

    def __init__(self, table: Table, size: int, width: int) -> None:
        self._table, self._shape, self._by_column = table, (size, width), Sums(table.columns, width)

    def load(self, entries: Array) -> Array:
        return self._table.dense(entries, self._shape)

    def read(self, entries: Array, field: Array) -> Array:
        return self._by_column(field[self._table.rows] * (self._table.sums @ entries)[:, None])


class StateEquations:
    """As `Equations`. Its terms are the entries of the tables, with axes (entry, s)."""

    is_dear = True

    def __init__(self, circuit: Circuit, shares: Array) -> None:
        wiring = Wiring(circuit, shares)
        self._groups, self._widths, count = wiring.groups, wiring.widths, wiring.entries + 2
        self.node_count, self.work = wiring.size, _WORK * len(circuit.ends)
        tails, heads, sums = wiring.arcs.summed(count)
        pairs = np.sort(np.column_stack([tails, heads]))
        self.ends, link = np.unique(pairs, axis=0, return_inverse=True)
        arcs = np.ones(len(link)), (2 * link + (tails > heads), np.arange(len(link)))
        self._conductances = csr_array(arcs, (self.ends.size, len(link))) @ sums
        self._leaks, self._direct = wiring.leaks.summed(count), wiring.direct.summed(count)
        self._from_heads = Transfer(self.ends.ravel(), wiring.size, self.ends[:, ::-1].ravel())
        starts, outcomes = (
            _Port(tally.summed(count), wiring.size, width)
            for tally, width in zip((wiring.starts, wiring.outcomes), wiring.widths)
        )
        self.forward = wiring.widths[0] < wiring.widths[1]
        self.columns = min(wiring.widths)
        self._loaded, self._read = (starts, outcomes) if self.forward else (outcomes, starts)
        self._series = np.zeros((0, count, 1))

    def _entries(self, jets: Jets) -> Array:
        """With axes (part of a jet, entry, s)."""
        tables = (
            group.table(jets).reshape(len(jets.one), -1, jets.one.shape[1])
            for group in self._groups
        )
        return np.concatenate([*tables, jets.one[:, None], jets.s[:, None]], axis=1)

    def coefficients(self, order: int) -> Array:
        if order >= len(self._series):
            self._series = self._entries(Jets.series(max(2 * order, 2)))
        return self._series[order]

    def remainders(self, s: Array) -> Callable[[int], Array]:
        every = cache(lambda: self._entries(Jets.remainders(s))[2:])
        return cache(lambda order: every()[order] if order else self._entries(Jets.values(s))[0])

    def admittances(self, terms: Callable[[int], Array], s: Array) -> tuple[Array, Array]:
        return self._admittances(terms(0))

    def _admittances(self, entries: Array) -> tuple[Array, Array]:
        return self._conductances @ entries, self._leaks.dense(entries, (self.node_count, 1))[:, 0]

    def coupling(self, terms: Array, field: Array) -> Array:
        conductances, leaks = self._admittances(terms)
        own = leaks + self._from_heads.sums(conductances)
        if self.forward:
            conductances = conductances[np.arange(len(conductances)) ^ 1]
        return self._from_heads(conductances, field) - own[:, None] * field

    def load(self, terms: Array, order: int) -> Array:
        return self._loaded.load(terms)

    def read(self, terms: Array, order: int, field: Array) -> Array:
        values = self._read.read(terms, field)
        return values.transpose(2, 1, 0) if self.forward else values.transpose(2, 0, 1)

    def direct(self, terms: Array) -> Array | float:
        if not len(self._direct.rows):
            return 0.0
        return self._direct.dense(terms, self._widths).transpose(2, 0, 1)
