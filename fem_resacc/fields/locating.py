"""Finding very many points among the cells that a few cells of the mesh were cut into."""

import numpy as np

from ..mesh.locating import descend_unwarped, unwarped
from ..mesh.splitting import Subdivision
from ..util.arrays import Array

_CROWDED = 400
"""From this many pairs of a point and a cell on, an ancestor is worth a search of its own."""
_AT_ONCE = 30_000
"""So many pairs are tried in one product, which is quicker than halving them again."""
_SLACK = 1e-14
"""Barycentric coordinates are off by this much."""


def leaves_of(cells: Subdivision, roots: Array, local: Array) -> tuple[Array, Array]:
    """As `descend`, which tries every pair."""
    if cells.cells is cells.mesh.cells:
        return roots, local
    local, children = unwarped(cells, roots, local), np.bincount(cells.root)
    counts = np.bincount(roots, minlength=len(children))
    crowded = (children > 1) & (counts * children > _CROWDED)
    leaves, within = np.empty_like(roots), np.empty_like(local)
    if (few := ~crowded[roots]).any():
        leaves[few], within[few] = descend_unwarped(cells, roots[few], local[few])
    many = np.flatnonzero(~few)
    if not len(many):
        return leaves, within
    many = many[np.argsort(roots[many], kind="stable")]
    family = cells.children(np.flatnonzero(crowded))[1]
    corners = cells.corners[family]
    search = _BoxSearch(local, np.linalg.inv(corners), corners.min(1), corners.max(1))
    points = np.split(many, np.cumsum(counts[crowded])[:-1])
    for own, candidates in zip(
        points, np.split(np.arange(len(family)), np.cumsum(children[crowded]))
    ):
        search.among(own, candidates)
    found = search.found[many]
    inside = np.einsum("pi,pij->pj", local[many], search.inverses[found]).clip(min=0)
    # A point on a facet of the ancestor stays exactly on it.
    edge = np.flatnonzero((local[many] == 0).any(1))
    inside[edge] *= ~((corners[found[edge]] != 0) & (local[many[edge], None] == 0)).any(2)
    leaves[many], within[many] = family[found], inside / inside.sum(1, keepdims=True)
    return leaves, within


class _BoxSearch:
    """Halves the points, and keeps for each half the cells whose boxes meet its own."""

    def __init__(self, local: Array, inverses: Array, low: Array, high: Array) -> None:
        self._local, self.inverses = local, inverses
        self._low, self._high = low - _SLACK, high + _SLACK
        self.found = np.empty(len(local), dtype=int)

    def among(self, points: Array, cells: Array) -> None:
        local = self._local[points]
        if len(points) * len(cells) <= _AT_ONCE or len(points) == 1:
            coordinates = local @ self.inverses[cells].transpose(2, 1, 0)
            self.found[points] = cells[coordinates.min(0).argmax(1)]
            return
        order = np.argsort(local[:, np.ptp(local, axis=0).argmax()])
        for half in np.array_split(order, 2):
            low, high = local[half].min(0), local[half].max(0)
            meets = ((self._low[cells] <= high) & (self._high[cells] >= low)).all(1)
            self.among(points[half], cells[meets])
