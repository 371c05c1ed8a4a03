"""Collars of cells around small round holes, in polar coordinates with a logarithmic radius.

Near a small target the solution goes as log r in the plane and as 1/r in space. In these cells
that is a straight line or a mild exponential, so one layer does the work of several. A hole is
meshed enlarged, and the collar then fills it down to its true size.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..mesh import simplex
from ..mesh.mesh import Mesh
from ..util.arrays import Array, find_rows

_ROOM_SHARE = 0.33
"""A collar takes this share of the gap to the nearest surface, which may have a collar too."""
_LEAST_RATIO = 1.25
"""Of a collar's outer radius to the hole's. A thinner one saves nothing."""
_LAYER_RATIO = {2: 8.0, 3: 5.0}
"""The same for one layer, at most. The fields that do vary around the hole set this."""


class Collar(NamedTuple):
    facets: Array
    """Of the enlarged hole, as rows of ascending vertices."""
    centre: Array
    ratio: float
    """By which it was enlarged."""


def enlargement(dim: int, radius: Array, room: Array, largest: float) -> Array:
    """For holes this far from any other surface; 1 for those that get no collar."""
    ratio = np.minimum(radius + _ROOM_SHARE * room, largest / 2) / radius
    return np.where(ratio >= _LEAST_RATIO, ratio, 1.0)


def with_collars(mesh: Mesh, collars: list[Collar], order: int) -> Mesh:
    """`mesh`, whose curved cells are of this order, with the holes' names on their true faces."""
    if not collars:
        return mesh
    dim, facets = mesh.dim, np.concatenate([collar.facets for collar in collars])
    own = np.repeat(np.arange(len(collars)), [len(collar.facets) for collar in collars])
    centres, ratios = (np.array([collar[k] for collar in collars])[own] for k in (1, 2))
    layers = np.ceil(np.log(ratios) / np.log(_LAYER_RATIO[dim])).astype(int)
    numbers = find_rows(facets, mesh.facets)
    beside, side = mesh.facet_holders[:, numbers]
    embedding = np.stack([simplex.on_facet(np.eye(dim), k) for k in range(dim + 1)])

    def position(rows: Array, along: Array, depth: Array) -> Array:
        """At barycentric points of facets, and shares (facet, point) of the way in."""
        outer = np.empty((len(rows), len(along), dim))
        for k in range(dim + 1):
            outer[side[rows] == k] = mesh.positions(
                beside[rows][side[rows] == k], along @ embedding[k]
            )
        shrinkage = ratios[rows, None] ** -depth
        return centres[rows, None] + shrinkage[..., None] * (outer - centres[rows, None])

    points, cells, nodes, sources = [mesh.points], [], [], []
    front, weights = facets.copy(), simplex.nodes(dim, order)
    for layer in range(layers.max()):
        rows = np.flatnonzero(layers > layer)
        # New vertices keep the order of the old, so neighbouring prisms are split alike.
        _, first, local = np.unique(front[rows], return_index=True, return_inverse=True)
        new = sum(map(len, points)) + local.reshape(-1, dim)
        depth = np.full((len(rows), dim), layer + 1) / layers[rows, None]
        points.append(position(rows, np.eye(dim), depth).reshape(-1, dim)[first])
        for k in range(dim):
            cells.append(np.hstack([front[rows, : k + 1], new[:, k:]]))
            along = weights @ np.eye(dim)[np.r_[: k + 1, k:dim]]
            depth = (layer + weights[:, k + 1 :].sum(1)) / layers[rows, None]
            nodes.append(position(rows, along, depth))
            sources.append(beside[rows])
        front[rows] = new
    moved = mesh.facets.copy()
    moved[numbers] = front
    source = np.concatenate([np.arange(len(mesh.cells)), *sources])
    return replace(
        mesh,
        points=np.concatenate(points),
        cells=np.concatenate([mesh.cells, *cells]),
        regions={
            name: np.flatnonzero(np.isin(source, rows)) for name, rows in mesh.regions.items()
        },
        boundaries={name: moved[rows] for name, rows in mesh.boundary_facets.items()},
        order=order,
        curved=np.r_[mesh.curved, len(mesh.cells) : len(source)],
        nodes=np.concatenate([mesh.nodes, *nodes] if len(mesh.curved) else nodes),
    )
