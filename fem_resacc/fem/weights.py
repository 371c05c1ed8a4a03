"""The weight e^(−U) of the weak form, which keeps a potential symmetric and lets it jump."""

from functools import partial

import numpy as np

from ..mesh import simplex
from ..mesh.mesh import Mesh
from ..physics.problem import Problem
from ..physics.projecting import projected
from ..util.arrays import Array
from .space import Space, continuous_numbering

_DEEPEST_WELL, _WIDEST_RANGE = 18.0, 30.0
"""The ranges of the potential and of the whole log-weight beyond which equations are scaled.

In the symmetric form, rounding at a start ΔU above the bottom of a well grows as e^ΔU.
"""
_CAUTIOUS_DEGREE = 2
"""That of C where jumps remain inside cells. A higher one would ring, which quadrature resents."""
_CLEARANCE = 1e-13
"""Relative to the coordinates, a distance from a facet that rounding cannot undo."""
_DEEPEST_INSET = 1e-4
"""The most of a cell that this distance may take."""


class Weight:
    """The weight on the cells of a space, and the scales that keep it in range.

    A steep potential is written U = C + J with C continuous. Test functions are multiplied by e^C,
    which leaves the weight e^(−J) and adds the drift −D∇C. That is exact for any such C.
    """

    def __init__(self, problem: Problem, space: Space) -> None:
        self._problem, self._space = problem, space
        self._mesh, self._root = space.cells.geometry, space.cells.root
        self.continuous: Array | None = None
        """For a steep potential, C at each cell's nodes."""
        if problem.bounds.steep:
            self.continuous = self._continuous_part()
        centre = np.full((1, space.dim + 1), 1 / (space.dim + 1))
        cells = np.arange(len(self._root))
        potential = self.potential(cells, centre)[:, 0]
        at_centres = self._mesh.log_weight(cells, centre)[:, 0] - potential
        self.level = np.full(len(at_centres), at_centres.max())
        """Each cell's integrals are in units of e^level."""
        self.row_level: Array | None = None
        """If those differ, the same for each equation: that of the heaviest cell it touches."""
        if np.ptp(potential) > _DEEPEST_WELL or np.ptp(at_centres) > _WIDEST_RANGE:
            self.level, self.row_level = at_centres, np.full(space.size, -np.inf)
            np.maximum.at(self.row_level, space.dofs.ravel(), self.level.repeat(space.width))

    def _continuous_part(self) -> Array:
        problem, space = self._problem, self._space
        degree = min(space.order, _CAUTIOUS_DEGREE) if problem.unresolved else space.order
        nodal = projected(self._mesh, problem.potential, self._root, degree)
        local = space.cells.in_roots(np.arange(len(nodal)), simplex.nodes(space.dim, degree))
        nodal -= (local @ problem.potential_steps[self._root, :, None])[..., 0]
        node = continuous_numbering(space.topology.ids, degree)
        mean = (np.bincount(node.ravel(), nodal.ravel()) / np.bincount(node.ravel()))[node]
        return mean @ simplex.basis(degree, simplex.nodes(space.dim, space.order)).T

    def potential(self, cells: Array, points: Array) -> Array:
        """The part of U that is in the weight. Axes: cell, point."""
        positions = partial(_just_inside, self._mesh, cells, points)
        potential = self._problem.potential(self._root[cells], positions)[..., 0]
        if self.continuous is None:
            return potential
        return potential - _evaluated(
            simplex.basis(self._space.order, points), self.continuous[cells]
        )

    def unscaled(self, nodal: Array, cells: Array | slice) -> Array:
        """From a solution of the transposed equations at the cells' nodes, to the cells' units."""
        if self.row_level is None:
            return nodal
        return nodal * np.exp(self.level[cells, None] - self.row_level[self._space.dofs[cells]])

    def log(self, cells: Array, points: Array) -> Array:
        """The logarithm of the whole weight, the measure's included. Axes: cell, point."""
        return self._mesh.log_weight(cells, points) - self.potential(cells, points)


def density(problem: Problem, space: Space, solution: Array, cells: Array, points: Array) -> Array:
    """The searcher's density, per unit of true volume, from the solution y of (K + sM)ᵀ y = start.

    `points` are barycentric, with axes (point, vertex) or (cell, point, vertex). The result has
    axes (cell, point). On a facet it is the value on the side of the given cell.
    """
    weight, dofs = Weight(problem, space), space.dofs[cells]
    nodal = weight.unscaled(np.append(solution[: space.free], 0).take(dofs, mode="clip"), cells)
    return _evaluated(space.values_at(points), nodal) * np.exp(
        -weight.potential(cells, points) - weight.level[cells, None]
    )


def _evaluated(functions: Array, nodal: Array) -> Array:
    """From the local functions at points, common to the cells or not, and each cell's values."""
    return nodal @ functions.T if functions.ndim == 2 else (functions @ nodal[..., None])[..., 0]


def _just_inside(mesh: Mesh, cells: Array, points: Array) -> Array:
    """The points' coordinates, moved off the facets so that a jump there is seen from this side."""
    x = mesh.positions(cells, points) + mesh.origin
    if points.min(initial=1) > 0:
        return mesh.embed(x)
    corners = mesh.points[mesh.cells[cells]] + mesh.origin
    edges = corners[:, 1:] - corners[:, :1]
    base = np.linalg.norm(edges, axis=2).max(1) ** (mesh.dim - 1)
    height = (simplex.measure(edges) / base).clip(min=1e-300)
    depth = (_CLEARANCE * np.abs(corners).max((1, 2))).clip(max=_DEEPEST_INSET * height) / height
    return mesh.embed(x + depth[:, None, None] * (corners.mean(1, keepdims=True) - x))
