"""The solver behind a `FirstPassage`."""

import logging
import threading
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..domains.geometry import Geometry
from ..domains.unbounded import Truncation, Unbounded, start_distances
from ..fem.starts.near_rims import bound_for_starts
from ..fem.starts.placing import Starts
from ..fem.starts.weights import surveyed_weights
from ..laplace.closed import ClosedLaw
from ..laplace.diagnostics import Diagnostics, Step
from ..laplace.goal import Estimate, ExactSource, Goal
from ..laplace.law import Unavailable
from ..mesh.mesh import PYGMSH
from ..mesh.request import MeshRequest
from ..networks.presence import exact_presence
from ..networks.source import ExactNetwork, exact_network
from ..physics.far_field import truncation_for
from ..physics.problem import fitted, with_losses
from ..physics.selection import Selection
from ..physics.statement import Physics
from ..starts import OnSphere, Start, Uniform
from ..util.arrays import Array
from ..util.meaning import Meaning
from ..util.portable import Pinned, Portable, pinned
from ..util.tolerances import note_tolerance
from .estimate import relative
from .first_guess import first_discretisation, first_fineness
from .options import Options
from .presence import PresenceRefiner, at_the_start, latest_first
from .refiner import Refiner, SingularSystem, report
from .revolution import half_plane
from .route import Route
from .task import Task

_log = logging.getLogger(__name__)

_EXACT_EDGES = "exact edges"


def _with_pinned_weight(start: Start) -> Start:
    if isinstance(start, OnSphere | Uniform) and isinstance(start.weight, Portable):
        return replace(start, weight=pinned(start.weight, "weight"))
    return start


