"""A start spread over the part of a sphere that lies in the domain."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ...mesh import simplex
from ...mesh.locating import Locator, descend
from ...mesh.membranes import facet_mesh
from ...mesh.splitting import turning_points
from ...physics.coefficients import Coefficient
from ...starts import OnSphere
from ...util.arrays import Array, batches
from ...util.budget import ErrorBudget
from ...util.errors import InputError
from ..blocks import Block, values_at
from .functionals import Points, normalised
from .sphere_rule import circle_rule, sphere_rule

Adjust = Callable[[Array, Points], Points]
"""From points in the user's coordinates, and where they were found, to a better placing."""

COARSE_RULE = 4
"""A fineness that is enough to tell which cells a sphere passes through."""
_SAMPLING_ORDER = 8
"""No place on a facet is farther from a node of this order than its diameter over this."""
_PROBES = 64
_STEPS = 16
"""A side of a cell is searched for the circle in this many steps."""
_GRAZING = 1e-9
"""A side whose distance from the centre changes less than this runs along the circle."""
_PANELS = 7
"""Around a circle, for each unit of fineness: about one a radian."""
_NEGATIVE = 1e-7
"""Points within rounding of a wall may see the weight just beyond it: this share is forgiven."""
_FINEST = 20
"""However much the mesh is refined, the rule grows no more than this many orders."""


class OverSphere:
    """Each order has its own rule, so that the comparison of orders sees the quadrature's error."""

    def __init__(
        self, start: OnSphere, locate: Locator, tol: float, adjust: Adjust | None = None
    ) -> None:
        self._adjust = adjust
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
        self.error = 0.0
        """The relative error that the place of its points may cause, as far as they are made."""
        self._rules: dict[int, tuple[Array, Array, Array]] = {}

    def _located(self, directions: Array) -> tuple[Array, Array]:
        if self._dim > len(self.center):
            return self.locate.find(self._given_center + self.start.radius * directions)
        return self.locate(self.center + self.start.radius * directions)

    @cached_property
    def _is_whole(self) -> bool:
        """Whether all of a sphere lies in the mesh, which spares locating every trial point."""
        mesh = self.locate.mesh
        if mesh.dim < 3 or self._located(np.eye(1, 3))[0][0] < 0:
            return False
        faces = facet_mesh(mesh, np.flatnonzero(mesh.outer))
        places = faces.positions(np.arange(len(faces.cells)), simplex.nodes(2, _SAMPLING_ORDER))
        gaps = np.linalg.norm(places - self.center, axis=2) - self.start.radius
        margin = faces.diameters / _SAMPLING_ORDER
        # A flat facet is farthest at a vertex.
        within = gaps.max(1) < -np.where(faces.curved_index < 0, 0, margin)
        return bool((within | (gaps.min(1) > margin)).all())

    def _density(self, directions: Array) -> Array:
        inside = np.arange(len(directions))
        if not self._is_whole:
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

        steps = np.linspace(0, 1, _STEPS + 1)
        gaps = abs(offsets(np.arange(len(cells)), steps[None])) / self.start.radius - 1
        rows, step = np.nonzero((gaps[:, 1:] * gaps[:, :-1] <= 0) & (abs(np.diff(gaps)) > _GRAZING))
        if not len(rows):
            return np.zeros(0)

        def along(t: Array) -> Array:
            return offsets(rows, (steps[step] + t / _STEPS)[:, None])[:, 0]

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
                directions, weights = circle_rule(
                    self._density, self._crossings, _PANELS * fineness, tol
                )
            else:
                directions, weights = sphere_rule(self._density, fineness, tol)
            if -weights[weights < 0].sum() > _NEGATIVE * weights[weights > 0].sum():
                place = self._given_center + self.start.radius * directions[weights.argmin()]
                raise InputError(f"weight is negative at {place}.")
            if not weights.any():
                raise InputError(
                    f"The sphere of radius {self.start.radius:g} lies outside the domain, "
                    "or its weight is zero."
                )
            self._rules[fineness] = self._placed(directions[weights > 0], weights[weights > 0])
        return self._rules[fineness]

    def _placed(self, directions: Array, weights: Array) -> tuple[Array, Array, Array]:
        cells, local = self._located(directions)
        directions, weights, found = directions[cells >= 0], weights[cells >= 0], cells >= 0
        points = Points(cells[found], local[found])
        if self._adjust and self._dim == len(self._given_center):
            places = self._given_center + self.start.radius * directions
            some = slice(None, None, 1 + len(places) // _PROBES)
            errors = self._adjust(
                places[some], Points(points.cells[some], points.local[some])
            ).errors
            # Only if all of the sphere is near a target is the mean time small enough to suffer.
            if errors is not None and errors.all():
                points = self._adjust(places, points)
                self.error = max(self.error, float(errors.min()))
        return points.cells, points.local, weights

    def functional(self, block: Block) -> csr_array:
        growth = (len(block.cells.cells) / len(block.cells.mesh.cells)) ** (1 / block.dim)
        roots, local, weights = self.rule(block.order + int(min(growth, _FINEST)))
        cells, local = descend(block.cells, roots, local)
        return normalised(
            block,
            [
                (block.dofs[cells[part]], values_at(block.order, local[part]) * weights[part, None])
                for part in batches(len(cells), block.dofs.shape[1])
            ],
        )
