"""Where the searcher from one start spends its time, and where it lands: the forward field."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csc_array, csr_array
from scipy.sparse.linalg import splu

from ..adaptive.level import Level
from ..fem.indicators import indicators
from ..fem.space import Space
from ..fem.starts.functionals import Placed
from ..fem.weights import density
from ..laplace.forward import Forward
from ..laplace.law import Floor
from ..laplace.reduced import ROUNDING
from ..mesh import simplex
from ..physics.coefficients import MeshCoefficient
from ..physics.outcomes import Kind
from ..physics.problem import Problem
from ..util.arrays import Array
from .subject import Located, Solved, Subject

_INSET = 1e-10
"""A rate is read this far inside its cell, so that a jump is seen from that side."""


class _ForwardField(Solved):
    """The solution at s = 0, summed over the legs between restarts."""

    def __init__(self, level: Level, start: Placed, target: int | None) -> None:
        self.space, self._problem = level.space, level.problem
        response, self._start = level.response, start.functional(level.space)
        if not response.forward:
            response = Forward(response.pencil, self._start, response.accuracy)
        ending = [each.kind != Kind.RESTART for each in level.problem.outcomes]
        self._legs = 1 / response.splitting[0, ending].sum()
        self._solution, self.floor = (
            self._legs * response.static[0],
            Floor(response.error, ROUNDING),
        )
        if target is None:
            times = response.read(response.probed(response.tail), response.probed(response.static))
            self.total = self._legs * times.sum()
        else:
            self.total = self._legs * response.splitting[0, target]

    def _dual(self, level: Level, load: Array) -> Array:
        """The transposed field whose value at the start is what `load` reads."""
        free = level.response.pencil.solver(0).solve(load[None, : self.space.free], False)[0]
        return np.r_[free, np.zeros(self.space.size - self.space.free)]

    def _load(self, at: Located, weights: Array) -> Array:
        """The weights are relative to the values, whatever scales the unknowns have."""
        interpolation = at.interpolation(self.space)[:, : self.space.free]
        return (
            weights / (abs(interpolation) @ np.abs(self._solution)).clip(min=1e-300) @ interpolation
        )

    def cell_errors(self, level: Level, coarser: Solved, at: Located, weights: Array) -> Array:
        fine, coarse = self.space, coarser.space
        dual, rougher = self._dual(level, self._load(at, weights))[None], np.empty((1, coarse.size))
        lowered = simplex.basis(fine.order, simplex.nodes(fine.dim, coarse.order))
        rougher[:, coarse.dofs] = dual[:, fine.dofs] @ lowered.T
        solution = np.r_[self._solution, np.zeros(fine.size - fine.free)]
        return indicators(level.problem, (fine, coarse), (dual, rougher), solution, 0.0)


class _Density(_ForwardField):
    """The density, times a rate of capture if one is given for each place."""

    def __init__(self, level: Level, subject: "FromStart") -> None:
        super().__init__(level, subject.start, subject.target)
        self._subject = subject

    def _values(self, at: Located) -> Array:
        problem, subject = self._problem, self._subject
        values = density(problem, self.space, self._solution, at.cells, at.local[:, None])[:, 0]
        if subject.rate is None:
            return values
        _, places, cells, local = at.lifted
        mesh, inside = problem.mesh, local + _INSET * (1 / local.shape[1] - local)
        rates = subject.rate(places, lambda: mesh.coordinates(cells, inside[:, None]))[:, 0, 0]
        if (sides := subject.carrier.support.sides) is not None:
            rates = rates * problem.share[cells, sides[places]]
            if mesh.log_area is not None:
                rates = rates * np.exp(mesh.log_area[cells])
        return rates * values


class _Flux(_ForwardField):
    """The consistent flux into absorbing facets: the density whose moments are the residual."""

    def __init__(self, level: Level, subject: "FromStart") -> None:
        super().__init__(level, subject.start, subject.target)
        space, support = self.space, subject.carrier.support
        self._shares = level.problem.share[support.cells, support.sides]
        residual = self._legs * self._start[:, space.free :].toarray()[0]
        residual -= self._solution @ _coupling(level)
        self._flux = np.r_[np.zeros(space.free), _divided(level.problem, space, residual)]

    def _values(self, at: Located) -> Array:
        return self._shares[at.lifted.places] * (at.interpolation(self.space) @ self._flux)

    def _load(self, at: Located, weights: Array) -> Array:
        interpolation = at.interpolation(self.space)
        return weights / (abs(interpolation) @ np.abs(self._flux)).clip(min=1e-300) @ interpolation

    def _dual(self, level: Level, load: Array) -> Array:
        free = self.space.free
        fixed = _divided(level.problem, self.space, load[free:])
        return np.r_[super()._dual(level, -(_coupling(level) @ fixed))[:free], fixed]


def _coupling(level: Level) -> csr_array:
    """The stiffness matrix's columns of the fixed unknowns."""
    matrix, space = level.response.system.stiffness, level.space
    blocks, trials = np.nonzero(matrix.dofs >= space.free)
    rows, values = matrix.dofs[blocks], matrix.local[blocks, :, trials]
    columns = np.broadcast_to(matrix.dofs[blocks, trials, None] - space.free, rows.shape)
    # Between two fixed unknowns nothing flows, as the solution is 0 on both.
    kept = rows < space.free
    shape = space.free, space.size - space.free
    return csr_array((values[kept], (rows[kept], columns[kept])), shape=shape)


def _divided(problem: Problem, space: Space, moments: Array) -> Array:
    """Solve with the mass matrix of the absorbing facets. A network's nodes count alike."""
    mesh, size, mass = space.cells.geometry, space.size - space.free, None
    shares = space.cells.sides(problem.share * problem.absorbing)
    points, rule = simplex.quadrature(mesh.dim - 1, space.order + 2)
    for side in np.flatnonzero(shares.any(0)).tolist():
        cells, local = np.flatnonzero(shares[:, side]), simplex.on_facet(points, side)
        weights = rule * simplex.side_measure(mesh.tangents(cells, local), side)
        weights *= shares[cells, side, None]
        if mesh.axis is not None:
            weights = weights * np.exp(mesh.log_weight(cells, local))
        nodes = simplex.trace_nodes(space.dim, space.order)[side]
        values, dofs = space.values_at(local)[:, nodes], space.dofs[cells][:, nodes] - space.free
        entries = (values.T * weights[:, None]) @ values
        rows, columns = dofs.repeat(len(nodes)), np.tile(dofs, len(nodes)).ravel()
        part = coo_array((entries.ravel(), (rows, columns)), shape=(size, size))
        mass = part if mass is None else mass + part
    assert mass is not None
    # Graded facets differ in size by many decades, which scaling by the diagonal removes.
    scale = mass.diagonal() ** -0.5
    scaled = csc_array(mass * scale * scale[:, None])
    return scale * splu(scaled, "MMD_AT_PLUS_A", diag_pivot_thresh=0).solve(scale * moments)


@dataclass(eq=False, kw_only=True)
class FromStart(Subject):
    start: Placed
    target: int | None = None
    """None for the occupancy."""
    rate: MeshCoefficient | None = None
    """The target's reactivity or absorption at each of the carrier's places, if it is finite."""
    is_density: bool = True

    def solved(self, level: Level) -> Solved:
        absorbs = self.target is not None and self.rate is None
        return _Flux(level, self) if absorbs else _Density(level, self)
