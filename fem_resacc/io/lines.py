"""Meshes of lines alone, as networks."""

from dataclasses import replace

import numpy as np

from ..domains.contacts import joined_where_touching
from ..domains.network import Network, graph_of, make_network
from ..mesh import simplex
from ..meshing.cells.joining import merged, seams
from ..meshing.cells.name_arrays import NETWORK, ids_in
from ..meshing.cells.raw import Block, RawMesh, gathered, positions_of
from ..util.arrays import Array
from ..util.errors import InputError

NO_SURFACE = (
    "It holds only the outline of a shape. Mesh the inside too (in Gmsh, put the surface in a "
    "physical group); give a network of rings as an edge table."
)


def line_network(raw: RawMesh, repair: bool) -> Network:
    """Labelled lines are regions; labelled points and node sets are named sets of nodes."""
    raw = seams(raw).raw
    blocks = merged(raw.of_dim(1))
    used, ends = np.unique(np.concatenate([b.corners for b in blocks]), return_inverse=True)
    if (np.bincount(ends.ravel()) == 2).all():
        raise InputError(NO_SURFACE)
    lengths = np.concatenate([_lengths(raw.points, block) for block in blocks])
    ids = used if raw.ids is None else raw.ids[used]
    network = make_network(ids.tolist(), ends, lengths, positions=raw.points[used])
    starts = np.cumsum([0] + [len(block.cells) for block in blocks])
    regions = gathered(
        (name, start + rows) for start, b in zip(starts, blocks) for name, rows in b.labels.items()
    )
    rest = np.setdiff1d(np.arange(len(ends)), np.concatenate([[], *regions.values()]))
    if len(rest):
        regions["unnamed domain" if "domain" in regions else "domain"] = rest
    points = [(n, b.cells[rows, 0]) for b in raw.of_dim(0) for n, rows in b.labels.items()]
    sets = gathered([*points, *raw.node_sets.items()])
    groups = {name: np.flatnonzero(np.isin(used, nodes)) for name, nodes in sets.items()}
    groups = {name: nodes for name, nodes in groups.items() if len(nodes)}
    graph = replace(graph_of(network), region_edges=regions, groups=groups)
    return joined_where_touching(Network(graph), repair)


def _lengths(points: Array, block: Block) -> Array:
    nodes = points[block.cells] - points[block.cells[:, :1]]
    order = block.kind.order
    nodes = block.kind.weights(simplex.nodes(1, order)[:, 1:]) @ nodes
    samples, weights = simplex.quadrature(1, 4 * order - 3)
    return np.linalg.norm(simplex.basis_gradient(order, samples)[:, 0] @ nodes, axis=-1) @ weights


def is_exported_network(raw: RawMesh) -> bool:
    return raw.dim == 1 and any(NETWORK + "length" in block.values for block in raw.of_dim(1))


def exported_network(raw: RawMesh) -> Network:
    """As `export` and `to_meshio` give one: a line for each edge, a vertex for each node."""
    try:
        (edges,), (nodes,) = raw.of_dim(1), raw.of_dim(0)
        lengths, areas, axes = (edges.values[NETWORK + key] for key in ("length", "area", "axes"))
    except (ValueError, KeyError):
        raise InputError(
            "It is an exported network, but parts are missing. Export it again."
        ) from None
    vertices = nodes.cells[:, 0]
    ids = ids_in(nodes.values, NETWORK + "node") or vertices.tolist()
    if len(set(ids)) < len(ids):
        raise InputError("It is an exported network, but its ids repeat. Export it again.")
    positions = raw.points[vertices, : int(axes[0])] if axes[0] else None
    ends, keys = positions_of(edges.corners, vertices), ids_in(edges.values, NETWORK + "key")
    graph = graph_of(make_network(ids, ends, lengths, areas, positions=positions, keys=keys))
    regions = {name: np.unique(rows) for name, rows in edges.labels.items()}
    groups = {name: np.unique(rows) for name, rows in nodes.labels.items()}
    return Network(replace(graph, region_edges=regions or graph.region_edges, groups=groups))
