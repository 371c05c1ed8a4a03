"""Networks as `export` and `to_meshio` give them: a line for each edge, a vertex for each node."""

from dataclasses import replace

import numpy as np

from ..domains.network import Network, graph_of, make_network
from ..meshing.cells.name_arrays import NETWORK, ids_in
from ..meshing.cells.raw import RawMesh, positions_of
from ..util.errors import InputError


def is_exported_network(raw: RawMesh) -> bool:
    return raw.dim == 1 and any(NETWORK + "length" in block.values for block in raw.of_dim(1))


def exported_network(raw: RawMesh) -> Network:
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
