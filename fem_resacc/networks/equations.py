"""The equations at a circuit's nodes. Arc 2e leaves edge e's first node, and 2e + 1 its second."""

from collections.abc import Callable
from functools import cache, cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array

from ..util.arrays import Array
from .circuit import AtNodes, Circuit
from .edges import EdgeFunctions
from .sums import Sums, Transfer


class Terms:
    """One order of the remainders of each arc's functions, with axes (arc, s).

    `functions(depth)` gives those of `EdgeFunctions`. `lean` is 1 on arcs along the drift, and
    e^(−2p) against it.
    """

    def __init__(self, functions: Callable[[int], Array], lean: Array) -> None:
        self._functions, self._lean = functions, lean
        self.count, self.dtype = functions(0).shape[-1], functions(0).dtype

    def _on_arcs(self, values: Array, factor: Array) -> Array:
        return (values[:, None] * factor[..., None]).reshape(-1, self.count)

    @cached_property
    def own(self) -> Array:
        return np.repeat(self._functions(0)[0], 2, axis=0)

    @cached_property
    def across(self) -> Array:
        return self._on_arcs(self._functions(0)[1], self._lean)

    def _integral(self, lean: Array) -> Array:
        own, across = self._functions(1)
        return self._on_arcs(across, lean) - np.repeat(own, 2, axis=0)

    @property
    def occupancy(self) -> Array:
        """The flux into the arc's node from a unit sink along the edge."""
        return self._integral(self._lean)

    @property
    def arrival(self) -> Array:
        """The chance that an even start on the edge leaves it at the arc's node."""
        return self._integral(self._lean[:, ::-1])

    @property
    def stay(self) -> Array:
        """For each edge, the time that an even start spends before it leaves."""
        own, across = self._functions(2)
        return self._lean.sum(1, keepdims=True) * across - 2 * own


class Port:
    """The starts or the outcomes, as columns: constant at nodes, and a profile along arcs."""

    def __init__(
        self, at_nodes: AtNodes, along: csr_array, profile: str, tails: Array, count: int
    ) -> None:
        self.width, self._count = along.shape[1], count
        self._at_nodes, self._profile = at_nodes, profile
        self._by_column = Sums(at_nodes.columns, self.width)
        entries = along.tocoo()
        self._arcs, self._weights, self._nodes = entries.row, entries.data, tails[entries.row]
        self._by_place = Sums(self._nodes * self.width + entries.col, count * self.width)
        self._along_by_column = Sums(entries.col, self.width)

    def _along(self, terms: Terms) -> Array:
        return getattr(terms, self._profile).take(self._arcs, 0) * self._weights[:, None]

    def load(self, terms: Terms, order: int) -> Array:
        """With axes (node, column, s)."""
        shape = self._count, self.width, terms.count
        if len(self._arcs):
            load = self._by_place(self._along(terms)).reshape(shape)
        else:
            load = np.zeros(shape, dtype=terms.dtype)
        if order == 0:
            nodes, columns, values = self._at_nodes
            load[nodes, columns] += values[:, None]
        return load

    def read(self, terms: Terms, order: int, field: Array) -> Array:
        """With axes (column, the field's column, s)."""
        result = np.zeros((self.width, field.shape[1], terms.count), dtype=terms.dtype)
        if order == 0:
            nodes, _, values = self._at_nodes
            result += self._by_column(field.take(nodes, 0) * values[:, None, None])
        if len(self._arcs):
            along = field.take(self._nodes, 0) * self._along(terms)[:, None]
            result += self._along_by_column(along)
        return result


