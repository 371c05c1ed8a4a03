"""What each kind of step would cost in all, from the cells' errors and their rates."""

from collections.abc import Iterator

import numpy as np

from ..mesh.grading import RATIO
from ..util.arrays import Array
from .error_map import ErrorMap
from .marking import largest
from .plan import ORDERS, Plan
from .policy import POLICY
from .work import Work


class Forecast:
    """Holds the error of each of a plan's `items`, over what is allowed, and its contraction."""

    def __init__(self, plan: Plan, cells: ErrorMap, ratio: float, work: Work) -> None:
        self._plan, self._work, errors = plan, work, cells.errors
        items, count = plan.items(errors), len(plan.refinable)
        errors = errors * ratio / max(errors.sum(), 1e-300)
        self._errors = np.bincount(items, errors, count)
        # At low orders a smooth cell's own rate is mostly noise, and the common one is nearer.
        singular = np.isfinite(plan.strengths)
        trust = np.where(singular, 1, np.interp(plan.order, POLICY.trusted_orders, (0, 1)))
        contractions = cells.contractions**trust * cells.contraction ** (1 - trust)
        raised = np.bincount(items, errors * contractions, count)
        self._contractions = raised / self._errors.clip(min=1e-300)
        self._is_cell = np.arange(count) < len(plan.base.cells)
        left = (POLICY.bisection_gain * self._contractions**2).clip(2.0**-plan.order)
        smooth = np.bincount(items, singular, count) == 0
        left[smooth] = left[smooth].clip(max=2 ** (-plan.order / 2))
        # Halving a cell whose layers converge well only shifts them; but layers can go deeper.
        layered = np.flatnonzero(plan.holds_layers)
        left[layered[self._contractions[layered] < RATIO]] = POLICY.least_gain
        left[~self._is_cell] = RATIO ** POLICY.layers_at_once[plan.problem.mesh.dim - 1]
        self._left = np.where(plan.refinable, left.clip(max=POLICY.least_gain), 1.0)
        """The share of its error that refining an item leaves."""

    def marked(self, raised: int) -> Array:
        """The fewest items whose refinement, with so many more orders, comes near the aim."""
        errors = self._errors * self._contractions**raised
        gains = errors * (1 - self._left)
        wanted = (errors.sum() - POLICY.aim) / max(gains.sum(), 1e-300)
        if wanted <= 0:
            return np.zeros(0, dtype=int)
        return largest(gains, float(np.clip(wanted, *POLICY.marked_share)))

    def choices(self, room: int, seen: float) -> Iterator[Plan]:
        """Plans at most `room` orders higher, by the work that it takes to finish from them.

        `seen` is the share of the error that the latest order left. Many weak singularities make
        each order gain less than the one before, which the cells' rates show too late.
        """
        plan, found = self._plan, []
        if room:
            orders = _orders_needed(self._errors, self._contractions.clip(min=min(seen, 1)))
            step = int(np.clip(np.floor(orders), 1, min(room, POLICY.orders_at_once)))
            cost = self._cost(plan, 1, max(orders, 1))
            if orders > room + 1:
                # The orders will run out, and a new mesh be solved after all.
                cost += self._work.of_mesh(plan) + self._cost(plan, room + 1 - ORDERS, room)
            found.append((cost, plan.at_order(plan.order + step)))
        for raised in range(min(room, POLICY.orders_at_once) + 1):
            if len(marked := self.marked(raised)):
                found.append(self._refining(marked, raised))
        return (each for _, each in sorted(found, key=lambda pair: pair[0]))

    def _refining(self, marked: Array, raised: int) -> tuple[float, Plan]:
        plan, contractions = self._plan, self._contractions.copy()
        errors = self._errors * contractions**raised
        at_corners = errors[marked[~self._is_cell[marked]]].sum()
        errors[marked] *= self._left[marked]
        cells = marked[self._is_cell[marked]]
        contractions[cells] *= POLICY.bisected_contraction
        twice = cells[:0]
        if plan.problem.mesh.dim < 3 and errors.sum() > 1:
            twice = cells[errors[cells] * len(cells) > POLICY.aim]
            errors[twice] *= self._left[twice]
        finer = plan.refined(marked, max(2 * at_corners / POLICY.aim, 1), twice)
        finer = finer.at_order(plan.order + raised)
        solves = self._cost(finer, 1 - ORDERS, _orders_needed(errors, contractions))
        return self._work.of_mesh(finer) + solves, finer

    def _cost(self, plan: Plan, first: int, last: float) -> float:
        """Of solving from `first` to `last` orders above the plan's; the last counts by chance."""
        return sum(
            min(1, last + 1 - step) * self._work.of_order(plan, plan.order + step)
            for step in range(first, int(np.ceil(last)) + 1)
        )


def _orders_needed(errors: Array, contractions: Array) -> float:
    """How many more orders, fractions too, bring the errors to the aim."""
    steps = np.arange(POLICY.orders_foreseen + 1)
    totals = np.array([errors @ contractions**step for step in steps]).clip(min=1e-300)
    if totals[-1] > POLICY.aim:
        # Work grows so fast with the order that this ranks the hopeless by how hopeless they are.
        return POLICY.orders_foreseen + min(np.log(totals[-1] / POLICY.aim), 10)
    return float(np.interp(-np.log(POLICY.aim), -np.log(totals), steps))
