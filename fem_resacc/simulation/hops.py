"""The law of a hop from one station to the first neighbour that the searcher reaches.

There is no time step. Which neighbour comes first has its exact probability, and the hop's duration
is a shifted gamma variable with the exact conditional mean, variance and skewness. All of these
follow from the scale and speed integrals of a one-dimensional diffusion.
"""

from dataclasses import dataclass
from math import comb

import numpy as np
from numpy.polynomial import legendre

from ..util.arrays import Array
from .stations import Stations
from .tracks import Departure, Tracks

_POINTS, _WEIGHTS = legendre.leggauss(16)
_RUNNING = np.linalg.solve(
    legendre.legvander(_POINTS, 15).T,
    legendre.legval(_POINTS, legendre.legint(np.eye(16), lbnd=-1)),
)
"""From values at the Gauss points to their running integral there."""
_TERMS = 12
"""Of a series in the absorption rate. Pieces are so short that the rest is below rounding."""


@dataclass(frozen=True)
class Hops:
    """Every possible hop, sorted by the state that it leaves.

    States from 0 up are places; state −1 − k is capture by target k.
    """

    source: Array
    destination: Array
    probability: Array
    shift: Array
    shape: Array
    scale: Array
    entries: Array
    """The states in which a search can begin."""
    entry_probability: Array


def hops_from(stations: Stations, departure: Departure) -> Hops:
    tracks = stations.pieces
    vertices = len(tracks.target)
    kappa = tracks.reactivity
    state = np.where(np.isinf(kappa), -1 - tracks.target, np.arange(vertices))

    # A start between two stations is a state of its own, which is left and never entered.
    piece, fraction, weight = stations.locate(departure)
    between = abs(fraction - fraction.round()) > 1e-12
    entries = state[tracks.ends[piece, fraction.round().astype(int)]]
    entries[between] = vertices + np.arange(between.sum())
    first, last = tracks.span[piece[between]].T
    places = first + fraction[between] * (last - first)

    along = np.repeat(np.append(np.arange(len(tracks.ends)), piece[between]), 2)
    far = np.tile([1, 0], len(along) // 2)
    source = np.append(tracks.ends.ravel(), np.repeat(entries[between], 2))
    here = np.append(tracks.span.ravel(), np.repeat(places, 2))
    log_area = (tracks.log_area - tracks.potential)[along]
    largest = np.full(source.max() + 1, -np.inf)
    np.maximum.at(largest, source, log_area)
    area = np.exp(log_area - largest[source])

    resistance, current, content = _series(tracks, along, here, tracks.span[along, far])
    conductance = area * _quotient(np.eye(4)[:, :1], resistance)
    outflow: Array = np.stack(
        [np.bincount(source, each) for each in area * _quotient(current, resistance)]
    )
    sinks = tracks.absorption[along].tocoo()
    absorbed = sinks.data * (area * _quotient(content, resistance))[:, sinks.row]

    # Reactions and walls act at a station itself, so their series have one term.
    reactive, walls = np.flatnonzero((kappa > 0) & (kappa < np.inf)), tracks.crossings
    at_once = np.append(reactive, walls.source)
    rates = np.append(
        kappa[reactive] * np.bincount(source, area)[reactive],
        np.exp(walls.log_conductance - largest[walls.source]),
    )
    outflow[0] += np.bincount(at_once, rates, outflow.shape[1])

    ways = np.hstack([conductance, absorbed, np.eye(4)[:, :1] * rates])
    destination = np.concatenate(
        [
            state[tracks.ends[along, far]],
            -1 - sinks.col,
            -1 - tracks.target[reactive],
            state[walls.destination],
        ]
    )
    source = np.concatenate([source, source[sinks.row], at_once])
    order = np.argsort(source, kind="stable")
    exits = _quotient(ways, outflow[:, source])[:, order]
    order, exits = order[exits[0] > 0], exits[:, exits[0] > 0]
    return Hops(source[order], destination[order], exits[0], *_durations(exits), entries, weight)


def _series(tracks: Tracks, along: Array, here: Array, there: Array) -> tuple[Array, ...]:
    """Of the solution that is 0 `there` and has unit flux: value and flux `here`, and integral.

    Each is a series to order s³.
    """
    x = there[:, None] + (here - there)[:, None] * (1 + _POINTS) / 2
    diffusivity = tracks.diffusivity[along, None]
    density = np.exp(tracks.drift[along, None] / diffusivity * (x - here[:, None]))
    if tracks.power:
        density *= (x / here[:, None]) ** tracks.power
    half = abs(here - there)[:, None] / 2
    flux = np.ones_like(x)
    values, fluxes = [], [np.ones(len(x))]
    absorption = tracks.absorption.sum(1)[along]
    for _ in range(_TERMS if absorption.any() else 4):
        slope = half * flux / (diffusivity * density)
        content = half * density * (slope @ _RUNNING)
        values.append(slope @ _WEIGHTS)
        fluxes.append(content @ _WEIGHTS)
        flux = content @ _RUNNING
    return tuple(_shifted(each, absorption) for each in (values, fluxes[:-1], fluxes[1:]))


def _shifted(series: list[Array], rate: Array) -> Array:
    """From a series in s + rate to the first four terms of that in s."""
    terms = list(enumerate(series))
    return np.array(
        [sum(comb(n, j) * rate ** (n - j) * term for n, term in terms[j:]) for j in range(4)]
    )


def _quotient(top: Array, bottom: Array) -> Array:
    """Divide power series whose coefficients run along the first axis."""
    result = np.zeros_like(bottom)
    for n in range(len(bottom)):
        result[n] = (top[n] - sum(result[j] * bottom[n - j] for j in range(n))) / bottom[0]
    return result


def _durations(exits: Array) -> tuple[Array, Array, Array]:
    """Shift, shape and scale from the series of E[e^(−st); this exit]."""
    mean, second, third = exits[1:] / exits[0] * np.array([[-1], [2], [-6]])
    variance = second - mean**2
    skew = third - 3 * mean * variance - mean**3
    # The lower bound keeps the shift from turning negative.
    scale = np.maximum(skew / (2 * variance), variance / mean)
    return (mean - variance / scale).clip(min=0), variance / scale**2, scale
