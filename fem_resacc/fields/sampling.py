"""Splitting a grid's edges until a map is close to linear along each.

A quadratic's distance from its linear interpolant is at most 3/2 of the largest at the middle of an
edge, whatever the cell's shape. So cells may grow long and thin along a boundary layer.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..adaptive.marking import largest
from ..util.arrays import Array
from .grid import Grid
from .policy import MAPS
from .subject import MapFunction, Subject

_GROWTH = 1.3
"""About how many cells each split edge adds to a cell that has it."""
_MARKED_SHARE = 0.7
"""Of the bound on an integral's error, what one round goes for."""
_NOISE = 1e-4
"""A map whose range is below this share of its values is constant, as far as the eye can tell."""


def typical(subject: Subject, grid: Grid, values: Array) -> float:
    """A density's mean over what is shown."""
    weights = grid.node_weights * subject.shown[grid.nodes.items]
    return float(np.abs(values) @ weights / weights.sum())


def blunted(subject: Subject, grid: Grid, values: Array, distances: Array) -> Array:
    """A density's values, with those on singular places held to what their cells deserve."""
    if not subject.is_density or not (singular := distances < subject.singular.gap).any():
        return values
    pairs = np.r_[grid.ends, grid.ends[:, ::-1]]
    own, other = pairs[singular[pairs[:, 0]]].T
    outside, farther = np.zeros((2, len(values)))
    np.maximum.at(outside, own, np.where(singular[other], 0, values[other]))
    # The first nodes may lie deep in the gap, where a node has no neighbour outside it.
    np.maximum.at(farther, own, np.where(distances[other] > distances[own], values[other], 0))
    highest = np.where(outside > 0, outside, farther)
    return np.where(highest > 0, np.minimum(values, MAPS.peak * highest), values)


class _Middles(NamedTuple):
    """What is known at the midpoints of the edges."""

    values: Array
    distances: Array
    offsets: Array
    """From the chord to the arc."""

    @staticmethod
    def of(function: MapFunction, grid: Grid, edges: Array) -> "_Middles":
        sites, carrier = grid.midpoints.taken(edges), grid.carrier
        offsets = np.zeros(len(edges))
        bent = np.flatnonzero(carrier.mesh.curved_index[carrier.cells[sites.items]] >= 0)
        chords = grid.points[grid.ends[edges[bent]]].mean(1)
        offsets[bent] = np.linalg.norm(carrier.positions(sites.taken(bent)) - chords, axis=1)
        return _Middles(function(sites), function.subject.distances(sites), offsets)


