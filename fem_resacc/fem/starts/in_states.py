"""Starts in states that live on a boundary, or that do not diffuse."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csr_array, diags_array

from ...mesh import simplex
from ...mesh.locating import Locator
from ...mesh.membranes import facet_mesh
from ...physics.mesh_state import MeshState
from ...physics.problem import Problem
from ...starts import Start, Uniform
from ...util.arrays import Array
from ...util.errors import InputError
from ..space import Space
from .functionals import OverCells, OverSides, Placed, Points
from .over_sphere import COARSE_RULE, OverSphere
from .weights import weight_of

_AT_VERTEX = 1e-12
"""A barycentric coordinate this small is 0."""


def on_surface(problem: Problem, number: int, starts: Sequence[Start]) -> Iterator[Placed]:
    """Points are moved onto the state's boundaries if they are close; `Uniform` covers those."""
    state, mesh = problem.states[number], problem.mesh
    lives = state.support.numbers(mesh) >= 0
    for start in starts:
        if isinstance(start, np.ndarray):
            yield _nearest_points(state, start)
            continue
        if not isinstance(start, Uniform):
            raise InputError(f"In {_described(state)}, start at points or fr.Uniform, not {start}.")
        chosen = lives.copy()
        if start.name in mesh.boundary_facets:
            chosen &= mesh.sides(mesh.boundary_facets[start.name])
        elif start.name is not None:
            chosen &= np.isin(np.arange(len(lives)), mesh.regions.get(str(start.name), []))[:, None]
        if not chosen.any():
            raise InputError(f"No part of the start {start} is in {_described(state)}.")
        yield OverSides(chosen * problem.share, weight_of(start, mesh))


def _described(state: MeshState) -> str:
    boundaries = ", ".join(map(repr, state.physics.on))
    return f"the state {state.physics.name!r}, which lives on {boundaries}"


def _nearest_points(state: MeshState, points: Array) -> Points:
    mesh = state.mesh
    cells, sides = state.support.one_side_each(mesh)
    found, local = Locator(facet_mesh(mesh, mesh.facet_ids[cells, sides])).find(points)
    for far in points[found < 0][:1]:
        raise InputError(
            f"The start {far.tolist()} is off the boundary, so it cannot be in {_described(state)}."
        )
    return Points(cells[found], simplex.within_sides(local, sides[found]))


def at_ends(problem: Problem, number: int, placed: Placed) -> Placed:
    """On an interval or network, a start in the bulk as one in a state that lives at nodes."""
    state = problem.states[number]
    lives = state.support.numbers(problem.mesh) >= 0
    if isinstance(placed, OverCells):
        placed = OverSides(placed.chosen[:, None] * lives * problem.share, placed.weight)
    if isinstance(placed, OverSides) and (placed.share * lives).any():
        return OverSides(placed.share * lives, placed.weight)
    if isinstance(placed, Points):
        at_node = placed.local.min(1) <= _AT_VERTEX
        if (at_node & lives[placed.cells, placed.local.argmin(1)]).all():
            return Points(placed.cells, placed.local.round())
    raise InputError(f"A start is off the boundary, so it cannot be in {_described(state)}.")


def functional_in(space: Space, state: int, placed: Placed) -> csr_array:
    """At a node, a state without diffusion may have another value than in the cells beside it."""
    within, at_nodes = space.blocks[state], space.blocks[space.at_boundary(state)]
    if within is at_nodes or not isinstance(placed, Points):
        return placed.functional(at_nodes if isinstance(placed, OverSides) else within)
    at_node = 1.0 * (placed.local.min(1) <= _AT_VERTEX)
    parts = (placed.functional(block) for block in (at_nodes, within))
    return csr_array(diags_array(at_node) @ next(parts) + diags_array(1 - at_node) @ next(parts))


def can_be_captured(problem: Problem, number: int, placed: Placed) -> Array:
    """For each of these starts in one state, whether any of it can reach a target."""
    state, (places, joints) = problem.states[number], problem.hopeful[number]
    if state.on_surface:
        joints = np.append(places, False)[state.support.numbers(problem.mesh)]
    elif not (state.physics.diffuses or number in problem.nodes):
        joints = np.broadcast_to(places[:, None], joints.shape)
    if isinstance(placed, Points):
        on_side = joints[placed.cells, placed.local.argmin(1)]
        if state.on_surface:
            return on_side
        return np.where(placed.local.min(1) <= _AT_VERTEX, on_side, places[placed.cells])
    if isinstance(placed, OverSides):
        return np.array([joints[placed.share > 0].any()])
    assert isinstance(placed, OverCells | OverSphere)
    cells = placed.chosen if isinstance(placed, OverCells) else placed.rule(COARSE_RULE)[0]
    return np.array([places[cells].any()])
