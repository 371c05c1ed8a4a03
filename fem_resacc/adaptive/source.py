"""The finite-element solver behind a `FirstPassage`."""

import threading
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..domains.domain import Domain
from ..domains.unbounded import Requirement, Truncation, Unbounded
from ..fem.starts.placing import Starts
from ..laplace.goal import Goal
from ..mesh.request import MeshRequest
from ..physics.problem import Physics, bind_problem, fitted
from ..starts import OnSphere, Start, Uniform
from ..util.arrays import Array
from ..util.errors import InputError, warn_accuracy
from .options import Options
from .refiner import Reading, Refiner


class Solution:
    """Meshes the domain, cutting it off if it is infinite, and refines as goals arrive."""

    def __init__(
        self, domain: Domain, physics: Physics, starts: Sequence[Start], options: Options
    ) -> None:
        self.domain, self.physics, self.starts, self.options = domain, physics, starts, options
        self._lock = threading.RLock()
        self._cut: Truncation | None = None
        self._refiner: Refiner | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_lock": None}

    def __setstate__(self, values: dict[str, Any]) -> None:
        self.__dict__ = values | {"_lock": threading.RLock()}

    @property
    def unknowns(self) -> int:
        return self._refiner.plan.unknowns if self._refiner else 0

    def certify(self, goal: Goal) -> tuple[Array, Array]:
        with self._lock:
            refiner = self.refiner(goal)
            return report(goal, refiner.refine_for(goal), refiner)

    def refiner(self, goal: Goal) -> Refiner:
        """The refiner of a mesh that reaches far enough for this goal."""
        cut = self._cut_for(self.domain, goal) if isinstance(self.domain, Unbounded) else None
        if self._refiner is None or (cut and self._cut and cut.extent > self._cut.extent):
            domain, options = cut.domain if cut else self.domain, self.options
            targets = (*self.physics.reactivities, *([cut.face] if cut else []))
            distances = self._distances()
            nearest = distances[distances > 0].min() if distances.any() else None
            size = None if domain.dim == 1 else options.mesh_size
            mesh = domain._mesh(MeshRequest(size, options.tol / 10, targets, nearest))
            starts = Starts(
                domain,
                fitted(domain, bind_problem(domain, mesh, self.physics, cut)),
                self.starts,
                options.tol,
            )
            self._cut, self._refiner = cut, Refiner(starts.problem, starts, options)
        return self._refiner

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


def report(goal: Goal, reading: Reading, refiner: Refiner) -> tuple[Array, Array]:
    """The values and errors, with a warning if any misses the tolerance."""
    if (worst := reading.excess.max()) > 1:
        tol = refiner.options.tol
        reached = f"about {worst * tol:.1e}" if worst * tol < 1 else "as large as the value"
        warn_accuracy(
            f"tol={tol:g} was not met for {goal.name}: the error is {reached}, with "
            f"{refiner.plan.unknowns:,} unknowns; {reading.obstacle}. See .error for each number."
        )
    return reading.values, reading.errors
