"""Which discretisation to try next, and when to give up."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..laplace.goal import Goal
from ..util.arrays import Array
from .discretisation import Discretisation
from .error_map import ErrorMap
from .estimate import LARGEST_RATIO
from .forecast import Forecast
from .policy import POLICY
from .state import Candidate, Status, Trial
from .task import Task
from .work import Work


def improvements(
    latest: Candidate, trials: Sequence[Trial], cells: ErrorMap, goal: Goal, work: Work
) -> Iterator[Discretisation]:
    """The most promising first; later ones are smaller, in case the budget is short."""
    current, task = latest.discretisation, work.task
    layout, order = current.layout, current.order
    room = 0 if task.options.order else max(POLICY.highest_order[layout.dim - 1] - order, 0)
    raised = [current.at_order(order + 1)] if room else []
    if task.options.mesh_size or layout.exhausted:
        yield from raised
        return
    worst = min(trials[-1].ratio, LARGEST_RATIO)
    # A presence errs in a layer at its region's rim, which the indicators find.
    disperses = goal.in_time and task.problem.watched is None
    in_reach = worst * cells.contraction ** min(room, POLICY.orders_at_once) < 1
    if in_reach and (disperses or _bisected_in_vain(trials)):
        # A higher order needs no indicator to be right, and cures the dispersion of a time course.
        yield from raised
    forecast = Forecast(current, cells, worst, work)
    marked = forecast.marked(0)
    yield from _with_boundary_layers(task, latest, goal, marked, worst)
    if current.unknowns < _refine_all_below(trials, goal, layout.dim):
        yield current.with_layout(layout.refined(np.flatnonzero(layout.refinable), worst))
    if order < 3 or not len(marked):
        yield from raised
    if len(marked):
        yield from forecast.choices(room, _gain_of_an_order(trials))
        for part in 3, 10:
            yield current.with_layout(layout.refined(marked[: 1 + len(marked) // part], worst))


def _with_boundary_layers(
    task: Task, latest: Candidate, goal: Goal, marked: Array, worst: float
) -> Iterator[Discretisation]:
    """Thin cells along the targets, if the largest s that fails has a layer there."""
    current, problem = latest.discretisation, task.problem
    failing = latest.assessment.curable.max(1) > 1
    rate = np.broadcast_to(goal.rates, failing.shape)[failing].max() + problem.physics.resetting
    if current.layout.resolves(problem, current.order, rate, marked):
        return
    if rate and (current.mesh.dim < 3 or current.layout.lines_targets(problem, marked)):
        layered = current.layout.with_layers_for(problem, current.order, rate, worst)
        if layered is not current.layout:
            yield current.with_layout(layered)


def _bisected_in_vain(trials: Sequence[Trial]) -> bool:
    """A point's error comes from many cells around it, of which the indicators mark too few."""
    if len(trials) < 2 or trials[-1].same_cells:
        return False
    return trials[-1].ratio > POLICY.least_gain * trials[-2].ratio


def _refine_all_below(trials: Sequence[Trial], goal: Goal, dim: int) -> int:
    """Up to how many unknowns all cells are refined, in place of the marked ones."""
    stuck = len(trials) > 1 and trials[-1].ratio > POLICY.least_progress * trials[-2].ratio
    # One order can fail to help through cancellation; a time course's needs a finer mesh.
    stuck = stuck and (goal.in_time or not trials[-1].same_cells)
    return POLICY.refine_all_if_stuck if stuck else POLICY.refine_all_below[dim - 1]


def _gain_of_an_order(trials: Sequence[Trial]) -> float:
    """What each order left of the error in the latest step, if it only raised the order; or 0."""
    latest = trials[-1]
    if not latest.same_cells:
        return 0.0
    left = min(latest.ratio, LARGEST_RATIO) / min(trials[-2].ratio, LARGEST_RATIO)
    return float(left ** (1 / (latest.order - trials[-2].order)))


def progress_of(trials: Sequence[Trial], tol: float, has_fronts: bool = False) -> Status:
    """Whether further steps would be in vain. `tol` is that of the law itself."""
    ratios, sizes = np.array(trials).T[:2]
    best = ratios.argmin()
    if ratios[best] * tol < POLICY.resolved and len(trials) > 2:
        # The earliest step that was about as good.
        best = np.argmax(POLICY.least_progress * ratios <= ratios[best])
        if best < len(trials) - 2 and sizes[-1] > POLICY.idle_growth_resolved * sizes[best]:
            return Status.ROUNDING
    recent, earlier = np.split(ratios, [-POLICY.idle_steps_at_fronts])[::-1]
    if has_fronts and recent.min() > earlier.min(initial=np.inf) / 2:
        return Status.FRONTS
    idle, (growth, least_size) = POLICY.idle_steps, POLICY.idle_growth
    if len(trials) > idle:
        flat = ratios[-idle:].min() > ratios[:-idle].min() / 2
        grown = sizes[-1] > max(growth * sizes[-idle - 1], least_size)
        if len(trials) >= POLICY.most_steps or (flat and grown):
            return Status.STALLED
    return Status.RUNNING


def unknowns_needed(trials: Sequence[Trial]) -> float:
    """A hopeful forecast of what meeting the tolerance takes; 0 if none can be made."""
    ratios, sizes = np.array(trials).T[:2]
    if len(trials) < 2 or not np.isfinite(ratios).all():
        return 0.0
    # The best rate from any earlier step, and never below that of linear elements in 3D.
    rates = np.log(ratios[:-1] / ratios[-1]) / np.log(sizes[-1] / sizes[:-1]).clip(min=1e-3)
    return float(sizes[-1] * ratios[-1] ** (1 / (POLICY.optimism * max(rates.max(), 2 / 3))))


def dead_end(task: Task, current: Discretisation) -> Status:
    """Why there is no improvement at all."""
    if current.layout.exhausted:
        return Status.CONTRAST
    return Status.FIXED if task.options.mesh_size else Status.PRECISION
