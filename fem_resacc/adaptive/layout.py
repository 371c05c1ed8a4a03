"""The cells that are solved on, and how to make them finer."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..fem.hierarchy import cell_graph
from ..fem.space import Topology
from ..linalg.partition import CellGraph
from ..mesh.grading import RATIO, graded, vertex_features
from ..mesh.splitting import Subdivision
from ..physics.problem import Problem
from ..util.arrays import Array
from .features import BoundaryLayers, Singularities, find_sheet
from .policy import POLICY


@dataclass(frozen=True, eq=False)
class Layout:
    """Well-shaped cells, and thin layers laid over them toward corners and boundaries."""

    base: Subdivision
    corners: Singularities
    corner_layers: Array
    """How many there are at each of the `corners`."""
    sheet: BoundaryLayers | None = None
    sheet_layers: int = 0

    @property
    def dim(self) -> int:
        return self.base.mesh.dim

    @cached_property
    def topology(self) -> Topology:
        cells = self.base.checkpoint()
        if self.sheet:
            cells = graded(cells, self.sheet.table, np.array([self.sheet_layers]))
        return Topology(graded(cells, self.corners.table, self.corner_layers))

    @cached_property
    def graph(self) -> CellGraph:
        return cell_graph(self.topology)

    @property
    def _most_layers(self) -> int:
        return POLICY.most_layers[self.dim - 1]

    @property
    def most_corner_layers(self) -> Array:
        return np.where(self.corners.deep, POLICY.deep_layers, self.as_deep_as(self._most_layers))

    def as_deep_as(self, layers: int) -> Array:
        """At each corner, how many layers reach as deep as so many do in unfocused cells."""
        return np.where(self.corners.focused, (layers + 1) // 2, layers)

    @property
    def exhausted(self) -> bool:
        """Whether a corner is too singular even for the deepest layers."""
        return bool((self.corner_layers >= POLICY.deep_layers).any())

    @property
    def slowest_power(self) -> float:
        """The error of a corner between regions may fall as slowly as the order to this power."""
        # However strong the contrast, the error falls as 1 / the logarithm of the smallest cell.
        depth = 1 + self.corner_layers.max(initial=0) * -np.log(RATIO)
        return 2 * max(self.corners.slowest, 1 / depth)

    def with_layers_for(
        self, problem: Problem, order: int, s: float, ratio: float = np.inf
    ) -> "Layout":
        """Resolve the boundary layers of the drift and of this s; `self` if it does already.

        `ratio` is the factor by which the error must fall.
        """
        sheet = find_sheet(problem, with_targets=s > 0)
        if not len(sheet.cells):
            return self
        sharpness = sheet.heights * _steepness(problem, sheet.cells, s) / order
        # The few largest cells would ask for needless layers everywhere else.
        typical = np.quantile(sharpness, 0.9)
        if typical < POLICY.resolved_layer:
            return self
        enough = self.sheet_layers + np.log(2 * ratio) / np.log(POLICY.layer_gain)
        layers = int(np.ceil(min(np.log(typical) / -np.log(RATIO), enough, self._most_layers)))
        if self.sheet and len(self.sheet.cells) >= len(sheet.cells):
            if layers <= self.sheet_layers:
                return self
            sheet = self.sheet
        return replace(self, sheet=sheet, sheet_layers=max(layers, self.sheet_layers))

    def with_exchange_layers(self, problem: Problem, order: int, sharpness: float) -> "Layout":
        """Resolve the layers between states, which are so many times thinner than their cells."""
        layers = min(int(np.ceil(np.log(sharpness / order) / -np.log(RATIO))), self._most_layers)
        if layers <= self.sheet_layers:
            return self
        return replace(self, sheet=self.sheet or find_sheet(problem, False), sheet_layers=layers)

    def resolves(self, problem: Problem, order: int, s: float, marked: Array) -> bool:
        """Whether the marked cells, with the layers that they have, are thin enough for this s."""
        base, cells = self.base, marked[marked < len(self.base.cells)]
        heights = base.edge_lengths[base.edge_ids[cells]].max(1) * RATIO**self.sheet_layers
        sharpness = heights * _steepness(problem, base.root[cells], s) / order
        return bool(len(cells)) and sharpness.max() < POLICY.resolved_layer

    def lines_targets(self, problem: Problem, marked: Array) -> bool:
        """Whether the marked cells cover much of the targets, so that layers beat bisection."""
        lining = self.base.sides(problem.layered).max(1) > 0
        return bool(lining[marked[marked < len(lining)]].sum() > POLICY.lined_share * lining.sum())

    @cached_property
    def _headroom(self) -> Array:
        """For each of the `items`, its finest cell's size over the least that has digits left."""
        cells, count = self.topology.cells, len(self.base.cells)
        flat = cells.geometry
        reach = np.maximum(np.abs(flat.corners).max((1, 2)), self.base.mesh.diameters[cells.root])
        room = flat.diameters / (POLICY.smallest_cell * reach)
        if self.corners.deep.any():
            # These layers keep their shape at any size, so only their base cells' size counts.
            deep = np.append(self.corners.deep, False)[
                vertex_features(self.base, self.corners.table)
            ]
            own = self.base.geometry.diameters[cells.parent] / (POLICY.smallest_cell * reach)
            room = np.where(deep[cells.parent].any(1), own, room)
        least = np.full(count + len(self.corner_layers), np.inf)
        np.minimum.at(least, cells.parent, room)
        touching = self._corner >= 0
        np.minimum.at(least, count + self._corner[touching], room[touching])
        return least

    @property
    def refinable(self) -> Array:
        """Which `items` can be made finer."""
        return self._headroom > 1

    @cached_property
    def _corner(self) -> Array:
        """The singularity that each cell touches, or -1."""
        if not len(self.corner_layers):
            return np.full(len(self.topology.cells.cells), -1)
        return vertex_features(self.topology.cells, self.corners.table).max(1)

    @property
    def strengths(self) -> Array:
        """That singularity's strength for each cell, or inf."""
        return np.append(self.corners.strength, np.inf)[self._corner]

    @property
    def holds_layers(self) -> Array:
        """For each base cell, whether it has layers toward a singularity."""
        layered = np.append(self.corner_layers, 0)[self._corner] > 0
        return np.bincount(self.topology.cells.parent, layered) > 0

    def items(self, errors: Array) -> Array:
        """What to refine for each cell's error: its base cell, or after those a singularity."""
        cells, corner = self.topology.cells, self._corner
        if not len(self.corner_layers):
            return cells.parent
        deepens = self.corner_layers < self.most_corner_layers
        if cells.mesh.dim == 3:
            # Along a faceted surface corners are everywhere, and bisection serves them better.
            deepens &= self._worth_layers(corner, errors)
        deepens = (corner >= 0) & deepens[corner]
        return np.where(deepens, len(self.base.cells) + corner, cells.parent)

    def _worth_layers(self, corner: Array, indicators: Array) -> Array:
        on = corner >= 0
        total = np.bincount(corner[on], indicators[on], len(self.corner_layers))
        large = total > POLICY.corner_share * indicators.sum()
        return self.corners.certain | (self.corner_layers > 0) | large

    def refined(self, marked: Array, ratio: float, twice: Array | None = None) -> "Layout":
        """Bisect and deepen the marked `items`, for an error `ratio` times too large.

        The cells `twice`, which are among the marked, are bisected again.
        """
        count = len(self.base.cells)
        corners = marked[marked >= count] - count
        layers = self.corner_layers.copy()
        shrinkage = np.log(2 * ratio) / self.corners.strength[corners]
        steps = np.minimum(shrinkage, np.log(self._headroom[count + corners])) / -np.log(RATIO)
        most = self.as_deep_as(POLICY.layers_at_once[self.dim - 1])[corners]
        steps = np.where(
            self.corners.deep[corners], shrinkage / -np.log(RATIO), steps.clip(max=most)
        )
        layers[corners] += np.ceil(steps).clip(1, POLICY.deep_layers).astype(int)
        cells = marked[marked < count]
        base = self.base.checkpoint()
        if base.mesh.dim == 3 and len(base.cells) < POLICY.shapes_kept_from:
            base = _halved(base, cells)
        elif len(cells):
            base = base.bisect(cells)
        if twice is not None and len(twice):
            base = base.bisect(np.flatnonzero(np.isin(base.parent, twice)))
        return replace(self, base=base, corner_layers=layers.clip(max=self.most_corner_layers))


def _steepness(problem: Problem, cells: Array, s: float) -> Array:
    """In these cells of the mesh, one over the thickness of the thinnest layer."""
    return problem.lengths.against_drift[cells] + problem.lengths.inverse(cells, np.array([s]))[0]


def _halved(cells: Subdivision, marked: Array) -> Subdivision:
    """Halve the longer edges of the marked cells, whatever shapes that gives their neighbours."""
    lengths = cells.edge_lengths[own := cells.edge_ids[marked]]
    edges = np.unique(own[lengths >= POLICY.longer_edges * lengths.max(1, keepdims=True)])
    return cells.split(edges[np.argsort(-cells.edge_lengths[edges], kind="stable")])
