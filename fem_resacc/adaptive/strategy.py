"""Which plan to try next, and when to give up."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..laplace.goal import Goal
from .assessment import Assessment
from .error_map import ErrorMap
from .estimate import LARGEST_RATIO
from .forecast import Forecast
from .options import Options
from .plan import Plan
from .policy import POLICY
from .work import Work


class Trial(NamedTuple):
    ratio: float
    """The error that refinement can remove, over what is allowed."""
    unknowns: int
    order: int = 0
    same_cells: bool = False
    """Whether it only raised the order of the trial before."""


def better_plans(
    plan: Plan,
    cells: ErrorMap,
    goal: Goal,
    found: Assessment,
    trials: Sequence[Trial],
    options: Options,
    work: Work,
) -> Iterator[Plan]:
    """The most promising first; later ones are smaller, in case the budget is short."""
    problem, dim = plan.problem, plan.problem.mesh.dim
    room = 0 if options.order else max(POLICY.highest_order[dim - 1] - plan.order, 0)
    raised = [plan.at_order(plan.order + 1)] if room else []
    if options.mesh_size or plan.exhausted:
        yield from raised
        return
    worst = min(trials[-1].ratio, LARGEST_RATIO)
    if goal.in_time and worst * cells.contraction ** min(room, POLICY.orders_at_once) < 1:
        # A higher order needs no indicator to be right, and cures the dispersion of a time course.
        yield from raised
    forecast = Forecast(plan, cells, worst, work)
    marked = forecast.marked(0)
    failing = found.curable.max(1) > 1
    rate = np.broadcast_to(goal.rates, failing.shape)[failing].max() + problem.physics.resetting
    if rate and (dim < 3 or plan.lines_targets(marked)):
        layered = plan.with_layers_for(rate, worst)
        yield from [layered] if layered is not plan else []
    stuck = len(trials) > 1 and trials[-1].ratio > POLICY.least_progress * trials[-2].ratio
    # An order can fail to help by chance; a time course's needs the finer mesh that it lacked.
    stuck = stuck and (goal.in_time or not trials[-1].same_cells)
    few = POLICY.refine_all_if_stuck if stuck else POLICY.refine_all_below[dim - 1]
    if plan.unknowns < few:
        yield plan.refined(np.flatnonzero(plan.refinable), worst)
    if plan.order < 3 or not len(marked):
        yield from raised
    if not len(marked):
        return
    yield from forecast.choices(room, _gain_of_an_order(trials))
    for part in 3, 10:
        yield plan.refined(marked[: 1 + len(marked) // part], worst)


def _gain_of_an_order(trials: Sequence[Trial]) -> float:
    """What each order left of the error in the latest step, if it only raised the order; or 0."""
    latest = trials[-1]
    if not latest.same_cells:
        return 0.0
    left = min(latest.ratio, LARGEST_RATIO) / min(trials[-2].ratio, LARGEST_RATIO)
    return float(left ** (1 / (latest.order - trials[-2].order)))


def reason_to_stop(trials: Sequence[Trial], tol: float) -> str | None:
    """Why further steps would be in vain, if they would. `tol` is that of the law itself."""
    ratios, sizes = np.array(trials).T[:2]
    best = ratios.argmin()
    if ratios[best] * tol < POLICY.resolved and len(trials) > 2:
        # The earliest step that was about as good.
        best = np.argmax(POLICY.least_progress * ratios <= ratios[best])
        if best < len(trials) - 2 and sizes[-1] > POLICY.idle_growth_resolved * sizes[best]:
            return "what remains is rounding, which refining does not help"
    idle, (growth, least_size) = POLICY.idle_steps, POLICY.idle_growth
    if len(trials) > idle:
        flat = ratios[-idle:].min() > ratios[:-idle].min() / 2
        grown = sizes[-1] > max(growth * sizes[-idle - 1], least_size)
        if len(trials) >= POLICY.most_steps or (flat and grown):
            return "refining no longer helps"
    return None


def beyond_the_budget(trials: Sequence[Trial], most_unknowns: float) -> str | None:
    """Why the tolerance is out of reach, if even a hopeful forecast says so."""
    ratios, sizes = np.array(trials).T[:2]
    if len(trials) < 2 or not np.isfinite(ratios).all():
        return None
    # The best rate from any earlier step, and never below that of linear elements in 3D.
    rates = np.log(ratios[:-1] / ratios[-1]) / np.log(sizes[-1] / sizes[:-1]).clip(min=1e-3)
    needed = sizes[-1] * ratios[-1] ** (1 / (POLICY.optimism * max(rates.max(), 2 / 3)))
    if needed <= most_unknowns:
        return None
    return (
        f"it would take over {needed:.1e} unknowns, which is beyond the budget; "
        "raise tol, or max_unknowns and max_memory"
    )
