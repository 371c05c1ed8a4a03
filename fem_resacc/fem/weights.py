"""The weight e^(−U) of the weak form, which keeps a potential symmetric and lets it jump."""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from ..mesh import simplex
from ..mesh.mesh import Mesh
from ..physics.problem import Problem
from ..physics.projecting import projected
from ..physics.supports import Pieces
from ..util.arrays import Array
from .blocks import continuous_numbering
from .space import Space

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
    """One state's weight on the cells of a space: its share at equilibrium, times e^(−U).

    A steep potential is written U = C + J with C continuous. Test functions are multiplied by e^C,
    which leaves the weight e^(−J) and adds the drift −D∇C. That is exact for any such C.
    """

    def __init__(self, problem: Problem, number: int, space: Space) -> None:
        self._state, self._log_share = problem.states[number], problem.balance.log_shares[number]
        self._space, self._mesh, self._root = space, space.cells.geometry, space.cells.root
        self.on_surface = self._state.on_surface
        self.continuous: Array | None = None
        """For a steep potential, C at each cell's nodes."""
        if self._state.bounds.steep:
            self.continuous = self._continuous_part(bool(problem.unresolved))
        self.level = np.full(len(self._root), -np.inf)
        """Each cell's integrals are in units of e^level."""
        potentials = []
        for pieces in self._pieces():
            corners = space.dim + (pieces.side is None)
            centre = pieces.in_cells(np.full((1, corners), 1 / corners))
            potentials.append(self.potential(pieces.cells, pieces.side, centre)[:, 0])
            at_centres = self._mesh.log_weight(pieces.cells, centre)[:, 0] - potentials[-1]
            self.level[pieces.cells] = np.maximum(self.level[pieces.cells], at_centres)
        self.potentials = np.concatenate([np.zeros(0), *potentials])
        """At the centres of its cells or sides."""

    def _pieces(self) -> Iterator[Pieces]:
        if self._state.on_surface:
            return self._state.support.pieces(self._space.cells)
        return iter([Pieces(np.arange(len(self._root)), self._root)])

    def _continuous_part(self, cautious: bool) -> Array:
        state, space = self._state, self._space
        degree = min(space.order, _CAUTIOUS_DEGREE) if cautious else space.order
        nodal = projected(self._mesh, state.potential, self._root, degree)
        local = space.cells.in_roots(np.arange(len(nodal)), simplex.nodes(space.dim, degree))
        nodal -= (local @ state.potential_steps[self._root, :, None])[..., 0]
        node = continuous_numbering(space.topology.ids, degree)
        mean = (np.bincount(node.ravel(), nodal.ravel()) / np.bincount(node.ravel()))[node]
        return mean @ simplex.basis(degree, simplex.nodes(space.dim, space.order)).T

    def potential(self, cells: Array, sides: Array | int | None, points: Array) -> Array:
        """The part of U that is in the weight, less the log of the share. Axes: piece, point."""
        state = self._state
        places, positions = self._root[cells], partial(_just_inside, self._mesh, cells, points)
        if state.on_surface:
            places = self._side_places[places, self._space.cells.root_side[cells, sides]]
            positions = partial(self._mesh.coordinates, cells, points)
        potential = state.potential(places, positions)[..., 0] - self._log_share[places, None]
        if self.continuous is None:
            return potential
        return potential - _evaluated(
            simplex.basis(self._space.order, points), self.continuous[cells]
        )

    @cached_property
    def _side_places(self) -> Array:
        return self._state.support.numbers(self._state.mesh)

    def log(self, pieces: Pieces, points: Array) -> Array:
        """The logarithm of the whole weight, the measure's included. Axes: piece, point."""
        return self._mesh.log_weight(pieces.cells, points) - self.potential(
            pieces.cells, pieces.side, points
        )


class Weights:
    """Those of all states, and the scales that keep them in range."""

    def __init__(self, problem: Problem, space: Space) -> None:
        self._space = space
        self._weights = [Weight(problem, number, space) for number in range(len(problem.states))]
        self.row_level: Array | None = None
        """If the cells' levels differ, one for each equation: that of its heaviest cell."""
        # A weight on a boundary is that of a layer, whose thickness has a unit.
        size = np.log(problem.mesh.diameters.max())
        units = [size * state.on_surface for state in problem.states]
        potentials = np.concatenate([w.potentials + unit for w, unit in zip(self._weights, units)])
        levels = np.concatenate(
            [w.level[w.level > -np.inf] - unit for w, unit in zip(self._weights, units)]
        )
        if np.ptp(potentials) <= _DEEPEST_WELL and np.ptp(levels) <= _WIDEST_RANGE:
            for weight in self._weights:
                weight.level = np.full(len(weight.level), levels.max())
            return
        self.row_level = np.full(space.size, -np.inf)
        for number, block in enumerate(space.blocks):
            cells = (
                np.arange(len(block.dofs)) if block.rows is None else np.nonzero(block.rows >= 0)[0]
            )
            level = self.of(number).level[cells].repeat(block.dofs.shape[1])
            np.maximum.at(self.row_level, block.dofs.ravel(), level)

    def of(self, block: int) -> Weight:
        return self._weights[self._space.state_of[block]]

    def unscaled(self, solution: Array, block: int, cells: Array, dofs: Array) -> Array:
        """A solution of the transposed equations at the unknowns of these cells, in their units."""
        if self.row_level is None:
            return solution[dofs]
        return solution[dofs] * np.exp(self.of(block).level[cells, None] - self.row_level[dofs])

    def density(self, solution: Array, number: int, cells: Array, points: Array) -> Array:
        """One block's density, from the solution y of (K + sM)ᵀ y = start, which is 0 where fixed.

        It is per unit of true volume, or of area for a state on a boundary. There is one
        barycentric point in each cell. On a facet it is the value on the side of that cell.
        """
        weight, block = self.of(number), self._space.blocks[number]
        dofs, functions = block.at(cells, points)
        values = (functions * self.unscaled(solution, number, cells, dofs)).sum(1)
        sides = None if block.rows is None else block.sides_at(cells, points)
        potential = weight.potential(cells, sides, points[:, None])[:, 0]
        return values * np.exp(-potential - weight.level[cells])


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
