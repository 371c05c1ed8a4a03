"""Where the searcher from one start spends its time, and where it lands: the forward field."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.linalg import splu

from ..adaptive.level import Level
from ..fem.blocks import Block, values_at
from ..fem.indicators import indicators
from ..fem.space import Space
from ..fem.starts.functionals import Departures
from ..fem.weights import Weights
from ..laplace.forward import Forward
from ..laplace.law import Floor
from ..laplace.reduced import ROUNDING
from ..mesh import simplex
from ..physics.outcomes import Kind
from ..physics.problem import Problem
from ..physics.supports import Pieces, Support
from ..util.arrays import Array
from .sources import Source
from .subject import Located, Solved, Subject

INSET = 1e-10
"""A rate is read this far inside its cell, so that a jump is seen from that side."""


class ForwardField(Solved):
    """A solution of the forward equations, and the density that a subject makes of it."""

    def __init__(
        self, level: Level, subject: "FromStart", solution: Array, floor: Floor, shift: float = 0.0
    ) -> None:
        """`solution` is at the free unknowns. Its errors are sought at s = `shift`."""
        self.space, self._problem, self._subject = level.space, level.problem, subject
        self.floor, self._shift = floor, shift
        self._solution = np.r_[solution, np.zeros(self.space.size - len(solution))]
        self._flux = np.zeros(self.space.size)
        """On absorbing facets: the density whose moments are the residual."""
        self._means: dict[int, csr_array] = {}
        self._absorbed = [each.state for each in subject.sources if each.rate is None]
        if subject.target is None:
            self.total = self._held(level)

    @staticmethod
    def at_rest(level: Level, subject: "FromStart") -> "ForwardField":
        """The solution at s = 0, summed over the legs between restarts."""
        start, free = subject.start.functional(level.space), level.space.free
        own = level.forward and not level.response.slack
        response = level.response if own else Forward(level.pencil, start, level.accuracy)
        ending = [each.kind != Kind.RESTART for each in level.problem.outcomes]
        legs = 1 / response.splitting[0, ending].sum()
        solution = legs * response.static[0]
        field = ForwardField(level, subject, solution, Floor(response.error, ROUNDING))
        if subject.target is not None:
            field.total = legs * response.splitting[0, subject.target]
        if field._absorbed:
            residual = legs * start[:, free:].toarray()[0] - solution @ _coupling(level)
            field._flux[free:] = _divided(level.problem, level.space, field._absorbed, residual)
        return field

    def _held(self, level: Level) -> float:
        """The integral over the states that are shown."""
        space, shown = self.space, np.zeros(self.space.size)
        for state, _ in self._subject.sources:
            block, counts = space.blocks[state], self._problem.counted(state)
            if block.rows is None:
                shown[block.dofs[counts[space.cells.root]]] = 1
                continue
            for pieces in self._problem.states[state].support.pieces(space.cells):
                shown[block.on(pieces.taken(counts[pieces.places]))] = 1
        return float(self._solution[: space.free] @ level.pencil.system.mass.times(shown[None])[0])

    def _block(self, source: Source) -> int:
        on_sides = self._subject.carrier.support.sides is not None
        return self.space.at_boundary(source.state) if on_sides else source.state

    def _acts(self, source: Source, at: Located) -> Array:
        """Which of the points lie where a source may give something."""
        if source.rate is None:
            return np.arange(len(at.cells))
        return np.flatnonzero(source.rate.may_be_positive[at.lifted.places])

    def _reading(self, source: Source, at: Located) -> csr_array:
        """From the unknowns to their values at the points, or their means over the facets there."""
        block = self._block(source)
        if not (source.rate is None and self._subject.by_facet):
            return at.interpolation(self.space.blocks[block])
        if block not in self._means:
            self._means[block] = _means(self.space.blocks[block], self._subject.carrier.support)
        return csr_array(self._means[block][at.lifted.places])

    def _part(self, source: Source, at: Located, weights: Weights) -> Array:
        block, mesh = self._block(source), self._problem.mesh
        if source.rate is None:
            return self._reading(source, at) @ self._flux
        _, places, cells, local = at.lifted
        inside = local + INSET * (1 / local.shape[1] - local)
        rates = source.rate(places, lambda: mesh.coordinates(cells, inside[:, None]))[:, 0, 0]
        if self._subject.carrier.support.sides is not None and mesh.log_area is not None:
            rates = rates * np.exp(mesh.log_area[cells])
        return rates * weights.density(self._solution, block, at.cells, at.local)

    def _values(self, at: Located) -> Array:
        values, weights = np.zeros(len(at.cells)), Weights(self._problem, self.space)
        for source in self._subject.sources:
            if len(rows := self._acts(source, at)):
                values[rows] += self._part(source, at.taken(rows), weights)
        if (sides := self._subject.carrier.support.sides) is not None:
            values *= self._problem.share[at.lifted.cells, sides[at.lifted.places]]
        return values

    def _load(self, at: Located, weights: Array) -> Array:
        """The weights are relative to the values, whatever scales the unknowns have."""
        load, sizes = np.zeros(self.space.size), np.abs(self._solution + self._flux)
        for source in self._subject.sources:
            if len(rows := self._acts(source, at)):
                interpolation = self._reading(source, at.taken(rows))
                own = (abs(interpolation) @ sizes).clip(min=1e-300)
                found = np.where(own > 1e-300, weights[rows] / own, 0) @ interpolation
                load += found * ((np.arange(len(load)) >= self.space.free) == (source.rate is None))
        return load

    def _dual(self, level: Level, load: Array) -> Array:
        """The transposed field whose value at the start is what `load` reads."""
        free, fixed = self.space.free, np.zeros(self.space.size - self.space.free)
        inner = load[:free]
        if self._absorbed:
            fixed = _divided(level.problem, self.space, self._absorbed, load[free:])
            inner = inner - _coupling(level) @ fixed
        return np.r_[level.pencil.solver(self._shift).solve(inner[None], False)[0], fixed]

    def cell_errors(self, level: Level, coarser: Solved, at: Located, weights: Array) -> Array:
        fine, coarse = self.space, coarser.space
        dual = self._dual(level, self._load(at, weights))[None]
        duals = dual, fine.interpolated(dual, coarse)
        return indicators(level.problem, (fine, coarse), duals, self._solution, self._shift)


def _coupling(level: Level) -> csr_array:
    """The stiffness matrix's columns of the fixed unknowns."""
    matrix, space = level.pencil.system.stiffness, level.space
    blocks, trials = np.nonzero(matrix.dofs >= space.free)
    touching, number = np.unique(blocks, return_inverse=True)
    rows, values = matrix.dofs[blocks], matrix.local[touching][number, :, trials]
    columns = np.broadcast_to(matrix.dofs[blocks, trials, None] - space.free, rows.shape)
    # Between two fixed unknowns nothing flows, as the solution is 0 on both.
    kept = rows < space.free
    shape = space.free, space.size - space.free
    return csr_array((values[kept], (rows[kept], columns[kept])), shape=shape)


