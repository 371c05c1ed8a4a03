"""`field`: from a result and the name of a quantity to its map."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from ..adaptive.solution import Solution
from ..laplace.goal import Goal
from ..laplace.law import Law
from ..physics.scheme import parse_shares, parse_state_name
from ..physics.statement import Physics
from ..renewal.accumulation import Accumulation
from ..renewal.arguments import target_index
from ..renewal.counts import Counts
from ..renewal.delays import KeptTransforms, delay_transforms
from ..renewal.rounds import Rounds, Rules, rounds_of
from ..results.passage import FirstPassage, readings_of
from ..results.quantities import QUANTITIES, names_of
from ..results.readings import conditional_goal, moment_goal, splitting_goal
from ..states import StateLike
from ..util import checks
from ..util.arrays import Array
from ..util.errors import InputError
from ..util.tolerances import note_tolerance
from .by_start import Formula
from .result import Drawing, Field
from .sampled import sample
from .setups import Setup, at_time, by_start, from_start

DENSITIES = {"landing": True, "occupancy": False, "concentration": False}
"""The maps for one start, and whether each belongs to a target."""


@overload
def field(
    result: FirstPassage | Accumulation,
    quantity: str,
    target: Hashable | None = None,
    *,
    state: StateLike | None = None,
    t: float | None = None,
) -> Field: ...
@overload
def field(
    result: FirstPassage | Accumulation,
    quantity: str,
    target: Hashable | None = None,
    *,
    state: StateLike | None = None,
    t: Sequence[float] | Array,
) -> list[Field]: ...
def field(
    result: FirstPassage | Accumulation,
    quantity: str,
    target: Hashable | None = None,
    *,
    state: StateLike | None = None,
    t: ArrayLike | None = None,
) -> Field | list[Field]:
    """Map a quantity over all starts, or map where the searcher from one start goes.

    Parameters
    ----------
    result
        From `Search.solve`, or from `accumulate` with a single degradation rate.
    quantity
        By start: "splitting", "mfpt" or "conditional_mfpt"; of an accumulation also "mean", "fano"
        or "rate". For the result's one start: "landing", the probability of capture per unit of
        the target's length, area or volume, and "occupancy", the mean time spent per unit volume;
        and "concentration", the probability per unit volume at the time `t`.
    target
        Needed if there are several, except for "mfpt", "occupancy" and "concentration".
    state
        For a search with states. In a map by start it is the start's, as in `Search.solve`; by
        default the result's own. In an occupancy or a concentration it is the searcher's; by
        default all in the bulk. The map of a state on a boundary covers that boundary.
    t
        The time of a concentration. Several give a list of maps, which `export` writes as a series.

    Returns
    -------
    Field
        The values and their errors on a grid of straight cells, fine enough to interpolate on.
        A landing map covers its target, and a map of open space the neighbourhood of the bodies.

    Warns
    -----
    AccuracyWarning
        If a point misses `tol`, or the map has more detail than a grid can hold.

    Notes
    -----
    A map by start meets `tol` at every point, relative to its largest value. A density meets it
    relative to its own value, or to its mean if that is larger; but only to 5% right beside a
    point start or a corner or rim of the target, where it is singular. On a 3D mesh it meets `tol`
    relative to its largest value away from those. Landing on an absorbing target with many flat
    facets, as from a 3D label image, may not finish: give the target a finite reactivity.

    Examples
    --------
    >>> import fem_resacc as fr
    >>> passage = fr.Search(fr.disk([0, 0], 1), ["disk"]).solve([0.5, 0])
    >>> float(fr.field(passage, "mfpt").values.max().round(3))
    0.25
    >>> landing = fr.field(passage, "landing")
    >>> float(landing.values.max().round(2)), round(landing.integral(), 2)
    (0.48, 1.0)
    """
    rounds = rounds_of(result) if isinstance(result, Accumulation) else None
    passage = rounds.passage if rounds else result
    solution = readings_of(passage).source if isinstance(passage, FirstPassage) else None
    if not (isinstance(passage, FirstPassage) and isinstance(solution, Solution)):
        raise InputError(
            "A field needs the result of Search.solve, or an accumulation of it. "
            "A closed form has no mesh to map on."
        )
    if (quantity == "concentration") == (t is None):
        raise InputError('The map of "concentration" needs t=, and no other takes it.')
    if target is not None:
        target_index(target, passage.targets)
    column = _column(passage.targets, target) if _is_per_target(quantity, rounds) else None
    name = quantity if column is None else f"{quantity} {passage.targets[column]}"
    name += _of_state(state)
    title = f"the map of {name}"
    note_tolerance(solution.tol)
    if t is None and not passage.targets:
        raise InputError(f'A search without a target has no {quantity!r}. Map its "concentration".')
    with solution.lock:
        if t is not None:
            _check_start(passage, quantity)
            return _concentrations(name, solution, t, _occupied(solution.physics, quantity, state))
        if quantity in DENSITIES:
            _check_start(passage, quantity)
            goal = Goal(title, splitting_goal().evaluate, moment=int(column is None))
            return _field(
                name,
                from_start(solution, column, _occupied(solution.physics, quantity, state), goal),
                goal,
            )
        formula = _formula(quantity, len(passage.targets), column, rounds)
        conditional = quantity == "conditional_mfpt"
        rates = np.array([formula.rate])
        goal = Goal(
            title, formula.evaluate, rates=rates, conditional=conditional, moment=formula.moment
        )
        shares = (
            solution.shares if state is None else parse_shares(solution.physics, state).tolist()
        )
        return _field(name, by_start(solution, formula, shares, goal), goal)


def _of_state(state: StateLike | None) -> str:
    """What a map's name says of the state that was asked for."""
    if isinstance(state, Mapping):
        return f" ({', '.join(f'{name} {share}' for name, share in state.items())})"
    return "" if state is None else f" ({state})"


