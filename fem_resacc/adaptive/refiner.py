"""Solve, estimate, refine: the loop behind every number read from a mesh."""

import time
from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from ..fem.starts.functionals import Placed
from ..fem.starts.placing import Starts
from ..laplace.diagnostics import Step
from ..laplace.goal import Goal
from ..laplace.outcomes import of_targets
from ..linalg.threads import one_thread_pool
from ..physics.problem import Problem
from ..util.arrays import Array
from ..util.errors import InputError
from .assessment import Assessment, Comparison, assess
from .error_map import ErrorMap
from .first_guess import first_plan
from .level import Level
from .marking import cell_errors, governing_rates
from .options import Options
from .plan import ORDERS, Plan
from .policy import POLICY
from .progress import Progress
from .strategy import Trial, better_plans, beyond_the_budget, reason_to_stop
from .work import Work

_SCALE_ACCURACY = 0.03
"""What `tol` is relative to need only be known so well."""
_MAPS_KEPT = 4
"""Beside the first, which is that of s = 0; a loop over s would otherwise fill the memory."""


class Refiner:
    """Keeps the three highest orders on the current mesh, and improves them on demand."""

    def __init__(self, problem: Problem, starts: Starts, count: int, options: Options) -> None:
        """`count` is the number of starts."""
        self.problem, self.options = problem, options
        self.starts: Placed = starts
        columns = len(problem.outcomes)
        # Each moment has its own condition on a self-similar cut, which only transposing allows.
        if not (problem.truncation and problem.truncation.self_similar):
            columns = min(columns, count)
        self.plan = first_plan(problem, columns, options, starts.points)
        self._sound: Plan | None = None
        """The latest plan that met a goal. Effort spent on a failure must not burden the next."""
        self._levels: dict[int, Level] = {}
        self._maps: dict[tuple[Plan, bool, frozenset[float]], tuple[str, ErrorMap]] = {}
        """The current plan's, each with the name of the goal that it was made for."""

    def levels(self, progress: Progress) -> list[Level]:
        """The finest first. Built on demand, so an interrupted solve can be taken up again."""
        plan = self.plan
        orders = range(plan.order, max(plan.order - ORDERS, 0), -1)
        self._levels = {
            order: level
            for order, level in self._levels.items()
            if order in orders and level.space.topology is plan.topology
        }
        for order in reversed(orders):
            if order not in self._levels:
                progress.show(order, plan.topology.unknowns(order))
                self._levels[order] = Level.solved(plan, order, self.starts, self.options)
        return [self._levels[order] for order in orders]

    def compare(self, goal: Goal, levels: Sequence[Level]) -> Comparison:
        reduced = [level.law(goal.sensitivity) for level in levels]
        laws = [of_targets(law, self.problem.outcomes) for law in reduced]
        values = [goal.evaluate(law) for law in laws]
        rough = levels[0].law(goal.sensitivity * levels[0].model.accuracy / _SCALE_ACCURACY)
        scale = goal.scale_of(of_targets(rough, self.problem.outcomes), values[0])
        return Comparison(values, scale, max(law.floor for law in reduced))

    def cell_errors(self, goal: Goal, ratios: Array, fine: Level, coarse: Level) -> Array:
        """Each cell's part in the step from `coarse` to `fine`, on the scale of `tol`."""
        return cell_errors(fine, coarse, goal, ratios, self._rates(goal, ratios))

    def _rates(self, goal: Goal, ratios: Array) -> Array:
        return governing_rates(goal, ratios, self._levels[self.plan.order].shifts.slowest)

    def _new_map(self, goal: Goal, ratios: Array) -> ErrorMap:
        levels = sorted(self._levels.items(), reverse=True)
        steps = [self.cell_errors(goal, ratios, a[1], b[1]) for a, b in pairwise(levels)]
        return ErrorMap.of(self.plan, steps[0], steps[-1])

    def _error_map(self, goal: Goal, ratios: Array, fresh: bool = False) -> ErrorMap:
        """A map serves the estimate of any goal whose error lies at the same rates."""
        rates = self._rates(goal, ratios)
        key = self.plan, goal.conditional, frozenset(rates[~np.isnan(rates)].tolist())
        if key not in self._maps or (fresh and self._maps[key][0] != goal.name):
            kept = [item for item in self._maps.items() if item[0][0] is self.plan]
            self._maps = dict(kept[:1] + kept[1:][-_MAPS_KEPT:])
            self._maps[key] = goal.name, self._new_map(goal, ratios)
        return self._maps[key][1]

    def assess(self, goal: Goal, progress: Progress) -> Assessment:
        found = self.compare(goal, self.levels(progress))
        start_errors = self.starts.errors if isinstance(self.starts, Starts) else np.zeros(1)
        error_map = partial(self._error_map, goal)
        return assess(goal, found, self.plan, self.options, start_errors, error_map)

    def glance(self, goal: Goal) -> Array:
        """The goal's values at the highest order, without an estimate."""
        with one_thread_pool(), Progress(goal.name) as progress:
            law = self.levels(progress)[0].law(goal.sensitivity)
        return goal.evaluate(of_targets(law, self.problem.outcomes))

    def refine_for(self, goal: Goal, limit: float = np.inf) -> tuple[Assessment, list[Step]]:
        """Refine until the goal is met or can't be; but not beyond `limit` unknowns."""
        steps: list[Step] = []
        trials: list[Trial] = []
        best: tuple[Assessment, Plan] | None = None
        topology = self.plan.topology
        with one_thread_pool(), Progress(goal.name) as progress:
            while True:
                began = time.perf_counter()
                try:
                    found = self.assess(goal, progress)
                except (ArithmeticError, np.linalg.LinAlgError) as error:
                    if best is None:
                        raise InputError(
                            "The equations are singular to rounding: the coefficients or the sizes "
                            f"of the cells span too many orders of magnitude ({error})."
                        ) from error
                    obstacle = "smaller cells are beyond double precision"
                    break
                plan, solver = self.plan, self._levels[self.plan.order].solver
                if best is None or found.ratio <= best[0].ratio:
                    best = found, plan
                same_cells = bool(trials) and plan.topology is topology
                ratio, topology = float(found.curable.max()), plan.topology
                trials.append(Trial(ratio, plan.unknowns, plan.order, same_cells))
                progress.ratio = trials[-1].ratio
                if len(steps) == 0 and found.ratio > 1 and self._sound not in (None, plan):
                    self.plan, trials, obstacle = self._sound or plan, [], ""
                elif trials[-1].ratio <= 1:
                    obstacle = found.obstacle
                else:
                    obstacle = self._advance(goal, found, trials, limit)
                error_left, seconds = found.ratio * self.options.tol, time.perf_counter() - began
                steps.append(
                    Step(goal.name, plan.order, plan.unknowns, solver, error_left, seconds)
                )
                if obstacle:
                    break
        found, self.plan = best
        if found.ratio <= 1:
            self._sound = self.plan
        return found._replace(obstacle=obstacle), steps

    def _advance(self, goal: Goal, found: Assessment, trials: list[Trial], limit: float) -> str:
        """Move on to a better plan; or say what prevents it."""
        options = self.options
        if reason := reason_to_stop(trials, options.tol / goal.sensitivity):
            return reason
        obstacle = "the order and mesh size are fixed"
        if self.plan.exhausted:
            obstacle = "regions of too high a contrast touch at a corner; round it off"
        elif not options.mesh_size:
            obstacle = "smaller cells are beyond double precision"
        failing = np.where(found.curable > POLICY.failing, found.curable, 0)
        if failing.any(0).mean() < POLICY.few_failing:
            cells = self._new_map(goal, failing)
        else:
            cells = self._error_map(goal, found.curable, fresh=True)
        work = Work(self._levels[self.plan.order].model.pencil.choice.fill, options.max_memory)
        for plan in better_plans(self.plan, cells, goal, found, trials, options, work):
            if plan.unknowns <= min(limit, plan.most_unknowns(options)):
                slow = work.of_order(plan, plan.order) > POLICY.patience
                if slow and (reason := beyond_the_budget(trials, plan.most_unknowns(options))):
                    return reason
                self.plan = plan
                return ""
            obstacle = "the budget is spent; raise max_unknowns or max_memory"
        return obstacle
