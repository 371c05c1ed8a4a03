"""The result of one search."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .laplace.diagnostics import Diagnostics
from .laplace.goal import Goal, Source
from .laplace.law import Law
from .util import checks
from .util.arrays import Array
from .util.errors import InputError
from .util.tables import Table, Tabulated, with_error

_HIGHEST_MOMENT = 20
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


def conditional_goal(order: int) -> Goal:
    def evaluate(law: Law) -> Array:
        moments = law.moments(order)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(moments[0] == 0, np.nan, moments[order] / moments[0])[None]

    return Goal("the conditional times", evaluate, np.abs, conditional=True, moment=order)


def escapes(splitting: Array) -> Array:
    """For each start, whether the searcher may never be captured."""
    return splitting.sum(-1) < 1 - 1e-12


class _Readings:
    """Every quantity of a passage as (value, error), in the shapes that users see."""

    def __init__(self, source: Source, single_start: bool) -> None:
        self.source, self.single_start = source, single_start
        self._kept: dict[Hashable, tuple[Array, Array]] = {}
        self._latest: tuple[Hashable, tuple[Array, Array]] | None = None

    def _certified(self, goal: Goal, arguments: Array | None) -> tuple[Array, Array]:
        """Moments are kept for good, and other readings until the next: `.error` often follows."""
        if arguments is None:
            key: Hashable = goal.name, goal.moment
            if key not in self._kept:
                self._kept[key] = self.source.certify(goal)
            return self._kept[key]
        key, latest = (goal.name, arguments.dtype, arguments.tobytes()), self._latest
        if latest is None or latest[0] != key:
            self._latest = latest = key, self.source.certify(goal)
        return latest[1]

    def _read(
        self, goal: Goal, arguments: Array | None = None, per_target: bool = True
    ) -> tuple[Array, Array]:
        def arrange(values: Array) -> Array:
            values = values[:, 0] if self.single_start else values
            values = values if per_target else values[..., 0]
            return values.reshape(np.shape(arguments) + values.shape[1:])

        values, errors = self._certified(goal, arguments)
        return arrange(values), arrange(errors)

    def splitting(self) -> tuple[Array, Array]:
        value, error = self._read(splitting_goal())
        return value.clip(0, 1), error

    def moment(self, order: int) -> tuple[Array, Array]:
        return self._read(moment_goal(_order(order)), per_target=False)

    def conditional_moment(self, order: int) -> tuple[Array, Array]:
        return self._read(conditional_goal(_order(order)))

    def flux(self, s: ArrayLike) -> tuple[Array, Array]:
        rates = _argument(s, "s", allow_complex=True)
        flat = rates.ravel()
        goal = Goal("the flux", lambda law: law.transforms(flat).flux, rates=abs(flat), moment=0)
        value, error = self._read(goal, rates)
        return (value if np.iscomplexobj(value) else value.clip(0, 1)), error

    def survival_transform(self, s: ArrayLike) -> tuple[Array, Array]:
        rates = _argument(s, "s", allow_complex=True)
        flat = rates.ravel()

        def evaluate(law: Law) -> Array:
            splitting = law.moments(0)[0]
            lost = np.where(escapes(splitting), 1 - splitting.sum(-1), 0.0)
            with np.errstate(divide="ignore", invalid="ignore"):
                forever = np.where(lost > 0, lost / flat[:, None], 0.0)
            return (law.transforms(flat).tail.sum(-1) + forever)[..., None]

        goal = Goal("the survival transform", evaluate, np.abs, abs(flat))
        return self._read(goal, rates, per_target=False)

    def density(self, t: ArrayLike) -> tuple[Array, Array]:
        times = _argument(t, "t")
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

        goal = Goal("the density", evaluate, half_total, rates, least_scale=typical)
        value, error = self._read(goal, times)
        return value.clip(min=0), error

    def survival(self, t: ArrayLike) -> tuple[Array, Array]:
        times = _argument(t, "t")
        later, rates = _later(times.ravel())

        def evaluate(law: Law) -> Array:
            splitting, durations = law.moments(1)
            lost = np.where(escapes(splitting), 1 - splitting.sum(-1), 0.0)
            values = np.tile((durations.sum(-1) > 0).astype(float), (times.size, 1))
            if later.any():
                values[later] = law.in_time(times.ravel()[later])[1].sum(-1) + lost
            return values[..., None]

        goal = Goal("the survival probability", evaluate, rates=rates, moment=0)
        value, error = self._read(goal, times, per_target=False)
        return value.clip(0, 1), error


def _order(order: int) -> int:
    if checks.whole(order, "The order of a moment", 1) > _HIGHEST_MOMENT:
        raise InputError(f"Moments are available up to order {_HIGHEST_MOMENT}, not {order}.")
    return int(order)


def _argument(values: ArrayLike, name: str, allow_complex: bool = False) -> Array:
    array = checks.finite_array(values, name, allow_complex)
    if array.size == 0:
        raise InputError(f"{name} is empty; give at least one value.")
    if (array.real < 0).any():
        raise InputError(f"{name} must not be negative, but holds {array[array.real < 0][0]:g}.")
    return array


def _later(times: Array) -> tuple[Array, Array]:
    """Which times are after 0, and the s that governs each."""
    later = times > 0
    return later, np.where(later, 4 / np.where(later, times, 1), 0.0)


class _Quantities:
    """The names shared by a passage and its errors."""

    def __init__(self, readings: _Readings, part: int) -> None:
        self._readings, self._part = readings, part

    def _pick(self, pair: tuple[Array, Array]) -> Any:
        return np.array(pair[self._part])[()]

    @property
    def splitting(self) -> Array:
        """The probability π_k that target k captures the searcher."""
        return self._pick(self._readings.splitting())

    @property
    def mfpt(self) -> Array:
        """The mean time T to capture by any target; inf where it diverges or escape is possible."""
        return self.moment(1)

    @property
    def conditional_mfpt(self) -> Array:
        """The mean time T_k of the searches that end at k; NaN where none does."""
        return self.conditional_moment(1)

    def moment(self, order: int) -> Array:
        """The mean of the capture time raised to the power `order`."""
        return self._pick(self._readings.moment(order))

    def conditional_moment(self, order: int) -> Array:
        """The same among the searches that end at each target."""
        return self._pick(self._readings.conditional_moment(order))

    def flux(self, s: ArrayLike) -> Array:
        """The Laplace transform J̃_k(s) of the flux into each target, for Re s ≥ 0."""
        return self._pick(self._readings.flux(s))

    def survival_transform(self, s: ArrayLike) -> Array:
        """The Laplace transform Q̃(s) of `survival`. ΣJ̃ + sQ̃ = 1."""
        return self._pick(self._readings.survival_transform(s))

    def density(self, t: ArrayLike) -> Array:
        """The probability per unit time J_k(t) of capture by each target."""
        return self._pick(self._readings.density(t))

    def survival(self, t: ArrayLike) -> Array:
        """The probability Q(t) that the searcher is still free."""
        return self._pick(self._readings.survival(t))


class FirstPassage(_Quantities, Tabulated):
    """Where and when one searcher is captured. Made by `Search.solve` and `fem_resacc.exact`.

    Axes run: the argument's, the starts', the targets'. A scalar argument or a single start adds
    no axis. Reading a quantity refines the solution if that quantity needs it.

    Attributes
    ----------
    targets : tuple
        The targets' names, in the order of the last axis.
    error
        The same quantities' estimated absolute errors, under the same names.
    """

    def __init__(self, targets: Sequence[Hashable], source: Source, single_start: bool) -> None:
        super().__init__(_Readings(source, single_start), 0)
        self.targets = tuple(targets)
        self.error = _Quantities(self._readings, 1)
        self._source, self._single_start = source, single_start

    @property
    def unknowns(self) -> int:
        """The size of the finest discretisation so far; 0 for a closed form."""
        return getattr(self._source, "unknowns", 0)

    @property
    def diagnostics(self) -> Diagnostics:
        """A table of the refinement's steps so far: order, unknowns, solver, error and time."""
        return Diagnostics(tuple(self._source.steps))

    def _table(self) -> Table:
        count = len(self.targets)
        splitting, splitting_error = (a.reshape(-1, count) for a in self._readings.splitting())
        time, time_error = (a.reshape(-1) for a in self._readings.moment(1))
        rows = [
            [start, name, with_error(splitting[start, k], splitting_error[start, k])]
            + [with_error(time[start], time_error[start]) if k == 0 else ""]
            for start in range(min(len(time), 24))
            for k, name in enumerate(self.targets)
        ]
        first = int(self._single_start)
        header = ["start", "target", "splitting", "mfpt (any target)"][first:]
        omitted = splitting.size - len(rows)
        return Table("First passage", header, [row[first:] for row in rows], omitted)
