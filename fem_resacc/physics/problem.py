"""A search, stated on a mesh."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ..domains.geometry import Geometry
from ..domains.unbounded import Truncation
from ..mesh.mesh import Mesh
from ..mesh.splitting import Subdivision
from ..util.arrays import Array
from ..util.errors import InputError
from ..util.ringing import Ringing
from .balance import Balance, balance_of
from .coefficients import MeshCoefficient
from .holding import Holding
from .lengths import Lengths
from .mesh_state import MeshState, bind_state, kept_apart
from .nodes import Nodes, nodes_of
from .outcomes import Kind, Outcome
from .paths import Paths
from .probing import Surveyed, components_of, logarithms, negated
from .statement import Physics
from .supports import Sinks
from .survey import fit_mesh
from .switches import Switch, bind_switch

_LOST = Outcome("lost", Kind.ESCAPE)
"""That of a searcher which has switched to a state in which it will never be captured."""
_FRONT_PECLET = 400.0
"""Elements carry a running state's front no more sharply than a drift of this Péclet number."""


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
    """States, the switches between them, and targets on the cells of a mesh."""

    mesh: Mesh
    physics: Physics
    states: tuple[MeshState, ...]
    switches: tuple[Switch, ...]
    truncation: Truncation | None
    outcomes: tuple[Outcome, ...]
    """The targets first, in order."""
    ancestry: Subdivision | None = None
    """If `mesh` was fitted to the coefficients: its cells, within the domain's own mesh."""
    unresolved: Unresolved | None = None
    watched: Array | None = None
    """The sides around a region in which the searcher is looked for."""

    @cached_property
    def has_functions(self) -> bool:
        return "function" in self.physics.features

    @property
    def far_face(self) -> FarFace:
        return FarFace.of(self.truncation)

    @property
    def outcome(self) -> Array:
        """For each side of each cell: 1 + the outcome that it leads to, or 0."""
        return self.states[0].outcome

    def outcome_of(self, kind: Kind) -> int:
        """The number of the first outcome of this kind."""
        return [each.kind for each in self.outcomes].index(kind)

    @property
    def bulk(self) -> list[MeshState]:
        """The states that are on no boundary."""
        return [state for state in self.states if not state.on_surface]

    @property
    def diffusing(self) -> list[MeshState]:
        """Those of them that diffuse."""
        return [state for state in self.bulk if state.physics.diffuses]

    @cached_property
    def absorbing(self) -> Array:
        """The sides that capture the searcher at once, in some state."""
        return np.logical_or.reduce([state.absorbing for state in self.states])

    @cached_property
    def inhabited(self) -> Array:
        """The sides on which some state lives."""
        sides = np.zeros(self.outcome.shape, dtype=bool)
        for state in self.states:
            if state.on_surface:
                sides[state.support.cells, state.support.sides] = True
        return sides

    @cached_property
    def layered(self) -> Array:
        """The sides along which a solution has a layer if s is large."""
        sides = (self.outcome > 0) | self.inhabited
        return sides if self.watched is None else sides | self.watched

    @cached_property
    def share(self) -> Array:
        """Each side's part of its facet, so that a facet inside the domain counts once."""
        return 1 / self.mesh.facet_degree[self.mesh.facet_ids]

    @cached_property
    def nodes(self) -> dict[int, Nodes]:
        """If a state runs: by number, the bulk states without diffusion, at the nodes."""
        return {
            number: nodes_of(state, [each for each in self.switches if each.source == number])
            for number, state in enumerate(self.states)
            if self.physics.runs and not (state.physics.diffuses or state.on_surface)
        }

    @cached_property
    def holding(self) -> dict[int, Holding]:
        """By number, the immobile states that are left at rates which are functions."""
        every = {
            number: Holding(state, [each for each in self.switches if each.source == number])
            for number, state in enumerate(self.states)
            if state.physics.is_immobile and state.mesh.dim > state.on_surface
        }
        return {number: each for number, each in every.items() if each.varies}

    @cached_property
    def balance(self) -> Balance:
        if not self.switches:
            return Balance([np.zeros(len(state.support.cells)) for state in self.states], True)
        return balance_of(self.states, self.switches)

    @cached_property
    def lengths(self) -> Lengths:
        return Lengths(self.states, self.switches)

    @cached_property
    def ringing(self) -> Ringing:
        rates = []
        for state in self.states:
            diffusivity, speed = state.bounds[:2]
            if not state.physics.diffuses:
                diffusivity = speed * self.mesh.volumes.sum() / _FRONT_PECLET
            rates.append((speed[speed > 0] ** 2 / diffusivity[speed > 0]).max(initial=0))
        cyclic = len(self.states) > 2 and not self.balance.is_detailed
        cycling = cyclic / np.tan(np.pi / max(len(self.states), 2))
        return Ringing(float(max(rates)), cycling, self.physics.runs)

    @cached_property
    def _paths(self) -> Paths:
        return Paths(self.states, self.switches, self.nodes)

    @cached_property
    def reachable(self) -> Array:
        """The cells in those pieces of the domain that have a target, or a way out."""
        if not self.physics.targets:
            return np.ones(len(self.mesh.cells), dtype=bool)
        return self._paths.connected_cells(len(self.outcomes) - (_LOST in self.outcomes))

    @cached_property
    def hopeful(self) -> list[tuple[Array, Array]]:
        """For each state, whether a target can be reached from each place and from its sides."""
        return self._paths.leading_to(len(self.physics.targets))

    def counted(self, state: int) -> Array:
        """For each of a state's places, whether time there counts: it does not once all is lost."""
        if _LOST in self.outcomes:
            return self.hopeful[state][0]
        return np.ones(len(self.states[state].support.cells), dtype=bool)

    def restricted(self, keep: Array) -> "Problem":
        mesh = self.mesh.subset(keep)
        states = tuple(state.restricted(mesh, keep) for state in self.states)
        switches = tuple(switch.restricted(mesh, keep) for switch in self.switches)
        return replace(self, mesh=mesh, states=states, switches=switches, ancestry=None)

    def check_functions(self) -> None:
        """Call each of the user's functions, which raises if one is faulty."""
        if self.has_functions:
            for state in self.states:
                state.check_functions()
            for switch in self.switches:
                _ = switch.fastest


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
    boundaries = dict(enumerate(physics.boundary_targets, 1))
    if far.leak:
        outcomes.append(Outcome(far.name, Kind.ESCAPE))
        boundaries[len(outcomes)] = far.name
    if physics.resetting:
        outcomes.append(Outcome("reset", Kind.RESTART))
    outcome = _outcomes_of_facets(mesh, boundaries)[mesh.facet_ids]
    states = []
    for number, state in enumerate(physics.states):
        reactivity = np.zeros(len(outcomes) + 1)
        reactivity[1 : len(state.reactivities) + 1] = [*state.reactivities.values()]
        if cut and far.leak:
            reactivity[len(physics.targets) + 1] = far.leak * cut.leak_shares[number]
        states.append(bind_state(mesh, cells_of, state, outcome, reactivity))
    switches = [bind_switch(states, *each, cells_of) for each in physics.switching.items()]
    return Problem(
        mesh, physics, kept_apart(states), tuple(switches), cut, tuple(outcomes), ancestry
    )


