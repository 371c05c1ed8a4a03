"""Where the searcher from one start is at one time."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from ..adaptive.level import Level
from ..fem.starts.functionals import OverCells
from ..fem.starts.placing import Starts
from ..fem.starts.weights import weighed
from ..laplace.evolution import Evolution
from ..laplace.krylov import Projection
from ..laplace.law import Floor
from ..laplace.reduced import ROUNDING
from ..mesh import simplex
from ..util.arrays import Array
from ..util.errors import InputError
from .densities import INSET, ForwardField, FromStart
from .subject import Located, Solved

_SHARPER = 1e-3
"""A map's small values need that much more of the reduced model than a probability does."""


def _coordinates(resetting: float, scale: float, space: Projection, s: Array) -> Array:
    """Those of the density. The probe's last row is the probability of being free."""
    (coefficients,) = space.coefficients(s)
    free = coefficients @ space.probed[0, : coefficients.shape[1], -1:]
    return coefficients / (1 - resetting * free) / scale


def _at_time(level: Level, subject: "AtTime") -> ForwardField:
    space, resetting, t = level.space, level.problem.physics.resetting, np.array([subject.time])
    masses = level.pencil.system.mass.times(np.ones((1, space.size)))
    probe = csr_array(vstack([eye_array(space.free), masses]))
    load, accuracy = level.starts[:, : space.free].toarray(), _SHARPER * level.accuracy
    evolution = Evolution(level.pencil, load, probe, accuracy, forward=True, restart_rate=resetting)
    ((shift, _),) = evolution.shifts(t)

    def reading(each: Projection, s: Array) -> Array:
        return _coordinates(resetting, _size(each, resetting), each, s)

    krylov = evolution.space_for(shift, t, reading)
    (coordinates,) = evolution.course(krylov, t, reading) * _size(krylov, resetting)
    solution = coordinates @ krylov.probed[0, : len(coordinates), :-1]
    return ForwardField(level, subject, solution, evolution.floor, shift)


def _size(space: Projection, resetting: float) -> float:
    """About that of the coordinates at the time that the space serves."""
    at_shift = _coordinates(resetting, 1.0, space, np.array([space.shift]))
    return float(space.shift * abs(at_shift).max()) or 1.0


class _AtOnce(Solved):
    """The density of a start that is spread over cells."""

    def __init__(self, level: Level, subject: "AtTime") -> None:
        starts, self.space, self.floor = subject.start, level.space, Floor(0.0, ROUNDING)
        assert isinstance(starts, Starts)
        (placed,), self._mesh, cells = starts.placed, level.problem.mesh, level.space.cells
        if not isinstance(placed, OverCells):
            raise InputError(
                "At t = 0 the searcher has a concentration only if its start is fr.Uniform over "
                "a region. Ask for later times."
            )
        self._placed = placed
        self.total = sum(starts.shares.get(source.state, 0.0) for source in subject.sources)
        mesh, own = cells.geometry, np.flatnonzero(placed.chosen[cells.root])
        points, rule = simplex.quadrature(mesh.dim, level.space.order + 1)
        measures = simplex.measure(mesh.tangents(own, points))
        measures = measures * np.exp(mesh.log_weight(own, points))
        weights = weighed(placed.weight, mesh, own, points)
        self._integral = float(((measures * weights) @ rule).sum())

    def _values(self, at: Located) -> Array:
        _, _, cells, local = at.lifted
        inside = local + INSET * (1 / local.shape[1] - local)
        chosen, values = self._placed.chosen[cells], np.zeros(len(cells))
        weights = weighed(self._placed.weight, self._mesh, cells[chosen], inside[chosen, None])
        values[chosen] = weights[:, 0]
        return values * self.total / self._integral

    def cell_errors(self, level: Level, coarser: Solved, at: Located, weights: Array) -> Array:
        return np.ones(len(self.space.cells.cells))


@dataclass(eq=False, kw_only=True)
class AtTime(FromStart):
    time: float

    def solved(self, level: Level) -> Solved:
        return _at_time(level, self) if self.time else _AtOnce(level, self)
