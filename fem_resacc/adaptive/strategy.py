"""Which plan to try next, and when to give up."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..laplace.goal import Goal
from ..mesh.grading import RATIO
from ..util.arrays import Array
from .assessment import Assessment
from .error_map import ErrorMap
from .estimate import LARGEST_RATIO
from .marking import largest
from .options import Options
from .plan import ORDERS, Plan
from .policy import POLICY


class Trial(NamedTuple):
    ratio: float
    """The error that refinement can remove, over what is allowed."""
    unknowns: int


def better_plans(
    plan: Plan,
    cells: ErrorMap,
    goal: Goal,
    found: Assessment,
    trials: Sequence[Trial],
    options: Options,
) -> Iterator[Plan]:
    """The most promising first; later ones are smaller, in case the budget is short."""
    problem, dim = plan.problem, plan.problem.mesh.dim
    room = 0 if options.order else max(POLICY.highest_order[dim - 1] - plan.order, 0)
    raised = [plan.at_order(plan.order + 1)] if room else []
    if options.mesh_size or plan.exhausted:
        yield from raised
        return
    worst = min(trials[-1].ratio, LARGEST_RATIO)
    forecast = _Forecast(plan, cells, worst)
    marked = forecast.marked(0)
    failing = found.curable.max(1) > 1
    rate = np.broadcast_to(goal.rates, failing.shape)[failing].max() + problem.physics.resetting
    if rate and (dim < 3 or plan.lines_targets(marked)):
        layered = plan.with_layers_for(rate, worst)
        yield from [layered] if layered is not plan else []
    stuck = len(trials) > 1 and trials[-1].ratio > POLICY.least_progress * trials[-2].ratio
    few = POLICY.refine_all_if_stuck if stuck else POLICY.refine_all_below[dim - 1]
    if plan.unknowns < few:
        yield plan.refined(np.flatnonzero(plan.refinable), worst)
    if plan.order < 3 or not len(marked):
        yield from raised
    if not len(marked):
        return
    raises = range(min(room, POLICY.orders_at_once) + 1)
    choices = [forecast.raising(step) for step in raises[1:]]
    choices += [forecast.refining(step) for step in raises[:2] if len(forecast.marked(step))]
    yield from (choice.plan for choice in sorted(choices, key=lambda choice: choice.cost))
    for part in 3, 10:
        yield plan.refined(marked[: 1 + len(marked) // part], worst)


class _Choice(NamedTuple):
    plan: Plan
    cost: float
    """The work of solving it, and of the further steps that it will probably need."""


class _Forecast:
    """The error that each of a plan's base cells and singularities would have after a step."""

    def __init__(self, plan: Plan, cells: ErrorMap, ratio: float) -> None:
        self._plan, errors = plan, cells.errors
        items, count = plan.items(errors), len(plan.refinable)
        errors = errors * ratio / max(errors.sum(), 1e-300)
        self._errors = [
            np.bincount(items, errors * cells.contractions**step, count)
            for step in range(POLICY.orders_at_once + 1)
        ]
        """After raising the order by each step, over what is allowed."""
        contractions = self._errors[1] / self._errors[0].clip(min=1e-300)
        left = np.clip(POLICY.bisection_gain * contractions**2, 2.0**-plan.order, None)
        # Halving a cell whose layers converge well only shifts them; but layers can go deeper.
        layered = np.flatnonzero(plan.holds_layers)
        left[layered[contractions[layered] < RATIO]] = POLICY.least_gain
        left[len(plan.base.cells) :] = RATIO ** (POLICY.layers_at_once[-1])
        self._gains = (1 - left.clip(max=POLICY.least_gain)) * plan.refinable

    def marked(self, step: int) -> Array:
        """The fewest items whose refinement reaches the aim, or most of what can be reached."""
        errors = self._errors[step]
        gains = errors * self._gains
        wanted = (errors.sum() - POLICY.aim) / max(gains.sum(), 1e-300)
        if wanted <= 0:
            return np.zeros(0, dtype=int)
        return largest(gains, float(np.clip(wanted, *POLICY.marked_share)))

    def raising(self, step: int) -> _Choice:
        plan = self._plan.at_order(self._plan.order + step)
        return _choice(plan, step, self._errors[step].sum())

    def refining(self, step: int) -> _Choice:
        errors, marked = self._errors[step], self.marked(step)
        at_corners = errors[marked[marked >= len(self._plan.base.cells)]].sum()
        plan = self._plan.refined(marked, max(at_corners / POLICY.aim, 1))
        left = errors.sum() - (errors * self._gains)[marked].sum()
        return _choice(plan.at_order(plan.order + step), ORDERS, left)


def _choice(plan: Plan, new_orders: int, ratio: float) -> _Choice:
    work = [plan.work(-below) + POLICY.work_of_a_solve for below in range(ORDERS)]
    # Forecasts are rough, so one that barely meets the tolerance may well need another step.
    doubt = np.clip(np.log(max(ratio, 1e-300) / POLICY.aim) / np.log(POLICY.forecast_spread), 0, 1)
    later = doubt * sum(work) * max(ratio / POLICY.aim, 1) ** POLICY.work_exponent
    return _Choice(plan, sum(work[:new_orders]) + later)


def reason_to_stop(trials: Sequence[Trial], most_unknowns: float) -> str | None:
    """Why further steps would be in vain, if they would."""
    ratios, sizes = np.array(trials).T
    idle, (growth, least_size) = POLICY.idle_steps, POLICY.idle_growth
    if len(trials) > idle:
        flat = ratios[-idle:].min() > ratios[:-idle].min() / 2
        grown = sizes[-1] > max(growth * sizes[-idle - 1], least_size)
        if len(trials) >= POLICY.most_steps or (flat and grown):
            return "refining no longer helps"
    if len(trials) > 2 and sizes[-1] > POLICY.forecast_from and np.isfinite(ratios).all():
        # The best rate from any earlier step, and never below that of linear elements in 3D.
        rates = np.log(ratios[:-1] / ratios[-1]) / np.log(sizes[-1] / sizes[:-1]).clip(min=1e-3)
        needed = sizes[-1] * ratios[-1] ** (1 / (POLICY.optimism * max(rates.max(), 2 / 3)))
        if needed > most_unknowns:
            return (
                f"it would take over {needed:.1e} unknowns, which is beyond the budget; "
                "raise tol, or max_unknowns and max_memory"
            )
    return None
