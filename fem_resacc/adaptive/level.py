"""One order on one mesh, solved."""

from typing import Any

import numpy as np

from ..fem.assembly import Assembler
from ..fem.space import Space, Topology
from ..fem.starts.functionals import Placed
from ..laplace.law import Law
from ..laplace.outcomes import Resetting, WithoutEscape
from ..laplace.reduced import ReducedLaw
from ..laplace.steady import Steady
from ..linalg.solvers import Method
from ..physics.problem import Problem
from .options import Options, memory


def reduction_accuracy(options: Options, dim: int) -> float:
    """What the reduced model aims for. Below 3D more vectors cost next to nothing."""
    if options.order and options.mesh_size:
        # A study of the discretisation must see that error alone.
        return 1e-12
    return max(options.tol * (1e-2 if dim == 3 else 1e-4), 1e-13)


class Level:
    """A space, the reduced model on it, and the law of the targets that follows."""

    def __init__(
        self, problem: Problem, topology: Topology, order: int, starts: Placed, options: Options
    ) -> None:
        self.space = Space(topology, order, topology.cells.sides(problem.absorbing))
        functional = starts.functional(self.space)
        system = Assembler(problem, self.space, options.assembler).system()
        used = memory(self.space.size, problem.mesh.dim, order, len(problem.outcomes))
        method = Method(self.space, system, options.tol, options.max_memory - used)
        accuracy = max(reduction_accuracy(options, problem.mesh.dim), method.precision)
        finite_moments = problem.truncation.finite_moments if problem.truncation else np.inf
        self.reduced = ReducedLaw(
            Steady(system, method, accuracy), functional, accuracy, finite_moments
        )
        self._problem = problem

    def __setstate__(self, values: dict[str, Any]) -> None:
        self.__dict__ = values
        self.reduced.steady.system = Assembler(self._problem, self.space).system()

    @property
    def law(self) -> Law:
        if self._problem.physics.resetting:
            return Resetting(self.reduced)
        if self._problem.truncation and self._problem.truncation.leak:
            return WithoutEscape(self.reduced)
        return self.reduced

    def at(self, starts: Placed) -> "Level":
        other = object.__new__(Level)
        other.space, other._problem = self.space, self._problem
        other.reduced = self.reduced.at(starts.functional(self.space))
        return other
