"""Conforming subdivision of a mesh. Children inherit their ancestor's curved map exactly."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..util.arrays import Array, Groups, batches, holders
from ..util.errors import InputError
from . import simplex
from .cessions import carried
from .focusing import focused
from .mesh import Mesh, entity_ids, with_nodes

_MOST_CELLS = 5_000_000
_LONG = 0.68
"""A marked cell's edges are halved if this long beside its longest, as a square's sides are."""
_STRAIGHT, _BLURRED = 1e-7, 1e-10
"""A cell this small beside its ancestor, or beside its distance from 0, is straight to rounding."""
_WARP_BLURRED = 1e-13
"""A warped cell is never straight, and passes for that only when its nodes lack digits."""
_SMALL = 1e-6
"""The positions of a cell this small, beside their distance from 0, blur its shape."""
_HIGHEST_ORDER = 12
"""Of a warped cell's map. Beyond, its nodes lose more digits than it gains."""
_TRIED = 30
"""So many of the largest warped cells tell what order they all need."""
_NEAR_END = 1e-6
"""A turn this near an end of an edge does not count: cutting there would leave a sliver."""
_HALVINGS = 45
"""They pin a turn down to rounding."""


class Focus(NamedTuple):
    """Cells that are mapped onto themselves by `focused`, together with all that lies in them."""

    hosts: "Subdivision"
    near: Array
    """For each vertex of each host. Only a host with vertices of both kinds is warped."""
    host: Array
    """The one that each of the present cells lies in."""
    order: int
    """Of the cells' maps."""


