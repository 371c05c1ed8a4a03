"""The law of a hop from one station to the first neighbour that the searcher reaches.

There is no time step. Which neighbour comes first has its exact probability, and the hop's duration
is a shifted gamma variable with the exact conditional mean, variance and skewness. All of these
follow from the scale and speed integrals of a one-dimensional diffusion.
"""

from dataclasses import dataclass

import numpy as np

from ..util.arrays import Array
from .series import integrals, quotient
from .stations import Stations
from .tracks import Departure


@dataclass(frozen=True)
class Hops:
    """Every possible hop, sorted by the site that it leaves.

    Sites from 0 up are places, each in one state of the searcher; −1 − k is capture by target k.
    """

    source: Array
    destination: Array
    probability: Array
    shift: Array
    shape: Array
    scale: Array
    entries: Array
    """The sites at which a search can begin."""
    entry_probability: Array
    advice: str = ""
    """What else to tell a user if there are too many hops."""
    lost: int | None = None
    """If a search may never end: the k, past the last target's, at which it is given up."""


def hops_from(stations: Stations, departure: Departure) -> Hops:
    tracks = stations.pieces
    vertices = len(tracks.target)
    kappa = tracks.reactivity
    site = np.where(np.isinf(kappa), -1 - tracks.target, np.arange(vertices))

    # A start between two stations is a site of its own, which is left and never entered.
    piece, fraction, weight = stations.locate(departure)
    between = abs(fraction - fraction.round()) > 1e-12
    entries = site[tracks.ends[piece, fraction.round().astype(int)]]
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

    resistance, current, content = integrals(tracks, along, here, tracks.span[along, far])
    conductance = area * quotient(np.eye(4)[:, :1], resistance)
    outflow: Array = np.stack(
        [np.bincount(source, each) for each in area * quotient(current, resistance)]
    )
    sinks = tracks.absorption[along].tocoo()
    absorbed = sinks.data * (area * quotient(content, resistance))[:, sinks.row]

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
            site[tracks.ends[along, far]],
            -1 - sinks.col,
            -1 - tracks.target[reactive],
            site[walls.destination],
        ]
    )
    source = np.concatenate([source, source[sinks.row], at_once])
    order = np.argsort(source, kind="stable")
    exits = quotient(ways, outflow[:, source])[:, order]
    order, exits = order[exits[0] > 0], exits[:, exits[0] > 0]
    return Hops(
        source[order], destination[order], exits[0], *gamma_durations(exits), entries, weight
    )


def gamma_durations(exits: Array) -> tuple[Array, Array, Array]:
    """Shift, shape and scale from the series of E[e^(−st); this exit]."""
    mean, second, third = exits[1:] / exits[0] * np.array([[-1], [2], [-6]])
    variance = second - mean**2
    skew = third - 3 * mean * variance - mean**3
    # The lower bound keeps the shift from turning negative.
    scale = np.maximum(skew / (2 * variance), variance / mean)
    return (mean - variance / scale).clip(min=0), variance / scale**2, scale
