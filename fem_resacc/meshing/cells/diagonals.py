"""Joining tetrahedra that split a common quadrilateral along different diagonals.

Programs that split hexahedra piece by piece leave such seams. A new vertex where the two
diagonals cross makes both sides the same four triangles.
"""

import numpy as np

from ...mesh import simplex
from ...util.arrays import Array, find_rows, row_ids

# The diagonals of a warped quadrilateral miss each other, by at most this share of their length.
_WARP = 0.05
# A crossing this near the end of a diagonal would leave a degenerate cell.
_END = 1e-3


def split_at(simplices: Array, edges: Array, vertices: Array) -> tuple[Array, Array]:
    """Triangles or tetrahedra cut at a new vertex on each ascending edge; and the row of each."""
    pairs = simplex.subsets(simplices.shape[1] - 1, 2)
    source, finished = np.arange(len(simplices)), []
    while len(simplices):
        edge = find_rows(np.sort(simplices[:, pairs]).reshape(-1, 2), edges).reshape(-1, len(pairs))
        whole = edge.max(1) < 0
        finished.append((simplices[whole], source[whole]))
        # Neighbours split their common face alike, since all take the edges in one order.
        edge, simplices, source = edge[~whole], simplices[~whole], np.tile(source[~whole], 2)
        ends = pairs[edge.argmax(1)].T.ravel()
        simplices = np.tile(simplices, (2, 1))
        simplices[np.arange(len(ends)), ends] = np.tile(vertices[edge.max(1)], 2)
    pieces, sources = map(np.concatenate, zip(*finished))
    return pieces, sources


def crossed_diagonals(points: Array, tetrahedra: Array, unshared: Array) -> tuple[Array, Array]:
    """Where two `unshared` triangles face two others on the same four vertices.

    Returns the two diagonals of each such place in turn, and the point where they cross.
    """
    outer = np.sort(unshared, axis=1)
    # Each row is an edge and the third corner of its triangle.
    wings = outer[:, [[0, 1, 2], [0, 2, 1], [1, 2, 0]]].reshape(-1, 3)
    edge = row_ids(wings[:, :2])
    order = np.argsort(edge, kind="stable")
    wings = wings[order[np.bincount(edge)[edge[order]] == 2]]
    quads = np.hstack([wings[::2, :2], np.sort(wings[:, 2].reshape(-1, 2), axis=1)])
    opposed = find_rows(quads[:, [2, 3, 0, 1]], quads) > np.arange(len(quads))
    quads = quads[opposed]
    if not len(quads):
        return quads[:, :2], points[:0]
    quads = quads[find_rows(np.sort(quads, axis=1), np.sort(tetrahedra, axis=1)) < 0]
    a, c, b, d = points[quads.T]
    along = np.stack([c - a, b - d], axis=-1)
    shares = (np.linalg.pinv(along) @ (b - a)[..., None])[..., 0]
    first, second = a + shares[:, :1] * (c - a), b + shares[:, 1:] * (d - b)
    shorter = np.linalg.norm(along, axis=1).min(1)
    cross = np.linalg.norm(first - second, axis=1) <= _WARP * shorter
    cross &= (np.abs(shares - 0.5) < 0.5 - _END).all(1)
    return quads[cross].reshape(-1, 2), ((first + second) / 2)[cross]
