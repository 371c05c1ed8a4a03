"""Permeable walls between regions, across which the density jumps."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from ..mesh.mesh import Mesh
from ..util.arrays import Array, Groups, components
from ..util.errors import InputError
from .coefficients import CellsOf, Coefficient, MeshCoefficient
from .statement import StatePhysics
from .supports import Support

_OPEN = 1e11
"""A wall with P h / D above this resists less than rounding does, so it is left out."""

Key = tuple[Hashable, Hashable]


@dataclass(frozen=True, eq=False)
class Walls:
    """Pairs of sides that face each other across a wall."""

    near: Support
    far: Support
    permeability: MeshCoefficient
    share: Array
    """Each pair's cross-section over the geometric mean of its sides'. It is 1 but at junctions."""
    compartment: Array
    """For each side of each cell: 0 away from walls; else equal where no wall parts two sides."""

    def restricted(self, keep: Array) -> "Walls | None":
        pairs = keep[self.near.cells] & keep[self.far.cells]
        if not pairs.any():
            return None
        near, far = (each.restricted(keep, pairs) for each in (self.near, self.far))
        permeability = self.permeability.taken(pairs)
        return Walls(near, far, permeability, self.share[pairs], self.compartment[keep])


class _Neighbours:
    """Sides are numbered cell by cell."""

    def __init__(self, mesh: Mesh) -> None:
        self.width, self.facet = mesh.dim + 1, mesh.facet_ids.ravel()
        self._at_facet = Groups(self.facet, len(mesh.facets))

    def sides_of(self, cells: Array) -> Array:
        return (cells[:, None] * self.width + np.arange(self.width)).ravel()

    def pairs(self, sides: Array) -> Array:
        """Each of these sides with each other one on its facet, as two rows."""
        owner, other = self._at_facet.members(self.facet[sides])
        pairs = np.array([sides[owner], other])
        return pairs[:, pairs[0] != pairs[1]]

    def codes(self, pairs: Array) -> Array:
        """One number for each pair, whichever side comes first."""
        return pairs.min(0) * len(self.facet) + pairs.max(0)


def _among(cells: Array, ascending: Array) -> Array:
    return ascending.take(np.searchsorted(ascending, cells), mode="clip") == cells


def _between(neighbours: _Neighbours, first: Array, second: Array) -> Array:
    """The pairs of sides between two regions. Where these overlap, there is no wall."""
    small, large = sorted((first, second), key=len)
    pairs = neighbours.pairs(neighbours.sides_of(small))
    near, far = pairs // neighbours.width
    return pairs[:, _among(far, large) & ~(_among(far, small) & _among(near, large))]


def bind_walls(
    mesh: Mesh, cells_of: CellsOf, state: StatePhysics, diffusivity: MeshCoefficient
) -> Walls | None:
    """The walls of a mesh, if it has any that matter."""
    neighbours, found, given = _Neighbours(mesh), {}, state.permeability
    for key, permeability in given.items():
        permeability.check_positions(mesh)
        pairs = _between(neighbours, *(np.sort(cells_of(region, key)[0]) for region in key))
        if not pairs.size:
            raise InputError(
                f"The regions {key[0]!r} and {key[1]!r} do not touch, so no wall can part them."
            )
        if state.runs:
            is_open = _passes_running(mesh, state.name, permeability, pairs)
        else:
            is_open = _is_open(mesh, permeability, diffusivity, pairs.ravel() // neighbours.width)
        if not is_open:
            found[key] = pairs
    if not found:
        return None
    pairs = np.hstack(list(found.values()))
    wall = np.repeat(np.arange(len(found)), [each.shape[1] for each in found.values()])
    compartment = _compartments(neighbours, pairs, wall, list(found))
    near, far = (Support(*np.divmod(sides, neighbours.width)) for sides in pairs)
    parts = [given[key].everywhere(each.shape[1]) for key, each in found.items()]
    share = _shares(mesh, compartment, pairs)
    return Walls(
        near, far, MeshCoefficient.joined(parts), share, compartment.reshape(mesh.cells.shape)
    )


def _passes_running(mesh: Mesh, name: Hashable, given: Coefficient, pairs: Array) -> bool:
    """A running searcher piles up at a wall until it is through, which takes no time."""
    permeability = given.pieces[None]
    at_junction = mesh.facet_degree[mesh.facet_ids.ravel()[pairs]].max() > 2
    if callable(permeability) or (at_junction and 0 < permeability[0] < np.finfo(float).max):
        raise InputError(
            f"The state {name!r} runs, so its permeability must be a number, and at a junction "
            "0 or np.inf."
        )
    return bool(permeability[0] > 0)


def _is_open(mesh: Mesh, given: Coefficient, diffusivity: MeshCoefficient, cells: Array) -> bool:
    if callable(permeability := given.pieces[None]):
        return False
    centre = np.full((1, mesh.dim + 1), 1 / (mesh.dim + 1))
    fastest = diffusivity(cells, lambda: mesh.coordinates(cells, centre)).max((1, 2))
    return bool(permeability[0] > _OPEN * (fastest / mesh.diameters[cells]).max())


def _compartments(neighbours: _Neighbours, pairs: Array, wall: Array, keys: list[Key]) -> Array:
    codes = neighbours.codes(pairs)
    order = np.argsort(codes, kind="stable")
    for twice in np.flatnonzero(np.diff(codes[order]) == 0)[:1]:
        first, second = (keys[each] for each in wall[order[twice : twice + 2]])
        raise InputError(f"The walls {first!r} and {second!r} overlap; give each wall once.")
    sides = np.flatnonzero(np.isin(neighbours.facet, neighbours.facet[pairs[0]]))
    links = neighbours.pairs(sides)
    links = np.searchsorted(sides, links[:, ~_among(neighbours.codes(links), codes[order])])
    compartment = np.zeros(len(neighbours.facet), dtype=np.int32)
    compartment[sides] = 1 + components(len(sides), links[0], links[1])
    for bypassed in wall[compartment[pairs[0]] == compartment[pairs[1]]][:1]:
        raise InputError(
            f"The wall {keys[bypassed]!r} parts nothing at a junction where a third region meets "
            "both, as the searcher can pass through that one. Give it a wall to one of them too."
        )
    return compartment


def _shares(mesh: Mesh, compartment: Array, pairs: Array) -> Array:
    """Between two compartments of a junction, the wall has the smaller one's cross-section."""
    sides = np.flatnonzero(compartment)
    log_area = np.zeros(len(compartment))
    if mesh.log_area is not None:
        log_area[sides] = mesh.log_area[sides // (mesh.dim + 1)]
    totals = np.full(compartment.max() + 1, -np.inf)
    np.logaddexp.at(totals, compartment[sides], log_area[sides])
    return np.exp(log_area[pairs].mean(0) - totals[compartment[pairs]].max(0))
