"""The finite-element solver behind a `FirstPassage`."""

import threading
import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..domains.domain import Domain
from ..domains.unbounded import Requirement, Truncation, Unbounded
from ..fem.starts.placing import Starts
from ..laplace.diagnostics import Step
from ..laplace.goal import Goal
from ..mesh.request import MeshRequest
from ..networks.source import ExactNetwork, exact_network
from ..physics.problem import Physics, bind_problem, fitted
from ..starts import OnSphere, Start, Uniform
from ..util.arrays import Array
from ..util.errors import InputError, warn_accuracy
from ..util.tolerances import note_tolerance
from .assessment import Assessment
from .estimate import relative
from .options import Options
from .refiner import Refiner


class Solution:
    """Meshes the domain, cutting it off if it is infinite, and refines as goals arrive."""

    def __init__(
        self, domain: Domain, physics: Physics, starts: Sequence[Start], options: Options
    ) -> None:
        self.domain, self.physics, self.starts, self.options = domain, physics, starts, options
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

    def certify(self, goal: Goal) -> tuple[Array, Array]:
        note_tolerance(self.options.tol)
        with self._lock:
            began = time.perf_counter()
            self._place_for(goal)
            if self._exact and (found := self._exact.read(goal)):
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
            count = sum(len(each) if isinstance(each, np.ndarray) else 1 for each in self.starts)
            self._refiner = Refiner(placed.problem, placed, count, self.options)
        return self._refiner

    def _place_for(self, goal: Goal) -> Starts:
        """The starts on a mesh that reaches far enough; a new mesh needs a new solver."""
        cut = self._cut_for(self.domain, goal) if isinstance(self.domain, Unbounded) else None
        if self._placed:
            earlier = self._placed.problem.truncation
            if not (cut and earlier and cut.extent > earlier.extent):
                return self._placed
        domain, options = cut.domain if cut else self.domain, self.options
        targets = (*self.physics.reactivities, *([cut.face] if cut else []))
        distances = self._distances()
        nearest = distances[distances > 0].min() if distances.any() else None
        size = None if domain.dim == 1 else options.mesh_size
        mesh = domain._mesh(MeshRequest(size, options.budget.geometry, targets, nearest))
        problem = bind_problem(domain, mesh, self.physics, cut)
        placed = Starts(domain, fitted(domain, problem, options.tol), self.starts, options.tol)
        free_choice = not (options.order or options.mesh_size) and options.assembler == "auto"
        self._exact = exact_network(placed, options.tol) if free_choice else None
        self._placed, self._refiner = placed, None
        return placed

    def _distances(self) -> Array:
        """From the origin to the starts, or their farthest points."""
        found: list[Any] = [[0.0]]
        for start in self.starts:
            if isinstance(start, np.ndarray):
                found.append(np.linalg.norm(start, axis=1))
            elif isinstance(start, OnSphere):
                found.append([start.radius + np.linalg.norm(np.asarray(start.center or 0))])
        return np.concatenate(found)

    def _cut_for(self, domain: Unbounded, goal: Goal) -> Truncation:
        physics = self.physics
        for start in self.starts:
            if isinstance(start, Uniform) and start.name not in domain._finite_parts:
                raise InputError(f"{start} would spread the start over an infinite part.")
        rates = np.asarray(goal.rates) + physics.resetting
        cut = domain._truncated(
            Requirement(
                self.options.tol,
                rates[rates > 0].min(initial=np.inf),
                0 if physics.resetting else goal.moment,
                goal.conditional,
                physics.diffusivity.far_value(domain),
                physics.drift.far_value(domain),
                self._distances().max(),
                self.starts,
                physics.reactivities,
            )
        )
        if physics.resetting:
            return Truncation(cut.domain, cut.face, cut.extent, error=cut.error)
        return cut


def report(goal: Goal, found: Assessment, refiner: Refiner) -> tuple[Array, Array]:
    """The values and errors, with a warning if any misses the tolerance."""
    if (worst := found.ratio) > 1:
        tol = refiner.options.tol
        reached = f"about {worst * tol:.1e}" if worst * tol < 1 else "as large as the value"
        warn_accuracy(
            f"tol={tol:g} was not met for {goal.name}: the error is {reached}, with "
            f"{refiner.plan.unknowns:,} unknowns; {found.obstacle}. See .error for each number."
        )
    return found.values, found.errors
