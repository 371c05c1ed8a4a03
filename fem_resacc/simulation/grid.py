"""Stations that all states share, and the marks between them at which the searcher may switch.

Where a moving searcher switches, it is put on one of the two nearest marks, with the probabilities
that keep its mean position. That is like a further diffusivity of rate × spacing² / 12.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre
from scipy.sparse import csr_array

from ..util.arrays import Array
from ..util.errors import InputError
from .layers import Layer
from .series import POINTS
from .stations import FEWEST_PIECES, Stations, divided

STEPS = 24
"""Between the marks of a piece. The further diffusivity is then at most 1.5e-4 of the real one."""
MARKS = np.arange(STEPS + 1) / STEPS
_DRIFT_LENGTHS = 2.0
"""The longest piece, in units of D/v, so that the marks follow a layer of that thickness."""
_MOST_LANDINGS = 5e6
"""Hops that end on a mark. Tabulating so many takes about 1.5 GB."""
_FROM_VALUES = np.linalg.inv(legendre.legvander(POINTS, len(POINTS) - 1))
"""From a polynomial's values at the Gauss points to its Legendre coefficients."""
_STEP_POINTS, _STEP_WEIGHTS = legendre.leggauss(len(POINTS) // 2 + 1)
"""Exact for such a polynomial times a linear weight."""


@dataclass(frozen=True)
class Grid:
    """Layers whose intervals are the same short pieces."""

    layers: list[Layer]
    stations: Stations
    """Those of any one layer, to place a start by."""

    @property
    def targets(self) -> int:
        return self.layers[0].at_ends.shape[1] - len(self.layers)


def grid_for(layers: list[Layer], rate: float) -> Grid:
    """Pieces no longer than any state moves before it switches, or in the time 1/rate."""
    lengths = layers[0].tracks.lengths
    captures = [layer.tracks.absorption[:, : -len(layers)].sum(1) for layer in layers]
    switches = [layer.tracks.absorption[:, -len(layers) :] for layer in layers]
    landings = STEPS**2 * sum(
        (own > 0).sum(1) * (layer.diffuses | (layer.tracks.drift != 0))
        for layer, own in zip(layers, switches)
    )

    def counts(switching: bool) -> Array:
        fineness = [
            _fineness(layer, rate + captured, switching * switched.sum(1))
            for layer, captured, switched in zip(layers, captures, switches)
        ]
        return np.ceil(lengths * np.max(fineness, axis=0).clip(min=FEWEST_PIECES / lengths.sum()))

    landings = np.maximum(landings, STEPS * len(layers))
    if landings.sum() > _MOST_LANDINGS:
        raise InputError(
            f"This network's {len(lengths):,} edges are too many for simulate to follow states "
            "on. Check a smaller one instead."
        )
    if counts(True) @ landings > _MOST_LANDINGS:
        cause = "The switching is too fast"
        if counts(False) @ landings > _MOST_LANDINGS:
            cause = (
                "A drift, degradation, absorption or resetting is too fast, or a time too early,"
            )
        raise InputError(
            f"{cause} for simulate to resolve with this slow a state on a domain of this size. "
            "Check a slower case instead; a state that hardly moves can have diffusivity=0."
        )
    cut = [divided(layer.tracks, counts(True)) for layer in layers]
    return Grid([_on_pieces(layer, own) for layer, own in zip(layers, cut)], cut[0])


def _fineness(layer: Layer, rate: Array, switching: Array) -> Array:
    """Pieces per unit length."""
    diffusivity, speed = layer.tracks.diffusivity, abs(layer.tracks.drift)
    if not layer.diffuses:
        return (rate + switching) / np.where(speed > 0, speed, np.inf)
    # The shape of a hop's duration matters at `rate` alone, which so needs the shorter pieces.
    by_rates = np.sqrt((4 * rate + switching) / diffusivity)
    return np.maximum(by_rates, speed / (_DRIFT_LENGTHS * diffusivity))


def _on_pieces(layer: Layer, stations: Stations) -> Layer:
    is_end = stations.extent == [0, 1]
    rows = (2 * stations.parent[:, None] + [0, 1]).ravel()
    at_ends = csr_array(layer.at_ends[rows].multiply(is_end.reshape(-1, 1)))
    at_ends.eliminate_zeros()
    room = None if layer.room is None else layer.room[stations.parent] * is_end
    return replace(layer, tracks=stations.pieces, at_ends=at_ends, room=room)


@lru_cache(maxsize=4 * STEPS)
def rounding(here: float, there: int) -> tuple[Array, Array]:
    """The marks near a stretch of a piece, and each one's share of an integral over it.

    The shares are Gauss weights, with axes (point from `there` to `here`, mark).
    """
    edges = MARKS.clip(min(here, there), max(here, there))
    halves = np.diff(edges)[:, None] / 2
    x = (edges[:-1, None] + halves * (1 + _STEP_POINTS)).ravel()
    weights = (halves * _STEP_WEIGHTS).ravel() * 2 / abs(here - there)
    basis = legendre.legvander(2 * (x - there) / (here - there) - 1, len(POINTS) - 1) @ _FROM_VALUES
    nearness = (1 - STEPS * abs(x[:, None] - MARKS)).clip(min=0)
    marks = np.unique(np.flatnonzero(halves)[:, None] + [0, 1])
    return marks, (basis.T * weights) @ nearness[:, marks]
