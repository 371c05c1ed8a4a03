"""One state of the searcher, with its coefficients on a mesh."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ..mesh.mesh import Mesh
from ..util.arrays import Array, row_ids
from ..util.errors import InputError
from .bounds import CoefficientBounds, coefficient_bounds, largest
from .coefficients import CellsOf, MeshCoefficient
from .statement import StatePhysics
from .steep import discontinuous_part
from .supports import Sinks, Support
from .walls import Walls, bind_walls


@dataclass(frozen=True, eq=False)
class MeshState:
    """Its coefficients are bound to the places of its `support`."""

    mesh: Mesh
    physics: StatePhysics
    support: Support
    """All cells; or for a state on a boundary, the sides there."""
    diffusivity: MeshCoefficient
    drift: MeshCoefficient
    potential: MeshCoefficient
    outcome: Array
    """For the facet opposite each vertex of each cell: 1 + the outcome that it leads to, or 0."""
    reactivity: Array
    """For each value of `outcome`. On a boundary it acts at the rim of those facets."""
    absorption: Sinks | None = None
    walls: Walls | None = None
    compartment: Array | None = None
    """As in `Walls`. An immobile state has none of its own, but keeps to its side of all."""

    @property
    def on_surface(self) -> bool:
        return self.support.sides is not None

    @cached_property
    def absorbing(self) -> Array:
        """The sides that capture it at once."""
        return np.isinf(self.reactivity)[self.outcome] & (not self.on_surface)

    def reactivity_at(self, outcome: Array) -> MeshCoefficient:
        """For places on the targets of these numbers, whose reactivities are finite."""
        rate, profiles = (
            MeshCoefficient.constant(self.reactivity[1:]),
            self.physics.reactivity_profiles,
        )
        if profiles:
            names: list[Hashable] = [*self.physics.reactivities]
            names += [None] * (len(rate.source) - len(names))
            rate = MeshCoefficient.joined(
                [
                    profiles[name].everywhere() if name in profiles else rate.taken(np.array([i]))
                    for i, name in enumerate(names)
                ]
            )
        return rate.taken(outcome)

    @cached_property
    def reactive(self) -> Sinks | None:
        """The sides with a finite reactivity."""
        finite = (self.reactivity > 0) & (self.reactivity < np.inf)
        if self.on_surface or not finite.any():
            return None
        cells, sides = np.nonzero(finite[self.outcome])
        outcome = self.outcome[cells, sides] - 1
        return Sinks(Support(cells, sides), self.reactivity_at(outcome), outcome)

    @cached_property
    def joints(self) -> Array:
        """Each side's facet, numbered anew where a wall parts it."""
        ids, own = self.mesh.facet_ids, self.compartment
        return ids if own is None else np.where(own > 0, ids.max() + own, ids)

    @cached_property
    def bounds(self) -> CoefficientBounds:
        coefficients = self.diffusivity, self.drift, self.potential
        return coefficient_bounds(self.mesh, self.support, *coefficients, self.absorption)

    @cached_property
    def potential_steps(self) -> Array:
        """At each cell's vertices, the part of the potential that holds its jumps."""
        return discontinuous_part(self.mesh, self.potential)

    def check_functions(self) -> None:
        """Call each of the user's functions, which raises if one is faulty."""
        _ = self.bounds
        if self.reactive:
            largest(self.mesh, self.reactive.support, self.reactive.rate)
        if self.walls:
            largest(self.mesh, self.walls.near, self.walls.permeability)

    def restricted(self, mesh: Mesh, keep: Array) -> "MeshState":
        """On `mesh`, which is that of the cells in `keep`."""
        places = keep[self.support.cells]
        return replace(
            self,
            mesh=mesh,
            support=self.support.restricted(keep, places),
            diffusivity=self.diffusivity.taken(places),
            drift=self.drift.taken(places),
            potential=self.potential.taken(places),
            outcome=self.outcome[keep],
            absorption=self.absorption and self.absorption.restricted(keep),
            walls=self.walls and self.walls.restricted(keep),
            compartment=None if self.compartment is None else self.compartment[keep],
        )


