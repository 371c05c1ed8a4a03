"""From the arguments of a search to its physics: its states, and the rates between them."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..domains.geometry import Geometry
from ..domains.unbounded import Unbounded
from ..states import State
from ..util import checks
from ..util.arrays import Array
from ..util.errors import InputError
from .coefficients import Coefficient
from .parsing import by_target, has, mapping, parse_boundaries, parse_state
from .statement import Physics, StatePhysics

_SUM_SLACK = 1e-6
"""Probabilities that were typed with six digits add up to 1 so closely."""


def parse_physics(
    geometry: Geometry, targets: Any, common: State, resetting: Any, states: Any, switching: Any
) -> Physics:
    """Check whatever needs no mesh. `common` holds the coefficients that states inherit."""
    names = parse_boundaries(geometry, targets, "target")
    if states is None:
        if switching:
            raise InputError("switching needs states, such as states={'free': fr.State(), ...}.")
        parsed: tuple[StatePhysics, ...] = (parse_state(geometry, names, common),)
    else:
        parsed = _states(geometry, names, common, states)
    rates = _switching(parsed, switching)
    physics = Physics(
        parsed, checks.non_negative(resetting, "resetting"), rates, states is not None
    )
    _check_capture(physics)
    is_basic = physics.is_plain and physics.targets
    if not is_basic and isinstance(geometry, Unbounded) and geometry.enclosure is None:
        raise InputError(
            "A search with states, or without a target, needs a finite domain or open space: give "
            "the wedge a radius, or the tree a number of generations."
        )
    return replace(physics, surfaces=_surfaces(geometry, physics))


def _check_capture(physics: Physics) -> None:
    if physics.targets and not any(state.captures for state in physics.states):
        if all(state.is_immobile for state in physics.states):
            raise InputError("No state moves, so the searcher is never captured.")
        rates = "reactivity or absorption" if "absorption" in physics.features else "reactivity"
        where = " in every state that moves" * physics.has_states
        raise InputError(f"Every target has {rates} 0{where}, so the searcher is never captured.")


def _states(
    geometry: Geometry, targets: list[Hashable], common: State, given: Any
) -> tuple[StatePhysics, ...]:
    if not (isinstance(given, Mapping) and given):
        raise InputError(f"states must be a mapping such as {{'free': fr.State()}}: {given!r:.80}")
    for name, state in given.items():
        if not isinstance(state, State):
            raise InputError(f"The state {name!r} must be an fr.State, not {state!r:.80}.")
    if all(state.on is not None for state in given.values()):
        raise InputError(
            "Every state is on a boundary. Add one in the bulk, or search domain.surface()."
        )
    every = (common, *given.values())
    volume_targets = {
        k: None for each in every for k in mapping(each.absorption, "absorption", "'bulk'")
    }
    states = []
    for name, own in given.items():
        label = f" of the state {name!r}"
        inherited = State(diffusivity=0) if own.on is not None else common
        merged = _overridden(inherited, own, targets, volume_targets)
        on = tuple(parse_boundaries(geometry, own.on, f"boundary{label}"))
        if own.on is not None and not on:
            raise InputError(f"The state {name!r} is on no boundary; name one, or leave out on=.")
        parsed = replace(parse_state(geometry, targets, merged, label), name=name, on=on)
        states.append(_as_it_can_move(geometry, parsed))
    return tuple(states)


def _overridden(
    common: State, own: State, targets: list[Hashable], volume_targets: Mapping[Hashable, Any]
) -> State:
    def chosen(name: str) -> Any:
        value = getattr(own, name)
        return getattr(common, name) if value is None else value

    walls = [mapping(each.permeability, "permeability", "('a', 'b')") for each in (common, own)]
    reversed_keys = {key[::-1] for key in walls[1] if isinstance(key, tuple)}
    return State(
        chosen("diffusivity"),
        chosen("drift"),
        chosen("potential"),
        {**by_target(targets, common.reactivity), **by_target(targets, own.reactivity)},
        {**volume_targets, **(common.absorption or {}), **(own.absorption or {})},
        {**{key: P for key, P in walls[0].items() if key not in reversed_keys}, **walls[1]},
    )


def _as_it_can_move(geometry: Geometry, state: StatePhysics) -> StatePhysics:
    """Refuse what cannot work, and drop what has no effect."""
    if state.on and state.permeability:
        raise InputError(f"The state {state.name!r} is on a boundary, so it meets no walls.")
    if state.on and geometry.dim == 1:
        # The boundary of an interval is a point.
        still = replace(state.diffusivity, pieces={None: np.zeros(1)}, positive=False)
        state = replace(state, diffusivity=still, drift=replace(state.drift, pieces={}))
    if state.runs and geometry.dim > 1:
        raise InputError(
            f"The state {state.name!r} has a drift but no diffusion, which works on intervals and "
            f"networks only. In {geometry.dim}D give it a small diffusivity, or drift=0 if it "
            "should stand still."
        )
    if state.is_immobile:
        none = dict.fromkeys(state.reactivities, 0.0)
        return replace(state, reactivities=none, reactivity_profiles={}, permeability={})
    for name in state.on:
        if state.reactivities.get(name):
            raise InputError(
                f"The state {state.name!r} lives on the target {name!r}, which could capture it "
                f"only at a rim. Leave {name!r} out of on=, or give the state "
                f"reactivity={{{name!r}: 0}}; an absorption captures it anywhere on a boundary."
            )
    return state


def _switching(states: Sequence[StatePhysics], given: Any) -> dict[tuple[int, int], Coefficient]:
    numbers = {state.name: number for number, state in enumerate(states)}
    rates = {}
    for key, value in mapping(given, "switching", "('free', 'bound')").items():
        if not isinstance(key, tuple) or len(key) != 2 or key[0] == key[1]:
            raise InputError(
                f"A key of switching must be a pair of different states, not {key!r}. "
                f"The states are {checks.listing(numbers)}."
            )
        for name in key:
            if name not in numbers:
                raise checks.unknown_name("state in switching", name, numbers)
        rate = Coefficient.parse(f"switching[{key!r}]", value, non_negative=True)
        if rate.is_zero:
            continue
        bulk, other = sorted((states[numbers[name]] for name in key), key=lambda s: bool(s.on))
        if other.on and not bulk.on and bulk.is_immobile:
            raise InputError(
                f"The state {bulk.name!r} stands still in the bulk, so it neither reaches nor "
                f"leaves a boundary. It cannot exchange with {other.name!r}, which lives on one."
            )
        rates[numbers[key[0]], numbers[key[1]]] = rate
    return rates


def _surfaces(geometry: Geometry, physics: Physics) -> tuple[Hashable, ...]:
    on = [bool(state.on) for state in physics.states]
    rates = [rate for (a, b), rate in physics.switching.items() if on[a] or on[b]]
    names: list[Hashable] = []
    for state in filter(lambda each: each.on, physics.states):
        names += state.on
        rates += state.coefficients()
    known = geometry.boundaries if names else ()
    names += [key for rate in rates for key in rate.pieces if key is not None and has(known, key)]
    return tuple(dict.fromkeys(names))


def parse_state_name(physics: Physics, given: Any) -> int:
    """The number of one state."""
    if isinstance(given, Mapping):
        raise InputError(f"Here state is the name of one state, not {given!r:.80}.")
    return int(parse_shares(physics, given).argmax())


def parse_shares(physics: Physics, given: Any) -> Array:
    """The probability of each state, from a name or a mapping; by default the first state."""
    numbers = {state.name: number for number, state in enumerate(physics.states)}
    shares = np.zeros(len(numbers))
    if given is None:
        shares[0] = 1
        return shares
    if not physics.has_states:
        raise InputError(f"state={given!r:.80} needs a Search with states.")
    for name, share in given.items() if isinstance(given, Mapping) else [(given, 1.0)]:
        if not has(numbers, name):
            raise checks.unknown_name("state", name, numbers)
        shares[numbers[name]] = checks.non_negative(share, f"The probability of {name!r}")
    if abs(shares.sum() - 1) > _SUM_SLACK:
        raise InputError(f"The states' probabilities must add up to 1, not {shares.sum():g}.")
    return shares / shares.sum()
