"""A start spread over the part of a sphere that lies in the domain."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ...mesh import simplex
from ...mesh.locating import Locator, descend
from ...mesh.splitting import turning_points
from ...physics.coefficients import Coefficient
from ...starts import OnSphere
from ...util.arrays import Array, batches
from ...util.budget import ErrorBudget
from ...util.errors import InputError
from ..space import Space
from .functionals import normalised
from .sphere_rule import circle_rule, sphere_rule


class OverSphere:
    """Each order has its own rule, so that the comparison of orders sees the quadrature's error."""

    def __init__(self, start: OnSphere, locate: Locator, tol: float) -> None:
        mesh = locate.mesh
        self.start, self.locate, self.tol = start, locate, tol
        center = np.zeros(mesh.space_dim) if start.center is None else np.asarray(start.center)
        if center.shape != (mesh.space_dim,):
            raise InputError(
                f"The center of OnSphere needs {mesh.space_dim} coordinates: {start.center}."
            )
        self.center = mesh.unembed(center) - mesh.origin
        self._given_center = center
        # An even sphere around the axis of revolution is a half circle in the mesh's plane.
        off_axis = mesh.axis is not None and mesh.unembed(center)[0] > 1e-14 * start.radius
        self._dim = 3 if off_axis or (mesh.axis and start.weight) else mesh.points.shape[1]
        weight = Coefficient.parse("weight", start.weight or 1.0)
        self.weight = weight.everywhere()
        self._rules: dict[int, tuple[Array, Array, Array]] = {}

    def _located(self, directions: Array) -> tuple[Array, Array]:
        if self._dim > len(self.center):
            return self.locate.find(self._given_center + self.start.radius * directions)
        return self.locate(self.center + self.start.radius * directions)

    def _density(self, directions: Array) -> Array:
        inside = np.flatnonzero(self._located(directions)[0] >= 0)
        density = np.zeros(len(directions))
        if self._dim < len(self._given_center):
            density[inside] = directions[inside, 0].clip(min=0)
        elif len(inside):
            x = self._given_center + self.start.radius * directions[None, inside]
            density[inside] = self.weight(np.zeros(1, dtype=int), lambda: x)[0, :, 0]
        return density

    @cached_property
    def _crossings(self) -> Array:
        """The angles at which a circle meets the boundary, so that no narrow arc is missed."""
        mesh = self.locate.mesh
        cells, sides = np.nonzero(mesh.facet_degree[mesh.facet_ids] == 1)
        ends = np.stack([simplex.on_facet(np.eye(2), side) for side in range(3)])[sides]

        def offsets(rows: Array, t: Array) -> Array:
            local = ends[rows, :1] + t[..., None] * (ends[rows, 1:] - ends[rows, :1])
            return (mesh.positions(cells[rows], local) - self.center) @ [1, 1j]

        steps = np.linspace(0, 1, 17)
        gaps = abs(offsets(np.arange(len(cells)), steps[None])) / self.start.radius - 1
        rows, step = np.nonzero((gaps[:, 1:] * gaps[:, :-1] <= 0) & (abs(np.diff(gaps)) > 1e-9))
        if not len(rows):
            return np.zeros(0)

        def along(t: Array) -> Array:
            return offsets(rows, (steps[step] + t / 16)[:, None])[:, 0]

        turns, t = turning_points(lambda t: abs(along(t)) > self.start.radius, len(rows))
        return np.angle(
            along(np.where(turns, t, abs(gaps[rows, step]) > abs(gaps[rows, step + 1])))
        )

    def rule(self, fineness: int) -> tuple[Array, Array, Array]:
        if fineness not in self._rules:
            tol = ErrorBudget(self.tol).sphere_quadrature(self._dim)
            if self._dim == 1:
                directions = np.array([[-1.0], [1.0]])
                weights = self._density(directions)
            elif self._dim == 2:
                directions, weights = circle_rule(self._density, self._crossings, 7 * fineness, tol)
            else:
                directions, weights = sphere_rule(self._density, fineness, tol)
            # Points within rounding of a wall may see the weight just beyond it.
            if -weights[weights < 0].sum() > 1e-7 * weights[weights > 0].sum():
                place = self._given_center + self.start.radius * directions[weights.argmin()]
                raise InputError(f"weight is negative at {place}.")
            if not weights.any():
                raise InputError(
                    f"The sphere of radius {self.start.radius:g} lies outside the domain, "
                    "or its weight is zero."
                )
            cells, local = self._located(directions[weights > 0])
            self._rules[fineness] = (
                cells[cells >= 0],
                local[cells >= 0],
                weights[weights > 0][cells >= 0],
            )
        return self._rules[fineness]

    def functional(self, space: Space) -> csr_array:
        growth = (len(space.cells.cells) / len(space.cells.mesh.cells)) ** (1 / space.dim)
        roots, local, weights = self.rule(space.order + int(min(growth, 20)))
        cells, local = descend(space.cells, roots, local)
        return normalised(
            space,
            [
                (cells[part], space.values_at(local[part]) * weights[part, None])
                for part in batches(len(cells), 100)
            ],
        )
