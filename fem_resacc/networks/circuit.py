"""A search on a network as plain arrays, with as few edges as state it exactly."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..util.arrays import Array, components


class AtNodes(NamedTuple):
    """The entries of a sparse table with a row for each node."""

    nodes: Array
    columns: Array
    values: Array


@dataclass(frozen=True, eq=False)
class Circuit:
    """Coefficients have axes (edge, state). Outcomes are numbered state by state."""

    ends: Array
    """The first and second node of each edge."""
    lengths: Array
    diffusivity: Array
    speed: Array
    """From the first node to the second."""
    log_area: Array
    potential: Array
    switching: Array
    """Axes (edge, from, to)."""
    sinks: csr_array
    """The rate at which each edge leads to each outcome."""
    spread: csr_array
    """Whether each edge is part of each start that is spread by volume."""
    captures: AtNodes
    """By outcome, the logarithm of κ × cross-section × e^−U; inf where a node absorbs."""
    points: AtNodes
    """By start, its probability at each node."""

    @property
    def log_weights(self) -> Array:
        return self.log_area[:, None] - self.potential

    def spread_shares(self) -> csr_array:
        """The probability of each spread start on each edge."""
        spread = self.spread.tocoo()
        logs = self.log_area[spread.row] + np.log(self.lengths[spread.row])
        largest = np.full(spread.shape[1], -np.inf)
        np.maximum.at(largest, spread.col, logs)
        volumes = np.exp(logs - largest[spread.col])
        shares = volumes / np.bincount(spread.col, volumes)[spread.col]
        return csr_array((shares, (spread.row, spread.col)), shape=spread.shape)

    def of_edges(self, edges: Array, ends: Array, lengths: Array) -> "Circuit":
        """New edges, with the coefficients of these."""
        return replace(
            self,
            ends=ends,
            lengths=lengths,
            diffusivity=self.diffusivity[edges],
            speed=self.speed[edges],
            log_area=self.log_area[edges],
            potential=self.potential[edges],
            switching=self.switching[edges],
            sinks=self.sinks[edges],
            spread=self.spread[edges],
        )


def merged(circuit: Circuit) -> Circuit:
    """Each chain of like edges as one edge, and the nodes that remain numbered from 0.

    Side 2e of edge e is at its first node, and side 2e + 1 at its second.
    """
    ends, count = circuit.ends, len(circuit.ends)
    first, second = _joints(circuit)
    if len(first):
        chain = components(count, first >> 1, second >> 1)
        free = np.ones(2 * count, dtype=bool)
        free[first] = free[second] = False
        loose = np.flatnonzero(free)
        sides = loose[np.argsort(chain[loose >> 1], kind="stable")].reshape(-1, 2)
        edges = sides[:, 0] >> 1
        lengths = np.bincount(chain, circuit.lengths)[chain[edges]]
        circuit = circuit.of_edges(edges, ends.take(sides), lengths)
        circuit = replace(circuit, speed=_away(circuit.speed, sides[:, 0]))
    used = np.zeros(ends.max() + 1, dtype=bool)
    used[circuit.ends] = True
    number = np.cumsum(used) - 1
    return replace(
        circuit,
        ends=number.take(circuit.ends),
        captures=circuit.captures._replace(nodes=number[circuit.captures.nodes]),
        points=circuit.points._replace(nodes=number[circuit.points.nodes]),
    )


def _away(speed: Array, sides: Array) -> Array:
    return np.where(sides[:, None] & 1, -speed, speed)


def _joints(circuit: Circuit) -> tuple[Array, Array]:
    """The two sides at each node that a searcher can't tell from the inside of an edge."""
    nodes, sides = circuit.ends.ravel(), np.arange(circuit.ends.size)
    plain = np.bincount(nodes) == 2
    plain[circuit.captures.nodes] = plain[circuit.points.nodes] = False
    one = np.empty(len(plain), dtype=np.int64)
    one[nodes] = sides
    first = one[plain]
    second = np.bincount(nodes, sides)[plain].astype(np.int64) - first
    left, right = first >> 1, second >> 1
    alike = np.ones(len(first), dtype=bool)
    if circuit.speed.any():
        alike = (_away(circuit.speed[left], first) == -_away(circuit.speed[right], second)).all(1)
    for values in circuit.diffusivity, circuit.log_area, circuit.potential, circuit.switching:
        if np.ptp(values, axis=0).any():
            alike &= (values[left] == values[right]).all(tuple(range(1, values.ndim)))
    for table in circuit.sinks, circuit.spread:
        if table.nnz:
            alike &= np.diff((table[left] != table[right]).indptr) == 0
    return first[alike], second[alike]