def _outcomes_of_facets(mesh: Mesh, boundaries: dict[int, Hashable]) -> Array:
    outcome = np.zeros(len(mesh.facets), dtype=np.int32)
    for number, name in boundaries.items():
        facets = mesh.boundary_facets.get(name, np.zeros(0, dtype=int))
        facets = facets[facets >= 0]
        if not len(facets):
            raise InputError(f"The target {name!r} touches no part of the domain.")
        if other := outcome[facets].max():
            raise InputError(
                f"The targets {boundaries[other]!r} and {name!r} overlap. "
                "Each piece of boundary can belong to one target only."
            )
        outcome[facets] = number
    return outcome


def _cells_of(
    geometry: Geometry,
    mesh: Mesh,
    ancestry: Subdivision | None,
    key: Hashable,
    keys: Collection[Hashable],
) -> tuple[Array, float]:
    if ancestry is None or key in mesh.regions:
        return geometry.cells_of(mesh, key, keys)
    cells, sign = geometry.cells_of(ancestry.mesh, key, keys)
    return ancestry.children(cells)[1], sign


def with_losses(problem: Problem) -> Problem:
    """Take the searcher away from where it can never be captured, or it would stay for ever.

    No result depends on how fast. At the fastest rate that there is, it adds no time scale.
    """
    if problem.physics.is_plain or problem.physics.resetting or not problem.physics.targets:
        return problem
    for holding in problem.holding.values():
        holding.refuse_if_partly_dead()
    hopeless = [np.flatnonzero(~places) for places, _ in problem.hopeful]
    if not any(map(len, hopeless)):
        return problem
    rates = [each.fastest.max() for each in problem.switches if each.support.sides is None]
    fast, states = max([problem.lengths.crossing_rate, *rates]), []
    for state, places in zip(problem.states, hopeless):
        rate = MeshCoefficient.constant(np.full(len(places), fast))
        lost = Sinks(state.support.taken(places), rate, np.full(len(places), len(problem.outcomes)))
        sinks = state.absorption.joined(lost) if state.absorption else lost
        states.append(replace(state, absorption=sinks) if len(places) else state)
    return replace(problem, states=tuple(states), outcomes=(*problem.outcomes, _LOST))


def fitted(
    geometry: Geometry, problem: Problem, tol: float, also: Sequence[Surveyed] = ()
) -> Problem:
    """The problem on a mesh that follows its functions; `unresolved` says how far it does not.

    Those include `also`, which are not its own.
    """
    if not (problem.has_functions or also):
        return problem
    reflecting = problem.mesh.outer[problem.mesh.facet_ids] & (problem.outcome == 0)
    cells, error, name = fit_mesh(problem.mesh, reflecting, [*_surveyed(problem), *also], tol)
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
    """The coefficients with functions. A rate is small if crossing the domain is faster."""
    mesh = problem.mesh
    length = mesh.volumes.sum() ** (1 / mesh.dim)
    speed = problem.lengths.crossing_rate * length
    found = []
    for state in problem.states:
        found += [
            Surveyed(state.support, state.diffusivity, logarithms, None),
            Surveyed(state.support, state.potential, negated, None),
            Surveyed(state.support, state.drift, components_of, speed),
        ]
        if sinks := state.absorption:
            found.append(Surveyed(sinks.support, sinks.rate, components_of, speed / length))
        if sinks := state.reactive:
            found.append(Surveyed(sinks.support, sinks.rate, components_of, speed))
        if walls := state.walls:
            found.append(Surveyed(walls.near, walls.permeability, components_of, speed))
    for switch in problem.switches:
        binds = problem.states[switch.to].on_surface > problem.states[switch.source].on_surface
        natural = speed if binds else speed / length
        found.append(Surveyed(switch.support, switch.rate, components_of, natural))
    # The sides of intervals are points, in which nothing can hide.
    found = [each for each in found if mesh.dim > 1 or each.support.sides is None]
    return [each for each in found if (each.coefficient.source >= 0).any()]
