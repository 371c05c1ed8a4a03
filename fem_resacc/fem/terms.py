"""The terms of the equation. To add one, write its form in `forms.py` and list it here.

With the weight e^(−U) in the measure, the transposed problem of each state is

    ∫ s u w + D ∇u·∇w − (v·∇u) w + (a + r) u w + Σ_b k_b (u − u_b) w
        +  ∫_targets κ u w  +  ∫_walls P [u][w].

A state on a boundary has the same terms there, with tangential gradients. A running state has no
diffusion, and is carried from each cell to a vertex and on by upwind fluxes (Reed and Hill, 1973).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import Enum
from functools import partial
from typing import Protocol

import numpy as np
from skfem import BilinearForm

from ..mesh.splitting import Subdivision
from ..physics.coefficients import MeshCoefficient
from ..physics.mesh_state import MeshState
from ..physics.nodes import inward_speeds
from ..physics.outcomes import Kind
from ..physics.problem import Problem
from ..physics.supports import Pieces, Sinks, Support
from ..physics.walls import Walls
from ..util.arrays import Array
from . import forms
from .rims import Rims
from .samples import Sample

Values = dict[str, Array]
"""A form's coefficients by name."""

_TRICKLE = 1e-100
"""A speed that ties a vertex which nothing leaves to the cells beside it, and changes no other."""


class Matrix(Enum):
    STIFFNESS = "K, in K + s M"
    MASS = "M"
    ARC = "what each moment takes from K on a self-similar face"


class Region(Protocol):
    def pieces(self, subdivision: Subdivision) -> Iterator[Pieces]: ...


class _Ends:
    """Both ends of every interval, however finely the mesh is divided."""

    def pieces(self, subdivision: Subdivision) -> Iterator[Pieces]:
        for side in 0, 1:
            yield Pieces(np.arange(len(subdivision.root)), subdivision.root, side)


@dataclass(frozen=True, eq=False)
class Term:
    form: BilinearForm
    coefficients: Callable[[Sample], Values]
    support: Region | Walls | None = None
    """Where it acts; None for all cells."""
    matrix: Matrix = Matrix.STIFFNESS
    symmetric: bool = True
    outcome: int | Array | None = None
    """Where the searchers go that it removes: one outcome, or one for each place of `support`."""
    majorant: "Term | None" = None
    """A symmetric term that bounds this one, if it is not symmetric itself."""
    block: int = 0
    """The one in whose equations it stands."""
    to: int | None = None
    """In place of an outcome, the block that the searchers go to. The form acts on u − u_to."""


def terms_of(problem: Problem) -> Iterator[Term]:
    at_nodes = {state: len(problem.states) + k for k, state in enumerate(problem.nodes)}
    for number, state in enumerate(problem.states):
        yield from (replace(term, block=number) for term in _within(problem, state))
        block = at_nodes.get(number, number)
        yield from (replace(term, block=block) for term in _at_boundaries(problem, state))
    for switch in problem.switches:
        rate = partial(_rate, switch.rate, switch.share)
        if switch.support.sides is None:
            yield Term(forms.reaction, rate, block=switch.source, to=switch.to)
        else:
            source, to = (at_nodes.get(state, state) for state in (switch.source, switch.to))
            yield Term(forms.reaction, rate, switch.support, block=source, to=to)
    for number in at_nodes:
        yield from _without_diffusion(problem, number, at_nodes)


def _within(problem: Problem, state: MeshState) -> Iterator[Term]:
    """The terms in a state's own places."""
    support = state.support if state.on_surface else None
    share = _shares(problem, state.support)
    yield from _storage(problem, support, share)
    if state.physics.diffuses:
        yield Term(forms.diffusion, partial(_diffusivity, state, share), support)
    if not state.drift.is_zero or (state.bounds.steep and state.physics.diffuses):
        upwinding = Term(forms.diffusion, partial(_numerical_diffusivity, state), support)
        velocity = partial(_velocity, state, share)
        yield Term(forms.advection, velocity, support, symmetric=False, majorant=upwinding)
    if sinks := state.absorption:
        yield _loss(sinks, _shares(problem, sinks.support))


def _at_boundaries(problem: Problem, state: MeshState) -> Iterator[Term]:
    if sides := state.reactive:
        yield _loss(sides, _shares(problem, sides.support))
    if not state.physics.diffuses:
        return
    if state.on_surface:
        rims = Rims.of(state, absorbing=False)
        rate = partial(_rate, state.reactivity_at(rims.outcome), rims.share)
        yield Term(forms.reaction, rate, rims, outcome=rims.outcome)
        return
    if walls := state.walls:
        yield Term(forms.transmission, partial(_permeability, walls), walls)
    yield from _far_face(problem, state)


