"""Layers along one coordinate: an interval, a slab, a radius or a latitude."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from fem_resacc.util.arrays import Array

from . import links

Profile = Callable[[Array], Array]
_POLE = 1e-7
"""Where the cross-section vanishes, so much of the layer is left out. Its volume is rounding."""


@dataclass(frozen=True)
class Layer:
    low: float
    high: float
    diffusivity: Profile
    potential: Profile
    absorption: Array = field(default_factory=lambda: np.zeros(0))
    """The rate of each volume target."""
    wall: float = np.inf
    """The permeability toward the layer before."""


class Chain:
    """`ends` holds the two reactivities: 0 reflects and is no target, inf absorbs."""

    def __init__(
        self, layers: list[Layer], section: Profile, ends: tuple[float, float], starts: Array
    ) -> None:
        self.layers, self.section, self.ends, self.starts = layers, section, ends, starts
        self._cuts = [self._first_cuts(layer) for layer in layers]
        self._series: dict[tuple[int, int], tuple[Array, Array]] = {}

    def _first_cuts(self, layer: Layer) -> Array:
        """Pieces on which the coefficients are close to polynomials, with each start at an end."""
        low, high = layer.low, layer.high
        gap = _POLE * (high - low)
        low, high = (
            x + inward if abs(self.section(np.array(x))) < 1e-14 else x
            for x, inward in ((low, gap), (high, -gap))
        )
        cuts = np.unique(np.r_[low, high, self.starts[(self.starts > low) & (self.starts < high)]])
        while True:
            x = cuts[:-1, None] + np.diff(cuts)[:, None] * links.POINTS
            change = np.ptp(layer.potential(x), axis=1) / 2
            for profile in self.section, layer.diffusivity:
                change += np.ptp(np.log(profile(x)), axis=1)
            if change.max() < 1:
                return cuts
            cuts = np.sort(np.r_[cuts, x[change >= 1].mean(1)])

    def _pieces(self, index: int, sigma: Array) -> tuple[Array, links.Link]:
        layer, cuts = self.layers[index], self._cuts[index]
        level = int(np.ceil(np.log2(abs(sigma).max() + 1e-3) / 2))
        if (index, level) not in self._series:
            longest = links.LONGEST * np.sqrt(layer.diffusivity(cuts).min()) / 2.0**level
            parts = [np.linspace(a, b, int((b - a) / longest) + 2)[1:] for a, b in pairwise(cuts)]
            cuts = np.concatenate([cuts[:1], *parts])
            lengths = np.diff(cuts)[:, None]
            x = cuts[:-1, None] + lengths * links.POINTS
            weight = self.section(x) * np.exp(-layer.potential(x))
            series = links.series(lengths / weight / layer.diffusivity(x), lengths * weight)
            self._series[index, level] = cuts, series
        cuts, series = self._series[index, level]
        return cuts, links.summed(series, sigma)

    def _weight(self, layer: Layer, x: float) -> float:
        return float(self.section(np.array(x)) * np.exp(-layer.potential(np.array(x))))

    def _ladder(self, s: Array) -> tuple[Array, Array, Array]:
        """The nodes' places, the conductances between them, and their leaks into each outcome.

        The outcomes are the two ends, the volume targets, and the time spent.
        """
        places, conductances, leaks = [], [], []
        for index, layer in enumerate(self.layers):
            cuts, link = self._pieces(index, s + layer.absorption.sum())
            capacity = np.zeros((len(cuts), len(s)), s.dtype)
            capacity[:-1] += link.first
            capacity[1:] += link.second
            if index:
                sides = [self._weight(each, layer.low) for each in (self.layers[index - 1], layer)]
                passing = min(layer.wall, 1e40) * np.sqrt(sides).prod()
                conductances.append(np.full((1, len(s)), passing))
            places.append(cuts)
            conductances.append(link.forward)
            leaks.append(capacity[:, None] * np.r_[0, 0, layer.absorption, 1][:, None])
        leak = np.concatenate(leaks)
        for end, x in (0, self.layers[0].low), (-1, self.layers[-1].high):
            leak[end, -end] = min(self.ends[end], 1e40) * self._weight(self.layers[end], x)
        return np.concatenate(places), np.concatenate(conductances), leak

    def _eliminated(self, s: Array) -> tuple[Array, Array, Array, Array]:
        places, conductance, leak = self._ladder(s)
        conductance = np.concatenate([conductance, np.zeros((1, len(s)))])
        loss = leak[:, :-1].sum(1) + s * leak[:, -1]
        for i in range(len(places) - 1):
            share = conductance[i] / (conductance[i] + loss[i])
            loss[i + 1] += share * loss[i]
            leak[i + 1] += share * leak[i]
        return places, conductance, leak, conductance + loss

    def transforms(self, s: Array) -> Array:
        """J̃ of each target and then Q̃, with axes (s, start, outcome)."""
        places, conductance, leak, pivots = self._eliminated(s)
        values, shares = leak / pivots[:, None], conductance / pivots
        for i in reversed(range(len(places) - 1)):
            values[i] += shares[i] * values[i + 1]
        values = values[abs(places - self.starts[:, None]).argmin(1)]
        reflecting = [k for k in (0, 1) if not self.ends[k]]
        return np.delete(values, reflecting, axis=1).transpose(2, 0, 1)

    def converges(self, s: Array) -> Array:
        """Whether each real s is above the first pole: Sylvester's criterion."""
        # On a pole a pivot is 0. That fails the test, whatever becomes of the later ones.
        with np.errstate(divide="ignore", invalid="ignore"):
            pivots = self._eliminated(s)[3]
        return np.asarray((pivots > 0).all(0))
