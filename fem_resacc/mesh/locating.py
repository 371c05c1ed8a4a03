"""Finding the curved cell that holds a point."""

from functools import cached_property, reduce

import numpy as np

from ..util.arrays import Array, batches
from . import simplex
from .focusing import unfocused
from .mesh import Mesh
from .nearest import CellIndex, nearest
from .splitting import Subdivision

_ROUNDING = 1e-12, 1e-15
"""Points are on a facet within these shares of the cell's size and of its distance from 0."""
_DEVIATIONS = 3
"""The deviation is sampled, so a point of the true boundary may be this many times as far off."""
_DEVIATION_PER_BULGE = 1e-2
"""A cell that is hardly curved is not the one that deviates."""
_NEAR_MEMBRANE = 0.03
"""A point this near a membrane, relative to the root of its area, is meant to lie on it."""
_ALONG_MEMBRANE = 1e-9
"""A membrane deviates across itself. Its rims are far truer, to about this share of its size."""
_MOST_STEPS, _SETTLED = 30, 1e-8
"""Newton's method squares its error, so a step of this size leaves only rounding."""
_LONGEST_STEP = 1 / 3
_FAR_OUTSIDE = -0.75
"""Newton's method gives up at this barycentric coordinate, where the map means nothing..."""
_SMALL_STEP, _CLEARLY_OUTSIDE = 0.02, -0.05
"""...or when its steps are too small to bring a point back in."""
_INWARD = 0.05
"""It begins this far from a node toward the centre, as the map can be singular at a cusp."""
_NUMBERS_PER_POINT = 200
"""Roughly what the candidates of one point take, for sizing batches."""
_CROWDED = 400
"""From this many pairs of a point and a cell on, an ancestor is worth a search of its own."""
_AT_ONCE = 30_000
"""So many pairs are tried in one product, which is quicker than halving them again."""
_BOX_SLACK = 1e-14
"""Barycentric coordinates are off by this much."""


def _with_first(coordinates: Array, total: float = 1.0) -> Array:
    return np.concatenate([total - coordinates.sum(-1, keepdims=True), coordinates], axis=-1)


class Locator:
    """Locates points given relative to the mesh's origin; on a membrane, the nearest places."""

    def __init__(self, mesh: Mesh, deviation: float | None = None) -> None:
        """Points within about `deviation`, by default the mesh's own, of a facet are put on it."""
        self.mesh, self._index = mesh, CellIndex(mesh)
        self._deviation = mesh.deviation if deviation is None else deviation
        if mesh.is_membrane:
            self._deviation = min(self._deviation, _ALONG_MEMBRANE * np.ptp(mesh.box, axis=0).max())

    @cached_property
    def _gradients(self) -> Array:
        """Of the barycentric coordinates of each straight cell: (cell, axis, coordinate)."""
        return _with_first(simplex.frame(self.mesh.edges).gradients.swapaxes(1, 2), 0)

    @cached_property
    def _heights(self) -> Array:
        return 1 / np.sqrt(np.einsum("cav,cav->cv", self._gradients, self._gradients))

    @cached_property
    def _slack(self) -> Array:
        mesh = self.mesh
        distances = np.abs(mesh.points + mesh.origin).max(1)[mesh.cells].max(1)
        rounding = _ROUNDING[0] * mesh.diameters + _ROUNDING[1] * distances
        bulge = _DEVIATION_PER_BULGE * self._index.bulge
        return rounding + np.minimum(_DEVIATIONS * self._deviation, bulge)

    def __call__(self, points: Array) -> tuple[Array, Array]:
        """Each point's cell, or -1, and barycentric coordinates, exactly 0 on a facet."""
        if self.mesh.is_membrane:
            return self._project(points)
        parts = [self._locate(points[part]) for part in batches(len(points), _NUMBERS_PER_POINT)]
        return np.concatenate([p[0] for p in parts]), np.concatenate([p[1] for p in parts])

    def find(self, points: Array) -> tuple[Array, Array]:
        """The same for points in the user's coordinates."""
        return self(self.mesh.unembed(points) - self.mesh.origin)

    def coordinates(self, points: Array, cells: Array) -> Array:
        """Of each point in its cell. One is negative if the point lies outside."""
        return self._invert(points, cells, self._in_straight(points, cells))

    def _in_straight(self, points: Array, cells: Array) -> Array:
        offsets = points - self.mesh.corners[cells, 0]
        local = np.einsum("pi,pij->pj", offsets, self._gradients[cells])
        local[:, 0] += 1
        return local

    def _candidates(self, points: Array) -> tuple[Array, Array, Array]:
        """Pairs of a point and a cell that may hold it, the likeliest of each point first."""
        rounding = _ROUNDING[0] * (np.abs(points).max(1) + np.abs(self.mesh.origin).max())
        which, cells = self._index.within(points, rounding)
        guess = self._in_straight(points[which], cells)
        depth = reduce(np.minimum, (guess * self._heights[cells]).T)
        possible = np.flatnonzero(depth >= -(self._index.bulge + self._slack)[cells])
        possible = possible[np.lexsort((-depth[possible], which[possible]))]
        return which[possible], cells[possible], guess[possible]

    def _project(self, points: Array) -> tuple[Array, Array]:
        reach = _NEAR_MEMBRANE * self.mesh.volumes.sum() ** (1 / self.mesh.dim)
        cells, local, _ = nearest(self.mesh, points, reach)
        local[cells >= 0] = self._snapped(cells[cells >= 0], local[cells >= 0])
        return cells, local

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

    def _nearest_nodes(self, points: Array, cells: Array) -> Array:
        """The barycentric coordinates of each curved cell's node that is nearest to its point."""
        mesh = self.mesh
        nodes, result = simplex.nodes(mesh.dim, mesh.order), np.empty((len(cells), mesh.dim + 1))
        for part in batches(len(cells), nodes.size):
            offsets = mesh.nodes[mesh.curved_index[cells[part]]] - points[part, None]
            result[part] = nodes[np.einsum("pna,pna->pn", offsets, offsets).argmin(1)]
        return result + _INWARD * (1 / (mesh.dim + 1) - result)

    def _invert(self, points: Array, cells: Array, local: Array) -> Array:
        """Newton's method in the curved cells; points that it loses are put outside."""
        active = np.flatnonzero(self.mesh.curved_index[cells] >= 0)
        # A cell can bulge far out of its straight one, whose coordinates are then no guide.
        astray = active[local[active].min(1) < 0]
        local[astray] = self._nearest_nodes(points[astray], cells[astray])
        for _ in range(_MOST_STEPS):
            if not len(active):
                break
            places, tangents = self.mesh.jets(cells[active], local[active])
            miss = points[active] - places
            with np.errstate(all="ignore"):
                step = np.einsum("pij,pj->pi", simplex.cofactors(tangents), miss)
                step = _with_first(np.nan_to_num(step / simplex.determinant(tangents)[:, None]), 0)
            size = np.abs(step).max(1)
            local[active] += step / np.maximum(1, size / _LONGEST_STEP)[:, None]
            lowest = local[active].min(1)
            outside = (lowest < _FAR_OUTSIDE) | ((size < _SMALL_STEP) & (lowest < _CLEARLY_OUTSIDE))
            active = active[(size > _SETTLED) & ~outside]
        local[active] = -1.0
        return local


