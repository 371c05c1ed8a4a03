"""Open a store for a study, by its digests and by computing a stored point again."""

from collections.abc import Collection, Mapping
from contextlib import closing
from typing import Literal, TypeAlias

import numpy as np

from .agreement import differences
from .grid import ParameterGrid
from .identity.origins import build
from .identity.record import Comparison
from .outcome import PointResult
from .runners import Runner
from .store import Store

_Finding: TypeAlias = Literal["same", "changed", "failed", "random", "unclear"]
_KEEP = "If the stored points are still right, pass check_function=False"
_KEEP_UNCHECKED = f"{_KEEP} and recheck=False"
# A random function may repeat itself by chance, so a quick one is asked several times.
_QUICK_SECONDS, _QUICK_REPEATS, _SLOW_REPEATS = 0.5, 12, 2
# On another mesh a small probability may move by twice tol. Where the digests leave open whether
# the study has changed, only the usual error is allowed, lest a short time pass for a probability.
_ABSOLUTE, _ABSOLUTE_IN_DOUBT = 2.0, 0.1


def resume(
    store: Store, grid: ParameterGrid, run: Runner, check_function: bool, recheck: bool
) -> tuple[dict[int, PointResult], str]:
    """The stored points, and a warning if they could not be confirmed. Raises if they are stale."""
    comparison = store.comparison
    _refuse_certain_changes(store, check_function)
    done, warning = store.load(), ""
    in_doubt = bool(comparison.doubtful) or (check_function and comparison.function != "same")
    if done and in_doubt and check_function and not recheck:
        what = "an upgrade, or the order of a dict, leaves open whether it belongs to this study"
        raise store.refusal(f"needs a recheck: {what}", f"Leave recheck on. {_KEEP} as well")
    if recheck and (check_function or in_doubt):
        for point in _witnesses(grid, done, comparison, store.vouched, check_function):
            warning = _confirm(store, grid, run, point, done[point], in_doubt) or warning
    store.adopt(done, vouch=not check_function)
    return done, warning


def _refuse_certain_changes(store: Store, check_function: bool) -> None:
    if change := store.comparison.grid_change:
        raise store.refusal(f"belongs to another study: the grid differs in the {change}")
    if check_function and store.comparison.function == "changed":
        what = f"the function, or a value that it uses, has changed{store.python_change}"
        raise store.refusal(f"belongs to another study: {what}", _KEEP)


def _confirm(
    store: Store, grid: ParameterGrid, run: Runner, point: int, stored: PointResult, in_doubt: bool
) -> str:
    """Compute a point again. Raises if it differs, and gives a warning if that cannot be told."""
    upgraded, absolute = stored.build != build(), 0.0
    if upgraded or store.holds_solved_result:
        absolute = _ABSOLUTE_IN_DOUBT if in_doubt else _ABSOLUTE
    finding, how = _recheck(run, point, stored, absolute)
    what = f"on computing the stored point {grid.describe(point)} again, {how}"
    if finding == "changed" or (finding == "failed" and in_doubt):
        if upgraded:
            what += " (another installation stored it, whose solver may have erred)"
        cure = _KEEP_UNCHECKED if store.comparison.doubtful else _KEEP
        raise store.refusal(f"belongs to another study: {what}", cure)
    unconfirmed = finding in ("failed", "unclear") or (finding == "random" and in_doubt)
    return f"The store is used unconfirmed: {what}." if unconfirmed else ""


def _recheck(run: Runner, point: int, stored: PointResult, absolute: float) -> tuple[_Finding, str]:
    """What computing the point again shows, also in words."""

    def evaluate(times: int) -> list[PointResult]:
        # In one process, so that a seeded generator moves on from call to call.
        with closing(run([point] * times, True)) as arrivals:
            return [outcome for _, outcome in arrivals]

    (fresh,) = evaluate(1)
    if fresh.failure:
        return "failed", f"it failed with {fresh.failure}"
    if not (changed := differences(stored, fresh)):
        return "same", ""
    repeats = evaluate(_QUICK_REPEATS if fresh.seconds < _QUICK_SECONDS else _SLOW_REPEATS)
    random = {name for each in repeats if not each.failure for name in differences(fresh, each)}
    if len(repeats) == _QUICK_REPEATS:
        random |= {name for name in changed if _ticks(name, [fresh, *repeats])}
    steady = {name: f"{name!r} {how}" for name, how in changed.items() if name not in random}
    certain = differences(stored, fresh, absolute)
    if beyond := [how for name, how in steady.items() if name in certain]:
        return "changed", beyond[0]
    if steady:
        return "unclear", f"{min(steady.values())}, within tol only for a probability or a flux"
    if any(name not in random and not name.endswith("_error") for name in fresh.variables):
        return "same", ""
    return "random", "it proved to be random"


def _ticks(name: str, outcomes: list[PointResult]) -> bool:
    """Whether a number rises with every call, as a clock does, if by less than rounding might."""
    found = [each.variables[name].values for each in outcomes if name in each.variables]
    numbers = all(values.ndim == 0 and values.dtype.kind in "fi" for values in found)
    return len(found) == len(outcomes) and numbers and bool((np.diff(found) > 0).all())


def _witnesses(
    grid: ParameterGrid,
    done: Mapping[int, PointResult],
    found: Comparison,
    vouched: Collection[int],
    check_function: bool,
) -> list[int]:
    """One stored point, or as many as it takes to try each value that is in doubt."""
    doubtful = found.doubtful
    if check_function and found.function == "reordered":
        # The order may decide which entry goes with which parameter.
        doubtful = {name: list(range(size)) for name, size in zip(grid.values, grid.shape)}
    untried = {(name, i) for name, positions in doubtful.items() for i in positions}
    ranked = sorted(done.keys() - vouched, key=lambda point: _rank(grid, point, done[point]))
    if not untried:
        return ranked[:1]
    places = {point: set(zip(grid.values, np.unravel_index(point, grid.shape))) for point in ranked}
    chosen = []
    for least in range(len(doubtful), 0, -1):
        for point in ranked:
            if len(places[point] & untried) >= least:
                chosen.append(point)
                untried -= places[point]
    return chosen or ranked[:1]


def _rank(
    grid: ParameterGrid, point: int, outcome: PointResult
) -> tuple[bool, bool, int, float, int]:
    """First the points that would show a change, and of those the quickest."""
    arrays = [each.values for each in outcome.variables.values() if each.values.dtype.kind != "U"]
    blank = not any((np.isfinite(values) & (values != 0)).any() for values in arrays)
    # A parameter of 0 hides a factor, and one of 1 a power.
    numbers = [each for each in grid.parameters(point).values() if isinstance(each, int | float)]
    hiding = 2 * numbers.count(0) + numbers.count(1)
    slowness = max(outcome.seconds, _QUICK_SECONDS)
    return blank, bool(outcome.warnings), hiding, slowness, -point
