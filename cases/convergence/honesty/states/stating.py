"""A drawn searcher as the arguments of `Search`, and its oracle as a `Truth`."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import wraps
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

import fem_resacc as fr
from fem_resacc.util.arrays import Array

from ..drawing import Dice, Frame, Setting
from ..oracles.circles import Circled, safe_radius
from ..oracles.inversion import Transform
from ..oracles.truth import Steady, Truth
from .searchers import SINKS, Searcher

NAMES = "abcd"
_ALMOST_ZERO = 1e-20
"""In open space the splitting probabilities are off by its root."""


class OutOfReach(Exception):
    """Some mean time is infinite or singular to rounding, so another problem must be drawn."""


def within_reach(draw: Callable[..., Setting]) -> Callable[..., Setting]:
    @wraps(draw)
    def redraw(*given: Any, **named: Any) -> Setting:
        while True:
            with suppress(OutOfReach, np.linalg.LinAlgError):
                return draw(*given, **named)

    return redraw


def arguments(
    dice: Dice,
    drawn: Searcher,
    frame: Frame,
    regions: Sequence[str],
    targets: dict[Any, Array],
    along: Any = 1.0,
    bound_on: Any = None,
    zeros: bool = False,
) -> dict[str, Any]:
    """Given the names of the media, each target's reactivities, and the direction of drifts.

    A region that was cut from another needs its `zeros` stated, or it inherits.
    """

    def by_region(values: Array) -> Any:
        if (values == values[0]).all():
            return values[0]
        return {name: value for name, value in zip(regions, values) if zeros or value.any()}

    diffusivity, drift, potential, switching, absorption = map(np.array, zip(*drawn.media))
    shared = by_region(diffusivity[:, 0] * frame.diffusivity) if drawn.diffusivity[0] else 1.0
    states, rates = {}, {}
    for a, name in enumerate(NAMES[: len(drawn.diffusivity)]):
        own: dict[str, Any] = {}
        if not diffusivity[0, a] or (diffusivity[:, a] != diffusivity[:, 0]).any():
            own["diffusivity"] = by_region(diffusivity[:, a] * frame.diffusivity)
        if drift[:, a].any():
            own["drift"] = by_region(np.multiply.outer(drift[:, a] * frame.speed, along))
        if potential[:, a].any():
            own["potential"] = by_region(potential[:, a])
        if absorption[:, a, 0].any():
            own["absorption"] = {SINKS[0]: by_region(absorption[:, a, 0] / frame.time)}
        if absorption[:, a, -1].any():
            rates[name, "lost"] = by_region(absorption[:, a, -1] / frame.time)
        differing = {k: each[a] * frame.speed for k, each in targets.items() if each[a] != each[0]}
        states[name] = fr.State(reactivity=differing or None, **own)
    for a, b in permutations(range(len(states)), 2):
        if switching[:, a, b].any():
            rates[NAMES[a], NAMES[b]] = by_region(switching[:, a, b] / frame.time)
    if drawn.sinks[-1]:
        states["lost"] = fr.State(
            dice.pick(0, frame.diffusivity), reactivity=0 if targets else None
        )
    if site := drawn.site:
        sink = {SINKS[1]: site.absorption[1] / frame.time} if drawn.sinks[1] else None
        sliding = site.diffusivity * frame.diffusivity or None
        states["bound"] = fr.State(sliding, absorption=sink, on=bound_on)
        rates |= {(a, "bound"): k * frame.speed for a, k in zip(NAMES, site.binding) if k}
        rates |= {("bound", a): k / frame.time for a, k in zip(NAMES, site.release) if k}
    return {
        "targets": list(targets),
        "diffusivity": shared,
        "reactivity": frame.reactivities({k: each[0] for k, each in targets.items()}),
        "states": states,
        "switching": rates,
    }


class Beginning(NamedTuple):
    state: str | dict[str, float]
    shares: Array
    """Of the oracle's states."""
    resetting: float


def beginning(dice: Dice, drawn: Searcher, bound: bool = False) -> Beginning:
    """A state or a mixture, which may include the site's if the starts lie there."""
    count = len(drawn.diffusivity)
    names, shares = [*NAMES[:count], "bound"], np.zeros(count + bool(drawn.site))
    resetting = dice.scale(0.03, 10) * dice.chance(0.15)
    if dice.chance(0.35):
        shares[: count + bound] = dice.rng.dirichlet(np.ones(count + bound))
        return Beginning({k: float(p) for k, p in zip(names, shares) if p}, shares, resetting)
    index = count if bound else int(dice.rng.integers(count))
    shares[index] = 1
    return Beginning(names[index], shares, resetting)


def truth(
    drawn: Searcher,
    begun: Beginning,
    at_starts: Transform,
    at_probes: Transform,
    *,
    decays: bool = False,
    escapes: int = 0,
) -> Truth:
    """From oracles with the axes of `Web.solve`.

    It `decays` if the probes show the first pole that the starts feel. `escapes` is the dimension
    of an open space.
    """

    def searching(s: Array) -> Array:
        values = np.einsum("spak,a->spk", at_starts(s), begun.shares)
        return np.delete(values, np.flatnonzero(~drawn.sinks) - len(SINKS) - 1, axis=-1)

    def with_loss(s: Array) -> Array:
        values = searching(s)
        values[..., -2] = values[..., -1] + values[..., -2] / s[:, None]
        return values[..., :-1]

    def converges(s: Array) -> Array:
        # Just off the axis no system is singular, and the real part still changes sign at a pole.
        return at_probes(s * (1 + 1e-9j))[..., -1].real.min((1, 2)) > 0

    loses, terms = drawn.sinks[-1], 100 if drawn.drifts else 30
    plain = Truth(with_loss if loses else searching, terms=terms).with_resetting(begun.resetting)

    def transforms(s: Array) -> Array:
        values = plain.transforms(s)
        return values if np.iscomplexobj(s) else values.real

    if escapes and not (begun.resetting or drawn.sinks[0]):
        caught = transforms(np.array([_ALMOST_ZERO]))[0, :, :-1]
        caught = caught if escapes == 3 else np.ones_like(caught)
        return Truth(transforms, at_zero=Steady(caught, np.full(len(caught), np.inf)))
    radius = safe_radius(lambda s: at_probes(s + begun.resetting))
    if begun.resetting:
        radius = min(radius, safe_radius(transforms), begun.resetting / 30) / 2
    if not radius:
        raise OutOfReach
    if loses and not begun.resetting:
        caught = Circled(searching, radius=radius).splitting[:, :-1]
        return Truth(transforms, terms=terms, at_zero=Steady(caught, np.full(len(caught), np.inf)))
    result = Circled(transforms, terms=terms, radius=radius)
    if decays and not begun.resetting:
        return replace(result, converges=converges, real_poles=drawn.balanced and not drawn.drifts)
    return result
