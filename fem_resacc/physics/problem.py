"""A search, stated on a mesh."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ..domains.geometry import Geometry
from ..domains.unbounded import Truncation
from ..mesh.mesh import Mesh
from ..mesh.splitting import Subdivision
from ..util.arrays import Array, components
from ..util.errors import InputError
from .bounds import CoefficientBounds, coefficient_bounds, largest
from .coefficients import CellsOf, MeshCoefficient
from .outcomes import Kind, Outcome
from .probing import Surveyed, components_of, logarithms, negated
from .statement import Physics
from .steep import discontinuous_part
from .supports import Sinks, Support
from .survey import fit_mesh
from .walls import Walls, bind_walls


class FarFace(NamedTuple):
    """The condition on the face at which an infinite domain is cut off."""

    name: Hashable = None
    leak: float = 0.0
    """The reactivity with which the searcher escapes for good."""
    capacity: float = 0.0
    """The volume beyond the face, per unit of its area."""
    growth: float = 0.0
    """Per unit length, the relative growth of the mean time at a self-similar face."""

    @staticmethod
    def of(cut: Truncation | None) -> "FarFace":
        if cut is None:
            return FarFace()
        return FarFace(cut.face, cut.leak, cut.capacity, 2 / cut.extent if cut.self_similar else 0)


class Unresolved(NamedTuple):
    """Detail in a coefficient that the mesh does not follow, and that refinement may not see."""

    error: float
    """The relative error that it may cause."""
    reason: str


@dataclass(frozen=True, eq=False)
class Problem:
    """Coefficients and targets on the cells of a mesh."""

    mesh: Mesh
    physics: Physics
    diffusivity: MeshCoefficient
    drift: MeshCoefficient
    potential: MeshCoefficient
    outcome: Array
    """For the facet opposite each vertex of each cell: 1 + the outcome that it leads to, or 0."""
    reactivity: Array
    """For each value of `outcome`."""
    truncation: Truncation | None
    outcomes: tuple[Outcome, ...]
    """The targets first, in order."""
    absorption: Sinks | None = None
    walls: Walls | None = None
    ancestry: Subdivision | None = None
    """If `mesh` was fitted to the coefficients: its cells, within the domain's own mesh."""
    unresolved: Unresolved | None = None

    @cached_property
    def has_functions(self) -> bool:
        return "function" in self.physics.features

    @property
    def far_face(self) -> FarFace:
        return FarFace.of(self.truncation)

    def outcome_of(self, kind: Kind) -> int:
        """The number of the first outcome of this kind."""
        return [each.kind for each in self.outcomes].index(kind)

    @cached_property
    def absorbing(self) -> Array:
        return np.isinf(self.reactivity)[self.outcome]

    @cached_property
    def share(self) -> Array:
        """Each side's part of its facet, so that a facet inside the domain counts once."""
        return 1 / self.mesh.facet_degree[self.mesh.facet_ids]

    @cached_property
    def reactive(self) -> Sinks | None:
        """The sides with a finite reactivity."""
        finite = (self.reactivity > 0) & (self.reactivity < np.inf)
        if not finite.any():
            return None
        cells, sides = np.nonzero(finite[self.outcome])
        outcome, profiles = self.outcome[cells, sides] - 1, self.physics.reactivity_profiles
        rate = MeshCoefficient.constant(self.reactivity[1:])
        if profiles:
            names = [each.name for each in self.outcomes[: len(rate.source)]]
            rate = MeshCoefficient.joined(
                [
                    profiles[name].everywhere() if name in profiles else rate.taken(np.array([i]))
                    for i, name in enumerate(names)
                ]
            )
        return Sinks(Support(cells, sides), rate.taken(outcome), outcome)

    @cached_property
    def reachable(self) -> Array:
        """The cells from which a target can be reached."""
        mesh, walls, ids = self.mesh, self.walls, self.mesh.facet_ids
        if walls:
            ids = np.where(walls.compartment > 0, ids.max() + walls.compartment, ids)
        links = np.array([np.repeat(ids[:, 0], ids.shape[1]), ids.ravel()])
        if walls:
            across = np.array([ids[each.cells, each.sides] for each in (walls.near, walls.far)])
            links = np.hstack([links, across[:, largest(mesh, walls.near, walls.permeability) > 0]])
        part = components(ids.max() + 1, links[0], links[1])[ids[:, 0]]
        captures = self.absorbing.max(1)
        for sinks in filter(None, (self.reactive, self.absorption)):
            captures[sinks.support.cells[largest(mesh, sinks.support, sinks.rate) > 0]] = True
        if not captures.any():
            raise InputError(
                "Every target's reactivity or absorption is 0 wherever it was sampled, so the "
                "searcher is never captured. Give a very small target a region or patch of its own."
            )
        return np.isin(part, part[captures])

    def restricted(self, keep: Array) -> "Problem":
        return replace(
            self,
            mesh=self.mesh.subset(keep),
            diffusivity=self.diffusivity.taken(keep),
            drift=self.drift.taken(keep),
            potential=self.potential.taken(keep),
            outcome=self.outcome[keep],
            absorption=self.absorption and self.absorption.restricted(keep),
            walls=self.walls and self.walls.restricted(keep),
            ancestry=None,
        )

    @cached_property
    def bounds(self) -> CoefficientBounds:
        return coefficient_bounds(
            self.mesh, self.diffusivity, self.drift, self.potential, self.absorption
        )

    @cached_property
    def potential_steps(self) -> Array:
        """At each cell's vertices, the part of the potential that holds its jumps."""
        return discontinuous_part(self.mesh, self.potential)

    def check_functions(self) -> None:
        """Call each of the user's functions, which raises if one is faulty."""
        if self.has_functions:
            _ = self.bounds
            if self.reactive:
                largest(self.mesh, self.reactive.support, self.reactive.rate)
            if self.walls:
                largest(self.mesh, self.walls.near, self.walls.permeability)