def bind_state(
    mesh: Mesh, cells_of: CellsOf, physics: StatePhysics, outcome: Array, reactivity: Array
) -> MeshState:
    """`outcome` and `reactivity` are as in `MeshState`."""
    for profile in physics.reactivity_profiles.values():
        profile.check_positions(mesh)
    support = (
        _surface(mesh, physics, outcome) if physics.on else Support(np.arange(len(mesh.cells)))
    )
    places_of, count = places_in(mesh, support, cells_of), len(support.cells)
    diffusivity = physics.diffusivity.on(mesh, places_of, count)
    walls = bind_walls(mesh, cells_of, physics, diffusivity) if physics.permeability else None
    return MeshState(
        mesh,
        physics,
        support,
        diffusivity,
        physics.drift.on(mesh, places_of, count, directed=True),
        physics.potential.on(mesh, places_of, count),
        outcome,
        reactivity,
        _volume_targets(mesh, support, places_of, physics) if physics.absorption else None,
        walls,
        walls.compartment if walls else None,
    )


def kept_apart(states: Sequence[MeshState]) -> tuple[MeshState, ...]:
    """With the immobile states in the compartments that the others' walls make."""
    tables = [state.compartment.ravel() for state in states if state.compartment is not None]
    if not tables:
        return tuple(states)
    mesh = states[0].mesh
    own = (1 + row_ids(np.column_stack([*tables, mesh.facet_ids.ravel()]))) * np.any(tables, axis=0)
    parted = partial(replace, compartment=own.reshape(mesh.cells.shape))
    return tuple(parted(each) if each.physics.is_immobile else each for each in states)


def _sides_named(mesh: Mesh, name: Hashable) -> Array:
    facets = mesh.boundary_facets.get(name, np.zeros(0, dtype=int))
    return mesh.sides(facets[facets >= 0])


def _surface(mesh: Mesh, physics: StatePhysics, outcome: Array) -> Support:
    """The sides on which a state lives. A target that it does not name is a hole in them."""
    named = np.logical_or.reduce([_sides_named(mesh, name) for name in physics.on])
    holes = np.array([False, *(name not in physics.on for name in physics.reactivities), True])
    sides = named & ~holes.take(outcome, mode="clip")
    if not sides.any():
        raise InputError(
            f"The state {physics.name!r} has nowhere to live: its boundaries lie within targets, "
            "or touch no part of the domain."
        )
    return Support(*np.nonzero(sides))


def places_in(mesh: Mesh, support: Support, cells_of: CellsOf) -> CellsOf:
    """From a coefficient's key to places of a support. On sides it may name a boundary."""
    return cells_of if support.sides is None else partial(_sides_of, mesh, support, cells_of)


def _sides_of(
    mesh: Mesh, support: Support, cells_of: CellsOf, key: Hashable, keys: Collection[Hashable]
) -> tuple[Array, float]:
    if key in mesh.boundary_facets:
        chosen = _sides_named(mesh, key)[support.cells, support.sides]
    else:
        chosen = np.isin(support.cells, cells_of(key, keys)[0])
    if not chosen.any():
        raise InputError(
            f"A value is given on {key!r} for a state on a boundary that does not reach there. "
            "Add it to that state's on=."
        )
    return np.flatnonzero(chosen), 1.0


def _volume_targets(
    mesh: Mesh, support: Support, places_of: CellsOf, physics: StatePhysics
) -> Sinks:
    count = len(support.cells)
    given = [each.where_given(mesh, places_of, count) for each in physics.absorption.values()]
    places, rates = zip(*given)
    outcome = len(physics.reactivities) + np.repeat(np.arange(len(places)), list(map(len, places)))
    return Sinks(support.taken(np.concatenate(places)), MeshCoefficient.joined(rates), outcome)
