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
from ..mesh.splitting import Subdivision
from ..physics.problem import Problem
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
_MOST_AT_ONCE = 1e9
"""Cells that shrink by more than this in one step might be left without digits."""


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
        (hidden,), cells, (factors,) = self._hidden(current, rate)
        spoilt &= (hidden * goal.sensitivity > allowed) & current.layout.refinable[cells]
        if not spoilt.any() or self.task.options.mesh_size:
            return None
        # Layers along all targets serve a crowd of starts best, and bisection a few.
        lined = current.with_layout(self._lined(current.layout, factors[spoilt].max()))
        most = self.task.most_unknowns(current.order)
        if not self._hidden(lined, rate)[0][0, spoilt].any():
            most = min(most, lined.unknowns + _WORTH_BISECTING)
        base, growth = current.layout.base, most / current.unknowns
        sizes = _sizes(base, cells[spoilt]) / factors[spoilt].clip(max=_MOST_AT_ONCE)
        roots, local = self.points.cells[spoilt], self.points.local[spoilt]
        while len(base.cells) <= growth * len(current.layout.base.cells):
            cells = descend(base, roots, local)[0]
            large = _sizes(base, cells) > sizes
            if not large.any():
                return current.with_layout(replace(current.layout, base=base))
            base = base.bisect(np.unique(cells[large]))
        return lined

    def _lined(self, layout: Layout, factor: float) -> Layout:
        sheet = find_sheet(self.task.problem, with_targets=True)
        layers = layout.sheet_layers + int(np.ceil(np.log(factor) / -np.log(RATIO)))
        layers = min(layers, POLICY.most_layers[layout.dim - 1])
        return replace(layout, sheet=sheet, sheet_layers=layers)

    def _hidden(self, discretisation: Discretisation, rates: Array) -> tuple[Array, Array, Array]:
        """By rate and point, the error that the orders do not show; each point's base cell; and
        by rate and point again, how many times too coarse that is."""
        problem, cells = self.task.problem, discretisation.layout.topology.cells
        roots = self.points.cells
        leaves, local = descend(cells, roots, self.points.local)
        heights, distances = self._depths(discretisation, leaves, local)
        inverse_length = _inverse_lengths(problem, roots, rates)
        # Next to its side, a cell resolves its height over the square of the order.
        finest = heights / discretisation.order**2
        with np.errstate(divide="ignore", invalid="ignore"):
            factors = POLICY.layer_margin * finest * np.minimum(inverse_length, 1 / distances)
        # On a reactive target, even the value at the surface depends on the layer.
        reactive = any(state.reactive for state in problem.states)
        reactive = reactive or (problem.layered & (problem.outcome == 0)).any()
        sizes = 1.0 if reactive else (distances * inverse_length).clip(max=1)
        return np.where(factors > 1, sizes, 0.0), cells.parent[leaves], factors

    def _depths(
        self, discretisation: Discretisation, leaves: Array, local: Array
    ) -> tuple[Array, Array]:
        """The height of each point's cell over the nearest surface that it touches, or 0; and the
        point's own."""
        cells = discretisation.layout.topology.cells
        masks, corners = vertex_masks(cells)[leaves], cells.mesh.dim + 1
        slopes = _slopes(cells, leaves, local)
        off = (np.arange(1, 2**corners - 1)[:, None] >> np.arange(corners) & 1).astype(bool)
        spanned = np.bitwise_or.reduce(masks[:, None] * ~off, axis=2)
        touches = self.table[self.points.cells[:, None], spanned] >= 0
        shares = np.where(touches, local @ off.T, np.inf)
        nearest = np.arange(len(leaves)), shares.argmin(1)
        heights = 1 / np.linalg.norm(off @ slopes, axis=2)[nearest] * touches[nearest]
        return heights, heights * np.where(touches, shares, 0)[nearest]


def least_contractions(task: Task, discretisation: Discretisation, rate: float) -> Array:
    """For each cell that holds a start, the least that one order leaves of its error; else 0.

    The Legendre coefficients of e^(−kx) on a cell of height h fall by about z / (p + √(p² + z²))
    at order p, with z = kh/2. A point's value follows them, so a smaller step is mere chance.
    """
    cells, order = discretisation.layout.topology.cells, discretisation.order
    contractions = np.zeros(len(cells.cells))
    if isinstance(task.starts, Starts) and len((points := task.starts.points).cells):
        leaves, local = descend(cells, points.cells, points.local)
        heights = 1 / np.linalg.norm(_slopes(cells, leaves, local), axis=2).max(1)
        z = heights * _inverse_lengths(task.problem, points.cells, np.array([rate]))[0] / 2
        contractions[leaves] = z / (order + np.hypot(order, z))
    return contractions


def _inverse_lengths(problem: Problem, cells: Array, rates: Array) -> Array:
    """By rate and cell of the mesh, one over the length that a searcher travels."""
    return problem.lengths.inverse(cells, rates + problem.physics.resetting)


def _slopes(cells: Subdivision, leaves: Array, local: Array) -> Array:
    """The gradients of all barycentric coordinates, at one point in each of these cells."""
    slopes = simplex.frame(cells.geometry.tangents(leaves, local[:, None])[:, 0]).gradients
    return np.concatenate([-slopes.sum(1, keepdims=True), slopes], axis=1)


def _sizes(base: Subdivision, cells: Array) -> Array:
    return base.edge_lengths[base.edge_ids[cells]].max(1)
