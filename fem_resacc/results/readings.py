"""The goals through which a solver is asked for each quantity of one search."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..laplace.goal import Estimate, Goal, Source
from ..laplace.law import Law, escapes, escaping
from ..util import checks
from ..util.arrays import Array
from ..util.errors import InputError
from ..util.tables import MOST_ROWS, Table, with_error

_HIGHEST_MOMENT = 20
_MOST_SENSITIVE = 1e6
"""With fewer arrivals than one in so many, the errors have died away with the density."""
_FEW_ARRIVALS = 1e-3
"""Where T is infinite, this share of the searchers stands in for 1/T in a density's scale."""


def splitting_goal() -> Goal:
    return Goal("the splitting probabilities", lambda law: law.moments(0), moment=0)


def moment_goal(order: int) -> Goal:
    def evaluate(law: Law) -> Array:
        moments = law.moments(order)
        return np.where(escapes(moments[0]), np.inf, moments[order].sum(-1))[None, :, None]

    name = "the mean time" if order == 1 else f"moment {order} of the time"
    return Goal(name, evaluate, np.abs, moment=order)


def splitting_and_mean(law: Law) -> Array:
    """The probabilities and then the mean time, as the columns of one goal."""
    return np.concatenate([law.moments(0), moment_goal(1).evaluate(law)], axis=2)


def conditional_goal(order: int) -> Goal:
    def evaluate(law: Law) -> Array:
        moments = law.moments(order)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(moments[0] == 0, np.nan, moments[order] / moments[0])[None]

    return Goal("the conditional times", evaluate, np.abs, conditional=True, moment=order)


