"""One order on one mesh, solved."""

from copy import copy

import numpy as np
from scipy.sparse import csr_array, diags_array

from ..domains import simplex
from ..fem.assembly import Assembler
from ..fem.hierarchy import hierarchy
from ..fem.placing import Placed
from ..fem.problem import Problem
from ..fem.space import Space, Topology
from ..fem.system import System
from ..laplace.direct import Cholmod
from ..laplace.law import Law
from ..laplace.outcomes import Resetting, WithoutEscape
from ..laplace.reduced import ReducedLaw
from ..laplace.solvers import Method
from .options import Options, memory


def reduction_accuracy(options: Options, dim: int) -> float:
    """What the reduced model aims for. Below 3D more vectors cost next to nothing."""
    return max(options.tol * (1e-2 if dim == 3 else 1e-4), 1e-14)


class Level:
    """A space, the reduced model on it, and the law of the targets that follows."""

    def __init__(
        self, problem: Problem, topology: Topology, order: int, starts: Placed, options: Options
    ) -> None:
        self.space = Space(topology, order, topology.cells.sides(problem.absorbing))
        functional = starts.functional(self.space)
        system = Assembler(problem, self.space).system()
        self.reduced = ReducedLaw(
            system,
            functional,
            _method(self.space, system, options),
            reduction_accuracy(options, problem.mesh.dim),
            problem.cut.finite_moments if problem.cut else np.inf,
        )
        self._problem = problem

    @property
    def law(self) -> Law:
        if self._problem.physics.resetting:
            return Resetting(self.reduced)
        if self._problem.cut and self._problem.cut.leak:
            return WithoutEscape(self.reduced)
        return self.reduced

    def at(self, starts: Placed) -> "Level":
        other = copy(self)
        other.reduced = self.reduced.at(starts.functional(self.space))
        return other


def _linear_factor(topology: Topology) -> tuple[float, float]:
    """The entries and the operations of the Cholesky factor at order 1."""
    vertices = topology.ids[0]
    count = int(vertices.max()) + 1
    if count > 40_000:
        return np.inf, np.inf
    ends = vertices[:, simplex.subsets(3, 2)].reshape(-1, 2).T
    links = csr_array((np.ones(ends.shape[1]), tuple(ends)), shape=(count, count))
    links = links + links.T
    columns = Cholmod(csr_array(diags_array(links.sum(1) + 1) - links)).column_counts()
    return float(columns.sum()), float(columns @ columns.astype(float))


def _method(space: Space, system: System, options: Options) -> Method:
    """Factorise, unless in 3D the dozen solves of a reduced model are cheaper by iteration."""
    tol = float(np.clip(options.tol * 1e-4, 1e-13, 1e-7))
    if space.dim < 3 or space.free < 20_000:
        return Method(space.dim > 1, None, tol)
    entries, operations = _linear_factor(space.topology)
    # Separators are surfaces, so their unknowns go as the square of the order.
    cost = 1 if system.symmetric else 3
    entries, operations = cost * entries * space.order**4, cost * operations * space.order**6
    outcomes, coarse = len(system.load), hierarchy(space)
    spare = options.max_memory - memory(space.size, 3, space.order, outcomes)
    iterating = (
        2e4 * outcomes * system.stiffness.nnz * cost * (1 + 10 * len(coarse.thin) / space.free)
    )
    return Method(True, None if operations < iterating and 25 * entries < spare else coarse, tol)
