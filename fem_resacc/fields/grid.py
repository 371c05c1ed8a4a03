"""Straight cells on a carrier."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import factorial

import numpy as np

from ..mesh import simplex
from ..mesh.mesh import Mesh
from ..mesh.splitting import Subdivision
from ..util.arrays import Array, holders, row_ids
from .carrier import Carrier, Sites
from .policy import MAPS
from .subject import MapFunction

_JUMP = 1e-7
"""Values that cells give to one vertex differ by more than this share only across a jump."""


@dataclass(frozen=True, eq=False)
class Grid:
    """A subdivision of the carrier's items. Nodes are doubled where a map jumps."""

    carrier: Carrier
    cells: Subdivision
    nodes: Sites
    points: Array
    """Those of the nodes, in the mesh's coordinates and relative to its origin."""

    @staticmethod
    def first(functions: Sequence[MapFunction]) -> "Grid":
        carrier = functions[0].subject.carrier
        count, width = carrier.vertices.shape
        corners = np.tile(np.eye(width), (count, 1, 1))
        sites = Sites(np.arange(count).repeat(width), corners.reshape(-1, width))
        vertices = carrier.vertices.ravel()
        for function in functions:
            if function.subject.may_jump:
                vertices = _parted(vertices, function(sites))
        numbers = np.unique(vertices, return_inverse=True)[1].reshape(count, width)
        # Only the numbering of this mesh is used.
        bare = Mesh(np.zeros((numbers.max() + 1, 0)), numbers, {}, {}, np.zeros(0))
        cells = Subdivision.of(bare).rebuilt(numbers, np.arange(count), corners)
        holder, corner = holders(cells.cells)
        nodes = Sites(cells.root[holder], cells.corners[holder, corner])
        grid = Grid(carrier, cells, nodes, carrier.positions(nodes))
        while len(grid.cells.cells) < MAPS.first_cells[carrier.dim]:
            grid = grid.split(np.argsort(-grid.lengths, kind="stable"))
        return grid

    def split(self, edges: Array) -> "Grid":
        """Halve these edges, in this order. Their midpoints become the next nodes."""
        middles = self.midpoints.taken(edges)
        sites = Sites(*map(np.concatenate, zip(self.nodes, middles)))
        points = np.concatenate([self.points, self.carrier.positions(middles)])
        return Grid(self.carrier, self.cells.split(edges), sites, points)

    def subset(self, keep: Array) -> "Grid":
        """These cells, on the nodes that they use."""
        old = self.cells
        used, numbers = np.unique(old.cells[keep], return_inverse=True)
        bare = replace(old.mesh, points=np.zeros((len(used), 0)))
        kept = old.root[keep], old.corners[keep], old.parent[keep]
        cells = Subdivision(bare, numbers.reshape(len(kept[0]), -1), *kept)
        return Grid(self.carrier, cells, self.nodes.taken(used), self.points[used])

    @cached_property
    def _edges(self) -> tuple[Array, Array]:
        """For each edge, a cell that has it and its two corners there."""
        cells, local = holders(self.cells.edge_ids)
        return cells, simplex.subsets(self.carrier.dim, 2)[local]

    @cached_property
    def ends(self) -> Array:
        return self.cells.cells[self._edges[0][:, None], self._edges[1]]

    @cached_property
    def midpoints(self) -> Sites:
        cells, ends = self._edges
        first, second = (self.cells.corners[cells, end] for end in ends.T)
        return Sites(self.cells.root[cells], (first + second) / 2)

    @cached_property
    def shares(self) -> Array:
        """Each cell's size as a share of its item's."""
        corners = self.cells.corners[..., 1:]
        return simplex.measure(corners[:, 1:] - corners[:, :1])

    @cached_property
    def lengths(self) -> Array:
        mesh = self.carrier.mesh
        if mesh.dim == 1:
            return self.shares * mesh.volumes[self.carrier.cells[self.midpoints.items]]
        chords = self.points[self.ends[:, 0]] - self.points[self.ends[:, 1]]
        return np.sqrt(np.einsum("ea,ea->e", chords, chords))

    @cached_property
    def weights(self) -> Array:
        """For each corner of each cell, its weight in the integral of a linear function."""
        mesh, dim, cells = self.carrier.mesh, self.carrier.dim, self.cells.cells
        if dim == 0:
            return np.ones(cells.shape)
        if mesh.dim == 1:
            areas = np.exp(mesh.log_weight(self.carrier.cells[self.cells.root], np.eye(2)[:1]))
            return (self.lengths[:, None] * areas / 2).repeat(2, axis=1)
        corners = self.points[cells]
        sizes = simplex.measure(corners[:, 1:] - corners[:, :1])[:, None] / factorial(dim + 1)
        if mesh.axis is None:
            return sizes.repeat(dim + 1, axis=1)
        radii = corners[..., 0] + mesh.origin[0]
        return sizes * 2 * np.pi * (radii + radii.sum(1, keepdims=True)) / (dim + 2)

    @cached_property
    def node_weights(self) -> Array:
        return np.bincount(self.cells.cells.ravel(), self.weights.ravel())


def _parted(vertices: Array, values: Array) -> Array:
    """New numbers for the uses of each vertex: one for each distinct value."""
    values = np.where(np.isfinite(values), values, 0)
    order = np.lexsort((values, vertices))
    sizes = np.abs(values[order])
    jumps = np.diff(values[order]) > _JUMP * (sizes[1:] + _JUMP * sizes.max())
    branch = np.empty(len(order), dtype=np.int64)
    branch[order] = np.r_[0, np.cumsum(jumps)]
    return row_ids(np.column_stack([vertices, branch]))
