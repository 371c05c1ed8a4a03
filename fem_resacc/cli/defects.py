"""What is suspicious in a domain that could be read."""

import numpy as np

from ..domains.domain import Domain, geometry_of
from ..domains.graph import Graph
from ..mesh.mesh import Mesh
from ..mesh.pieces import Partition
from ..meshing.cells.raw import place

_SLIVER = 1e-3
"""The size of a cell, relative to a regular one of its diameter, below which it is a sliver."""
_REGULAR = {2: 3**0.5 / 4, 3: 2**0.5 / 12}


def defects(domain: Domain) -> list[str]:
    """One sentence for each kind, with its count and a place."""
    geometry = geometry_of(domain)
    mesh = geometry.default_mesh
    found = _pieces(mesh)
    if isinstance(geometry, Graph):
        found += _of_network(geometry)
    elif mesh.dim > 1:
        thin = np.flatnonzero(
            mesh.volumes < _SLIVER * _REGULAR[mesh.dim] * mesh.diameters**mesh.dim
        )
        if len(thin):
            found.append(f"Slivers, which slow the solver: {len(thin):,}{_near(mesh, thin[0])}.")
    return found


def _near(mesh: Mesh, cell: int) -> str:
    centre = mesh.points[mesh.cells[cell]].mean(0) + mesh.origin
    return f", one near {place(centre)}" if len(centre) else ""


def _pieces(mesh: Mesh) -> list[str]:
    partition = Partition(mesh)
    if (count := len(partition.measures)) == 1:
        return []
    stray = partition.of_cells > 0
    share = 100 * partition.measures[1:].sum() / partition.measures.sum()
    return [
        f"Separate pieces, between which no searcher can pass: {count:,}"
        f"{_near(mesh, int(stray.argmax()))}. {share:.2g}% of the whole is outside the largest."
    ]


def _of_network(graph: Graph) -> list[str]:
    found = []
    if len(flat := graph.ends[~graph.real_edges]):
        pair = tuple(graph.ids[i] for i in flat[0])
        found.append(
            f"Edges of zero length, whose ends count as one: {len(flat):,}, one is {pair}."
        )
    if len(alone := np.setdiff1d(np.arange(len(graph.ids)), graph.ends)):
        found.append(f"Nodes without an edge: {len(alone):,}, one is {graph.ids[alone[0]]!r}.")
    return found
