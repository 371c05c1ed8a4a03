"""The places at which a map is not smooth, and how far a point is from them."""

from dataclasses import dataclass

import numpy as np

from ..adaptive.corners import corner_ids, find_corners
from ..mesh import simplex
from ..mesh.grading import feature_table
from ..mesh.mesh import Mesh
from ..physics.problem import Problem
from ..util.arrays import Array
from .policy import MAPS

_SMOOTH = 4.0
"""From this strength on, a gradient goes to 0 at a corner at least linearly."""
_KINK, _KINK_PER_DISTORTION = 2e-3, 30.0
"""What measuring an angle, and approximating a curved side, can change a strength by."""
_INFINITE_GRADIENT = 1.6
"""Below this strength, a gradient's pole is too steep to sample without a gap around it."""


@dataclass(frozen=True, eq=False)
class Singular:
    """Distances count in cells of the first mesh, which is graded toward small features."""

    mesh: Mesh
    gap: float
    """No node is put nearer than this, unless exactly on the place."""
    table: Array | None = None
    """The singular sub-simplices, as from `feature_table`."""
    sphere: tuple[Array, float] | None = None
    """The centre and radius of a start. A point is singular, and a sphere a mere kink."""
    size: float = np.inf
    """The diagonal of the part that is shown."""

    def distances(self, cells: Array, local: Array) -> Array:
        result = np.full(len(cells), np.inf)
        if self.table is not None:
            near = np.flatnonzero((self.table[cells] >= 0).any(1))
            masks = np.arange(self.table.shape[1])[:, None] >> np.arange(local.shape[1])
            heights = local[near] @ (1 - masks % 2).T
            result[near] = np.where(self.table[cells[near]] >= 0, heights, np.inf).min(1)
        if self.sphere:
            (centre, radius), points = self.sphere, self.mesh.coordinates(cells, local[:, None])
            apart = np.abs(np.linalg.norm(points[:, 0] - centre, axis=1) - radius)
            apart /= self.cell_sizes(cells)
            result = np.minimum(result, apart.clip(min=self.gap) if radius else apart)
        return result

    def cell_sizes(self, cells: Array) -> Array:
        return self.mesh.diameters[cells].clip(max=MAPS.start_cell * self.size)


def singular_corners(problem: Problem, tol: float | None = None) -> Array | None:
    """The corners at which a field jumps or has an infinite gradient.

    Given a `tol`, those at which its gradient jumps, or goes as a fractional power.
    """
    mesh = problem.mesh
    if mesh.dim == 1:
        return None
    ids = corner_ids(mesh)
    found = find_corners(problem, ids)
    if tol is None:
        chosen = found.jump | (found.strength < _INFINITE_GRADIENT)
    else:
        # A flat side has the strength 2.
        bent = np.abs(found.strength - 2) > max(tol, _KINK, _KINK_PER_DISTORTION * mesh.distortion)
        chosen = (bent & (found.strength < _SMOOTH - _KINK)) | found.material
        for sinks in filter(None, (state.reactive for state in problem.states)):
            # Where a reactive side ends, even squarely, the gradient has a logarithm.
            cells, sides = sinks.support.cells, np.asarray(sinks.support.sides)
            on_side = (simplex.subsets(mesh.dim, mesh.dim - 1) != sides[:, None, None]).all(2)
            ends = ids[cells][on_side]
            chosen[ends] |= found.changes[ends]
    cells, corner = np.nonzero(chosen[ids])
    masks = (2 ** simplex.subsets(mesh.dim, mesh.dim - 1)[corner]).sum(1)
    return feature_table(mesh, cells, masks, np.zeros_like(cells))


def absorbing_sides(problem: Problem) -> Array:
    cells, sides = np.nonzero(problem.absorbing)
    masks = 2 ** (problem.mesh.dim + 1) - 1 - 2**sides
    return feature_table(problem.mesh, cells, masks, np.zeros_like(cells))
