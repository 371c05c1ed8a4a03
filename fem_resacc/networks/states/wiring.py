"""From a circuit with states to the terms of its equations: one for each state at each node."""

import numpy as np
from scipy.sparse import csr_array

from ...physics.nodes import waiting_shares
from ...util.arrays import Array
from ..circuit import Circuit
from .segments import Segments
from .tallies import ONE, S, Tally


class Wiring:
    """A state at a node that absorbs it has a leak of 1, and no conductance."""

    def __init__(self, circuit: Circuit, shares: Array) -> None:
        """`shares` are those of the states in the starts."""
        self._circuit, self._shares, self._count = circuit, shares, len(shares)
        self.size = self._count * (int(circuit.ends.max()) + 1)
        self.widths = circuit.spread.shape[1], circuit.sinks.shape[1] // self._count
        """The numbers of starts and of outcomes."""
        self.arcs, self.leaks, self.starts, self.outcomes = Tally(), Tally(), Tally(), Tally()
        self.direct = Tally()
        """By start and outcome, what sinks take of a spread start before it reaches a node."""
        self.groups: list[Segments] = []
        self.entries = 0
        """How many the groups' tables have."""
        self._unknowns = self._count * circuit.ends[..., None] + np.arange(self._count)
        """Axes (edge, end, state), as for the weights."""
        self._weights, captured = self._add_captures()
        self._add_waiting(captured)
        self._add_edges()
        nodes, columns, values = circuit.points
        unknowns = self._count * nodes[:, None] + np.arange(self._count)
        self.starts.add(unknowns, columns[:, None], ONE, values[:, None] * shares)

    def _add_sinks(self, unknowns: Array, outcomes: Array, rates: Array) -> None:
        self.leaks.add(unknowns, 0, ONE, rates)
        self.outcomes.add(unknowns, outcomes, ONE, rates)

    def _add_captures(self) -> tuple[Array, Array]:
        """Returns each edge's weights in the equations at its ends, and which unknowns capture."""
        circuit, (nodes, columns, rates) = self._circuit, self._circuit.captures
        states, outcomes = np.divmod(columns, self.widths[1])
        unknowns, logs = self._count * nodes + states, circuit.log_weights[:, None]
        level = np.full(self.size, -np.inf)
        np.maximum.at(level, self._unknowns, logs)
        absorbs = rates == np.inf
        self._add_sinks(unknowns, outcomes, np.where(absorbs, 1.0, np.exp(rates - level[unknowns])))
        level[unknowns[absorbs]] = np.inf
        captured = np.bincount(unknowns, rates > -np.inf, self.size) > 0
        return np.exp(logs - level[self._unknowns]), captured

    def _add_waiting(self, captured: Array) -> None:
        circuit, unknowns = self._circuit, self._unknowns
        inward = np.stack([circuit.speed, -circuit.speed], axis=1)
        leaves = captured[unknowns] | (circuit.diffusivity > 0)[:, None]
        capacity = self._weights * waiting_shares(unknowns, inward, leaves)
        self.leaks.add(unknowns, 0, S, capacity)
        rates = capacity[..., None] * circuit.switching[:, None]
        self.arcs.add(unknowns[..., None], unknowns[:, :, None], ONE, rates)
        sinks = circuit.sinks.tocoo()
        states, outcomes = np.divmod(sinks.col, self.widths[1])
        at = sinks.row, slice(None), states
        self._add_sinks(unknowns[at], outcomes[:, None], capacity[at] * sinks.data[:, None])

    def _sinks_by_edge(self) -> tuple[Array, Array]:
        """The outcomes that each edge leads to, and their rates with axes (edge, state, sink)."""
        sinks, width = self._circuit.sinks.tocoo(), self.widths[1]
        states, outcomes = np.divmod(sinks.col, width)
        pairs, number = np.unique(
            sinks.row.astype(np.int64) * width + outcomes, return_inverse=True
        )
        slots = (np.arange(len(pairs)) - np.searchsorted(pairs, pairs - pairs % width))[number]
        table = np.zeros((sinks.shape[0], slots.max(initial=-1) + 1), dtype=int)
        rates = np.zeros((len(table), self._count, table.shape[1]))
        table[sinks.row, slots], rates[sinks.row, states, slots] = outcomes, sinks.data
        return table, rates

    def _add_edges(self) -> None:
        circuit, (outcomes, sinks) = self._circuit, self._sinks_by_edge()
        spread = circuit.spread_shares()
        motion = np.where(circuit.diffusivity > 0, 2, np.sign(circuit.speed))
        group = np.unique(motion, axis=0, return_inverse=True)[1]
        for edges in (np.flatnonzero(group == number) for number in range(group.max() + 1)):
            tables = [
                each[edges]
                for each in (circuit.diffusivity, circuit.speed, circuit.switching, sinks)
            ]
            rows = np.hstack([each.reshape(len(edges), -1) for each in tables])
            _, first, kind = np.unique(rows, axis=0, return_index=True, return_inverse=True)
            diffusivity, speed, switching, rates = (each[first] for each in tables)
            shares = self._shares if spread.nnz else None
            segments = Segments(
                circuit.lengths[edges], kind, diffusivity, speed, switching, rates, shares
            )
            self._add_group(segments, edges, outcomes[edges], spread[edges])

    def _add_group(
        self, segments: Segments, edges: Array, outcomes: Array, spread: csr_array
    ) -> None:
        shape = *segments.shape, len(edges)
        entries = self.entries + np.arange(np.prod(shape)).reshape(shape)
        self.groups.append(segments)
        self.entries += entries.size
        states, split = np.r_[segments.forward, segments.back], len(segments.forward)
        ends, ports = 1 * (np.arange(len(states)) >= split), len(states)
        tails, heads = (self._unknowns[edges][:, each, states].T for each in (ends, 1 - ends))
        weights = self._weights[edges][:, ends, states].T
        # The entry from a state at an end back to itself means nothing.
        apart = tails[:, None] != heads
        self.arcs.add(tails[:, None], heads, entries[:ports, :ports], weights[:, None] * apart)
        self.leaks.add(tails, 0, entries[:ports, ports], weights)
        self.outcomes.add(
            tails[:, None], outcomes.T, entries[:ports, ports + 1 :], weights[:, None]
        )
        if segments.shares is not None:
            starts = spread.tocoo()
            densities, row = starts.data / segments.lengths[starts.row], entries[-1][:, starts.row]
            self.starts.add(heads[:, starts.row], starts.col, row[:ports], densities)
            self.direct.add(starts.col, outcomes[starts.row].T, row[ports + 1 :], densities)
