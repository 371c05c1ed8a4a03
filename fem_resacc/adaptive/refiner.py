"""Solve, estimate, refine: the loop behind every number read from a finite domain."""

from collections.abc import Iterator
from copy import copy
from typing import NamedTuple

import numpy as np

from ..fem.starts.functionals import Placed
from ..laplace.goal import Goal
from ..physics.problem import Problem
from ..util.arrays import Array
from .estimate import estimate, of_order_below, relative
from .level import Level, reduction_accuracy
from .marking import blame, largest
from .options import HIGHEST_ORDER, Options
from .plan import Plan, first_plan
from .progress import Progress

_MOST_STEPS = 60


class Reading(NamedTuple):
    values: Array
    errors: Array
    excess: Array
    """Each error over what the tolerance allows."""
    curable: Array
    """The same, for the part that refinement can remove, with axes (argument, start)."""
    contraction: float
    obstacle: str = ""
    """Why refinement stopped short, if it did."""


class Refiner:
    """Keeps the three highest orders on the current mesh, and improves them on demand."""

    def __init__(self, problem: Problem, starts: Placed, options: Options) -> None:
        self.problem, self.starts, self.options = problem, starts, options
        self.plan = first_plan(problem, options)
        self._levels: dict[int, Level] = {}

    def at(self, starts: Placed) -> "Refiner":
        """A refiner for other starts that begins from this one's solution."""
        other = copy(self)
        other.starts = starts
        other._levels = {order: level.at(starts) for order, level in self._levels.items()}
        return other

    def levels(self, progress: Progress, note: str = "") -> list[Level]:
        """The finest first. Built on demand, so an interrupted solve can be taken up again."""
        plan = self.plan
        orders = range(plan.order, max(plan.order - 3, 0), -1)
        self._levels = {
            order: level
            for order, level in self._levels.items()
            if order in orders and level.space.topology is plan.topology
        }
        for order in reversed(orders):
            if order not in self._levels:
                count = plan.topology.unknowns(order)
                progress.show(f"order {order}, {count:,} unknowns{note}", slow=count > 100_000)
                self._levels[order] = Level(
                    self.problem, plan.topology, order, self.starts, self.options
                )
        return [self._levels[order] for order in orders]

    def read(self, goal: Goal, progress: Progress, note: str = "") -> Reading:
        levels, mesh, tol = self.levels(progress, note), self.problem.mesh, self.options.tol
        for level in levels:
            level.reduced.unconverged = 0.0
        # The finest goes last: a goal may keep what it learnt of the scale from it.
        values = [goal.evaluate(level.law) for level in reversed(levels)][::-1]
        scale = np.broadcast_to(np.abs(goal.scale(values[0])), values[0].shape)
        found = estimate(values, self.plan.order, scale, self.problem.bounds.rough)
        if self.options.order == 1:
            found, values = of_order_below(values, found), values[1:]
        rounding = (
            max(level.reduced.steady.error + level.reduced.unconverged for level in levels) + 1e-15
        )
        floor = (
            2 * rounding
            + mesh.distortion
            + (self.problem.truncation.error if self.problem.truncation else 0)
        )
        floor += reduction_accuracy(self.options, mesh.dim) / 30 * bool(np.any(goal.rates))
        # A jump inside an interval gives each order a random error; and there refinement is cheap.
        margin = 20 if mesh.dim == 1 and self.problem.bounds.rough else 1
        curable = relative(found.cautious, scale * max((tol - floor) / margin, 2 * floor, 2e-13))
        sizes = np.where(np.isfinite(scale) & np.isfinite(values[0]), scale, 0)
        incurable = floor * sizes
        if rounding > 0.1:
            incurable, curable = np.where(sizes > 0, np.inf, 0), np.zeros_like(curable)
        excess = relative(found.cautious + incurable, scale * tol)
        return Reading(
            values[0], found.likely + incurable, excess, curable.max(2), found.contraction
        )

    def refine_for(self, goal: Goal, limit: float = np.inf) -> Reading:
        """Refine until the goal is met or can't be; but not beyond `limit` unknowns."""
        history: list[tuple[float, int]] = []
        with Progress(goal.name) as progress:
            note = ""
            while True:
                reading = self.read(goal, progress, note)
                worst = float(reading.curable.max())
                if worst <= 0.998:
                    return reading._replace(obstacle=self._incurable())
                history.append((worst, self.plan.unknowns))
                if _stalled(history):
                    return reading._replace(obstacle="refining no longer helps")
                note = f", error {worst:.3g} × tol"
                obstacle = "the order and mesh size are fixed"
                stuck = len(history) > 1 and worst > 0.8 * history[-2][0]
                for plan in self._candidates(goal, reading, stuck, *self.levels(progress)[:2]):
                    if plan.fits(self.options) and plan.unknowns <= limit:
                        self.plan = plan
                        break
                    obstacle = "the budget is spent; raise max_unknowns or max_memory"
                    if self.problem.bounds.rough:
                        obstacle += (
                            ", or give a coefficient that jumps by region, not as a function"
                        )
                else:
                    return reading._replace(obstacle=obstacle)

    def _incurable(self) -> str:
        if self.problem.truncation and self.problem.truncation.error > self.options.tol / 10:
            return "the drift is too near its critical value"
        if self.problem.mesh.distortion > self.options.tol / 10:
            return "the boundary could not be followed more closely"
        return "rounding errors prevent it, as they do when capture takes exponentially long"

    def _candidates(
        self, goal: Goal, reading: Reading, stuck: bool, fine: Level, coarse: Level
    ) -> Iterator[Plan]:
        """Better plans, the most promising first."""
        plan, options, dim = self.plan, self.options, self.problem.mesh.dim
        can_raise = not options.order and plan.order < HIGHEST_ORDER[dim] - (dim == 3)
        raised = [plan.at_order(plan.order + 1)] if can_raise else []
        if options.mesh_size:
            yield from raised
            return
        worst = min(float(reading.curable.max()), 1e6)
        failing = reading.curable.max(1) > 0.998
        rate = (
            np.broadcast_to(goal.rates, failing.shape)[failing].max()
            + self.problem.physics.resetting
        )
        shares = plan.shares(blame(self.problem, fine, coarse, goal, reading.curable / 0.998))
        marked = largest(shares, float(np.clip(1 - 0.6 / worst, 0.6, 0.95)))
        if rate and (dim < 3 or plan.lines_targets(marked)):
            layered = plan.with_layers_for(rate, worst)
            yield from [layered] if layered is not plan else []
        # The indicators can miss a cause, such as the dispersion of a sharp pulse. While it is
        # cheap, refining everything is the surest cure.
        if (
            plan.unknowns < (20_000 if stuck else 500 * (dim == 1))
            and not self.problem.bounds.rough
        ):
            yield plan.refined(np.arange(len(shares)), worst)
        spread = len(largest(shares, 0.7)) > 0.06 * len(plan.base.cells)
        local = plan.refined(marked, worst) if len(marked) else plan
        # A new mesh must be solved at three orders, and bisection spreads far beyond its cells.
        cheap = plan.unknowns < 40_000 or plan.work(1) < 1.3 * sum(map(local.work, (0, -1, -2)))
        nearly = cheap and worst * reading.contraction < 0.8
        if (reading.contraction < 0.45 and (spread or nearly)) or plan.order < 3:
            yield from raised
        for share in (1, 3, 10) if len(marked) else ():
            yield local if share == 1 else plan.refined(marked[: 1 + len(marked) // share], worst)
        if not len(marked):
            yield from raised


def _stalled(history: list[tuple[float, int]]) -> bool:
    """Whether many steps and much growth have failed to halve the best error."""
    errors, sizes = np.array(history).T
    if len(history) < 9:
        return False
    idle = errors[-8:].min() > errors[:-8].min() / 2
    return len(history) >= _MOST_STEPS or bool(idle and sizes[-1] > max(4 * sizes[-9], 50_000))
