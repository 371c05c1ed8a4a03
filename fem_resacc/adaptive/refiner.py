"""Solve, estimate, mark, refine (Dörfler, 1996): the loop behind every number from a mesh."""

import logging
import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from ..laplace.diagnostics import Step
from ..laplace.goal import Estimate, Goal
from ..laplace.outcomes import of_targets
from ..linalg.threads import one_thread
from ..mesh.grading import RATIO
from ..util.arrays import Array
from ..util.errors import InputError, warn_accuracy
from .assessment import Assessment, OrderValues, assess
from .discretisation import Discretisation
from .error_map import ErrorMap
from .level import Level
from .marking import cell_errors, governing_rates
from .near_starts import NearStarts, least_contractions
from .policy import POLICY
from .progress import Progress
from .state import State, Status
from .strategy import dead_end, improvements, progress_of, unknowns_needed
from .task import Task
from .work import Work

_log = logging.getLogger(__name__)

_SCALE_ACCURACY = 0.03
"""What `tol` is relative to need only be known so well."""
_SAME_ROUGHNESS = 0.7
"""A roughness of the true time course is the same at all orders, to within this factor."""
_RATES = {"resetting", "absorption", "states"}
_NEVER = 1e150
"""The longest time scale of a system that may have no end."""
_MAPS_KEPT = 4
"""Beside the first, which is that of s = 0; a loop over s would otherwise fill the memory."""


class SingularSystem(InputError):
    """Not even the first discretisation could be solved."""


