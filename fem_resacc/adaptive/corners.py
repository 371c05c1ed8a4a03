"""How singular the solution is at each corner (2D) or edge (3D) of a mesh."""

from typing import NamedTuple

import numpy as np

from ..mesh import simplex
from ..mesh.mesh import Mesh, entity_ids
from ..physics.mesh_state import MeshState
from ..physics.problem import Problem
from ..physics.values import unflattened
from ..util.arrays import Array, row_ids
from .exponents import least_exponents

_INSET = 1e-4
"""Angles are measured this far inside a cell, where its map is regular even at a cusp."""
_CONTRAST = 1.1
"""Conductivities closer than this ratio change an exponent by a few percent at most."""
_CONE = 0.1
"""On a membrane, a vertex whose angles miss a full turn by this share is the tip of a cone."""
_RIM_STRENGTH = 2.0
"""That at the end of a reactive side, where the gradient has a logarithm."""
_KINK = {2: 0.03, 3: 0.2}
"""An interface that bends by less than this share of π is too blunt to count."""


class Corners(NamedTuple):
    """One entry for each corner."""

    strength: Array
    """Cells of size h there leave an error of order h to this power; inf if it is no corner."""
    jump: Array
    """Whether absorbing targets meet, so that the solution itself jumps."""
    mixed: Array
    """Whether an absorbing target ends."""
    changes: Array
    """Whether the outcome changes at all."""
    material: Array
    """Whether the strength comes from a contrast between cells."""
    absorbing: Array
    """Whether it lies on absorbing targets alone."""


def side_normals(mesh: Mesh, cells: Array, points: Array) -> Array:
    """The inward normal of each side, with axes (cell, side, axis)."""
    gradients = simplex.frame(mesh.tangents(cells, points)).gradients[:, 0]
    gradients = np.concatenate([-gradients.sum(1, keepdims=True), gradients], axis=1)
    return gradients / np.linalg.norm(gradients, axis=2, keepdims=True)


def corner_ids(mesh: Mesh) -> Array:
    """Axes (cell, `simplex.subsets(dim, dim − 1)`)."""
    return entity_ids(mesh.cells, mesh.dim - 1)


def find_corners(problem: Problem, ids: Array) -> Corners:
    """The worst over the states that diffuse."""
    count = ids.max() + 1
    found = [_of_state(problem, state, ids) for state in problem.diffusing]
    found += [_at_rims(state, ids) for state in problem.states if state.on_surface]
    none = Corners(np.full(count, np.inf), *np.zeros((5, count), dtype=bool))
    strengths, *flags = zip(none, *found)
    return Corners(np.min(strengths, axis=0), *(np.any(each, axis=0) for each in flags))


def _at_rims(state: MeshState, ids: Array) -> Corners:
    """Where a state on a boundary ends, the flux from the bulk onto it changes at once."""
    mesh, count = state.mesh, ids.max() + 1
    cells, sides = state.support.one_side_each(mesh)
    ridges = ids[cells[:, None], simplex.side_ridges(mesh.dim)[sides]]
    ends = np.bincount(ridges.ravel(), minlength=count) == 1
    if mesh.axis is not None:
        ends[ids[:, simplex.side_ridges(mesh.dim)][mesh.on_axis[mesh.facet_ids]]] = False
    never = np.zeros(count, dtype=bool)
    return Corners(np.where(ends, _RIM_STRENGTH, np.inf), never, never, ends, never, never)


def _of_state(problem: Problem, state: MeshState, ids: Array) -> Corners:
    mesh, size = problem.mesh, ids.max() + 1
    on_boundary = (problem.share == 1) | (problem.outcome > 0)
    parted = state.walls.compartment > 0 if state.walls else np.zeros_like(on_boundary)
    between = _between(mesh.dim)
    cells, corner, which = np.nonzero((on_boundary | parted)[:, between])
    owner, outcome = ids[cells, corner], problem.outcome[cells, between[corner, which]]
    bounding = np.bincount(owner, minlength=size)
    absorbing = np.bincount(owner, np.isinf(state.reactivity)[outcome], size)
    lowest, highest = _ranges(owner, outcome, size)
    changes, uneven = highest > lowest, _uneven(state, ids)
    cells, corner = np.nonzero(((bounding > 0) | uneven | mesh.is_membrane)[ids])
    fan, (angle, log_conductivity) = ids[cells, corner], _sectors(state, cells, corner)
    total = np.bincount(fan, angle, size)
    # Near a corner the solution goes as r to the power π / angle, or half that at a mixed one.
    power = np.where(bounding > 0, np.pi * bounding / (2 * total.clip(min=_INSET**2)), np.inf)
    jump, mixed = changes & (absorbing == bounding), (absorbing > 0) & (absorbing < bounding)
    strength = np.where(jump | mixed, power, 2 * power)
    lowest, highest = _ranges(fan, log_conductivity, size)
    material = highest - lowest > np.log(_CONTRAST)
    heavy = log_conductivity > (lowest + np.log(_CONTRAST))[fan]
    material &= (bounding > 0) | ~_is_blunt(mesh, cells, corner, fan, heavy, angle, size)
    cone = mesh.is_membrane & (bounding == 0) & (abs(total / (2 * np.pi) - 1) > _CONE) & (total > 0)
    rows = np.flatnonzero((material | cone | (bounding > 2))[fan])
    if len(rows):
        at = cells[rows, None], between[corner[rows]]
        side = at[0] * (mesh.dim + 1) + at[1]
        fixed = state.absorbing[at]
        ends = np.where(fixed | parted[at], len(mesh.facets) + side, mesh.facet_ids[at])
        special, own = np.unique(fan[rows], return_inverse=True)
        found = 2 * least_exponents(own, ends, fixed, angle[rows], log_conductivity[rows])
        strength[special] = np.where(jump[special], np.minimum(found, strength[special]), found)
    return Corners(
        strength, jump, mixed, changes, material, (absorbing == bounding) & (bounding > 0)
    )


