"""A choice of mesh and order, and how to improve it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..fem.space import Topology
from ..mesh.grading import RATIO, graded, vertex_features
from ..mesh.splitting import Subdivision
from ..physics.problem import Problem
from ..util.arrays import Array
from .features import BoundaryLayers, Singularities, find_ridges, find_sheet
from .options import Options, row_length

# Deeper layers would be flatter, or smaller, than double precision can describe.
_MOST_LAYERS = {1: 20, 2: 20, 3: 9}
_SMALLEST = 1e-13


@dataclass(frozen=True, eq=False)
class Plan:
    """Well-shaped cells, layers laid over them, and the highest order to solve at."""

    problem: Problem
    base: Subdivision
    order: int
    ridges: Singularities
    ridge_layers: Array
    sheet: BoundaryLayers | None = None
    sheet_layers: int = 0

    @cached_property
    def topology(self) -> Topology:
        cells = self.base.checkpoint()
        if self.sheet:
            cells = graded(cells, self.sheet.table, np.array([self.sheet_layers]))
        return Topology(graded(cells, self.ridges.table, self.ridge_layers))

    @property
    def unknowns(self) -> int:
        return self.topology.unknowns(self.order)

    def work(self, step: int) -> float:
        """The number of matrix entries, `step` orders higher: a measure of the time to solve."""
        order = max(self.order + step, 1)
        return self.topology.unknowns(order) * row_length(self.problem.mesh.dim, order)

    def fits(self, options: Options) -> bool:
        return options.allows(
            self.unknowns, self.problem.mesh.dim, self.order, len(self.problem.outcomes)
        )

    def at_order(self, order: int) -> "Plan":
        plan = replace(self, order=order)
        plan.__dict__["topology"] = self.topology
        return plan

    def with_layers_for(self, s: float, excess: float = 1e30) -> "Plan":
        """Resolve the boundary layers of the drift and of this s; `self` if it does already."""
        problem, bounds = self.problem, self.problem.bounds
        sheet = find_sheet(problem, with_targets=s > 0)
        diffusivity, speed = bounds.diffusivity[sheet.cells], bounds.speed[sheet.cells]
        sharpness = sheet.heights * (speed / diffusivity + np.sqrt(s / diffusivity)) / self.order
        if not len(sharpness) or (typical := np.quantile(sharpness, 0.9)) < 1.5:
            return self
        # Each layer can be expected to cut the error thirtyfold.
        enough = self.sheet_layers + np.log(2 * excess) / np.log(30)
        layers = min(np.log(typical) / -np.log(RATIO), enough, _MOST_LAYERS[problem.mesh.dim])
        layers = int(np.ceil(layers))
        covered = self.sheet and len(self.sheet.cells) >= len(sheet.cells)
        if covered and layers <= self.sheet_layers:
            return self
        sheet = self.sheet if self.sheet and covered else sheet
        return replace(self, sheet=sheet, sheet_layers=max(layers, self.sheet_layers))

    def lines_targets(self, marked: Array) -> bool:
        """Whether the marked cells cover much of the targets, so that layers beat bisection."""
        lining = self.base.sides(self.problem.outcome).max(1) > 0
        return bool(lining[marked[marked < len(lining)]].sum() > 0.25 * lining.sum())

    def shares(self, indicators: Array) -> Array:
        """The error of each base cell, and then of each ridge's innermost layer."""
        cells, count = self.topology.cells, len(self.base.cells)
        item = cells.parent
        if len(self.ridge_layers):
            ridge = vertex_features(cells, self.ridges.table).max(1)
            deepens = self.ridge_layers[ridge] < _MOST_LAYERS[cells.mesh.dim]
            if cells.mesh.dim == 3:
                # Along a faceted surface corners are everywhere, and bisection serves them better.
                deepens &= self._worth_layers(ridge, indicators)[ridge]
            item = np.where((ridge >= 0) & deepens, count + ridge, item)
        shares = np.bincount(item, indicators, count + len(self.ridge_layers))
        lengths = self.base.edge_lengths[self.base.edge_ids].max(1)
        shares[:count] *= lengths > _SMALLEST * self.problem.mesh.diameters[self.base.root]
        return shares

    def _worth_layers(self, ridge: Array, indicators: Array) -> Array:
        on = ridge >= 0
        total = np.bincount(ridge[on], indicators[on], len(self.ridge_layers))
        return self.ridges.certain | (self.ridge_layers > 0) | (total > 0.1 * indicators.sum())

    def refined(self, marked: Array, excess: float) -> "Plan":
        """Bisect and deepen the marked items of `shares`, for an error `excess` times too large."""
        count = len(self.base.cells)
        ridges = marked[marked >= count] - count
        layers = self.ridge_layers.copy()
        steps = np.log(2 * excess) / (self.ridges.strength[ridges] * -np.log(RATIO))
        layers[ridges] += np.ceil(steps).clip(1, 2 if self.problem.mesh.dim == 3 else 6).astype(int)
        cells = marked[marked < count]
        base = self.base.bisect(cells) if len(cells) else self.base
        return replace(self, base=base, ridge_layers=layers.clip(max=_MOST_LAYERS[base.mesh.dim]))


def first_plan(problem: Problem, options: Options) -> Plan:
    """A guess that meets the tolerance on most problems, within the budget."""
    dim, digits = problem.mesh.dim, -np.log10(options.tol)
    base = Subdivision.of(problem.mesh)
    if dim == 1:
        base = base.finer_than(options.mesh_size or problem.mesh.volumes.sum() / 8)
    wanted = np.clip(digits + 0.6, 3, 6) if dim == 3 else np.clip(digits, 4, 8)
    wanted = 4 if problem.bounds.rough else wanted
    ridges = find_ridges(problem)
    layers = np.log(10 * options.tol) / (ridges.strength * np.log(RATIO))
    layers = (np.round(layers).clip(0, _MOST_LAYERS[dim]) * ridges.certain).astype(int)
    plain = Plan(problem, base, max(options.order or round(wanted), 2), ridges, 0 * layers)
    plan = plain if options.mesh_size else replace(plain, ridge_layers=layers).with_layers_for(0)
    # On a mesh that is fine already, a low order is often enough.
    while not options.order and plan.order > 3 and plan.unknowns > 80_000:
        plan = plan.at_order(plan.order - 1)
    for each in plan, plain:
        for order in range(plan.order, (plan.order if options.order else 2) - 1, -1):
            if (smallest := each.at_order(order)).fits(options):
                return smallest
    return smallest
