"""Where the simulation gets its searches: from a walk, or from the samples of a passage."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..physics.scheme import parse_shares
from ..results.passage import FirstPassage, readings_of, samplers_of
from ..search import Search, physics_of
from ..states import StateLike
from ..util.arrays import Array
from .grid import grid_for
from .hops import Hops, hops_from
from .layers import lay_out_states
from .stations import cut_up
from .switching import hops_in_states
from .tracks import lay_out
from .walk import searches


class Origin(NamedTuple):
    """One start."""

    draw: Callable[[int, np.random.Generator], tuple[Array, Array]]
    """The durations and targets of so many searches. An escape's target is one past the last."""
    may_escape: bool
    has_mean: bool = True
    """Whether the searches that end in a capture have a finite mean time."""


class Origins(NamedTuple):
    """All the starts. Each is prepared when it is asked for."""

    at: Callable[[int], Origin]
    starts: int
    single: bool
    """Whether the start was given alone, so that results have no axis for it."""


def walked(search: Search, start: Any, state: StateLike | None, rate: float) -> Origins:
    """By hops that resolve the time 1/rate, and the time between resets."""
    resetting = physics_of(search).resetting
    makers, single = hop_makers(search, start, state, rate + resetting)

    def origin(number: int) -> Origin:
        hops = makers[number]()
        return Origin(partial(searches, hops, resetting), hops.lost is not None)

    return Origins(origin, len(makers), single)


def hop_makers(
    search: Search, start: Any, state: StateLike | None, rate: float
) -> tuple[list[Callable[[], Hops]], bool]:
    """What makes each start's hops, which resolve the time 1/rate; and whether it is single."""
    physics = physics_of(search)
    shares = parse_shares(physics, state)
    if physics.is_plain:
        tracks, departures, single = lay_out(search, start)
        stations = cut_up(tracks, rate)
        return [partial(hops_from, stations, each) for each in departures], single
    layers, by_state, single = lay_out_states(search, start, shares)
    grid, resetting = grid_for(layers, rate), physics.resetting
    return [partial(hops_in_states, grid, each, shares, resetting) for each in by_state], single


def sampled(passage: FirstPassage, starts: int) -> Origins:
    """By the passage's own samples."""

    def origin(number: int) -> Origin:
        sampler = samplers_of(passage)[number]

        def draw(count: int, random: np.random.Generator) -> tuple[Array, Array]:
            durations, targets = sampler.draw(count, random)
            return durations, np.where(targets < 0, len(passage.targets), targets)

        return Origin(draw, sampler.may_escape, sampler.has_mean)

    return Origins(origin, starts, readings_of(passage).single_start)