def _divided(problem: Problem, space: Space, states: list[int], moments: Array) -> Array:
    """Solve with the mass matrix of the facets that absorb these states."""
    size = space.size - space.free
    parts = [
        (dofs - space.free, entries)
        for state in states
        for dofs, entries in _facet_masses(
            space.blocks[space.at_boundary(state)], problem.share * problem.states[state].absorbing
        )
    ]
    dofs, entries = map(np.concatenate, zip(*parts))
    used, dofs = np.unique(dofs, return_inverse=True)
    rows, columns = dofs.repeat(dofs.shape[1]), np.tile(dofs, dofs.shape[1]).ravel()
    mass = csc_array((entries.ravel(), (rows, columns)))
    # Graded facets differ in size by many decades, which scaling by the diagonal removes.
    scale = mass.diagonal() ** -0.5
    factors = splu(csc_array(mass * scale * scale[:, None]), "MMD_AT_PLUS_A", diag_pivot_thresh=0)
    result = np.zeros(size)
    result[used] = scale * factors.solve(scale * moments[used])
    return result


def _means(block: Block, support: Support) -> csr_array:
    """From the unknowns to their mean over each of a support's sides."""
    points, rule = simplex.quadrature(block.dim - 1, block.order + 2)
    means = csr_array((len(support.cells), block.size))
    for pieces in support.pieces(block.cells):
        tangents = block.cells.geometry.tangents(pieces.cells, pieces.in_cells(points))
        integrals = rule * simplex.side_measure(tangents, pieces.side or 0)
        dofs, integrals = block.on(pieces), integrals @ values_at(block.order, points)
        entries = integrals.ravel(), (pieces.places.repeat(dofs.shape[1]), dofs.ravel())
        means += csr_array(entries, means.shape)
    return csr_array(means / means.sum(1)[:, None])


def _facet_masses(block: Block, root_shares: Array) -> Iterator[tuple[Array, Array]]:
    """Unknowns and local matrices, for the sides with a share. A network's nodes count alike."""
    mesh, shares = block.cells.geometry, block.cells.sides(root_shares)
    points, rule = simplex.quadrature(mesh.dim - 1, block.order + 2)
    values = values_at(block.order, points)
    for side in np.flatnonzero(shares.any(0)).tolist():
        cells, local = np.flatnonzero(shares[:, side]), simplex.on_facet(points, side)
        weights = rule * simplex.side_measure(mesh.tangents(cells, local), side)
        weights *= shares[cells, side, None]
        if mesh.axis is not None:
            weights = weights * np.exp(mesh.log_weight(cells, local))
        yield block.on(Pieces(cells, cells, side)), (values.T * weights[:, None]) @ values


@dataclass(eq=False, kw_only=True)
class FromStart(Subject):
    start: Departures
    sources: list[Source]
    target: int | None = None
    """None for the occupancy."""
    by_facet: bool = False
    """Whether the flux into absorbing facets is shown as its mean over each."""
    is_density: bool = True

    def solved(self, level: Level) -> Solved:
        return ForwardField.at_rest(level, self)
