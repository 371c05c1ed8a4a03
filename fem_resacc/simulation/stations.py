"""The points between which the simulated searcher hops."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.legendre import leggauss

from ..util.arrays import Array, ranges
from ..util.errors import InputError
from .tracks import Departure, Tracks

FEWEST_PIECES = 6
"""In the whole domain, so that a search is the sum of several hops."""
_MOST_PIECES = 1_000_000
_POINTS, _WEIGHTS = leggauss(5)


@dataclass(frozen=True)
class Stations:
    """Tracks cut into short pieces."""

    pieces: Tracks
    parent: Array
    """Each piece's interval, in ascending order."""
    extent: Array
    """The fractions of that interval at which the piece begins and ends."""

    def locate(self, departure: Departure) -> tuple[Array, Array, Array]:
        """A start as pieces, fractions of them, and probabilities."""
        if departure.fractions is None or departure.weights is None:
            chosen = np.flatnonzero(np.isin(self.parent, departure.intervals))
            piece = np.repeat(chosen, len(_POINTS))
            fraction = np.tile((1 + _POINTS) / 2, len(chosen))
            first, last = self.pieces.span[piece].T
            log_area = self.pieces.log_area[piece]
            weight = np.tile(_WEIGHTS, len(chosen)) * abs(last - first)
            weight *= (first + fraction * (last - first)) ** self.pieces.power
            weight *= np.exp(log_area - log_area.max())
        else:
            keys = 2 * self.parent + self.extent[:, 0]
            piece = (
                np.searchsorted(keys, 2 * departure.intervals + departure.fractions, "right") - 1
            )
            begin, end = self.extent[piece].T
            fraction, weight = (departure.fractions - begin) / (end - begin), departure.weights
        return piece, fraction, weight / weight.sum()


def cut_up(tracks: Tracks, rate: float) -> Stations:
    """Pieces that are short beside the domain, the drift's length and √(D/rate)."""
    lengths = tracks.lengths
    fineness = [
        np.full(len(lengths), FEWEST_PIECES / lengths.sum()),
        abs(tracks.drift) / (4 * tracks.diffusivity),
        2 * np.sqrt((rate + tracks.absorption.sum(1)) / tracks.diffusivity),
    ]
    counts = np.ceil(lengths * np.max(fineness, axis=0))
    if counts.sum() > _MOST_PIECES:
        raise InputError(
            "The drift, degradation, absorption or resetting is too fast, or a time too early, for "
            "simulate to resolve on a domain of this size. Check a slower case instead."
        )
    return divided(tracks, counts)


def divided(tracks: Tracks, counts: Array) -> Stations:
    """Each interval in so many equal pieces, with more of them toward a small inner sphere."""
    (first, last), lengths = tracks.span.T, tracks.lengths
    parent, place = ranges(counts.astype(int))
    begin = place / counts[parent]
    if tracks.power:
        # Toward a small inner sphere the cross-section must not change much within a piece.
        radii = first * 2.0 ** np.arange(np.log2(lengths[0] / counts[0] / first[0]) - 0.5, 0, -1)
        begin = np.sort(np.append(begin, (radii - first) / lengths))
        parent = np.zeros(len(begin), dtype=int)
    inside = np.append(parent[1:] == parent[:-1], False)
    extent = np.column_stack([begin, np.where(inside, np.roll(begin, -1), 1.0)])
    heads = np.where(inside, len(tracks.target) + np.cumsum(inside) - 1, tracks.ends[parent, 1])
    tails = np.where(np.roll(inside, 1), np.roll(heads, 1), tracks.ends[parent, 0])
    pieces = replace(
        tracks,
        ends=np.column_stack([tails, heads]),
        span=first[parent, None] + extent * (last - first)[parent, None],
        log_area=tracks.log_area[parent],
        potential=tracks.potential[parent],
        diffusivity=tracks.diffusivity[parent],
        drift=tracks.drift[parent],
        target=np.append(tracks.target, np.full(inside.sum(), -1)),
        reactivity=np.append(tracks.reactivity, np.zeros(inside.sum())),
        absorption=tracks.absorption[parent],
    )
    return Stations(pieces, parent, extent)
