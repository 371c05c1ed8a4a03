"""Starts that lie in the domain, but for which a search has no answer."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...mesh import simplex
from ...mesh.mesh import Mesh
from ...physics.mesh_state import MeshState
from ...physics.problem import Problem
from ...util.arrays import Array, find_rows
from ...util.errors import InputError
from .functionals import OverCells, Placed, Points
from .in_states import can_be_captured
from .over_sphere import COARSE_RULE, OverSphere

_ROUNDING = 1e-12
"""A barycentric coordinate this small is 0."""


def refuse_hopeless(problem: Problem, by_state: Mapping[int, Sequence[Placed]]) -> None:
    hopeful = [
        np.concatenate([can_be_captured(problem, state, each) for each in placed])
        for state, placed in by_state.items()
    ]
    for number in np.flatnonzero(~np.any(hopeful, axis=0))[:1]:
        which = "The start" if len(hopeful[0]) == 1 else f"The start number {number}"
        states = " or ".join(repr(problem.states[state].physics.name) for state in by_state)
        raise InputError(
            f"{which} can never be captured: from there in the state {states}, no motion and no "
            "switch leads to a target that takes the searcher. Start in another state, or add a "
            "switching rate or a reactivity."
        )


def refuse_on_walls(state: MeshState, points: Points) -> None:
    if not state.walls or not len(points.cells):
        return
    on_wall = _lie_on(state.mesh, points, state.walls.compartment > 0)
    if (on_wall & ~_lie_on(state.mesh, points, state.absorbing)).any():
        raise InputError(
            "A start lies on a wall, where the result jumps. "
            "Start just to one side of it, or use fr.Uniform."
        )


def refuse_sealed(problem: Problem, starts: Sequence[Placed]) -> None:
    """Times are called infinite in open space, which they are not behind a closed wall."""
    mesh, cut, walls = problem.mesh, problem.truncation, problem.states[0].walls
    if cut is None or mesh.dim == 1 or cut.finite_moments > 1:
        return
    barriers = mesh.facet_ids[problem.absorbing]
    if walls:
        closed = ~walls.permeability.may_be_positive
        barriers = np.r_[barriers, mesh.facet_ids[walls.near.cells, walls.near.sides][closed]]
    free = mesh.reached_from(mesh.boundary_facets.get(cut.face, barriers[:0]), barriers)
    if not (free.all() or all(_can_leave(problem, each, free) for each in starts)):
        raise InputError(
            "A start is sealed off from open space, by targets or impermeable walls. "
            "Solve for it in the finite domain that holds it."
        )


def _can_leave(problem: Problem, start: Placed, free: Array) -> bool:
    """Whether some of each start lies in the `free` cells, or else on a target."""
    if isinstance(start, Points):
        return bool((free[start.cells] | _lie_on(problem.mesh, start, problem.absorbing)).all())
    if isinstance(start, OverSphere):
        return bool(free[start.rule(COARSE_RULE)[0]].any())
    return not isinstance(start, OverCells) or bool(free[start.chosen].any())


def _lie_on(mesh: Mesh, points: Points, sides: Array) -> Array:
    """Whether each point is on one of these sides, be it on an edge or a vertex of it."""
    facets, spanning = mesh.facets[mesh.facet_ids[sides]], points.local > _ROUNDING
    found = np.zeros(len(spanning), dtype=bool)
    for size in range(1, mesh.dim + 1):
        rows = np.flatnonzero(spanning.sum(1) == size)
        vertices = mesh.cells[points.cells[rows]][spanning[rows]].reshape(-1, size)
        table = facets[:, simplex.subsets(mesh.dim - 1, size)].reshape(-1, size)
        found[rows] = find_rows(vertices, table) >= 0
    return found
