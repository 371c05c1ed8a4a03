"""Finding the cells near points, and the nearest place on a curve or surface."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..util.arrays import Array, batches
from . import simplex
from .mesh import Mesh

_LEBESGUE = 1.5
"""Between its nodes a curved cell strays at most about this much farther than at them."""
_MARGIN = 1e-3
"""Balls are this much too large, so that they hold the points that rounding puts on a vertex."""
_MOST_STEPS = 30
_SETTLED = 1e-13
"""A step this small, in barycentric coordinates, ends the search for a foot point."""
_NUMBERS_PER_POINT = 200
"""Roughly what the candidates of one point take, for sizing batches."""


class CellIndex:
    """Balls around the cells, for points relative to the mesh's origin."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.bulge = np.zeros(len(mesh.cells))
        """How far each curved cell may reach out of its straight one."""
        if len(mesh.curved):
            straight = simplex.nodes(mesh.dim, mesh.order) @ mesh.corners[mesh.curved]
            offsets = mesh.nodes - straight
            squares = np.einsum("cna,cna->cn", offsets, offsets)
            self.bulge[mesh.curved] = _LEBESGUE * np.sqrt(squares.max(1))

    @cached_property
    def _trees(self) -> list[tuple[Array, cKDTree, Array]]:
        """Cells of like size, their centres and their radii: one search radius suits each group."""
        centres = self.mesh.corners.mean(1)
        radii = np.linalg.norm(self.mesh.corners - centres[:, None], axis=2).max(1) + self.bulge
        radii *= 1 + _MARGIN
        classes = np.floor(2 * np.log2(radii))
        groups = [np.flatnonzero(classes == each) for each in np.unique(classes)]
        return [(g, cKDTree(centres[g], balanced_tree=False), radii[g]) for g in groups]

    def within(self, points: Array, reach: float | Array) -> tuple[Array, Array]:
        """Pairs of a point and a cell that may come within `reach` of it."""
        tree, pairs = cKDTree(points), []
        reach = np.broadcast_to(reach, len(points))
        for group, centres, radii in self._trees:
            radius = radii.max() + reach.max()
            near = tree.sparse_distance_matrix(centres, radius, output_type="ndarray")
            near = near[near["v"] <= radii[near["j"]] + reach[near["i"]]]
            pairs.append((near["i"], group[near["j"]]))
        which, cells = (np.concatenate(each) for each in zip(*pairs))
        return which, cells


class Feet(NamedTuple):
    """For each point, the nearest place on a mesh."""

    cells: Array
    """-1 where there is none within reach."""
    local: Array
    distances: Array


def nearest(mesh: Mesh, points: Array, reach: float) -> Feet:
    """The places on a curve or surface nearest to points, given relative to its origin."""
    count, index = len(points), CellIndex(mesh)
    feet = Feet(np.full(count, -1), np.zeros((count, mesh.dim + 1)), np.full(count, np.inf))
    bounds = cKDTree(mesh.points[np.unique(mesh.cells)]).query(points)[0].clip(max=reach)
    for part in batches(count, 10 * _NUMBERS_PER_POINT):
        which, cells = index.within(points[part], bounds[part] * (1 + _SETTLED))
        which += part.start
        local, distances = _closest(mesh.corners[cells] - points[which, None])
        np.minimum.at(bounds, which, distances + index.bulge[cells])
        possible = distances - index.bulge[cells] <= bounds[which] * (1 + _SETTLED) + (
            _SETTLED * mesh.diameters[cells]
        )
        which, cells, local = which[possible], cells[possible], local[possible]
        local = _slide(mesh, points[which], cells, local)
        places = mesh.positions(cells, local[:, None])[:, 0]
        distances = np.linalg.norm(places - points[which], axis=1)
        order = np.lexsort((distances, which))
        best = order[np.diff(which[order], prepend=-1) > 0]
        best = best[distances[best] <= reach]
        for result, values in zip(feet, (cells, local, distances)):
            result[which[best]] = values[best]
    return feet


def _slide(mesh: Mesh, points: Array, cells: Array, local: Array) -> Array:
    """In curved cells, move to the nearest place of the tangent simplex until that stays put."""
    active = np.flatnonzero(mesh.curved_index[cells] >= 0)
    for _ in range(_MOST_STEPS):
        if not len(active):
            break
        at = local[active, None]
        places, tangents = mesh.jets(cells[active], at[:, 0])
        miss = (places - points[active])[:, None]
        steps = (np.eye(mesh.dim + 1) - at)[..., 1:]
        local[active] = _closest(miss + steps @ tangents)[0]
        active = active[np.abs(local[active] - at[:, 0]).max(1) > _SETTLED]
    return local


def _closest(corners: Array) -> tuple[Array, Array]:
    """The barycentric point of each straight simplex that is nearest to 0, and its distance."""
    count, width = corners.shape[:2]
    best, least = np.zeros((count, width)), np.full(count, np.inf)
    for size in range(1, width + 1):
        for vertices in simplex.subsets(width - 1, size):
            local, own = np.zeros((count, width)), corners[:, vertices]
            if size > 1:
                gradients = simplex.frame(own[:, 1:] - own[:, :1]).gradients
                local[:, vertices[1:]] = -(gradients * own[:, :1]).sum(-1)
            local[:, vertices[0]] = 1 - local.sum(1)
            distances = np.linalg.norm((local[:, None] @ corners)[:, 0], axis=1)
            # A face's own foot is nearer than its edges', even where rounding cannot tell.
            better = (local >= 0).all(1) & (distances * (1 - _SETTLED) <= least)
            best[better], least[better] = local[better], distances[better]
    return best, least
