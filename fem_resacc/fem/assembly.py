"""Assembly of the transposed problem, ∫ e^(−U) (s u w + D ∇u·∇w − (v·∇u) w) + ∫ κ e^(−U) u w.

Weighting by e^(−U), and by a network's cross-section, keeps a potential symmetric and lets it jump.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.sparse import csr_array

from ..linalg.cell_matrix import CellMatrix
from ..linalg.system import System
from ..mesh import simplex
from ..physics.problem import STEEP, Problem
from ..util.arrays import Array, batches
from . import kernels
from .element import tabulate
from .facets import side_rules
from .space import Space


class Assembler:
    """The matrices of one problem in one space."""

    def __init__(self, problem: Problem, space: Space, assembler: str = "auto") -> None:
        self.problem, self.space = problem, space
        self.mesh, self.root = space.cells.geometry, space.cells.root
        every = np.arange(len(self.root))
        centre = np.full((1, space.dim + 1), 1 / (space.dim + 1))
        self.log_weight = self._log_weight(every, centre)[:, 0]
        self.level = np.full(len(every), self.log_weight.max())
        self.row_scale = None
        if np.ptp(self.log_weight) > STEEP + 5:
            # Each equation is scaled by the heaviest cell that it touches, so nothing overflows.
            self.level = self.log_weight
            heaviest = np.full(space.size, -np.inf)
            np.maximum.at(heaviest, space.dofs, self.level[:, None])
            self.row_scale = np.exp(self.level[:, None] - heaviest[space.dofs])

    def _positions(self, cells: Array, points: Array) -> Array:
        return self.mesh.positions(cells, points) + self.mesh.origin

    def _potential(self, cells: Array, points: Array) -> Array:
        # Just inside the cell, so that a jump on a facet is seen from this side.
        inside = points + 1e-12 * (1 / points.shape[1] - points)
        return self.problem.potential(self.root[cells], lambda: self._positions(cells, inside))[
            ..., 0
        ]

    def _log_weight(self, cells: Array, points: Array) -> Array:
        if self.problem.bounds.steep:
            potential = self.problem.potential.constants[self.root[cells]]
        else:
            potential = self._potential(cells, points)
        return (0 if self.mesh.log_area is None else self.mesh.log_area[cells, None]) - potential

    def weight(self, cells: Array, points: Array) -> Array:
        return np.exp(self._log_weight(cells, points) - self.level[cells, None])

    def _local(self, cells: Array, straight: bool) -> tuple[Array, Array]:
        problem, order, roots = self.problem, self.space.order, self.root[cells]
        table = tabulate(self.space.dim, order)
        positions = cache(lambda: self._positions(cells, table.points))
        geometry = kernels.CellGeometry(
            self.mesh.tangents(cells, table.points[:1] if straight else table.points)
        )
        weight = self.weight(cells, table.points)
        diffusivity = problem.diffusivity(roots, positions)[..., 0]
        stiffness = kernels.diffusion(geometry, order, weight * diffusivity)
        if self._has_drift:
            velocity = problem.drift(roots, positions)
            if problem.bounds.steep and (problem.potential.source[roots] >= 0).any():
                nodal = self._potential(cells, simplex.nodes(self.space.dim, order))
                slopes = np.tensordot(nodal - nodal[:, :1], table.gradients, (1, 2))
                force = -(geometry.gradients * slopes[..., None]).sum(-2)
                velocity = velocity + diffusivity[..., None] * force
            stiffness -= kernels.advection(geometry, order, weight[..., None] * velocity)
        return stiffness, kernels.mass(geometry, order, weight)

    @property
    def _has_drift(self) -> bool:
        return not self.problem.drift.is_zero or self.problem.bounds.steep

    def _cell_matrices(self) -> tuple[Array, Array]:
        count, width = self.space.dofs.shape
        stiffness, mass = np.empty((count, width, width)), np.empty((count, width, width))
        each = max(width**2, 20 * len(tabulate(self.space.dim, self.space.order).weights))
        for straight in True, False:
            cells = np.flatnonzero((self.mesh.curved_index < 0) == straight)
            for part in batches(len(cells), each, 1_000_000):
                stiffness[cells[part]], mass[cells[part]] = self._local(cells[part], straight)
        return stiffness, mass

    def _side_matrices(self, factor: Array) -> Iterator[tuple[int, Array, Array]]:
        """Local matrices of ∫ factor u w over the sides where `factor` is not zero."""
        rules = side_rules(self.mesh, factor != 0, self.space.order + 2)
        for side, cells, points, weights in rules:
            values = self.space.values_at(points)
            weights = weights * self.weight(cells, points) * factor[cells, side, None]
            yield side, cells, self._scaled((values.T * weights[:, None]) @ values, cells)

    def _scaled(self, local: Array, cells: Array | slice = slice(None)) -> Array:
        if self.row_scale is not None:
            local *= self.row_scale[cells, :, None]
        return local

    def _fixed_values(self, outcome: Array) -> csr_array:
        space = self.space
        cells, sides = np.nonzero(np.isinf(self.problem.reactivity)[outcome])
        rows = outcome[cells, sides] - 1
        touched = space.functional(
            rows, cells, space.on_side[sides] * 1.0, len(self.problem.outcomes)
        )
        member = (touched[:, space.free :] > 0).astype(float)
        return csr_array(member / member.sum(0)) if member.nnz else member

    def system(self) -> System:
        problem, space, cut = self.problem, self.space, self.problem.truncation
        outcome = space.cells.sides(problem.outcome)
        stiffness, mass = map(self._scaled, self._cell_matrices())
        count = len(problem.outcomes)
        load = csr_array((count, space.size))
        kappa = np.nan_to_num(problem.reactivity, posinf=0)[outcome]
        for side, cells, local in self._side_matrices(kappa * space.cells.sides(problem.share)):
            stiffness[cells] += local
            load += space.functional(outcome[cells, side] - 1, cells, local.sum(2), count)
        arc = None
        if cut and (cut.capacity or cut.self_similar):
            face = space.cells.sides(problem.mesh.sides(problem.mesh.boundary_facets[cut.face]))
            on_face = np.zeros_like(mass)
            for _, cells, local in self._side_matrices(face * 1.0):
                on_face[cells] += local
            mass += cut.capacity * on_face
            if cut.self_similar:
                arc = self._matrix(on_face * 2 * problem.diffusivity.constants[0, 0] / cut.extent)
        if rate := problem.physics.resetting:
            stiffness += rate * mass
            every = np.arange(len(mass))
            load += space.functional(0 * every + count - 1, every, rate * mass.sum(2), count)
        load, fixed = load[:, : space.free], self._fixed_values(outcome)
        reaction = load.sum(0)
        load = load - self._matrix(stiffness).times_fixed(fixed)
        symmetric = not self._has_drift and self.row_scale is None
        matrices = self._matrix(stiffness), self._matrix(mass)
        drift_rate = float((problem.bounds.speed**2 / problem.bounds.diffusivity).max())
        unscaled = self.row_scale is None
        fixed_mass = matrices[1].times_fixed(fixed)
        return System(
            *matrices, load, fixed, fixed_mass, reaction, symmetric, unscaled, drift_rate, arc
        )

    def _matrix(self, local: Array) -> CellMatrix:
        return CellMatrix(self.space.dofs, local, self.space.free)