def bind_problem(
    geometry: Geometry,
    mesh: Mesh,
    physics: Physics,
    cut: Truncation | None = None,
    ancestry: Subdivision | None = None,
) -> Problem:
    """Put a search on one of its domain's meshes, or on the flattened `ancestry` of one."""
    cells_of = partial(_cells_of, geometry, mesh, ancestry)
    far = FarFace.of(cut)
    outcomes = [Outcome(name, Kind.CAPTURE) for name in physics.targets]
    boundaries = dict(enumerate(physics.reactivities.items(), 1))
    if far.leak:
        outcomes.append(Outcome(far.name, Kind.ESCAPE))
        boundaries[len(outcomes)] = far.name, far.leak
    if physics.resetting:
        outcomes.append(Outcome("reset", Kind.RESTART))
    outcome, reactivity = np.zeros(len(mesh.facets), dtype=np.int32), np.zeros(len(outcomes) + 1)
    for number, (name, kappa) in boundaries.items():
        facets = mesh.boundary_facets.get(name, np.zeros(0, dtype=int))
        facets = facets[facets >= 0]
        if not len(facets):
            raise InputError(f"The target {name!r} touches no part of the domain.")
        if other := outcome[facets].max():
            raise InputError(
                f"The targets {outcomes[other - 1].name!r} and {name!r} overlap. "
                "Each piece of boundary can belong to one target only."
            )
        outcome[facets], reactivity[number] = number, kappa
    for profile in physics.reactivity_profiles.values():
        profile.check_positions(mesh)
    diffusivity, walls = physics.diffusivity.on(mesh, cells_of), physics.permeability
    return Problem(
        mesh,
        physics,
        diffusivity,
        physics.drift.on(mesh, cells_of, directed=True),
        physics.potential.on(mesh, cells_of),
        outcome[mesh.facet_ids],
        reactivity,
        cut,
        tuple(outcomes),
        _volume_targets(mesh, cells_of, physics) if physics.absorption else None,
        bind_walls(mesh, cells_of, walls, diffusivity) if walls else None,
        ancestry,
    )


def _cells_of(
    geometry: Geometry, mesh: Mesh, ancestry: Subdivision | None, key: Hashable
) -> tuple[Array, float]:
    if ancestry is None or key in mesh.regions:
        return geometry.cells_of(mesh, key)
    cells, sign = geometry.cells_of(ancestry.mesh, key)
    return ancestry.children(cells)[1], sign


def _volume_targets(mesh: Mesh, cells_of: CellsOf, physics: Physics) -> Sinks:
    cells, rates = zip(*(each.where_given(mesh, cells_of) for each in physics.absorption.values()))
    outcome = len(physics.reactivities) + np.repeat(np.arange(len(cells)), list(map(len, cells)))
    return Sinks(Support(np.concatenate(cells)), MeshCoefficient.joined(rates), outcome)


def fitted(geometry: Geometry, problem: Problem, tol: float = 1e-3) -> Problem:
    """The problem on a mesh that follows its functions; `unresolved` says how far it does not."""
    if not problem.has_functions:
        return problem
    reflecting = problem.mesh.outer[problem.mesh.facet_ids] & (problem.outcome == 0)
    cells, error, name = fit_mesh(problem.mesh, reflecting, _surveyed(problem), tol)
    if len(cells.cells) > len(problem.mesh.cells):
        problem = bind_problem(
            geometry, cells.flatten(), problem.physics, problem.truncation, cells
        )
    if not error:
        return problem
    reason = (
        f"{name}(x) has curved jumps or detail too fine to follow; make those parts regions or "
        "patches of the domain, each with its own value"
    )
    return replace(problem, unresolved=Unresolved(error, reason))


def _surveyed(problem: Problem) -> list[Surveyed]:
    """The coefficients with functions. A rate is small if diffusion across the domain is faster."""
    mesh = problem.mesh
    length = mesh.volumes.sum() ** (1 / mesh.dim)
    speed = float(problem.bounds.diffusivity.min() / length)
    cells = Support(np.arange(len(mesh.cells)))
    found = [
        Surveyed(cells, problem.diffusivity, logarithms, None),
        Surveyed(cells, problem.potential, negated, None),
        Surveyed(cells, problem.drift, components_of, speed),
    ]
    if sinks := problem.absorption:
        found.append(Surveyed(sinks.support, sinks.rate, components_of, speed / length))
    # The sides of intervals are points, in which nothing can hide.
    if (sinks := problem.reactive) and mesh.dim > 1:
        found.append(Surveyed(sinks.support, sinks.rate, components_of, speed))
    if (walls := problem.walls) and mesh.dim > 1:
        found.append(Surveyed(walls.near, walls.permeability, components_of, speed))
    return [each for each in found if (each.coefficient.source >= 0).any()]
