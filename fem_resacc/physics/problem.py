"""A search, stated on a mesh."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..domains.domain import Domain
from ..domains.unbounded import Truncation
from ..mesh import simplex
from ..mesh.mesh import Mesh
from ..util.arrays import Array, batches
from ..util.errors import InputError
from .coefficients import Coefficient, MeshCoefficient
from .jumps import cut_at_jumps, jumps
from .outcomes import Kind, Outcome

# Beyond this range of log-weights the symmetric form is too badly scaled for the reduced model.
STEEP = 25.0


@dataclass(frozen=True)
class Physics:
    """A search without its domain."""

    reactivities: Mapping[Hashable, float]
    """For every target, in order; inf where it absorbs."""
    diffusivity: Coefficient
    drift: Coefficient
    potential: Coefficient
    resetting: float

    @property
    def targets(self) -> tuple[Hashable, ...]:
        return tuple(self.reactivities)


class CoefficientBounds(NamedTuple):
    """The size of the coefficients in each cell."""

    diffusivity: Array
    speed: Array
    """The largest drift, that of the potential included."""
    steep: bool
    """Whether the potential must be treated as a drift."""
    rough: bool
    """Whether a coefficient jumps inside cells."""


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

    @property
    def has_functions(self) -> bool:
        return any(each.functions for each in (self.diffusivity, self.drift, self.potential))

    @cached_property
    def absorbing(self) -> Array:
        return np.isinf(self.reactivity)[self.outcome]

    @cached_property
    def share(self) -> Array:
        """Each side's part of its facet, so that a facet inside the domain counts once."""
        return 1 / self.mesh.facet_degree[self.mesh.facet_ids]

    @cached_property
    def reachable(self) -> Array:
        """The cells from which a target can be reached."""
        ids = self.mesh.facet_ids
        links = np.repeat(ids[:, 0], ids.shape[1]), ids.ravel()
        graph = coo_array((np.ones(ids.size, dtype=bool), links), shape=(ids.max() + 1,) * 2)
        part = connected_components(graph, directed=False)[1][ids[:, 0]]
        return np.isin(part, part[(self.reactivity[self.outcome] > 0).any(1)])

    def restricted(self, keep: Array) -> "Problem":
        def part(each: MeshCoefficient) -> MeshCoefficient:
            return replace(each, constants=each.constants[keep], source=each.source[keep])

        coefficients = map(part, (self.diffusivity, self.drift, self.potential))
        diffusivity, drift, potential = coefficients
        return replace(
            self,
            mesh=self.mesh.subset(keep),
            diffusivity=diffusivity,
            drift=drift,
            potential=potential,
            outcome=self.outcome[keep],
        )

    @cached_property
    def bounds(self) -> CoefficientBounds:
        """Sample the coefficients, which also checks users' functions."""
        mesh = self.mesh
        count = int((2000 / len(mesh.cells)) ** (1 / mesh.dim)) if self.has_functions else 1
        points = simplex.quadrature(mesh.dim, int(np.clip(count, 3, 200)))[0]
        found, rough = [], False
        for part in batches(len(mesh.cells), 8 * len(points)):
            cells = np.arange(part.start, part.stop)

            def positions(cells: Array = cells) -> Array:
                return mesh.positions(cells, points) + mesh.origin

            diffusivity = self.diffusivity(cells, positions)[..., 0].min(1)
            speed = np.linalg.norm(self.drift(cells, positions), axis=2).max(1)
            potential = self.potential(cells, positions)[..., 0]
            for each in self.diffusivity, self.drift, self.potential:
                rough = rough or jumps(mesh, each, cells, points)
            found.append((diffusivity, speed, potential.min(1), potential.max(1)))
        diffusivity, speed, low, high = map(np.concatenate, zip(*found))
        varying = self.potential.source >= 0
        steep = bool(varying.any() and high[varying].max() - low[varying].min() > STEEP)
        speed = speed + diffusivity * (high - low) / mesh.diameters
        return CoefficientBounds(diffusivity, speed, steep, rough)


def fitted(domain: Domain, problem: Problem) -> Problem:
    """The problem on a mesh cut along the coefficients' jumps, if that removes them all."""
    trial = problem
    for _ in range(6 if problem.mesh.intervals is None else 0):
        if not trial.bounds.rough:
            return trial
        for name in "diffusivity", "drift", "potential":
            if (coefficient := getattr(trial, name)).functions:
                trial = bind_problem(domain, cut_at_jumps(trial.mesh, coefficient), problem.physics)
        if len(trial.mesh.cells) > 3 * len(problem.mesh.cells) + 5000:
            break
    return problem


def bind_problem(
    domain: Domain, mesh: Mesh, physics: Physics, cut: Truncation | None = None
) -> Problem:
    """Put a search on one of its domain's meshes."""
    reactivities = dict(physics.reactivities)
    outcomes = [Outcome(name, Kind.CAPTURE) for name in physics.targets]
    if cut and cut.leak:
        outcomes.append(Outcome(cut.face, Kind.ESCAPE))
        reactivities[cut.face] = cut.leak
    if physics.resetting:
        outcomes.append(Outcome("reset", Kind.RESTART))
    names, outcome = list(reactivities), np.zeros(len(mesh.facets), dtype=np.int32)
    for number, name in enumerate(names, 1):
        facets = mesh.boundary_facets.get(name, np.zeros(0, dtype=int))
        facets = facets[facets >= 0]
        if not len(facets):
            raise InputError(f"The target {name!r} touches no part of the domain.")
        if other := outcome[facets].max():
            raise InputError(
                f"The targets {names[other - 1]!r} and {name!r} overlap. "
                "Each piece of boundary can belong to one target only."
            )
        outcome[facets] = number
    return Problem(
        mesh,
        physics,
        physics.diffusivity.on(domain, mesh),
        physics.drift.on(domain, mesh, directed=True),
        physics.potential.on(domain, mesh),
        outcome[mesh.facet_ids],
        np.array([0.0, *reactivities.values()]),
        cut,
        tuple(outcomes),
    )