def descend(cells: Subdivision, roots: Array, local: Array) -> tuple[Array, Array]:
    """From points in cells of the mesh to the same points in cells of its subdivision."""
    return _descend(cells, roots, _unwarped(cells, roots, local))


def _unwarped(cells: Subdivision, roots: Array, local: Array) -> Array:
    """Points in cells of the mesh, in the coordinates of `cells.corners`."""
    if cells.focus is None:
        return local
    hosts, near = cells.focus.hosts, cells.focus.near
    rows, result = np.flatnonzero(np.isin(roots, hosts.root[near.any(1)])), local.copy()
    host, within = _descend(hosts, roots[rows], local[rows])
    warped = near[host].any(1)
    within[warped] = unfocused(within[warped], near[host[warped]])
    result[rows] = np.einsum("pv,pvc->pc", within, hosts.corners[host])
    return result


def _descend(cells: Subdivision, roots: Array, local: Array) -> tuple[Array, Array]:
    if cells.cells is cells.mesh.cells or not len(roots):
        return roots, local
    children, counts = np.bincount(cells.root), np.bincount(roots, None, len(cells.mesh.cells))
    crowded = (children > 1) & (counts * children > _CROWDED)
    family = np.sort(cells.children(np.flatnonzero(counts))[1])
    search = _BoxSearch(local, cells.corners[family])
    few, many = np.flatnonzero(~crowded[roots]), np.flatnonzero(crowded[roots])
    for part in batches(len(few), 20 * int(children[roots[few]].max(initial=1))):
        which, tried = cells.children(roots[few[part]])
        points, tried = few[part][which], np.searchsorted(family, tried)
        order = np.lexsort((-search.coordinates(points, tried).min(1), which))
        search.found[few[part]] = tried[order[np.diff(which[order], prepend=-1) > 0]]
    groups = np.split(many[np.argsort(roots[many], kind="stable")], np.cumsum(counts[crowded]))
    for points in groups[:-1]:
        search.among(points, np.searchsorted(family, cells.children(roots[points[:1]])[1]))
    leaves, result = family[search.found], search.coordinates(slice(None), search.found).clip(min=0)
    # A point on a facet of the ancestor stays exactly on it.
    edge = np.flatnonzero((local == 0).any(1))
    result[edge] *= ~((cells.corners[leaves[edge]] != 0) & (local[edge, None] == 0)).any(2)
    return leaves, result / result.sum(1, keepdims=True)


class _BoxSearch:
    """Halves the points, and keeps for each half the cells whose boxes meet its own."""

    def __init__(self, local: Array, corners: Array) -> None:
        self._local, self._inverses = local, np.linalg.inv(corners)
        self._low, self._high = corners.min(1) - _BOX_SLACK, corners.max(1) + _BOX_SLACK
        self.found = np.empty(len(local), dtype=int)

    def coordinates(self, points: Array | slice, cells: Array) -> Array:
        return np.einsum("pi,pij->pj", self._local[points], self._inverses[cells])

    def among(self, points: Array, cells: Array) -> None:
        local = self._local[points]
        if len(points) * len(cells) <= _AT_ONCE or len(points) == 1:
            coordinates = local @ self._inverses[cells].transpose(2, 1, 0)
            self.found[points] = cells[coordinates.min(0).argmax(1)]
            return
        order = np.argsort(local[:, np.ptp(local, axis=0).argmax()])
        for half in np.array_split(order, 2):
            low, high = local[half].min(0), local[half].max(0)
            meets = ((self._low[cells] <= high) & (self._high[cells] >= low)).all(1)
            self.among(points[half], cells[meets])
