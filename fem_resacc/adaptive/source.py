"""The finite-element solver behind a `FirstPassage`."""

import threading
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..domains.domain import Domain
from ..domains.unbounded import Unbounded, start_distances
from ..fem.starts.placing import Starts
from ..laplace.diagnostics import Step
from ..laplace.goal import Goal
from ..laplace.law import Unavailable
from ..mesh.request import MeshRequest
from ..networks.source import ExactNetwork, exact_network
from ..physics.far_field import truncation_for
from ..physics.problem import Physics, bind_problem, fitted
from ..starts import Start, Uniform
from ..util.arrays import Array
from ..util.errors import warn_accuracy
from ..util.tolerances import note_tolerance
from .assessment import Assessment
from .estimate import relative
from .first_guess import first_fineness
from .options import Options
from .refiner import Refiner
from .revolution import half_plane


class Solution:
    """Meshes the domain, cutting it off if it is infinite, and refines as goals arrive."""

    def __init__(
        self, domain: Domain, physics: Physics, starts: Sequence[Start], options: Options
    ) -> None:
        self.domain, self.physics, self.starts, self.options = domain, physics, starts, options
        # A study of one discretisation is of the mesh that was asked for.
        symmetry = options.symmetry and not (options.order and options.mesh_size)
        named = physics.names_regions or any(isinstance(s, Uniform) and s.name for s in starts)
        whole = domain if named else domain._undivided
        self._meshed = (symmetry and half_plane(whole, physics)) or whole
        self.steps: list[Step] = []
        self._lock = threading.RLock()
        self._placed: Starts | None = None
        self._exact: ExactNetwork | None = None
        self._refiner: Refiner | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_lock": None}

    def __setstate__(self, values: dict[str, Any]) -> None:
        self.__dict__ = values | {"_lock": threading.RLock()}

    @property
    def unknowns(self) -> int:
        if self._refiner:
            return self._refiner.plan.unknowns
        return self._exact.unknowns if self._exact else 0

    @property
    def tol(self) -> float:
        return self.options.tol

    @property
    def time_scale(self) -> float:
        """The time to cross a typical cell of the first mesh."""
        assert self._placed
        problem = self._placed.problem
        return float(np.quantile(problem.mesh.diameters**2 / problem.bounds.diffusivity, 0.25))

    def _exactly(self, goal: Goal) -> tuple[Array, Array] | None:
        self._place_for(goal)
        try:
            return self._exact.read(goal) if self._exact else None
        except Unavailable:
            return None

    def glance(self, goal: Goal) -> Array:
        with self._lock:
            found = self._exactly(goal)
            return found[0] if found else self.refiner(goal).glance(goal)

    def certify(self, goal: Goal) -> tuple[Array, Array]:
        note_tolerance(self.options.tol)
        with self._lock:
            began = time.perf_counter()
            if (found := self._exactly(goal)) and self._exact:
                error = float(relative(found[1], goal.scale_of(self._exact.law, found[0])).max())
                seconds, unknowns = time.perf_counter() - began, self._exact.unknowns
                self.steps.append(Step(goal.name, None, unknowns, "exact edges", error, seconds))
                return found
            refiner = self.refiner(goal)
            assessment, steps = refiner.refine_for(goal)
            self.steps += steps
            return report(goal, assessment, refiner)

    def attempt(self, goal: Goal, limit: int) -> None:
        """Refine toward a goal that nothing depends on, up to `limit` unknowns."""
        if self._refiner and self._refiner.plan.unknowns < limit:
            self.steps += self._refiner.refine_for(goal, limit)[1]

    def refiner(self, goal: Goal) -> Refiner:
        """The refiner of a mesh that reaches far enough for this goal."""
        placed = self._place_for(goal)
        if self._refiner is None:
            self._refiner = Refiner(placed.problem, placed, self._count, self.options)
        return self._refiner

    @property
    def _count(self) -> int:
        return sum(len(each) if isinstance(each, np.ndarray) else 1 for each in self.starts)

    def _place_for(self, goal: Goal) -> Starts:
        """The starts on a mesh that reaches far enough; a new mesh needs a new solver."""
        cut = None
        if isinstance(self._meshed, Unbounded):
            asked = self.options.tol, goal.rates, goal.moment, goal.conditional, goal.growth
            cut = truncation_for(self._meshed, self.physics, self.starts, *asked)
        if self._placed:
            earlier = self._placed.problem.truncation
            if not (cut and earlier and cut.extent > earlier.extent):
                return self._placed
        domain, options = cut.domain if cut else self._meshed, self.options
        targets = (*self.physics.reactivities, *([cut.face] if cut else []))
        distances = start_distances(self.starts)
        nearest = distances[distances > 0].min() if distances.any() else None
        size, fineness = options.mesh_size if domain.dim > 1 else None, 1.0
        if not options.mesh_size:
            points = sum(len(each) for each in self.starts if isinstance(each, np.ndarray))
            fineness = first_fineness(domain.dim, points, len(self.physics.targets), options.tol)
        mesh = domain._mesh(MeshRequest(size, options.budget.geometry, targets, nearest, fineness))
        problem = bind_problem(domain, mesh, self.physics, cut)
        placed = Starts(domain, fitted(domain, problem, options.tol), self.starts, options.tol)
        free_choice = not (options.order or options.mesh_size) and options.assembler == "auto"
        self._exact = exact_network(placed, options.tol) if free_choice else None
        self._placed, self._refiner = placed, None
        return placed


def report(goal: Goal, found: Assessment, refiner: Refiner) -> tuple[Array, Array]:
    """The values and errors, with a warning if any misses the tolerance."""
    if (worst := found.ratio) > 1 and not goal.quiet:
        tol = refiner.options.tol
        reached = f"about {worst * tol:.1e}" if worst * tol < 1 else "as large as the value"
        warn_accuracy(
            f"tol={tol:g} was not met for {goal.name}: the error is {reached}, with "
            f"{refiner.plan.unknowns:,} unknowns; {found.obstacle}. See .error for each number."
        )
    return found.values, found.errors