class Refiner:
    """Binds a discretisation to a task, keeps its solved orders, and improves it on demand.

    A subclass may refine for other numbers than a law's, by its own `compare` and `cell_errors`.
    """

    def __init__(
        self, task: Task, discretisation: Discretisation, solved: Iterable[Level] = ()
    ) -> None:
        """`solved` are levels of the same problem that need not be solved again."""
        assert discretisation.mesh is task.problem.mesh
        self.task, self.discretisation = task, discretisation
        self._levels = {level.space.order: level for level in solved}
        self.forget_goals()

    def forget_goals(self) -> None:
        """Drop what was learnt from the numbers asked for so far."""
        self._sound: Discretisation | None = None
        """The latest that met a goal. Effort spent on a failure must not burden the next."""
        self._maps: dict[tuple[Discretisation, bool, frozenset[float]], tuple[str, ErrorMap]] = {}
        """The current discretisation's, each with the name of the goal that it was made for."""

    @property
    def solved(self) -> Iterable[Level]:
        return self._levels.values()

    def levels(self, progress: Progress) -> list[Level]:
        """The finest first. Built on demand, so an interrupted solve can be taken up again."""
        orders, topology = self.discretisation.orders, self.discretisation.layout.topology
        self._levels = {
            order: level
            for order, level in self._levels.items()
            if order in orders and level.space.topology is topology
        }
        for order in reversed(orders):
            if order not in self._levels:
                progress.show(order, topology.unknowns(order))
                _log.debug("solving order %d with %d unknowns", order, topology.unknowns(order))
                lower = self._levels.get(order - 1)
                self._levels[order] = Level.of(self.task, self.discretisation, order, lower)
        return [self._levels[order] for order in orders]

    @property
    def _finest(self) -> Level:
        return self._levels[self.discretisation.order]

    @cached_property
    def _near_starts(self) -> NearStarts | None:
        return NearStarts.of(self.task)

    def _near(self, goal: Goal) -> NearStarts | None:
        """The starts that may lie in a layer. Without a rate there is none."""
        has_rate = goal.rates.any() or self.task.problem.physics.features & _RATES
        return self._near_starts if has_rate else None

    def compare(self, goal: Goal, levels: Sequence[Level]) -> OrderValues:
        outcomes = self.task.problem.outcomes
        for level in levels:
            level.prepare_for(goal)
        laws = [level.law(goal.sensitivity) for level in levels]
        values = [goal.evaluate(of_targets(law, outcomes)) for law in laws]
        rough = levels[0].law(goal.sensitivity * levels[0].response.accuracy / _SCALE_ACCURACY)
        scale = goal.scale_of(of_targets(rough, outcomes), values[0])
        hidden = self._hidden(goal)
        least, *_, floor = sorted(law.floor for law in laws)
        if floor.by_inversion and least.error < _SAME_ROUGHNESS * floor.error:
            # What could not be inverted is the elements' own noise, in the very first moments.
            return OrderValues(
                values, scale, least._replace(error=0.0), hidden + laws[0].floor.error
            )
        return OrderValues(values, scale, floor, hidden)

    def _hidden(self, goal: Goal) -> Array | float:
        """The error from layers that no order shows."""
        near = self._near(goal)
        at_starts = near.errors(self.discretisation, goal) if near else 0.0
        return at_starts + self._unresolved_exchange()

    def _unresolved_exchange(self) -> float:
        """The error from layers between states that the cells are too coarse to show."""
        exchange, current = self.task.exchange, self.discretisation
        finest = RATIO**current.layout.sheet_layers / current.order**2
        return exchange.effect if exchange.sharpness * finest > 1 else 0.0

    def cell_errors(self, goal: Goal, ratios: Array, fine: Level, coarse: Level) -> Array:
        """Each cell's part in the step from `coarse` to `fine`, on the scale of `tol`."""
        return cell_errors(fine, coarse, goal, ratios, self._rates(goal, ratios))

    def glance(self, goal: Goal) -> Array:
        """The goal's values at the highest order, without an estimate."""
        with one_thread(), Progress(goal.name) as progress:
            law = self.levels(progress)[0].law(goal.sensitivity)
        return goal.evaluate(of_targets(law, self.task.problem.outcomes))

    def refine_for(self, goal: Goal, limit: float = np.inf) -> State:
        """Refine until the goal is met or can't be; but not beyond `limit` unknowns."""
        state = State(self.discretisation)
        with one_thread(), Progress(goal.name) as progress:
            while state.status is Status.RUNNING:
                state = self._step(state, goal, limit, progress)
        self.discretisation, assessment = state.result
        if assessment.ratio <= 1:
            self._sound = self.discretisation
        _log.info("%s: %s, error %.2g × tol", goal.name, state.status.name, assessment.ratio)
        return state

    def _step(self, state: State, goal: Goal, limit: float, progress: Progress) -> State:
        """Solve the upcoming discretisation, estimate its error, and decide what follows."""
        began, self.discretisation = time.perf_counter(), state.upcoming
        try:
            by_order = self.compare(goal, self.levels(progress))
            error_map = partial(self._error_map, goal)
            assessment = assess(goal, by_order, self.task, state.upcoming, error_map)
        except (ArithmeticError, np.linalg.LinAlgError) as error:
            if state.best:
                return replace(state, status=Status.PRECISION)
            raise SingularSystem(
                "The equations are singular to rounding: the coefficients or the sizes "
                f"of the cells span too many orders of magnitude ({error})."
            ) from error
        state = state.with_result(assessment)
        progress.ratio = state.trials[-1].ratio
        state = self._decide(state, assessment, goal, limit)

        size = self.discretisation.order, self.task.unknowns(self.discretisation)
        error_left, seconds = assessment.ratio * self.task.options.tol, time.perf_counter() - began
        step = Step(goal.name, *size, self._finest.solver, error_left, seconds)
        _log.info("%s: order %d, %d unknowns, %s, error %.1e, %.3f s", *step)
        return replace(state, steps=(*state.steps, step))

    def _decide(self, state: State, assessment: Assessment, goal: Goal, limit: float) -> State:
        if not state.steps and assessment.ratio > 1 and self._sound not in (None, state.upcoming):
            _log.debug("going back to the last discretisation that met a goal")
            return replace(state, upcoming=self._sound or state.upcoming, trials=())
        if state.trials[-1].ratio <= 1:
            return replace(
                state, status=Status.CONVERGED if assessment.ratio <= 1 else Status.FLOOR
            )
        has_fronts = goal.in_time and self.task.problem.physics.runs
        status = progress_of(state.trials, self.task.options.tol / goal.sensitivity, has_fronts)
        if status is not Status.RUNNING:
            return replace(state, status=status)
        return self._improved(state, goal, limit)

    def _improved(self, state: State, goal: Goal, limit: float) -> State:
        """With the best improvement that the budget allows, or the reason that there is none."""
        assert state.latest
        task, status = self.task, dead_end(self.task, state.upcoming)
        near = self._near(goal)
        finer = near and near.resolved(state.upcoming, goal)
        if finer and state.upcoming.unknowns < finer.unknowns <= limit and task.affords(finer):
            return replace(state, upcoming=finer)
        if self._unresolved_exchange() > task.options.tol:
            return replace(state, status=Status.THIN_LAYERS)
        cells = self._marking_map(goal, state.latest.assessment.curable)
        work = Work(task, self._finest.pencil.choice.fill)
        for better in improvements(state.latest, state.trials, cells, goal, work):
            if better.unknowns > limit or not work.affords(better):
                status = Status.BUDGET_SPENT
                continue
            if work.of_order(better.layout, better.order) > POLICY.patience:
                needed = unknowns_needed(state.trials)
                if needed > task.most_unknowns(better.order):
                    return replace(state, status=Status.OUT_OF_REACH, needed=needed)
            return replace(state, upcoming=better)
        return replace(state, status=status)

    def _marking_map(self, goal: Goal, ratios: Array) -> ErrorMap:
        """For the few starts that fail, or else for all."""
        failing = np.where(ratios > POLICY.failing, ratios, 0)
        if failing.any(0).mean() < POLICY.few_failing:
            return self._new_map(goal, failing)
        return self._error_map(goal, ratios, fresh=True)

    def _rates(self, goal: Goal, ratios: Array) -> Array:
        slowest = self._finest.shifts.slowest if self.task.has_statics else _NEVER
        return governing_rates(goal, ratios, slowest)

    def _new_map(self, goal: Goal, ratios: Array) -> ErrorMap:
        levels = [self._levels[order] for order in self.discretisation.orders]
        steps = [self.cell_errors(goal, ratios, *pair) for pair in pairwise(levels)]
        rate = np.nanmin(self._rates(goal, ratios), initial=goal.rates.max())
        least = least_contractions(self.task, self.discretisation, rate)
        return ErrorMap.of(self.discretisation, steps[0], steps[-1], least)

    def _error_map(self, goal: Goal, ratios: Array, fresh: bool = False) -> ErrorMap:
        """A map serves the estimate of any goal whose error lies at the same rates."""
        rates = self._rates(goal, ratios)
        key = self.discretisation, goal.conditional, frozenset(rates[~np.isnan(rates)].tolist())
        if key not in self._maps or (fresh and self._maps[key][0] != goal.name):
            kept = [item for item in self._maps.items() if item[0][0] == self.discretisation]
            self._maps = dict(kept[:1] + kept[1:][-_MAPS_KEPT:])
            self._maps[key] = goal.name, self._new_map(goal, ratios)
        return self._maps[key][1]


def report(goal: Goal, state: State, task: Task) -> Estimate:
    """The values and errors of a finished refinement, with a warning if any misses `tol`."""
    (discretisation, assessment), tol = state.result, task.options.tol
    if assessment.ratio > 1 and not goal.quiet:
        error = assessment.ratio * tol
        reached = f"about {error:.1e}" if error < 1 else "as large as the value"
        warn_accuracy(
            f"tol={tol:g} was not met for {goal.name}: the error is {reached}, with "
            f"{task.unknowns(discretisation):,} unknowns; {state.obstacle}. "
            "See .error for each number."
        )
    return assessment.values, assessment.errors
