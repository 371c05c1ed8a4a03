"""Numbers for the places of a searcher in each of its states, and for those where it starts."""

from typing import NamedTuple

import numpy as np

from ..util.arrays import Array
from .grid import MARKS, Grid
from .layers import Departures, Layer
from .tracks import Departure

_AT_STATION = 1e-12
"""A start within this fraction of a piece from a station is at it."""


class Row(NamedTuple):
    """The places at one fraction of some pieces."""

    fraction: float
    pieces: Array
    sites: Array
    """Axes (state, piece)."""


class Sites:
    """As in `Hops`. A mark at the end of a piece is just inside it, unless motion takes it out."""

    def __init__(self, grid: Grid, departures: Departures, shares: Array) -> None:
        self.count, self._grid = 0, grid
        self.vertices = [self._of_vertices(layer) for layer in grid.layers]
        """For each state, by its own numbers of the vertices."""
        self.ends = np.array([v[layer.tracks.ends] for v, layer in zip(self.vertices, grid.layers)])
        """The same, with axes (state, piece, end)."""
        self.marks = np.array([self._of_marks(*each) for each in zip(grid.layers, self.ends)])
        """Axes (state, piece, mark)."""
        pieces = np.arange(self.marks.shape[1])
        self.rows = [Row(at, pieces, self.marks[..., j]) for j, at in enumerate(MARKS)]
        """The marks, and any start between stations."""
        entries, weights = zip(*(self._entered(*each) for each in departures.items()))
        self.entries = np.concatenate(entries)
        self.entry_probability = np.concatenate(
            [shares[state] * own / own.sum() for state, own in zip(departures, weights)]
        )

    def _new(self, count: int) -> Array:
        self.count += count
        return np.arange(self.count - count, self.count)

    def _of_vertices(self, layer: Layer) -> Array:
        target = layer.tracks.target
        return np.where(np.isinf(layer.tracks.reactivity), -1 - target, self._new(len(target)))

    def _of_marks(self, layer: Layer, ends: Array) -> Array:
        marks = self._new(len(ends) * len(MARKS)).reshape(len(ends), -1)
        reached = layer.diffuses | (layer.tracks.velocity[:, None] * [-1, 1] > 0)
        marks[:, [0, -1]] = np.where(reached, ends, marks[:, [0, -1]])
        return marks

    def _entered(self, state: int, departure: Departure) -> tuple[Array, Array]:
        """Sites and their weights."""
        if departure.fractions is None:
            return self._spread(state, departure.intervals)
        pieces, fractions, weights = self._grid.stations.locate(departure)
        entries = self.ends[state, pieces, fractions.round().astype(int)]
        for i in np.flatnonzero(abs(fractions - fractions.round()) > _AT_STATION):
            sites = self._new(len(self.ends))
            self.rows.append(Row(fractions[i], pieces[[i]], sites[:, None]))
            entries[i] = sites[state]
        return entries, weights

    def _spread(self, state: int, intervals: Array) -> tuple[Array, Array]:
        """A uniform start, by the trapezoidal rule on the marks."""
        tracks = self._grid.stations.pieces
        pieces = np.flatnonzero(np.isin(self._grid.stations.parent, intervals))
        first, last = tracks.span[pieces].T[..., None]
        area = np.exp(tracks.log_area[pieces] - tracks.log_area[pieces].max())[:, None]
        weights = area * abs(last - first) * (first + MARKS * (last - first)) ** tracks.power
        weights[:, [0, -1]] /= 2
        return self.marks[state, pieces].ravel(), weights.ravel()