def _between(dim: int) -> Array:
    """For each corner of a cell, the two sides that meet there."""
    local = simplex.subsets(dim, dim - 1)
    return np.array([np.setdiff1d(np.arange(dim + 1), vertices) for vertices in local])


def _ranges(group: Array, values: Array, size: int) -> tuple[Array, Array]:
    lowest, highest = np.full(size, np.inf), np.full(size, -np.inf)
    np.minimum.at(lowest, group, values.astype(float))
    np.maximum.at(highest, group, values.astype(float))
    return lowest, highest


def _uneven(state: MeshState, ids: Array) -> Array:
    """The corners around which the cells may conduct differently."""
    size, count = ids.max() + 1, len(ids)
    coefficients = state.diffusivity, state.potential
    if not any(each.functions or np.ptp(each.constants, axis=0).any() for each in coefficients):
        return np.zeros(size, dtype=bool)
    centre = np.full((1, state.mesh.dim + 1), 1 / (state.mesh.dim + 1))
    diffusivity, potential = _coefficients(state, np.arange(count), centre)
    uneven = np.zeros(size, dtype=bool)
    for values in np.log(np.linalg.norm(diffusivity, axis=1)) - potential, *diffusivity.T[1:]:
        lowest, highest = _ranges(ids.ravel(), values.repeat(ids.shape[1]), size)
        uneven |= highest - lowest > (np.log(_CONTRAST) if diffusivity.shape[1] == 1 else 0)
    return uneven


def _coefficients(state: MeshState, cells: Array, point: Array) -> tuple[Array, Array]:
    def positions() -> Array:
        return state.mesh.coordinates(cells, point)

    return state.diffusivity(cells, positions)[:, 0], state.potential(cells, positions)[:, 0, 0]


def _sectors(state: MeshState, cells: Array, corner: Array) -> tuple[Array, Array]:
    """Each cell's angle at a corner and its log conductivity, where diffusion is made isotropic."""
    mesh, dim = state.mesh, state.mesh.dim
    angle, log_conductivity = np.empty((2, len(cells)))
    for k, (vertices, sides) in enumerate(zip(simplex.subsets(dim, dim - 1), _between(dim))):
        if not len(rows := np.flatnonzero(corner == k)):
            continue
        point = (1 - _INSET) * np.eye(dim + 1)[vertices].mean(0, keepdims=True) + _INSET / (dim + 1)
        normals = side_normals(mesh, cells[rows], point)[:, sides]
        normals = normals if mesh.axis is None else normals @ mesh.axis.basis
        diffusivity, potential = _coefficients(state, cells[rows], point)
        gram, scale = normals @ normals.swapaxes(1, 2), diffusivity[:, 0]
        if diffusivity.shape[1] > 1:
            plain = simplex.determinant(gram).clip(min=_INSET**4)
            gram = normals @ unflattened(diffusivity) @ normals.swapaxes(1, 2)
            scale = np.sqrt((simplex.determinant(gram) / plain).clip(min=np.finfo(float).tiny))
        cosine = -gram[:, 0, 1] / np.sqrt(gram[:, 0, 0] * gram[:, 1, 1])
        angle[rows] = np.arccos(cosine.clip(-1, 1)).clip(min=_INSET**2)
        log_conductivity[rows] = np.log(scale) - potential
    return angle, log_conductivity


def _is_blunt(
    mesh: Mesh, cells: Array, corner: Array, fan: Array, heavy: Array, angle: Array, size: int
) -> Array:
    """Where one nearly flat interface parts the `heavy` sectors from the rest, as is usual."""
    facets = mesh.facet_ids[cells[:, None], _between(mesh.dim)[corner]][heavy]
    owner = fan[heavy].repeat(2)
    ids = row_ids(np.column_stack([owner, facets.ravel()]))
    interfaces = np.bincount(owner[np.bincount(ids)[ids] == 1], minlength=size)
    bend = abs(np.bincount(fan[heavy], angle[heavy], size) / np.pi - 1)
    return (interfaces == 2) & (bend < _KINK[mesh.dim])
