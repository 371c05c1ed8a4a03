"""The places and states in which a searcher is looked for."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from ..domains.geometry import Geometry
from ..mesh.mesh import Mesh
from ..util import checks
from ..util.arrays import Array
from ..util.errors import InputError
from .parsing import has
from .scheme import parse_state_name
from .statement import Physics


class Selection(NamedTuple):
    states: tuple[int, ...]
    region: Hashable = None
    """None for everywhere."""
    is_boundary: bool = False
    """Whether that names a boundary, for the states that live on it."""

    @staticmethod
    def parse(geometry: Geometry, physics: Physics, region: Any, state: Any) -> "Selection":
        states = tuple(range(len(physics.states)))
        if state is not None:
            states = (parse_state_name(physics, state),)
        on = tuple(k for k in states if physics.states[k].on)
        if region is None or has(geometry.regions, region):
            return Selection(states, region)
        if has(physics.surfaces, region) and on:
            return Selection(on, region, is_boundary=True)
        if has(geometry.boundaries, region):
            raise InputError(
                f"{region!r} is a boundary, and no state that was asked for is given as on it. "
                "For the space beside it, make a region with domain.with_region."
            )
        raise checks.unknown_name("region", region, geometry.regions)

    def sides(self, mesh: Mesh) -> Array:
        """Whether each side of each cell is chosen; for a region, all of its cells' are."""
        if self.is_boundary:
            return mesh.sides(mesh.boundary_facets.get(self.region, np.zeros(0, dtype=int)))
        chosen = np.full(mesh.cells.shape, self.region is None)
        chosen[mesh.regions.get(str(self.region), [])] = True
        return chosen

    def rim(self, mesh: Mesh) -> Array:
        """The sides that part a region from the rest."""
        if self.is_boundary:
            return np.zeros(mesh.cells.shape, dtype=bool)
        inside = np.bincount(mesh.facet_ids.ravel(), self.sides(mesh).ravel())
        return ((inside > 0) & (inside < mesh.facet_degree))[mesh.facet_ids]
