"""The peer on networks: each edge's exact admittances, and one SuperLU factorisation per γ."""

import time
from collections.abc import Callable

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.linalg import splu

from .answers import DELAY, Answer, statistics
from .problems import Array, NetworkProblem

PANEL_SIZES = (1, 4, 20)
"""SuperLU's default, 20, is up to twice as slow on matrices as sparse as these."""


class Circuit:
    """The equations of the nodes that are no targets. The first ordering serves every γ."""

    def __init__(
        self, ends: Array, lengths: Array, areas: Array, targets: Array, starts: Array, panel: int
    ) -> None:
        self.ends, self.lengths, self.areas = ends, lengths, areas
        self.targets, self.starts, self.panel = targets, starts, panel
        self.nodes = int(ends.max()) + 1
        self.size = self.nodes - len(targets)
        self._number(np.delete(np.arange(self.nodes), targets))
        self.ordered = False

    def _number(self, free: Array) -> None:
        """Lay out the matrix with the free nodes in this order, and the targets after them."""
        self.free, self.place = free, np.empty(self.nodes, int)
        self.place[np.r_[free, self.targets]] = np.arange(self.nodes)
        self.first, self.second = self.place[self.ends]
        rows, columns = np.r_[self.first, self.second], np.r_[self.second, self.first]
        inner = np.flatnonzero((rows < self.size) & (columns < self.size))
        diagonal = np.arange(self.size)
        sources = np.r_[inner, len(rows) + diagonal]
        pattern = csc_array(
            (sources, (np.r_[rows[inner], diagonal], np.r_[columns[inner], diagonal]))
        )
        self.sources, self.matrix = pattern.data, pattern.astype(float)
        self.outer = np.flatnonzero((rows >= self.size) & (columns < self.size))
        self.outer_places = rows[self.outer] - self.size, columns[self.outer]

    def _at_nodes(self, values: Array) -> Array:
        total = sum(np.bincount(end, values, self.nodes) for end in (self.first, self.second))
        return np.asarray(total)[: self.size]

    def solve(self, rate: float) -> tuple[Array, Array | None]:
        """J̃ by start and target, and at a rate of 0 the mean times."""
        if rate:
            k = np.sqrt(rate)
            own = self.areas * k / np.tanh(k * self.lengths)
            across = self.areas * k / np.sinh(k * self.lengths)
        else:
            own = across = self.areas / self.lengths
        values = np.r_[-across, -across, self._at_nodes(own)]
        self.matrix.data = values[self.sources]
        factors = splu(
            self.matrix,
            "NATURAL" if self.ordered else "MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            relax=1,
            panel_size=self.panel,
            options={"SymmetricMode": True, "Equil": False},
        )
        shape = len(self.targets), self.size
        outflow = csr_array((-values[self.outer], self.outer_places), shape)
        starts = self.place[self.starts]
        if len(starts) < len(self.targets):
            sources = np.zeros((self.size, len(starts)), order="F")
            sources[starts, np.arange(len(starts))] = 1
            flux = (outflow @ factors.solve(sources)).T
        else:
            flux = factors.solve(outflow.toarray().T)[starts]
        mfpt = (
            None if rate else factors.solve(self._at_nodes(self.areas * self.lengths / 2))[starts]
        )
        if not self.ordered:
            self._number(self.free[np.argsort(factors.perm_c)])
            self.ordered = True
        return flux, mfpt


def solve_circuit(
    circuit: Circuit,
    mean_time: float | None,
    scaled_rates: Array,
    clock: Callable[[], float] = time.perf_counter,
) -> Answer:
    splitting, mfpt = circuit.solve(0)
    assert mfpt is not None
    mean_time = mean_time or float(mfpt.mean())
    rates, began = scaled_rates / mean_time, clock()
    flux = np.array([circuit.solve(rate)[0] for rate in rates])
    numbers = statistics(splitting, mfpt, flux, rates, DELAY * mean_time)
    return Answer(numbers, scaled_rates, circuit.size, rate_seconds=(clock() - began) / len(rates))


def solve(
    problem: NetworkProblem,
    panel: int,
    mean_time: float | None,
    scaled_rates: Array,
    clock: Callable[[], float] = time.perf_counter,
) -> Answer:
    """The nodes are numbered from 0, and no two edges are parallel."""
    rows = [(u, v, e["length"], e.get("area", 1.0)) for u, v, e in problem.graph.edges(data=True)]
    table = np.array(rows).T.copy()
    sites = np.array(problem.targets), np.array(problem.starts)
    circuit = Circuit(table[:2].astype(int), table[2], table[3], *sites, panel)
    return solve_circuit(circuit, mean_time, scaled_rates, clock)