class Equations:
    """Each node's equation is scaled by its best conductor, so that nothing overflows.

    An absorbing node is one with a leak of 1 and no conductance out.
    """

    is_dear = False
    """Whether the edges' remainders cost many times what their values do."""

    def __init__(self, circuit: Circuit) -> None:
        self.ends, self._tails = circuit.ends, circuit.ends.ravel()
        self.node_count = count = int(self.ends.max()) + 1
        self.work, diffusivity = len(self.ends), circuit.diffusivity[:, 0]
        self.time = circuit.lengths**2 / diffusivity
        peclet = circuit.speed[:, 0] * circuit.lengths / (2 * diffusivity)
        self._lean = np.exp(2 * np.minimum(np.column_stack([peclet, -peclet]), 0))
        self._decays = csr_array(diags_array(self.time) @ circuit.sinks)
        self._functions = EdgeFunctions(self.time, np.abs(peclet), self._decays.sum(1))
        self._from_heads = Transfer(self._tails, count, self.ends[:, ::-1].ravel())
        self._by_tail = self._from_heads.sums
        self._weights, captures = _scaled(circuit, count)
        self._shares = circuit.spread_shares()
        edges = np.arange(len(self._tails)) >> 1
        sinks = diags_array(self._weights) @ self._decays[edges]
        outcomes = Port(captures, sinks, "occupancy", self._tails, count)
        starts = Port(circuit.points, self._shares[edges], "arrival", self._tails, count)
        self.forward = starts.width < outcomes.width
        """Whether the fields are the starts' densities, or else the outcomes' probabilities."""
        self.columns = min(starts.width, outcomes.width)
        self._loaded, self._read = (starts, outcomes) if self.forward else (outcomes, starts)
        self._leak = np.bincount(captures.nodes, captures.values, count).astype(float)[:, None]
        if sinks.nnz:
            self._leak += self._by_tail(sinks.sum(1)[:, None] * self.coefficients(0).occupancy)

    def coefficients(self, order: int) -> Terms:
        return Terms(cache(lambda depth: self._functions.coefficient(order, depth)), self._lean)

    def remainders(self, s: Array) -> Callable[[int], Terms]:
        found = cache(lambda depth: self._functions.remainders(s, depth))
        return cache(lambda order: Terms(lambda depth: found(depth)[order], self._lean))

    def admittances(self, terms: Callable[[int], Terms], s: Array) -> tuple[Array, Array]:
        """The arcs' conductances and the nodes' leaks."""
        weights = self._weights[:, None]
        capacity = self._by_tail(weights * (terms(1).across - terms(1).own))
        return weights * terms(0).across, self._leak + s * capacity

    def coupling(self, terms: Terms, field: Array) -> Array:
        """A remainder of −A, or of its transpose, times a field."""
        weights = self._weights[:, None]
        across = weights * terms.across
        if self.forward:
            across = across.reshape(-1, 2, terms.count)[:, ::-1].reshape(across.shape)
        inflow = self._from_heads(across, field)
        inflow -= self._by_tail(weights * terms.own)[:, None] * field
        return inflow

    def load(self, terms: Terms, order: int) -> Array:
        return self._loaded.load(terms, order)

    def read(self, terms: Terms, order: int, field: Array) -> Array:
        """With axes (s, start, outcome)."""
        values = self._read.read(terms, order, field)
        return values.transpose(2, 1, 0) if self.forward else values.transpose(2, 0, 1)

    def direct(self, terms: Terms) -> Array | float:
        """What the sinks take of a spread start before it reaches a node."""
        if not self._shares.nnz or not self._decays.nnz:
            return 0.0
        stay, shares = terms.stay, self._shares.tocsc()
        result = np.zeros((terms.count, shares.shape[1], self._decays.shape[1]), dtype=terms.dtype)
        for start in np.flatnonzero(np.diff(shares.indptr)):
            result[:, start] = (self._decays.T @ (shares[:, [start]].toarray() * stay)).T
        return result


def _scaled(circuit: Circuit, count: int) -> tuple[Array, AtNodes]:
    """Each arc's cross-section × e^−U × D / L, and the captures, relative to their node's scale."""
    logs = circuit.log_weights[:, 0] + np.log(circuit.diffusivity[:, 0] / circuit.lengths)
    logs, tails = np.repeat(logs, 2), circuit.ends.ravel()
    nodes, columns, rates = circuit.captures
    level = np.full(count, -np.inf)
    np.maximum.at(level, tails, logs)
    np.maximum.at(level, nodes, rates)
    finite = rates < np.inf
    values = np.ones(len(rates))
    values[finite] = np.exp(rates[finite] - level[nodes[finite]])
    return np.exp(logs - level.take(tails)), AtNodes(nodes, columns, values)
