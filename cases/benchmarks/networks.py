"""Large networks: growth with the number of edges, and a real neuron beside plain sparse solves."""

from pathlib import Path

import networkx as nx
import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

import fem_resacc as fr
from fem_resacc.util.arrays import Array

from .measure import DATA, measure, row

RATES = np.geomspace(0.01, 10, 100)
NEURON = DATA / "EC3-80604.CNG.swc"


def tree(edges: int) -> None:
    """Unbranched runs of about 50 edges, as in a traced neuron."""
    generator, nodes = np.random.default_rng(0), np.arange(1, edges + 1)
    parents = np.where(generator.random(edges) < 0.02, generator.integers(nodes), nodes - 1)
    graph = nx.Graph()
    lengths = generator.uniform(0.5, 1.5, edges).tolist()
    graph.add_weighted_edges_from(zip(parents.tolist(), nodes.tolist(), lengths), "length")
    passage = fr.Search(fr.from_networkx(graph), [0]).solve(fr.Node(20))
    fr.accumulate(passage, RATES)


def _starts(ids: Array) -> Array:
    return np.linspace(1, len(ids) - 1, 1000).astype(int)


def ours(path: Path) -> Array:
    ids = np.loadtxt(path, usecols=0, dtype=int)
    starts = [fr.Node(node) for node in ids[_starts(ids)].tolist()]
    passage = fr.Search(fr.read(path), [int(ids[0])]).solve(starts)
    fr.accumulate(passage, RATES)
    return passage.flux(RATES)[..., 0]


def direct(path: Path) -> Array:
    """One SuperLU solve per γ on the nodes alone, with each edge's exact admittances."""
    table = np.loadtxt(path)
    child = np.flatnonzero(table[:, 6] > 0)
    parent = np.searchsorted(table[:, 0], table[child, 6])
    lengths = np.linalg.norm(table[child, 2:5] - table[parent, 2:5], axis=1).clip(min=1e-9)
    indices = np.r_[child, parent, child, parent], np.r_[child, parent, parent, child]
    fluxes = []
    for k in np.sqrt(RATES):
        own, across = k / np.tanh(k * lengths), -k / np.sinh(k * lengths)
        matrix = csc_array((np.r_[own, own, across, across], indices))
        flux = splu(matrix[1:, 1:]).solve(-matrix[1:, [0]].toarray()[:, 0])
        fluxes.append(flux[_starts(table) - 1])
    return np.array(fluxes)


def run() -> None:
    print("Random trees, from a NetworkX graph to 100 γ, tol=0.001")
    for edges in 20_000, 60_000, 200_000:
        row(f"{edges:,} edges", measure(tree, edges, libraries=()))
    if not NEURON.exists():
        print(f"The neuron is skipped: there is no {NEURON}.")
        return
    print("A neuron of 22,602 nodes, 1,000 starts, 100 γ")
    peer, own = (measure(each, NEURON, libraries=()) for each in (direct, ours))
    row("one sparse direct solve per γ (exact; J̃ only)", peer)
    ratio = f"{peer.seconds / own.seconds:.3g} × its speed"
    row("fem_resacc, tol=0.001", own, abs(own.result - peer.result).max(), ratio)
