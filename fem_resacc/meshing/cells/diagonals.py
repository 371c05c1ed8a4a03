"""Joining tetrahedra that split a common quadrilateral along different diagonals.

Programs that split hexahedra piece by piece leave such seams. A new vertex where the two
diagonals cross makes both sides the same four triangles.
"""

from dataclasses import dataclass

import numpy as np

from ...mesh import simplex
from ...util.arrays import Array, find_rows, row_ids

# The diagonals of a warped quadrilateral miss each other, by at most this share of their length.
_WARP = 0.05
# A crossing this near the end of a diagonal would leave a degenerate cell.
_END = 1e-3


@dataclass
class CrossedDiagonals:
    edges: Array
    """The diagonals, as ascending pairs of vertices."""
    vertices: Array
    """The new vertex on each."""
    points: Array
    """All the points, with the new ones at the end."""

    def split(self, simplices: Array) -> tuple[Array, Array]:
        """The pieces of these triangles or tetrahedra, and the row that each came from."""
        pairs = simplex.subsets(simplices.shape[1] - 1, 2)
        source, finished = np.arange(len(simplices)), []
        while len(simplices):
            found = find_rows(np.sort(simplices[:, pairs]).reshape(-1, 2), self.edges)
            found = found.reshape(len(simplices), -1)
            whole = found.max(1) < 0
            finished.append((simplices[whole], source[whole]))
            # Neighbours split their common face alike, since all take the edges in one order.
            found, simplices, source = found[~whole], simplices[~whole], np.tile(source[~whole], 2)
            ends = pairs[found.argmax(1)].T.ravel()
            simplices = np.tile(simplices, (2, 1))
            simplices[np.arange(len(ends)), ends] = np.tile(self.vertices[found.max(1)], 2)
        pieces, sources = (np.concatenate(each) for each in zip(*finished))
        return pieces, sources


def crossed_diagonals(points: Array, tetrahedra: Array, unshared: Array) -> CrossedDiagonals | None:
    """Where two `unshared` triangles face two others on the same four vertices, if anywhere."""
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
        return None
    quads = quads[find_rows(np.sort(quads, axis=1), np.sort(tetrahedra, axis=1)) < 0]
    a, c, b, d = points[quads.T]
    along = np.stack([c - a, b - d], axis=-1)
    shares = (np.linalg.pinv(along) @ (b - a)[..., None])[..., 0]
    first, second = a + shares[:, :1] * (c - a), b + shares[:, 1:] * (d - b)
    shorter = np.linalg.norm(along, axis=1).min(1)
    cross = np.linalg.norm(first - second, axis=1) <= _WARP * shorter
    cross &= (np.abs(shares - 0.5) < 0.5 - _END).all(1)
    if not cross.any():
        return None
    new = len(points) + np.arange(cross.sum())
    places = ((first + second) / 2)[cross]
    return CrossedDiagonals(quads[cross].reshape(-1, 2), new.repeat(2), np.vstack([points, places]))
