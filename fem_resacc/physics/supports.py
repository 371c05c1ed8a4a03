"""The parts of a mesh on which a coefficient acts."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..mesh import simplex
from ..mesh.mesh import Mesh
from ..mesh.splitting import Subdivision
from ..util.arrays import Array
from .coefficients import MeshCoefficient


class Pieces(NamedTuple):
    """Cells of a subdivision, or the same side of each, that lie in places of a support."""

    cells: Array
    places: Array
    side: int | None = None
    rim: int | None = None
    """If given, they are only that side of the side."""

    def taken(self, rows: Array | slice) -> "Pieces":
        return self._replace(cells=self.cells[rows], places=self.places[rows])

    def in_cells(self, points: Array) -> Array:
        """Barycentric points of the pieces as those of their cells."""
        if self.rim is not None:
            points = simplex.on_facet(points, self.rim)
        return points if self.side is None else simplex.on_facet(points, self.side)


@dataclass(frozen=True, eq=False)
class Support:
    """Numbered places: cells of a mesh, or one side of each. A cell may be in it several times."""

    cells: Array
    sides: Array | None = None
    """Each side's opposite vertex."""

    def pieces(self, subdivision: Subdivision) -> Iterator[Pieces]:
        whole = subdivision.cells is subdivision.mesh.cells
        places, cells = (
            (np.arange(len(self.cells)), self.cells) if whole else subdivision.children(self.cells)
        )
        if self.sides is None:
            yield Pieces(cells, places)
            return
        root_side = np.arange(subdivision.mesh.dim + 1) if whole else subdivision.root_side[cells]
        for side, inside in enumerate((root_side == self.sides[places, None]).T):
            if inside.any():
                yield Pieces(cells[inside], places[inside], side)

    def taken(self, places: Array) -> "Support":
        return Support(self.cells[places], None if self.sides is None else self.sides[places])

    def one_side_each(self, mesh: Mesh) -> tuple[Array, Array]:
        """For a support of sides: a cell and a side for each of its facets, in their order."""
        assert self.sides is not None
        first = np.unique(mesh.facet_ids[self.cells, self.sides], return_index=True)[1]
        return self.cells[first], self.sides[first]

    def numbers(self, mesh: Mesh) -> Array:
        """For a support of sides, the place of each side of each cell, or -1."""
        numbers = np.full(mesh.cells.shape, -1)
        numbers[self.cells, self.sides] = np.arange(len(self.cells))
        return numbers

    def restricted(self, keep: Array, places: Array) -> "Support":
        """These places, on the mesh of the cells in `keep`."""
        cells = (np.cumsum(keep) - 1)[self.cells[places]]
        return Support(cells, None if self.sides is None else self.sides[places])


@dataclass(frozen=True, eq=False)
class Sinks:
    """Places that take the searcher to an outcome at a finite rate."""

    support: Support
    rate: MeshCoefficient
    outcome: Array
    """For each place, its number among the problem's outcomes."""

    def joined(self, other: "Sinks") -> "Sinks":
        """With those of `other`, which are in cells or on sides as these are."""
        mine, theirs = self.support, other.support
        sides = None if mine.sides is None else np.r_[mine.sides, theirs.sides]
        rate = MeshCoefficient.joined([self.rate, other.rate])
        return Sinks(
            Support(np.r_[mine.cells, theirs.cells], sides),
            rate,
            np.r_[self.outcome, other.outcome],
        )

    def restricted(self, keep: Array) -> "Sinks":
        places = keep[self.support.cells]
        support = self.support.restricted(keep, places)
        return Sinks(support, self.rate.taken(places), self.outcome[places])