@dataclass(frozen=True, eq=False)
class Subdivision:
    """Cells, each a straight simplex in the reference coordinates of one cell of `mesh`.

    With a `focus`, those coordinates are warped first; `in_roots` and `descend` allow for that.
    """

    mesh: Mesh
    cells: Array
    """Vertex numbers, ascending in each row."""
    root: Array
    """Each cell's ancestor in `mesh`."""
    corners: Array
    """Barycentric coordinates in the ancestor, with axes (cell, vertex, coordinate)."""
    parent: Array
    """Which cell each came from at the last `checkpoint`."""
    focus: Focus | None = None

    @staticmethod
    def of(mesh: Mesh) -> "Subdivision":
        count, width = mesh.cells.shape
        identity = np.broadcast_to(np.eye(width), (count, width, width))
        return Subdivision(mesh, mesh.cells, np.arange(count), identity, np.arange(count))

    def on(self, mesh: Mesh) -> "Subdivision":
        """The same cells of a mesh that differs from ours only in where its points are."""
        if not np.array_equal(mesh.cells, self.mesh.cells):
            raise ValueError("A subdivision can move only to a mesh of the same cells.")
        cells = mesh.cells if self.cells is self.mesh.cells else self.cells
        focus = self.focus and self.focus._replace(hosts=self.focus.hosts.on(mesh))
        return replace(self, mesh=mesh, cells=cells, focus=focus)

    def checkpoint(self) -> "Subdivision":
        return replace(self, parent=np.arange(len(self.cells)))

    def rebuilt(self, cells: Array, source: Array, corners: Array) -> "Subdivision":
        """A finer subdivision, from cells in any vertex order that lie in our cells `source`."""
        order = np.argsort(cells, axis=1, kind="stable")
        return Subdivision(
            self.mesh,
            np.take_along_axis(cells, order, axis=1),
            self.root[source],
            np.take_along_axis(corners, order[..., None], axis=1),
            self.parent[source],
            self.focus and self.focus._replace(host=self.focus.host[source]),
        )

    def focused_on(self, near: Array, distortion: float) -> "Subdivision":
        """With quarter-point cells toward the vertices `near`, given for each cell.

        Their maps have twice the order, or less if that strays by only `distortion` of their size.
        """
        assert self.focus is None
        near, given = near & ~near.all(1, keepdims=True), self.mesh.order
        bent = np.flatnonzero(near.any(1) & (self.mesh.curved_index[self.root] >= 0))
        tried = bent[np.argsort(-self.mesh.diameters[self.root[bent]])[:_TRIED]]
        for order in range(max(given, 2), max(given, min(2 * given, _HIGHEST_ORDER)) + 1):
            focus = Focus(self, near, np.arange(len(near)), order)
            # A copy of the cells tells it from the mesh itself.
            result = replace(self, cells=self.cells.copy(), focus=focus)
            if not len(tried) or result.misfits(tried).mean() <= distortion:
                break
        return result

    def misfits(self, cells: Array) -> Array:
        """How far the maps of curved cells stray from their ancestors', over the size of those."""
        points, roots = simplex.quadrature(self.mesh.dim, 2)[0], self.root[cells]
        misses = simplex.basis(self._order, points) @ self._curved_nodes(cells)
        misses -= self.mesh.positions(roots, self.in_roots(cells, points))
        return np.linalg.norm(misses, axis=2).max(1) / self.mesh.diameters[roots]

    @cached_property
    def _warped(self) -> Array:
        if self.focus is None:
            return np.zeros(len(self.cells), dtype=bool)
        return np.asarray(self.focus.near[self.focus.host].any(1))

    def in_roots(self, cells: Array, points: Array) -> Array:
        """Barycentric points of cells, (cell, point, dim + 1) or common, as points of ancestors."""
        result = points @ self.corners[cells]
        if self.focus and len(rows := np.flatnonzero(self._warped[cells])):
            host = self.focus.host[cells[rows]]
            corners, near = self.focus.hosts.corners[host], self.focus.near[host, None]
            result[rows] = focused(result[rows] @ np.linalg.inv(corners), near) @ corners
        return result

    @property
    def vertex_count(self) -> int:
        return max(len(self.mesh.points), int(self.cells.max()) + 1)

    @cached_property
    def edge_ids(self) -> Array:
        return entity_ids(self.cells, 2)

    @cached_property
    def edge_lengths(self) -> Array:
        """Each edge's length in the straight ancestor."""
        first, second = simplex.subsets(self.mesh.dim, 2).T
        roots = self.mesh.corners[self.root]
        vectors = (self.corners[:, first] - self.corners[:, second]) @ (roots - roots[:, :1])
        lengths = np.empty(self.edge_ids.max() + 1)
        lengths[self.edge_ids] = np.linalg.norm(vectors, axis=-1)
        return lengths

    @cached_property
    def root_side(self) -> Array:
        """For the facet opposite each vertex, the ancestor's facet that holds it, or -1."""
        zero = self.corners == 0
        others = zero.sum(1, keepdims=True) - zero == self.mesh.dim
        return np.where(others.any(-1), others.argmax(-1), -1)

    def sides(self, root_sides: Array) -> Array:
        """Carry a per-side table of the ancestors to the cells; zero for sides inside one."""
        return root_sides[self.root[:, None], self.root_side] * (self.root_side >= 0)

    def split(self, edges: Array, fractions: Array | None = None) -> "Subdivision":
        """Split the numbered edges, in that order, at fractions from their lower vertex.

        Every cell follows the one order, so neighbours split their common face alike.
        """
        if not len(edges):
            return self
        fractions = np.full(len(edges), 0.5) if fractions is None else fractions
        pairs = simplex.subsets(self.mesh.dim, 2)
        rank = np.full(self.edge_ids.max() + 1, len(edges))
        rank[edges] = np.arange(len(edges))
        pending, cells, corners = rank[self.edge_ids], self.cells, self.corners
        source = np.arange(len(cells))
        finished = []
        while len(cells):
            local = pending.argmin(1)
            turn = pending[np.arange(len(cells)), local]
            done = turn == len(edges)
            finished.append((cells[done], source[done], corners[done]))
            pending, cells, source, corners, local, turn = (
                each[~done] for each in (pending, cells, source, corners, local, turn)
            )
            rows, (low, high) = np.arange(len(cells)), pairs[local].T
            t = fractions[turn, None]
            middle = (1 - t) * corners[rows, low] + t * corners[rows, high]
            pending, cells, source, corners = (
                np.concatenate([each, each]) for each in (pending, cells, source, corners)
            )
            rows, moved = np.arange(len(cells)), np.concatenate([low, high])
            cells[rows, moved] = self.vertex_count + np.tile(turn, 2)
            corners[rows, moved] = np.tile(middle, (2, 1))
            pending[(pairs == moved[:, None, None]).any(-1)] = len(edges)
        return self.rebuilt(*(np.concatenate(each) for each in zip(*finished)))

    def bisect(self, marked: Array, long: float = _LONG) -> "Subdivision":
        """Halve the longer edges of the marked cells, and as many more as keeps shapes good.

        A face that is split at all is split first at its longest edge (Plaza and Carey, 2000).
        """
        ids, lengths = self.edge_ids, self.edge_lengths
        order = np.argsort(-lengths, kind="stable")
        rank = np.argsort(order)
        chosen = np.zeros(len(lengths), dtype=bool)
        own = lengths[ids[marked]]
        chosen[ids[marked][own >= long * own.max(1, keepdims=True)]] = True
        groups = [ids]
        if self.mesh.dim == 3:
            groups.append(ids[:, [[0, 1, 3], [0, 2, 4], [1, 2, 5], [3, 4, 5]]].reshape(-1, 3))
        longest = [order[rank[group].min(1)] for group in groups]
        count = 0
        while count < (count := int(chosen.sum())):
            for group, edge in zip(groups, longest):
                chosen[edge[chosen[group].any(1)]] = True
        return self.split(order[chosen[order]])

    def finer_than(self, size: float) -> "Subdivision":
        """Bisect until no edge is longer than `size`."""
        check_size(self.mesh.dim, self.mesh.volumes.sum(), size)
        result = self
        while (long := result.edge_lengths[result.edge_ids].max(1) > size * (1 + 1e-9)).any():
            result = result.bisect(long)
        return result

    def edge_ends(self, edges: Array) -> tuple[Array, Array]:
        """For each edge: an ancestor that holds it, and its ends' coordinates there."""
        cells, local = (each[edges] for each in holders(self.edge_ids))
        ends = simplex.subsets(self.mesh.dim, 2)[local]
        return self.root[cells], self.corners[cells[:, None], ends]

    def cut(self, inside: Callable[[Array], Array], edges: Array) -> "Subdivision":
        """Split those of `edges` whose ends differ in `inside(x)`, just where it turns."""
        roots, ends = self.edge_ends(edges)

        def test(t: Array) -> Array:
            points = ends[:, :1] + t[:, None, None] * (ends[:, 1:] - ends[:, :1])
            return inside(self.mesh.coordinates(roots, points)[:, 0])

        turns, fractions = turning_points(test, len(edges))
        return self.split(edges[turns], fractions[turns])

    @cached_property
    def _families(self) -> Groups:
        return Groups(self.root, len(self.mesh.cells))

    def children(self, roots: Array) -> tuple[Array, Array]:
        """All pairs (i, cell) in which the cell descends from `roots[i]`."""
        return self._families.members(roots)

    @property
    def _order(self) -> int:
        return self.focus.order if self.focus else self.mesh.order

    def _curved_nodes(self, bent: Array) -> Array:
        """The geometry nodes of these cells, which are warped or have curved ancestors."""
        mesh, local = self.mesh, simplex.nodes(self.mesh.dim, self._order)
        nodes = np.empty((len(bent), len(local), mesh.points.shape[1]))
        whole = (self.corners[bent] == np.eye(mesh.dim + 1)).all(axis=(1, 2)) & ~self._warped[bent]
        nodes[whole] = mesh.positions(self.root[bent[whole]], local)
        others = np.flatnonzero(~whole)
        for part in batches(len(others), 4 * len(local)):
            cells = bent[others[part]]
            nodes[others[part]] = mesh.positions(self.root[cells], self.in_roots(cells, local))
        return nodes

    def _spans(self, cells: Array) -> Array:
        """The edges of small cells, from barycentric coordinates, which keep digits near 0."""
        corners = self.in_roots(cells, np.eye(self.mesh.dim + 1))
        steps, largest = corners[:, 1:] - corners[:, :1], corners[:, 0].argmax(1)
        steps[np.arange(len(cells)), :, largest] = 0
        steps[np.arange(len(cells)), :, largest] = -steps.sum(2)
        tangents = self.mesh.tangents(self.root[cells], corners.mean(1, keepdims=True))[:, 0]
        return steps[..., 1:] @ tangents

    @cached_property
    def geometry(self) -> Mesh:
        """The cells as a mesh of their own, without names."""
        mesh = self.mesh
        if self.cells is mesh.cells:
            return mesh
        cells, vertex = holders(self.cells)
        fresh = len(mesh.points) + np.flatnonzero(cells[len(mesh.points) :] >= 0)
        cells, vertex = cells[fresh], vertex[fresh]
        points = np.pad(mesh.points, [(0, self.vertex_count - len(mesh.points)), (0, 0)])
        local = self.in_roots(cells, np.eye(mesh.dim + 1)[vertex, None])
        points[fresh] = mesh.positions(self.root[cells], local)[:, 0]
        flat = Mesh(points, self.cells, {}, {}, mesh.origin, axis=mesh.axis, mesher=mesh.mesher)
        flat = replace(flat, deviation=mesh.deviation, distortion=mesh.distortion)
        flat = replace(flat, patches=mesh.patches, chords=mesh.chords)
        if mesh.intervals is not None and mesh.log_area is not None:
            intervals = (self.corners @ mesh.intervals[self.root, :, None])[..., 0]
            flat = replace(flat, intervals=intervals, log_area=mesh.log_area[self.root])
        sizes, bent = flat.diameters, mesh.curved_index[self.root] >= 0
        distances = np.abs(flat.corners[:, 0]).max(1)
        bent &= sizes > np.maximum(_STRAIGHT * mesh.diameters[self.root], _BLURRED * distances)
        bent |= self._warped & (sizes > _WARP_BLURRED * distances)
        if len(small := np.flatnonzero(~bent & (sizes < _SMALL * distances))):
            spans = flat.edges.copy()
            spans[small] = self._spans(small)
            flat = replace(flat, spans=spans)
        cells = np.flatnonzero(bent)
        return (
            with_nodes(flat, self._order, cells, self._curved_nodes(cells)) if len(cells) else flat
        )

    def flatten(self) -> Mesh:
        """The same, with the ancestors' names."""
        mesh, flat = self.mesh, self.geometry
        if flat is mesh:
            return mesh
        regions = {name: self.children(cells)[1] for name, cells in mesh.regions.items()}
        # The last group takes the facets that lie within an ancestor.
        ancestor = np.full(len(flat.facets), len(mesh.facets))
        cells, sides = np.nonzero(self.root_side >= 0)
        own = mesh.facet_ids[self.root[cells], self.root_side[cells, sides]]
        ancestor[flat.facet_ids[cells, sides]] = own
        pieces = Groups(ancestor, len(mesh.facets) + 1)
        boundaries = {
            name: flat.facets[np.unique(pieces.members(facets[facets >= 0])[1])]
            for name, facets in mesh.boundary_facets.items()
        }
        cessions = carried(mesh.cessions, lambda ceded: self.children(ceded)[1])
        return replace(flat, regions=regions, boundaries=boundaries, cessions=cessions)


def check_size(dim: int, measure: float, size: float) -> None:
    """Refuse an edge length that would fill the memory with cells."""
    if measure / size**dim * 4 ** (dim - 1) > _MOST_CELLS:
        raise InputError(f"mesh_size={size:g} needs over {_MOST_CELLS:,} cells; raise it.")


def bisected(mesh: Mesh, cells: Array, long: float = _LONG) -> Mesh:
    return Subdivision.of(mesh).bisect(cells, long).flatten()


def refined_to(mesh: Mesh, size: float) -> Mesh:
    """`mesh` with no edge longer than `size`."""
    return Subdivision.of(mesh).finer_than(size).flatten()


def turning_points(test: Callable[[Array], Array], count: int) -> tuple[Array, Array]:
    """For `count` conditions on t in (0, 1): whether each differs at the ends, and where."""
    low, high = np.full(count, _NEAR_END), np.full(count, 1 - _NEAR_END)
    first = test(low)
    turns = first != test(high)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        same = test(middle) == first
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return turns, np.where(turns, low, 0.0)
