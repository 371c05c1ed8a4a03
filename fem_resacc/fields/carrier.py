"""The cells or facets of a mesh on which a map lives."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..mesh import simplex
from ..mesh.mesh import Mesh
from ..physics.supports import Support
from ..util.arrays import Array, Groups


class Sites(NamedTuple):
    """Points of a carrier."""

    items: Array
    local: Array
    """Barycentric coordinates in the item."""

    def taken(self, rows: Array | slice) -> "Sites":
        return Sites(self.items[rows], self.local[rows])


class Lifted(NamedTuple):
    """Sites as points of the mesh's cells. One on a facet appears once for each side."""

    rows: Array
    places: Array
    cells: Array
    local: Array


@dataclass(frozen=True, eq=False)
class Carrier:
    """Its items are the cells of a support, or the facets of its sides."""

    mesh: Mesh
    support: Support

    @property
    def dim(self) -> int:
        return self.mesh.dim if self.support.sides is None else self.mesh.dim - 1

    @cached_property
    def _items(self) -> tuple[Array, Groups]:
        """Each item's first place in the support, and all its places."""
        cells, sides = self.support.cells, self.support.sides
        keys = cells if sides is None else self.mesh.facet_ids[cells, sides]
        _, first, item = np.unique(keys, return_index=True, return_inverse=True)
        return first, Groups(item, len(first))

    @property
    def _first(self) -> Array:
        return self._items[0]

    @cached_property
    def cells(self) -> Array:
        """For each item, a cell of the mesh that holds it."""
        return self.support.cells[self._first]

    @cached_property
    def vertices(self) -> Array:
        if self.support.sides is None:
            return self.mesh.cells[self.cells]
        return self.mesh.facets[self.mesh.facet_ids[self.cells, self.support.sides[self._first]]]

    def same_as(self, other: "Carrier") -> bool:
        """Whether sites mean the same on both, as on the meshes of two like solves."""
        mine, theirs = (
            (each.vertices, each.mesh.points[each.vertices] + each.mesh.origin)
            for each in (self, other)
        )
        return self.mesh.space_dim == other.mesh.space_dim and all(
            map(np.array_equal, mine, theirs)
        )

    def _in_cells(self, places: Array, local: Array) -> Array:
        if self.support.sides is None:
            return local
        # Vertices ascend in every cell, so all sides of a facet agree on its coordinates.
        result = np.empty((len(local), self.dim + 2))
        for side in range(self.dim + 2):
            own = self.support.sides[places] == side
            result[own] = simplex.on_facet(local[own], side)
        return result

    def lifted(self, sites: Sites) -> Lifted:
        rows, places = self._items[1].members(sites.items)
        local = sites.local[rows]
        if self.support.sides is not None:
            local = simplex.within_sides(local, self.support.sides[places])
        return Lifted(rows, places, self.support.cells[places], local)

    def in_mesh(self, sites: Sites) -> tuple[Array, Array]:
        """For each site, one cell of the mesh and its coordinates there."""
        return self.cells[sites.items], self._in_cells(self._first[sites.items], sites.local)

    def positions(self, sites: Sites) -> Array:
        """In the mesh's coordinates, relative to its origin."""
        cells, local = self.in_mesh(sites)
        return self.mesh.positions(cells, local[:, None])[:, 0]
