"""Geometric layers of cells toward corners, edges and surfaces.

Layers are thin across a feature and long along it. With high order they resolve a singularity or
a boundary layer at a cost that grows only as the logarithm of the accuracy.
"""

from functools import cache
from itertools import permutations

import numpy as np

from ..util.arrays import Array, row_ids
from . import simplex
from .locating import descend
from .mesh import Mesh, entity_ids
from .splitting import Subdivision

RATIO = 0.25
"""Each layer's thickness over that of the one outside it."""
_DEEP = {1: 0.0, 2: RATIO, 3: RATIO**3}
"""The share of a cell's height below which a point is deep. In 3D bisection is dear."""
_MOST_BISECTIONS = 40
"""They reach 1e-12 of a cell, which is as near as a start can be told from the feature."""


def feature_table(mesh: Mesh, cells: Array, masks: Array, features: Array) -> Array:
    """Which feature, or -1, each sub-simplex of each cell lies on.

    A sub-simplex is given by a bit mask of the cell's vertices, which is also the table's column.
    """
    table = np.full((len(mesh.cells), 2 ** (mesh.dim + 1)), -1, dtype=np.int32)
    for size in range(1, mesh.dim + 1):
        columns = (2 ** simplex.subsets(mesh.dim, size)).sum(1)
        which, local = np.nonzero(masks[:, None] & columns == columns)
        if len(which):
            ids = entity_ids(mesh.cells, size)
            label = np.full(ids.max() + 1, -1)
            label[ids[cells[which], local]] = features[which]
            table[:, columns] = label[ids]
    return table


def vertex_masks(cells: Subdivision) -> Array:
    """For each vertex of each cell, the sub-simplex of the ancestor within which it lies."""
    return (cells.corners != 0) @ 2 ** np.arange(cells.mesh.dim + 1)


def vertex_features(cells: Subdivision, table: Array) -> Array:
    """The feature, or -1, at each vertex of each cell."""
    return table[cells.root[:, None], vertex_masks(cells)]


def _without_chords(cells: Subdivision, table: Array, chosen: Array) -> Subdivision:
    """An edge that leaves a chosen feature and comes back to one needs a vertex between."""
    first, second = simplex.subsets(cells.mesh.dim, 2).T
    masks, on = vertex_masks(cells), chosen[vertex_features(cells, table)]
    along = table[cells.root[:, None], masks[:, first] | masks[:, second]]
    return cells.split(np.unique(cells.edge_ids[on[:, first] & on[:, second] & (along < 0)]))


def focused_toward(
    cells: Subdivision, table: Array, chosen: Array, distortion: float
) -> Subdivision:
    """With quarter-point cells at the chosen features. Each layer in them does the work of two."""
    if not chosen.any():
        return cells
    chosen = np.append(chosen, False)
    cells = _without_chords(cells, table, chosen)
    return cells.focused_on(chosen[vertex_features(cells, table)], distortion)


def clear_of(cells: Subdivision, table: Array, roots: Array, local: Array) -> Subdivision:
    """Bisect until none of these points of the mesh would lie deep in the layers of a feature.

    Layers resolve a feature as seen from afar. A point among them needs good cells of its own.
    """
    for _ in range(_MOST_BISECTIONS):
        leaves, within = descend(cells, roots, local)
        on = vertex_features(cells, table)[leaves] >= 0
        height = (within * ~on).sum(1)
        deep = on.any(1) & ~on.all(1) & (height > 0) & (height < _DEEP[cells.mesh.dim])
        if not deep.any():
            break
        cells, roots, local = cells.bisect(np.unique(leaves[deep])), roots[deep], local[deep]
    return cells


@cache
def _staircase(near: int, far: int, layers: int) -> Array:
    """Triangulate near-simplex × far-simplex × layers, as (cell, vertex, [near, far, level]).

    Level 0 is the near simplex itself and the last level the far one. Monotone paths through the
    sorted vertices triangulate the product alike in all cells that share a face.
    """
    moves = sorted(set(permutations([0] * (near - 1) + [1] * (far - 1) + [2])))
    paths = np.cumsum(np.insert(np.eye(3, dtype=int)[np.array(moves)], 0, 0, axis=1), axis=1)
    cells = np.concatenate([paths + [0, 0, level] for level in range(layers + 1)])
    cells[cells[..., 2] == 0, 1] = 0
    cells[cells[..., 2] == layers + 1, 0] = 0
    return cells[(np.diff(cells, axis=1) != 0).any(2).all(1)]


def graded(cells: Subdivision, table: Array, layers: Array) -> Subdivision:
    """Add `layers[f]` layers toward each feature f of the table."""
    if not layers.any():
        return cells
    layers = np.append(layers, 0)
    cells = _without_chords(cells, table, layers > 0)
    depth = layers[vertex_features(cells, table)]
    count = np.where(depth.min(1) > 0, 0, depth.max(1))
    if not count.any():
        return cells
    kinds = row_ids(np.column_stack([depth > 0, count]))
    keys, sources, corners = [], [], []
    for kind in np.unique(kinds[count > 0]):
        source = np.flatnonzero(kinds == kind)
        near, far = np.flatnonzero(depth[source[0]]), np.flatnonzero(depth[source[0]] == 0)
        last = int(count[source[0]]) + 1
        i, j, level = _staircase(len(near), len(far), last - 1).T.swapaxes(1, 2)
        i, j = np.where(level == last, far[j], near[i]), np.where(level == 0, near[i], far[j])
        t = np.where(i == j, 0.0, RATIO ** (last - level))[..., None]
        own, vertices = cells.corners[source], cells.cells[source]
        corners.append(((1 - t) * own[:, i] + t * own[:, j]).reshape(-1, *own.shape[1:]))
        # On a network, parallel edges share both ends but not their inner vertices.
        inner = np.where(i == j, 0, level + (cells.mesh.dim == 1) * last * source[:, None, None])
        keys.append(np.stack([vertices[:, i], vertices[:, j], inner], axis=-1).reshape(-1, 3))
        sources.append(np.repeat(source, len(i)))
    key, rest = np.concatenate(keys), np.flatnonzero(count == 0)
    vertices = key[:, 0].copy()
    vertices[key[:, 2] > 0] = cells.vertex_count + row_ids(key[key[:, 2] > 0])
    return cells.rebuilt(
        np.concatenate([cells.cells[rest], vertices.reshape(-1, cells.mesh.dim + 1)]),
        np.concatenate([rest, *sources]),
        np.concatenate([cells.corners[rest], *corners]),
    )
