"""The connected pieces of a mesh."""

from functools import cached_property

import numpy as np

from ..util.arrays import Array, components
from .locating import Locator
from .mesh import Mesh


class Partition:
    """Pieces are numbered from the largest. Only facets join them: no searcher passes a corner."""

    def __init__(self, mesh: Mesh) -> None:
        ids = mesh.facet_ids
        parts = components(ids.max() + 1, ids[:, :-1].ravel(), ids[:, 1:].ravel())[ids[:, 0]]
        parts = np.unique(parts, return_inverse=True)[1]
        measures = np.bincount(parts, mesh.measures)
        order = np.argsort(-measures, kind="stable")
        self.mesh, self.measures = mesh, measures[order]
        self.of_cells: Array = np.argsort(order)[parts]

    @cached_property
    def _locator(self) -> Locator:
        return Locator(self.mesh)

    def at(self, point: Array) -> int | None:
        """The piece that holds a point in the user's coordinates, if any."""
        cell = self._locator.find(point[None])[0][0]
        return None if cell < 0 else int(self.of_cells[cell])

    def point_in(self, piece: int) -> Array:
        """One well inside: the centre of its largest cell."""
        cells, corners = np.flatnonzero(self.of_cells == piece), self.mesh.dim + 1
        largest = cells[[self.mesh.volumes[cells].argmax()]]
        return self.mesh.coordinates(largest, np.full((1, corners), 1 / corners))[0, 0]