def _concentrations(
    name: str, solution: Solution, t: ArrayLike, states: list[int]
) -> Field | list[Field]:
    times, maps = checks.non_negative_array(t, "t"), []
    if times.ndim > 1:
        raise InputError(f"t is one time or a list of times, not an array of shape {times.shape}.")
    for time in times.ravel().tolist():
        title, rates = f"the concentration at t = {time:g}", np.array([4 / time if time else 0.0])
        goal = Goal(title, splitting_goal().evaluate, rates=rates, moment=0, in_time=True)
        maps.append(replace(_field(name, at_time(solution, time, states, goal), goal), t=time))
    return maps if times.ndim else maps[0]


def _is_per_target(quantity: str, rounds: Rounds | None) -> bool:
    """Also checks that it can be mapped."""
    known = {name: each.per_target for name, each in QUANTITIES.items() if each.mapped} | DENSITIES
    if not isinstance(quantity, str) or quantity not in known:
        raise checks.unknown_name("quantity", quantity, list(known))
    if quantity in names_of("accumulation") and not rounds:
        raise InputError(f"To map {quantity!r}, pass the result of accumulate(passage, ...).")
    return known[quantity]


def _occupied(physics: Physics, quantity: str, state: StateLike | None) -> list[int]:
    if state is None:
        return [number for number, each in enumerate(physics.states) if not each.on]
    if quantity == "landing":
        raise InputError("A landing map counts the captures in all states, so it takes no state.")
    return [parse_state_name(physics, state)]


def _column(targets: tuple[Hashable, ...], target: Hashable | None) -> int:
    if target is None and len(targets) > 1:
        raise InputError(f"Say which target to map: {checks.listing(targets)}.")
    return 0 if target is None else target_index(target, targets)


def _check_start(passage: FirstPassage, quantity: str) -> None:
    times = np.ravel(passage.mfpt)
    if len(times) > 1:
        raise InputError(
            f"The {quantity} map is for one start, but this result has {len(times):,}. "
            "Solve for one point, or for a spread start such as fr.Uniform()."
        )
    if times[0] == 0:
        raise InputError(
            f"The search starts on a target and ends at once, so it has no {quantity} map. "
            "Move the start off the target."
        )


def _formula(quantity: str, count: int, column: int | None, rounds: Rounds | None) -> Formula:
    """The other targets are merged, as far as the quantity cannot tell them apart."""
    others = np.zeros(count, dtype=int) if column is None else 1 * (np.arange(count) != column)
    if rounds is None or quantity in names_of("passage"):
        goals = {"splitting": splitting_goal(), "mfpt": moment_goal(1)}
        goal = goals.get(quantity, conditional_goal(1))
        return Formula(others, partial(_first_column, goal), goal.moment)
    rules = rounds.rules
    if rules.restart is not None or rules.capacity is not None:
        raise InputError(f"A map of {quantity!r} by start takes neither restart nor capacity.")
    if len(rules.rates) != 1:
        raise InputError("A field needs one degradation rate; call accumulate with a number.")
    rates, delays = rules.rates[:, column], list(rules.delays.values())
    waits = delay_transforms(delays, rates)
    kinds = np.column_stack([others, [delay.mean for delay in delays], waits[:, 0, 0].T])
    _, first, groups = np.unique(kinds, axis=0, return_index=True, return_inverse=True)
    kept = [delays[k] for k in first]
    merged = replace(rules, degradation=rates, delays=dict(enumerate(kept)), own_rates=None)
    evaluate = partial(_statistic, quantity, merged, KeptTransforms(kept))
    instant = np.array([delay.mean == 0 for delay in kept])
    return Formula(groups.ravel(), evaluate, 1, rates.item(), instant)


def _first_column(goal: Goal, law: Law) -> Array:
    values = goal.evaluate(law)[0, :, 0]
    return values.clip(0, np.inf if goal.moment else 1)


def _statistic(quantity: str, rules: Rules, waits: KeptTransforms, law: Law) -> Array:
    counts = Counts(law, rules, waits)
    if quantity == "fano":
        return counts.fano[0, :, 0]
    mean = rules.searchers * counts.mean[0, :, 0].clip(min=0)
    return mean if quantity == "mean" else rules.degradation * mean


def _field(name: str, setup: Setup, goal: Goal) -> Field:
    sampled, values, errors = sample(setup.refiner, goal, setup.whole)
    grid = sampled.grid
    points, cells, source = sampled.in_space(grid, values)
    result = Field(
        name,
        points,
        cells,
        values[source],
        errors[source],
        _measures=grid.weights.sum(1) if grid.carrier.mesh.dim == 1 else None,
        _drawing=Drawing(setup.ball, sampled),
    )
    if setup.whole:
        sampled.check_integral(goal.name, result.integral())
    return result
