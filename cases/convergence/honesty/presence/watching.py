"""Random questions about where the searcher is."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace

import numpy as np

import fem_resacc as fr
from fem_resacc.util.arrays import Array

from ..drawing import Dice, Setting
from ..oracles.truth import Steady
from ..oracles.walks import Point, Walk
from ..statement import Question
from ..states.stating import NAMES

EARLIEST, LATEST = 1e-4, 1e2
"""In units of the time to diffuse across the domain."""
_MAPPED = {1: 0.7, 2: 0.5, 3: 0.3}
"""The chance that a map is asked for, where its truth is known. Maps are dear."""
_FAINTEST = 1e-3
"""A map of less probability than this has values below the noise of its truth."""
_CAUTION = 3
"""The doubt of a map's value is so many times the difference between two inversions."""
_CLEARANCE = 1e-3
"""A map is not read this near to a link's end, as a share of it: it may jump there."""


@dataclass(frozen=True, kw_only=True)
class Watched(Setting):
    truth: Steady = Steady(np.empty(0))
    """Captures are not asked about."""
    walks: list[Walk]
    """One for each coordinate that moves independently, so that their answers multiply."""
    regions: list[str]
    """The names of the first media."""
    locate: Callable[[Array], list[Point]] | None
    """A point before the frame, on each walk; None if they do not give the concentration."""


def _product(factors: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    values, errors = np.swapaxes(factors, 0, 1)
    return values.prod(0), (abs(values) + errors).prod(0) - abs(values).prod(0)


def _is_clear(walk: Walk, at: Point) -> bool:
    link = walk.web.links[at.link]
    return min(at.x - link.low, link.high - at.x) > _CLEARANCE * min(link.high - link.low, 1)


def _map_errors(drawn: Watched, t: Array, state: int, passage: fr.FirstPassage) -> SimpleNamespace:
    """At a map's highest point, at its least sure, and at some other; on the scale of `tol`.

    Only the solver knows these points. So the truth is found now, and its doubt forgiven.
    """
    assert drawn.locate
    frame, name = drawn.frame, NAMES[state] if drawn.state else None
    (found,) = fr.field(passage, "concentration", t=t * frame.time, state=name)
    least = found.values.max() if drawn.dim == 3 else found.integral() / found.measures.sum()
    scale, points = np.maximum(found.values, least), frame.local(found.points.T).T
    volume = frame.length ** sum(walk.web.dim for walk in drawn.walks)
    misses, estimates = [], []
    for rank in found.values, found.error / scale, Dice(0).rng.random(len(scale)):
        places = ((i, drawn.locate(points[i])) for i in np.argsort(-rank))
        i, place = next((i, at) for i, at in places if all(map(_is_clear, drawn.walks, at)))
        factors = [walk.concentration(t, at, state) for walk, at in zip(drawn.walks, place)]
        exact, doubt = np.ravel(_product(factors)) / volume
        misses.append(np.maximum(abs(found.values[i] - exact) - _CAUTION * doubt, 0) / scale[i])
        estimates.append(found.error[i] / scale[i])
    return SimpleNamespace(values=misses, error=SimpleNamespace(values=estimates))


def _times(dice: Dice) -> Array:
    if dice.chance(0.2):
        return np.geomspace(EARLIEST, LATEST, 7)
    return np.sort([dice.scale(EARLIEST, LATEST) for _ in range(dice.pick(1, 3))])


def questions(dice: Dice, drawn: Watched) -> Iterator[Question]:
    """The presence in a region, then in a region or a state, and then perhaps a map."""
    states, regions = range(len(drawn.walks[0].shares)), range(len(drawn.regions))
    state = dice.pick(*states) if drawn.state else None
    selections = [(0, None), (dice.pick(*regions, *[None] * bool(drawn.state)), state)]
    for medium, state in selections[: 1 + (drawn.dim < 3)]:
        t = _times(dice)
        exact, doubt = _product([walk.presence(t, medium, state) for walk in drawn.walks])
        named = {} if medium is None else {"region": drawn.regions[medium]}
        named |= {} if state is None else {"state": NAMES[state]}
        yield Question("presence", exact, 1.0, t * drawn.frame.time, doubt=doubt, keywords=named)
    if drawn.locate and len(drawn.start) == 1 and dice.chance(_MAPPED[drawn.dim]):
        t = np.array([dice.scale(EARLIEST, LATEST)])
        state = dice.pick(*np.flatnonzero(drawn.walks[0].web.media[0].diffusivity))
        if _product([walk.presence(t, None, state) for walk in drawn.walks])[0] > _FAINTEST:
            label = f"concentration(t={t[0] * drawn.frame.time}, state {NAMES[state]})"
            errors = partial(_map_errors, drawn, t, state)
            yield Question("values", np.zeros(3), of=errors, label=label)