class Solution:
    """Meshes the domain, cutting it off if it is infinite, and refines as goals arrive."""

    def __init__(
        self,
        geometry: Geometry,
        physics: Physics,
        starts: Sequence[Start],
        shares: Sequence[float],
        options: Options,
        meshed: Geometry | None = None,
        has_statics: bool = True,
    ) -> None:
        """`shares` are the probabilities of the states at a start.

        `meshed` stands in for the geometry, as a half-plane does. By default it is chosen.
        Without `has_statics` it serves time courses alone, and loses no searcher that is free.
        """
        self.geometry, self.shares, self.options = geometry, tuple(shares), options
        self.physics = physics.pinned() if "function" in physics.features else physics
        self.starts = list(map(_with_pinned_weight, starts))
        given: list[Any] = [
            start.weight for start in self.starts if isinstance(start, OnSphere | Uniform)
        ]
        given += [value for each in self.physics.coefficients() for value in each.pieces.values()]
        self._functions = [value for value in given if isinstance(value, Pinned)]
        self.has_statics = has_statics and bool(physics.targets)
        self._meshed = meshed or self._simplest()
        self._route = Route.of(self._meshed, options)
        self.lock = threading.RLock()
        """Held while it refines."""
        self._steps: list[Step] = []
        self._placed: Starts | None = None
        self._exact: ExactNetwork | None = None
        self._refiner: Refiner | None = None
        self._presence: PresenceRefiner | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"lock": None}

    def __setstate__(self, values: dict[str, Any]) -> None:
        vars(self).update(values, lock=threading.RLock())

    def __meaning__(self) -> Meaning:
        rest = {"domain": self.geometry, "physics": self.physics, "options": self.options}
        state = {"state": self.shares} if self.physics.has_states else {}
        return Meaning("Solution", {"starts": self.starts, **state}, rest)

    def _simplest(self) -> Geometry:
        options, physics = self.options, self.physics
        # A study of one discretisation is of the mesh that was asked for.
        symmetry = options.symmetry and not (options.order and options.mesh_size)
        spread = [start for start in self.starts if isinstance(start, Uniform)]
        symmetry = symmetry and not any(start.weight for start in spread)
        divided = (
            physics.names_regions or any(start.name for start in spread) or not self.has_statics
        )
        whole = self.geometry if divided else self.geometry.undivided
        return (symmetry and half_plane(whole, physics)) or whole

    @cached_property
    def in_time(self) -> "Solution":
        """The one that tells where the searcher is at each time."""
        if not self.has_statics:
            return self
        return Solution(
            self.geometry, self.physics, self.starts, self.shares, self.options, has_statics=False
        )

    @property
    def unknowns(self) -> int:
        if refiner := self._presence or self._refiner:
            return refiner.task.unknowns(refiner.discretisation)
        return self._exact.unknowns if self._exact else 0

    @property
    def diagnostics(self) -> Diagnostics:
        route, steps = self._route, tuple(self._steps)
        assemblers = dict.fromkeys(
            route.assembler if step.order else _EXACT_EDGES for step in steps
        )
        if not self._placed:
            return Diagnostics()
        mesher = PYGMSH if route.divides_by_gmsh else self._placed.problem.mesh.mesher
        return Diagnostics(steps, mesher, " and ".join(assemblers))

    @property
    def tol(self) -> float:
        return self.options.tol

    @property
    def time_scale(self) -> float:
        """The time to cross a typical cell of the first mesh."""
        assert self._placed
        return float(np.quantile(self._placed.problem.lengths.cell_times, 0.25))

    def glance(self, goal: Goal) -> Array:
        with self.lock:
            exact = self._if_closed(goal) or self._read_exactly(goal)
            return exact[0] if exact else self.refiner(goal).glance(goal)

    def estimate(self, goal: Goal) -> Estimate:
        note_tolerance(self.tol)
        with self.lock:
            return self._if_closed(goal) or self._by_exact_edges(goal) or self._by_elements(goal)

    def _if_closed(self, goal: Goal) -> Estimate | None:
        if self.physics.targets:
            return None
        placed = self._placed or self._place_for(goal)
        return ExactSource(ClosedLaw(len(placed.errors))).estimate(goal)

    def presence(self, t: Array, region: Any, state: Any) -> Estimate:
        if self.has_statics:
            with self.lock:
                before = len(self.in_time.diagnostics)
                found = self.in_time.presence(t, region, state)
                self._steps += self.in_time.diagnostics[before:]
            return found
        note_tolerance(self.tol)
        selection, later = Selection.parse(self.geometry, self.physics, region, state), t > 0
        rates = 4 / t[later] if later.any() else np.zeros(1)
        goal = Goal("the presence", lambda law: law.moments(0), rates=rates, moment=0, in_time=True)
        with self.lock:
            placed = self._place_for(goal)
            values, errors = np.zeros((2, len(t), len(placed.errors)))
            if not later.all():
                values[~later], errors[~later] = at_the_start(placed, selection, self.tol)
            if later.any():
                values[later], errors[later] = self._presence_later(goal, selection, t[later])
        return values, errors

    def _presence_later(self, goal: Goal, selection: Selection, t: Array) -> Estimate:
        route, placed, began = self._route, self._place_for(goal), time.perf_counter()
        by_edges = route.exact_edges_first or (route.exact_edges_last and self.physics.runs)
        if by_edges and (exact := exact_presence(placed, selection, t, self.tol)):
            seconds = time.perf_counter() - began
            self._steps.append(Step(goal.name, None, 0, _EXACT_EDGES, exact[1].max(), seconds))
            return exact
        if not (self._presence and self._presence.selection == selection):
            first = self.refiner(goal)
            self._presence = PresenceRefiner(
                first.task, first.discretisation, first.solved, selection
            )
        values, errors = np.empty((2, len(t), len(placed.errors), 1))
        for mine in latest_first(t):
            own = replace(goal, rates=goal.rates[mine])
            state = self._presence.at(t[mine]).refine_for(own)
            self._steps += state.steps
            values[mine], errors[mine] = report(own, state, self._presence.task)
        return values[..., 0], errors[..., 0]

    def attempt(self, goal: Goal, limit: int) -> None:
        """Refine toward a goal that nothing depends on, up to `limit` unknowns."""
        if self._refiner and self._refiner.discretisation.unknowns < limit:
            self._steps += self._refiner.refine_for(goal, limit).steps

    def _by_elements(self, goal: Goal) -> Estimate:
        refiner = self.refiner(goal)
        try:
            state = refiner.refine_for(goal)
        except SingularSystem:
            if exact := self._last_resort(goal):
                return exact
            raise
        self._steps += state.steps
        missed = state.result.assessment.ratio > 1
        return (missed and self._last_resort(goal)) or report(goal, state, refiner.task)

    def _last_resort(self, goal: Goal) -> Estimate | None:
        """Exact edges, which then answer later goals too."""
        if self._exact or not (self._placed and self._route.exact_edges_last):
            return None
        self._exact = exact_network(self._placed, self.tol)
        return self._by_exact_edges(goal)

    def _read_exactly(self, goal: Goal) -> Estimate | None:
        placed = self._place_for(goal)
        if goal.in_time and self.physics.runs and self._route.exact_edges_last and not self._exact:
            # No element follows the fronts of a running state.
            self._exact = exact_network(placed, self.tol)
        try:
            return self._exact.read(goal) if self._exact else None
        except Unavailable:
            return None

    def _by_exact_edges(self, goal: Goal) -> Estimate | None:
        began = time.perf_counter()
        exact = self._read_exactly(goal)
        if exact and self._exact:
            values, errors = exact
            error = float(relative(errors, goal.scale_of(self._exact.law, values)).max())
            seconds, unknowns = time.perf_counter() - began, self._exact.unknowns
            self._steps.append(Step(goal.name, None, unknowns, _EXACT_EDGES, error, seconds))
            _log.info("%s: exact edges, error %.1e, %.3f s", goal.name, error, seconds)
        return exact

    def refiner(self, goal: Goal) -> Refiner:
        """The refiner of a mesh that reaches far enough for this goal."""
        placed = self._place_for(goal)
        if self._refiner is None:
            problem, options = placed.problem, self.options
            columns = len(problem.outcomes)
            # Each moment has its own condition on a self-similar cut: only transposing allows that.
            if not (problem.truncation and problem.truncation.self_similar):
                columns = min(columns, len(placed.errors))
            columns = columns if self.has_statics else 1 + bool(self.physics.resetting)
            task = Task(problem, placed, columns, options, self._route.assembler, self.has_statics)
            cells = self._route.first_cells(problem.mesh, options.mesh_size)
            self._refiner = Refiner(task, first_discretisation(task, cells, placed.points))
        return self._refiner

    def _place_for(self, goal: Goal) -> Starts:
        """The starts on a mesh that reaches far enough; a new mesh needs a new solver."""
        for function in self._functions:
            function.verify()
        cut = None
        if isinstance(self._meshed, Unbounded):
            asked = self.tol, goal.rates, goal.moment, goal.conditional, goal.growth
            cut = truncation_for(self._meshed, self.physics, self.starts, *asked)
            cut = cut if self.has_statics else replace(cut, leak=0.0)
        if self._placed:
            earlier = self._placed.problem.truncation
            if not (cut and earlier and cut.extent > earlier.extent):
                return self._placed
        geometry = cut.geometry if cut else self._meshed
        request = self._request(geometry.dim, cut)
        problem = bound_for_starts(geometry, request, self.physics, cut, self.starts)
        problem = fitted(geometry, problem, self.tol, surveyed_weights(problem.mesh, self.starts))
        problem = with_losses(problem) if self.has_statics else problem
        placed = Starts(geometry, problem, self.starts, self.tol, self.shares)
        by_edges = self._route.exact_edges_first and self.has_statics
        self._exact = exact_network(placed, self.tol) if by_edges else None
        self._placed, self._refiner, self._presence = placed, None, None
        return placed

    def _request(self, dim: int, cut: Truncation | None) -> MeshRequest:
        options = self.options
        targets = (*self.physics.boundaries, *([cut.face] if cut else []))
        distances = start_distances(self.starts)
        nearest = distances[distances > 0].min() if distances.any() else None
        size, fineness = options.mesh_size if dim > 1 else None, 1.0
        if not options.mesh_size:
            points = sum(len(start) for start in self.starts if isinstance(start, np.ndarray))
            fineness = first_fineness(dim, points, len(self.physics.targets), options.tol)
        return MeshRequest(size, options.budget.geometry, targets, nearest, fineness)