def _without_diffusion(problem: Problem, number: int, at_nodes: dict[int, int]) -> Iterator[Term]:
    """From a state's cells to its vertices and on; and what befalls it while it waits at one."""
    state, nodes, block, ends = (
        problem.states[number],
        problem.nodes[number],
        at_nodes[number],
        _Ends(),
    )
    yield Term(forms.reaction, partial(_arriving, state), ends, block=number, to=block)
    yield Term(forms.reaction, partial(_departing, state), ends, block=block, to=number)
    waiting = nodes.waiting
    capacity = nodes.capacity[waiting.cells, waiting.sides]
    terms = list(_storage(problem, waiting, capacity))
    if state.absorption:
        terms.append(_loss(*nodes.sinks(state.absorption)))
    for switch in problem.switches:
        if switch.source == number and switch.support.sides is None:
            rate = partial(_rate, switch.rate.taken(waiting.cells), capacity)
            terms.append(Term(forms.reaction, rate, waiting, to=at_nodes.get(switch.to, switch.to)))
    yield from (replace(term, block=block) for term in terms)


def _shares(problem: Problem, support: Support) -> float | Array:
    """So that a facet inside the domain counts once."""
    return 1.0 if support.sides is None else problem.share[support.cells, support.sides]


def _storage(problem: Problem, support: Support | None, capacity: float | Array) -> Iterator[Term]:
    """Room for searchers; resetting takes them from wherever they are."""
    yield Term(forms.mass, lambda at: {"capacity": at.constant(capacity)}, support, Matrix.MASS)
    if problem.physics.resetting:
        rate, restart = problem.physics.resetting * capacity, problem.outcome_of(Kind.RESTART)
        yield Term(forms.reaction, lambda at: {"rate": at.constant(rate)}, support, outcome=restart)


def _rate(rate: MeshCoefficient, share: float | Array, at: Sample) -> Values:
    return {"rate": at.scalar(rate) * at.constant(share)}


def _loss(sinks: Sinks, share: float | Array) -> Term:
    return Term(
        forms.reaction, partial(_rate, sinks.rate, share), sinks.support, outcome=sinks.outcome
    )


def _diffusivity(state: MeshState, share: float | Array, at: Sample) -> Values:
    return {"diffusivity": at.tensor(state.diffusivity) * at.constant(share)}


def _velocity(state: MeshState, share: float | Array, at: Sample) -> Values:
    velocity = at.vector(state.drift) * at.constant(share)
    if (potential := at.weight.continuous) is not None:
        velocity = velocity - forms.times(at.tensor(state.diffusivity), at.gradient(potential))
    return {"velocity": velocity}


def _numerical_diffusivity(state: MeshState, at: Sample) -> Values:
    spacing = at.mesh.diameters[at.pieces.cells, None] / at.rule.order**2
    return {"diffusivity": at.constant(state.bounds.speed) * spacing}


def _inward(state: MeshState, at: Sample) -> Array:
    cells, places, side, _ = at.pieces
    return inward_speeds(at.mesh, state.drift, cells, places, side or 0)[:, None]


def _arriving(state: MeshState, at: Sample) -> Values:
    return {"rate": (-_inward(state, at)).clip(min=0)}


def _departing(state: MeshState, at: Sample) -> Values:
    return {"rate": _inward(state, at).clip(min=_TRICKLE)}


def _permeability(walls: Walls, at: Sample) -> Values:
    return {"permeability": at.scalar(walls.permeability) * at.constant(walls.share)}


def _far_face(problem: Problem, state: MeshState) -> Iterator[Term]:
    """What stands in for the rest of an infinite domain. Its leak is among the reactive sides."""
    far, mesh = problem.far_face, problem.mesh
    if not (far.capacity or far.growth) or far.name not in mesh.boundary_facets:
        return
    face = Support(*np.nonzero(mesh.sides(mesh.boundary_facets[far.name])))
    if far.capacity:
        yield from _storage(problem, face, far.capacity)
    if far.growth:
        rate = far.growth * state.diffusivity.constants[face.cells, 0]
        yield Term(forms.reaction, lambda at: {"rate": at.constant(rate)}, face, Matrix.ARC)
