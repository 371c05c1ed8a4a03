"""Finding the curved cell that holds a point."""

from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ..util.arrays import Array, batches
from . import simplex
from .mesh import Mesh
from .splitting import Subdivision


def _with_first(coordinates: Array, total: float = 1.0) -> Array:
    return np.concatenate([total - coordinates.sum(-1, keepdims=True), coordinates], axis=-1)


class Locator:
    """Locates points given relative to the mesh's origin."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self._inverse = np.linalg.inv(mesh.corners[:, 1:] - mesh.corners[:, :1])
        self._heights = 1 / np.linalg.norm(_with_first(self._inverse, 0), axis=1)
        # How far each curved cell may reach out of its straight one.
        self._bulge = np.zeros(len(mesh.cells))
        if len(mesh.curved):
            straight = simplex.nodes(mesh.dim, mesh.order) @ mesh.corners[mesh.curved]
            self._bulge[mesh.curved] = 1.5 * np.linalg.norm(mesh.nodes - straight, axis=2).max(1)
        rounding = 1e-12 * mesh.diameters + 1e-15 * np.abs(mesh.corners + mesh.origin).max((1, 2))
        self._slack = rounding + np.minimum(3 * mesh.deviation, 1e-2 * self._bulge)

    @cached_property
    def _trees(self) -> list[tuple[Array, cKDTree, Array]]:
        """Cells of like size, their centres and their radii: one search radius suits each group."""
        centres = self.mesh.corners.mean(1)
        radii = np.linalg.norm(self.mesh.corners - centres[:, None], axis=2).max(1)
        radii += self._bulge + self._slack
        classes = np.floor(2 * np.log2(radii))
        groups = [np.flatnonzero(classes == each) for each in np.unique(classes)]
        return [(cells, cKDTree(centres[cells]), radii[cells]) for cells in groups]

    def __call__(self, points: Array) -> tuple[Array, Array]:
        """Each point's cell, or -1, and barycentric coordinates, exactly 0 on a facet."""
        parts = [self._locate(points[part]) for part in batches(len(points), 200)]
        return np.concatenate([p[0] for p in parts]), np.concatenate([p[1] for p in parts])

    def find(self, points: Array) -> tuple[Array, Array]:
        """The same for points in the user's coordinates."""
        return self(self.mesh.unembed(points) - self.mesh.origin)

    def _candidates(self, points: Array) -> tuple[Array, Array, Array]:
        """Pairs of a point and a cell that may hold it, the likeliest of each point first."""
        tree, pairs = cKDTree(points), []
        for group, centres, radii in self._trees:
            near = tree.sparse_distance_matrix(centres, radii.max(), output_type="ndarray")
            near = near[near["v"] <= radii[near["j"]]]
            pairs.append((near["i"], group[near["j"]]))
        which, cells = (np.concatenate(each) for each in zip(*pairs))
        offsets = points[which] - self.mesh.corners[cells, 0]
        guess = _with_first(np.einsum("pi,pij->pj", offsets, self._inverse[cells]))
        depth = (guess * self._heights[cells]).min(1)
        possible = np.flatnonzero(depth >= -(self._bulge + self._slack)[cells])
        possible = possible[np.lexsort((-depth[possible], which[possible]))]
        return which[possible], cells[possible], guess[possible]

    def _locate(self, points: Array) -> tuple[Array, Array]:
        found = np.full(len(points), -1)
        coordinates = np.zeros((len(points), self.mesh.dim + 1))
        which, cells, guesses = self._candidates(points)
        while len(which):
            first = np.r_[True, which[1:] != which[:-1]]
            local = self._invert(points[which[first]], cells[first], guesses[first])
            depth = local * self._heights[cells[first]]
            inside = depth.min(1) >= -self._slack[cells[first]]
            found[which[first][inside]] = cells[first][inside]
            coordinates[which[first][inside]] = self._snapped(cells[first][inside], local[inside])
            rest = ~first & (found[which] < 0)
            which, cells, guesses = which[rest], cells[rest], guesses[rest]
        return found, coordinates

    def _snapped(self, cells: Array, local: Array) -> Array:
        close = local * self._heights[cells] <= self._slack[cells, None]
        close[np.arange(len(cells)), local.argmax(1)] = False
        local = np.where(close, 0.0, local)
        return local / local.sum(1, keepdims=True)

    def _invert(self, points: Array, cells: Array, local: Array) -> Array:
        """Newton's method in the curved cells; points that it loses are put outside."""
        active = np.flatnonzero(self.mesh.curved_index[cells] >= 0)
        for _ in range(30):
            if not len(active):
                break
            at = local[active, None]
            miss = points[active] - self.mesh.positions(cells[active], at)[:, 0]
            tangents = self.mesh.tangents(cells[active], at)[:, 0]
            with np.errstate(all="ignore"):
                step = np.einsum("pij,pj->pi", simplex.cofactors(tangents), miss)
                step = _with_first(np.nan_to_num(step / simplex.determinant(tangents)[:, None]), 0)
            size = np.abs(step).max(1)
            local[active] += step / np.maximum(1, 3 * size)[:, None]
            lowest = local[active].min(1)
            outside = (lowest < -0.75) | ((size < 0.02) & (lowest < -0.05))
            active = active[(size > 1e-8) & ~outside]
        local[active] = -1.0
        return local


def descend(cells: Subdivision, roots: Array, local: Array) -> tuple[Array, Array]:
    """From points in cells of the mesh to the same points in cells of its subdivision."""
    if cells.cells is cells.mesh.cells:
        return roots, local
    leaves, result = np.empty_like(roots), np.empty_like(local)
    family = np.unique(cells.children(np.unique(roots))[1])
    inverses = np.linalg.inv(cells.corners[family])
    crowd = int(np.bincount(cells.root)[roots].mean()) + 1
    for part in batches(len(roots), 20 * crowd):
        which, children = cells.children(roots[part])
        inverse = inverses[np.searchsorted(family, children)]
        coordinates = np.einsum("pi,pij->pj", local[part][which], inverse)
        order = np.lexsort((-coordinates.min(1), which))
        best = order[np.r_[True, np.diff(which[order]) > 0]]
        leaves[part], result[part] = children[best], coordinates[best]
    # A point on a facet of the ancestor stays exactly on it.
    off_facet = ((cells.corners[leaves] != 0) & (local[:, None] == 0)).any(2)
    result = np.where(off_facet, 0.0, result.clip(min=0))
    return leaves, result / result.sum(1, keepdims=True)
