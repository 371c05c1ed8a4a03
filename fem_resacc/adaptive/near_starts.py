"""The layer between a start and a target close by.

At the rate s the solution falls away from a target over the length √(D/s). Cells that are far too
coarse for that give a start within the layer nearly the target's own value, at every order. So the
orders agree, and only the lengths themselves tell the error.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..fem.starts.functionals import Points
from ..fem.starts.placing import Starts
from ..laplace.goal import Goal
from ..mesh import simplex
from ..mesh.grading import RATIO, vertex_masks
from ..mesh.locating import descend
from ..util.arrays import Array
from .discretisation import Discretisation
from .features import find_sheet, layer_table
from .layout import Layout
from .policy import POLICY
from .task import Task

_SHARE = 0.1
"""Of `tol`, what a layer may hide and stay unresolved."""
_WORTH_BISECTING = 10_000
"""So many more unknowns. Later steps can refine bisected cells at a start, but not layers."""
_MOST_BISECTIONS = 120
"""Three of them halve a tetrahedron, and so they reach 1e-12 of it."""


@dataclass(frozen=True)
class NearStarts:
    """Points of the starts that lie in cells on a target, or on the rim of a volume target."""

    task: Task
    points: Points
    start: Array
    share: Array
    """The start that each point belongs to, and its share of that."""
    table: Array
    """Which sub-simplices of the mesh's cells lie on such a surface."""

    @staticmethod
    def of(task: Task) -> "NearStarts | None":
        if not isinstance(task.starts, Starts):
            return None
        points, start, share = task.starts.samples()
        if not len(start):
            return None
        table = layer_table(task.problem)
        near = table[points.cells].max(1) >= 0
        points = Points(points.cells[near], points.local[near])
        return NearStarts(task, points, start[near], share[near], table) if near.any() else None

    def errors(self, discretisation: Discretisation, goal: Goal) -> Array:
        """What the layers may hide, relative to the goal's scale; axes (argument, start, 1)."""
        assert isinstance(self.task.starts, Starts)
        errors = np.zeros((len(self.task.starts.errors), len(goal.rates)))
        hidden = self._hidden(discretisation, goal.rates)[0] * self.share * goal.sensitivity
        np.add.at(errors, self.start, hidden.T)
        return errors.T[..., None].clip(max=1)

    def resolved(self, current: Discretisation, goal: Goal) -> Discretisation | None:
        """With cells that resolve the layers that matter, if any does and they can be made."""
        rate, allowed = goal.rates.max(keepdims=True), _SHARE * self.task.options.tol
        spoilt = (self.errors(current, goal).max(0)[:, 0] > allowed)[self.start]
        if not spoilt.any() or self.task.options.mesh_size:
            return None

        def excess(layout: Layout) -> tuple[Array, Array]:
            hidden, cells, factors = self._hidden(current.with_layout(layout), rate)
            left = spoilt & (hidden[0] * goal.sensitivity > allowed)
            return cells[left], factors[0, left]

        # Layers along all targets serve a crowd of starts best, and bisection a few.
        layout = current.layout
        lined = self._lined(layout, excess(layout)[1].max(initial=1))
        most: float = lined.topology.unknowns(current.order) + _WORTH_BISECTING
        most = np.inf if len(excess(lined)[0]) else most
        for _ in range(_MOST_BISECTIONS):
            cells = np.unique(excess(layout)[0])
            cells = cells[layout.refinable[cells]]
            if not len(cells):
                break
            layout = replace(layout, base=layout.base.bisect(cells))
            if layout.topology.unknowns(current.order) > most:
                return current.with_layout(lined)
            if not self.task.affords(current.with_layout(layout)):
                break
        return None if layout is current.layout else current.with_layout(layout)

    def _lined(self, layout: Layout, factor: float) -> Layout:
        sheet = find_sheet(self.task.problem, with_targets=True)
        layers = layout.sheet_layers + int(np.ceil(np.log(factor) / -np.log(RATIO)))
        layers = min(layers, POLICY.most_layers[layout.dim - 1])
        return replace(layout, sheet=sheet, sheet_layers=layers)

    def _hidden(self, discretisation: Discretisation, rates: Array) -> tuple[Array, Array, Array]:
        """By rate and point, the error that the orders do not show; each point's base cell; and
        by rate and point again, how many times too coarse that is."""
        problem, cells = self.task.problem, discretisation.layout.topology.cells
        roots, bounds = self.points.cells, problem.bounds
        leaves, local = descend(cells, roots, self.points.local)
        heights, distances = self._depths(discretisation, leaves, local)
        diffusivity = bounds.diffusivity[roots]
        killing = problem.physics.resetting + bounds.absorption[roots]
        inverse_length = np.sqrt((rates[:, None] + killing) / diffusivity)
        # Next to its side, a cell resolves its height over the square of the order.
        finest = heights / discretisation.order**2
        with np.errstate(divide="ignore", invalid="ignore"):
            factors = POLICY.layer_margin * finest * np.minimum(inverse_length, 1 / distances)
        # On a reactive target, even the value at the surface depends on the layer.
        sizes = 1.0 if problem.reactive else (distances * inverse_length).clip(max=1)
        return np.where(factors > 1, sizes, 0.0), cells.parent[leaves], factors

    def _depths(
        self, discretisation: Discretisation, leaves: Array, local: Array
    ) -> tuple[Array, Array]:
        """The height of each point's cell over the nearest surface that it touches, or 0; and the
        point's own."""
        cells = discretisation.layout.topology.cells
        masks, corners = vertex_masks(cells)[leaves], cells.mesh.dim + 1
        slopes = simplex.frame(cells.geometry.tangents(leaves, local[:, None])[:, 0]).gradients
        slopes = np.concatenate([-slopes.sum(1, keepdims=True), slopes], axis=1)
        off = (np.arange(1, 2**corners - 1)[:, None] >> np.arange(corners) & 1).astype(bool)
        spanned = np.bitwise_or.reduce(masks[:, None] * ~off, axis=2)
        touches = self.table[self.points.cells[:, None], spanned] >= 0
        shares = np.where(touches, local @ off.T, np.inf)
        nearest = np.arange(len(leaves)), shares.argmin(1)
        heights = 1 / np.linalg.norm(off @ slopes, axis=2)[nearest] * touches[nearest]
        return heights, heights * np.where(touches, shares, 0)[nearest]
