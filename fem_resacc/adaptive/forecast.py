"""What each kind of step would cost in all, from the cells' errors and their rates."""

from collections.abc import Iterator

import numpy as np

from ..mesh.grading import RATIO
from ..util.arrays import Array
from .discretisation import ORDERS, Discretisation
from .error_map import ErrorMap
from .marking import largest
from .policy import POLICY
from .work import Work


class Forecast:
    """Holds the error of each of a layout's `items`, over what is allowed, and its contraction."""

    def __init__(self, current: Discretisation, cells: ErrorMap, ratio: float, work: Work) -> None:
        self._current, self._work, errors, layout = current, work, cells.errors, current.layout
        items, count = layout.items(errors), len(layout.refinable)
        errors = errors * ratio / max(errors.sum(), 1e-300)
        self._errors = np.bincount(items, errors, count)
        # At low orders a smooth cell's own rate is mostly noise, and the common one is nearer.
        singular = np.isfinite(layout.strengths)
        trust = np.where(singular, 1, np.interp(current.order, POLICY.trusted_orders, (0, 1)))
        contractions = cells.contractions**trust * cells.contraction ** (1 - trust)
        raised = np.bincount(items, errors * contractions, count)
        self._contractions = raised / self._errors.clip(min=1e-300)
        self._is_cell = np.arange(count) < len(layout.base.cells)
        left = (POLICY.bisection_gain * self._contractions**2).clip(2.0**-current.order)
        smooth = np.bincount(items, singular, count) == 0
        left[smooth] = left[smooth].clip(max=2 ** (-current.order / 2))
        # Halving a cell whose layers converge well only shifts them; but layers can go deeper.
        layered = np.flatnonzero(layout.holds_layers)
        left[layered[self._contractions[layered] < RATIO]] = POLICY.least_gain
        left[~self._is_cell] = RATIO ** POLICY.layers_at_once[current.layout.dim - 1]
        self._left = np.where(layout.refinable, left.clip(max=POLICY.least_gain), 1.0)
        """The share of its error that refining an item leaves."""

    def marked(self, raised: int) -> Array:
        """The fewest items whose refinement, with so many more orders, comes near the aim."""
        errors = self._errors * self._contractions**raised
        gains = errors * (1 - self._left)
        wanted = (errors.sum() - POLICY.aim) / max(gains.sum(), 1e-300)
        if wanted <= 0:
            return np.zeros(0, dtype=int)
        return largest(gains, float(np.clip(wanted, *POLICY.marked_share)))

    def choices(self, room: int, seen: float) -> Iterator[Discretisation]:
        """Those at most `room` orders higher, by the work that it takes to finish from them.

        `seen` is the share of the error that the latest order left. Many weak singularities make
        each order gain less than the one before, which the cells' rates show too late.
        """
        current, costed = self._current, []
        if room:
            orders = _orders_needed(self._errors, self._contractions.clip(min=min(seen, 1)))
            step = int(np.clip(np.floor(orders), 1, min(room, POLICY.orders_at_once)))
            cost = self._cost(current, 1, max(orders, 1))
            if orders > room + 1:
                # The orders will run out, and a new mesh be solved after all.
                cost += self._work.of_mesh(current.layout) + self._cost(
                    current, room + 1 - ORDERS, room
                )
            costed.append((cost, current.at_order(current.order + step)))
        for raised in range(min(room, POLICY.orders_at_once) + 1):
            if len(marked := self.marked(raised)):
                costed.append(self._refining(marked, raised))
        return (choice for _, choice in sorted(costed, key=lambda pair: pair[0]))

    def _refining(self, marked: Array, raised: int) -> tuple[float, Discretisation]:
        current, contractions = self._current, self._contractions.copy()
        errors = self._errors * contractions**raised
        at_corners = errors[marked[~self._is_cell[marked]]].sum()
        errors[marked] *= self._left[marked]
        cells = marked[self._is_cell[marked]]
        contractions[cells] *= POLICY.bisected_contraction
        twice = cells[:0]
        if current.layout.dim < 3 and errors.sum() > 1:
            twice = cells[errors[cells] * len(cells) > POLICY.aim]
            errors[twice] *= self._left[twice]
        layout = current.layout.refined(marked, max(2 * at_corners / POLICY.aim, 1), twice)
        finer = Discretisation(layout, current.order + raised)
        solves = self._cost(finer, 1 - ORDERS, _orders_needed(errors, contractions))
        return POLICY.new_mesh_risk * (self._work.of_mesh(layout) + solves), finer

    def _cost(self, choice: Discretisation, first: int, last: float) -> float:
        """Of solving from `first` to `last` orders above its own; a fraction counts as such."""
        return sum(
            min(1, last + 1 - step) * self._work.of_order(choice.layout, choice.order + step)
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