class Readings:
    """Every quantity of a passage as (value, error), in the shapes that users see."""

    def __init__(self, source: Source, single_start: bool) -> None:
        self.source, self.single_start = source, single_start
        self._kept: dict[Hashable, Estimate] = {}
        self._latest: tuple[Hashable, Estimate] | None = None

    def _estimated(self, goal: Goal, arguments: Array | None) -> Estimate:
        """Moments are kept for good, and other readings until the next: `.error` often follows."""
        if arguments is None:
            key: Hashable = goal.name, goal.moment
            if key not in self._kept:
                self._kept[key] = self.source.estimate(goal)
            return self._kept[key]
        key, latest = (goal.name, arguments.dtype, arguments.tobytes()), self._latest
        if latest is None or latest[0] != key:
            self._latest = latest = key, self.source.estimate(goal)
        return latest[1]

    def _read(
        self, goal: Goal, arguments: Array | None = None, per_target: bool = True
    ) -> Estimate:
        shape = () if arguments is None else arguments.shape

        def arrange(values: Array) -> Array:
            values = values[:, 0] if self.single_start else values
            values = values if per_target else values[..., 0]
            return values.reshape(shape + values.shape[1:])

        values, errors = self._estimated(goal, arguments)
        return arrange(values), arrange(errors)

    def splitting(self) -> Estimate:
        value, error = self._read(splitting_goal())
        return value.clip(0, 1), error

    def moment(self, order: int) -> Estimate:
        return self._read(moment_goal(_order(order)), per_target=False)

    def conditional_moment(self, order: int) -> Estimate:
        return self._read(conditional_goal(_order(order)))

    def flux(self, s: ArrayLike) -> Estimate:
        rates = checks.non_negative_array(s, "s", allow_complex=True)
        flat = rates.ravel()
        goal = Goal("the flux", lambda law: law.transforms(flat).flux, rates=abs(flat), moment=0)
        value, error = self._read(goal, rates)
        return (value if np.iscomplexobj(value) else value.clip(0, 1)), error

    def survival_transform(self, s: ArrayLike) -> Estimate:
        rates = checks.non_negative_array(s, "s", allow_complex=True)
        flat = rates.ravel()

        def evaluate(law: Law) -> Array:
            lost = escaping(law.moments(0)[0])
            with np.errstate(divide="ignore", invalid="ignore"):
                forever = np.where(lost > 0, lost / flat[:, None], 0.0)
            return (law.transforms(flat).tail.sum(-1) + forever)[..., None]

        goal = Goal("the survival transform", evaluate, np.abs, abs(flat))
        return self._read(goal, rates, per_target=False)

    def density(self, t: ArrayLike) -> Estimate:
        times = checks.non_negative_array(t, "t")
        later, rates = _later(times.ravel())
        s = 1 / times.ravel()[later]

        def evaluate(law: Law) -> Array:
            durations = law.moments(1)[1]
            values = np.zeros((times.size, *durations.shape))
            if later.any():
                values[later] = law.in_time(times.ravel()[later])[0]
            # A start on a target is captured at t = 0 exactly, and has no density after.
            return np.where(durations.sum(-1, keepdims=True) == 0, 0.0, values)

        def typical(law: Law) -> Array:
            """Half of 1/T, or of J̃(1/t) / t: the size that a density can have around time t."""
            mean = law.moments(1)[1].sum(-1)
            sizes = np.tile(1 / np.where(mean > 0, mean, np.inf), (times.size, 1))
            if later.any():
                arrived = law.transforms(s).flux.sum(-1)
                arrived = np.where(np.isinf(mean), np.maximum(arrived, _FEW_ARRIVALS), arrived)
                sizes[later] = np.maximum(sizes[later], arrived * s[:, None])
            return sizes[..., None] / 2

        def half_total(values: Array) -> Array:
            return values.sum(-1, keepdims=True) / 2

        goal = Goal("the density", evaluate, half_total, rates, least_scale=typical, in_time=True)
        if later.any():
            # A law's errors are shares of one searcher, of whom few may arrive by time t.
            arrivals = self.source.glance(replace(goal, evaluate=typical))[later, :, 0] / s[:, None]
            sensitivity = 1 / arrivals[arrivals > 0].min(initial=1)
            goal = replace(goal, sensitivity=min(sensitivity, _MOST_SENSITIVE))
        value, error = self._read(goal, times)
        return value.clip(min=0), error

    def survival(self, t: ArrayLike, searchers: int = 1) -> Estimate:
        """The probability that all of so many searchers are still free."""
        times = checks.non_negative_array(t, "t")
        later, rates = _later(times.ravel())

        def evaluate(law: Law) -> Array:
            splitting, durations = law.moments(1)
            lost = escaping(splitting)
            values = np.tile(((durations.sum(-1) > 0) | (lost > 0)).astype(float), (times.size, 1))
            if later.any():
                values[later] = law.in_time(times.ravel()[later])[1].sum(-1) + lost
            return (values.clip(0, 1) ** searchers if searchers > 1 else values)[..., None]

        name = "the survival probability" + (f" of {searchers}" if searchers > 1 else "")
        goal = Goal(name, evaluate, rates=rates, moment=0, sensitivity=searchers, in_time=True)
        value, error = self._read(goal, times, per_target=False)
        return value.clip(0, 1), error

    def presence(self, t: ArrayLike, region: Hashable, state: Hashable) -> Estimate:
        if region is None and state is None:
            return self.survival(t)
        times = checks.non_negative_array(t, "t")
        key, latest = ("presence", repr(region), repr(state), times.tobytes()), self._latest
        if latest is None or latest[0] != key:
            values, errors = self.source.presence(times.ravel(), region, state)
            if not times.all():
                values[times.ravel() == 0] *= self.survival(0.0)[0]
            self._latest = latest = key, (values.clip(0, 1), errors)
        shape = times.shape if self.single_start else (*times.shape, -1)
        return latest[1][0].reshape(shape), latest[1][1].reshape(shape)

    def decay_rate(self) -> Estimate:
        goal = Goal("the decay rate", lambda law: law.decay_rates()[None, :, None], np.abs)
        if (goal.name, goal.moment) not in self._kept:
            # How far an infinite domain must reach depends on the answer.
            guess = self.source.glance(goal)
            goal = replace(goal, growth=guess[np.isfinite(guess)].max(initial=0))
        return self._read(goal, per_target=False)

    def table(self, title: str, targets: Sequence[Hashable], values: Array, errors: Array) -> Table:
        """Of the probabilities and then the mean time, given with axes (start, target + 1)."""
        if not targets:
            return Table(title, ["targets", "mfpt"], [["none", "inf"]])
        rows = [
            [start, name, with_error(values[start, k], errors[start, k])]
            + [with_error(values[start, -1], errors[start, -1]) if k == 0 else ""]
            for start in range(min(len(values), MOST_ROWS))
            for k, name in enumerate(targets)
        ]
        first = int(self.single_start)
        header = ["start", "target", "splitting", "mfpt (any target)"][first:]
        omitted = len(values) * len(targets) - len(rows)
        return Table(title, header, [row[first:] for row in rows], omitted)


def _order(order: int) -> int:
    if checks.whole(order, "The order of a moment", 1) > _HIGHEST_MOMENT:
        raise InputError(f"Moments are available up to order {_HIGHEST_MOMENT}, not {order}.")
    return int(order)


def _later(times: Array) -> tuple[Array, Array]:
    """Which times are after 0, and the s that governs each."""
    later = times > 0
    return later, np.where(later, 4 / np.where(later, times, 1), 0.0)