class Sampler:
    """Refines a grid for one function, which it reads just once at each place."""

    def __init__(
        self, function: MapFunction, grid: Grid, between: float, most_cells: float
    ) -> None:
        self._function, self._subject, self.grid = function, function.subject, grid
        self._between, self._most_cells = between, most_cells
        self._values, self._distances = function(grid.nodes), self._subject.distances(grid.nodes)
        finite = self._values[np.isfinite(self._values)]
        if self._subject.is_density:
            self._scale = typical(self._subject, grid, self.values)
        else:
            self._scale = max(np.ptp(finite), _NOISE * abs(finite).max()) if len(finite) else 0
        if grid.carrier.dim:
            self._middles = _Middles.of(function, grid, np.arange(len(grid.ends)))

    @property
    def values(self) -> Array:
        return blunted(self._subject, self.grid, self._values, self._distances)

    def _misses(self) -> Array:
        """For each edge, how far the straight cells are from the map at its middle."""
        grid, middles, values = self.grid, self._middles, self.values
        first, second = values[grid.ends].T
        with np.errstate(invalid="ignore"):
            # Beside an undefined value, a picture continues the other end's.
            line = np.where(np.isnan(first + second), np.fmax(first, second), (first + second) / 2)
            misses = np.nan_to_num(np.abs(middles.values - line), posinf=0)
            if middles.offsets.any():
                slopes = np.nan_to_num(np.abs(first - second) / grid.lengths, posinf=0)
                steepest = np.zeros(len(values))
                for end in grid.ends.T:
                    np.maximum.at(steepest, end, slopes)
                misses += middles.offsets * steepest[grid.ends].min(1)
        return np.where(middles.distances < self._subject.singular.gap, 0, misses)

    def _relative_misses(self) -> Array:
        subject, middles = self._subject, self._middles
        scale = np.full(len(middles.values), self._scale)
        if subject.is_density or subject.has_poles:
            scale = np.fmax(scale, np.abs(middles.values))
        return self._misses() / scale.clip(min=1e-300)

    def _splittable(self) -> Array:
        distances, grid = self._middles.distances, self.grid
        clear = (distances == 0) | (distances >= self._subject.singular.gap)
        clear[grid.cells.edge_ids[grid.shares < MAPS.smallest[grid.carrier.dim]]] = False
        return clear

    def _ratios(self) -> Array:
        """Each edge's error over what is allowed, in its values or in its shape."""
        grid, middles, mesh = self.grid, self._middles, self.grid.carrier.mesh
        allowed = self._subject.tolerances(middles.distances, self._between)
        ratios = self._relative_misses() / allowed
        if middles.offsets.any():
            space = mesh.points.shape[1]
            sizes = mesh.diameters[grid.carrier.cells[grid.midpoints.items]]
            sag = MAPS.sag[mesh.space_dim] * sizes.clip(min=self._subject.singular.size)
            ratios = np.maximum(
                ratios, middles.offsets / np.minimum(MAPS.bend[space] * grid.lengths, sag)
            )
        return ratios * self._splittable()

    def _split(self, edges: Array) -> bool:
        """Split as many of these edges as the budget allows, from the first; false if none."""
        grid, old = self.grid, self._middles
        added = _GROWTH * np.cumsum(np.bincount(grid.cells.edge_ids.ravel())[edges])
        fit = added <= self._most_cells - len(grid.cells.cells)
        if not len(edges := edges[fit]):
            return False
        edges = edges[np.argsort(-grid.lengths[edges], kind="stable")]
        self._values = np.r_[self._values, old.values[edges]]
        self._distances = np.r_[self._distances, old.distances[edges]]
        self.grid = finer = grid.split(edges)
        fresh = finer.ends[:, 1] >= len(grid.points)
        # The edges that stay keep their order.
        kept = np.delete(np.arange(len(grid.ends)), edges)
        found = _Middles.of(self._function, finer, np.flatnonzero(fresh))
        self._middles = _Middles(*np.empty((3, len(fresh))))
        for whole, before, new in zip(self._middles, old, found):
            whole[~fresh], whole[fresh] = before[kept], new
        return bool(fit.all())

    def follow(self, keep: Callable[[Grid], Array] | None = None) -> None:
        """Refine for the values between the nodes; only in the cells that `keep` picks."""
        for _ in range(MAPS.most_rounds if self.grid.carrier.dim else 0):
            ratios = self._ratios()
            if keep:
                ratios *= (
                    np.bincount(
                        self.grid.cells.edge_ids[keep(self.grid)].ravel(), None, len(ratios)
                    )
                    > 0
                )
            marked = np.flatnonzero(ratios > max(1, ratios.max() / MAPS.stage))
            if ratios.max() < MAPS.close_enough or not self._split(
                marked[np.argsort(-ratios[marked])]
            ):
                return

    def integrate_to(self, total: float, allowed: float) -> None:
        """Refine until the integral over the straight cells is within a share of `total`."""
        for _ in range(MAPS.most_rounds if self.grid.carrier.dim else 0):
            grid, middles = self.grid, self._middles
            amounts = self.values.clip(min=0) * grid.node_weights
            singular = amounts[self._distances < self._subject.singular.gap].sum()
            if abs(amounts.sum() - total) <= allowed * total + MAPS.leeway / 2 * singular:
                return
            # A chord also leaves out some of the domain.
            misses = self._misses() + np.abs(middles.values) * middles.offsets / grid.lengths
            marked = largest(misses * self._around() * self._splittable(), _MARKED_SHARE)
            if not self._split(marked):
                return

    def _around(self) -> Array:
        """The measure of the cells around each edge."""
        ids = self.grid.cells.edge_ids
        return np.bincount(ids.ravel(), self.grid.weights.sum(1).repeat(ids.shape[1]))

    def visibly_off(self) -> float:
        """The share of the map on which more nodes would change the colour."""
        if not self.grid.carrier.dim:
            return 0.0
        allowed = self._subject.tolerances(self._middles.distances, MAPS.visible[0])
        off, around = (self._relative_misses() > allowed) & self._splittable(), self._around()
        return float(around[off].sum() / around.sum())
