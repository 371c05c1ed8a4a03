"""Refining a solution until a map meets the tolerance at the nodes of its grid."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..adaptive.assessment import OrderValues
from ..adaptive.discretisation import Discretisation
from ..adaptive.estimate import LARGEST_RATIO
from ..adaptive.layout import Layout
from ..adaptive.level import Level
from ..adaptive.policy import POLICY
from ..adaptive.progress import Progress
from ..adaptive.refiner import Refiner
from ..adaptive.state import State
from ..adaptive.task import Task
from ..fem.starts.functionals import Points
from ..laplace.goal import Goal
from ..linalg.threads import one_thread
from ..mesh.grading import RATIO
from ..mesh.locating import descend
from ..util.arrays import Array
from .grid import Grid
from .policy import MAPS
from .sampling import blunted, typical
from .subject import Located, MapFunction, Solved, Subject

_WEIGHED = 0.1
"""Nodes whose error is below this share of the worst do not guide refinement."""
_MOST_BISECTIONS = 40
"""They reach 1e-12 of a cell."""
_AT_VERTEX = 1e-9
"""A start this near a vertex of an interval needs no vertex of its own."""


class MapRefiner(Refiner):
    """Begins from a search's solution, and leaves that as it is."""

    def __init__(
        self, task: Task, discretisation: Discretisation, solved: Iterable[Level], subject: Subject
    ) -> None:
        """Levels are solved for the task's start alone; the subject needs only their factors."""
        super().__init__(task, discretisation, solved)
        self._subject = subject
        self._solved: dict[Level, Solved] = {}
        self._grid: Grid
        self._leverage: Array
        """For each node, its value over its scale, with the sign of its latest step."""

    def _subjects(self, levels: Sequence[Level]) -> list[Solved]:
        known = self._solved
        self._solved = {level: known.get(level) or self._subject.solved(level) for level in levels}
        return list(self._solved.values())

    def function(self, goal: Goal) -> MapFunction:
        with one_thread(), Progress(goal.name) as progress:
            solved = self._subjects(self.levels(progress))
        # The estimate for order 1 comes from order 2, which is solved beside it.
        return MapFunction(
            self._subject, *(solved[1::-1] if self.task.options.order == 1 else solved[:2])
        )

    def refine_on(self, grid: Grid, goal: Goal) -> State:
        self._grid = grid
        self.forget_goals()
        return self.refine_for(goal)

    def compare(self, goal: Goal, levels: Sequence[Level]) -> OrderValues:
        subject, grid, solved = self._subject, self._grid, self._subjects(levels)
        at = Located.of(subject.carrier.lifted(grid.nodes), solved[0].space)
        values = [each.values(at) for each in solved]
        sizes = np.where(np.isfinite(values[0]), np.abs(values[0]), 0)
        scale, self._leverage = np.full(len(sizes), sizes.max()), np.ones(len(sizes))
        if subject.is_density:
            distances, tol = subject.distances(grid.nodes), self.task.options.tol
            least = typical(subject, grid, blunted(subject, grid, sizes, distances))
            allowed = subject.tolerances(distances, tol)
            if subject.carrier.mesh.dim == 3:
                # Holding the small values to their own digits would cost ten times as much.
                least = sizes[allowed == tol].max(initial=least)
            scale = sizes.clip(min=max(least, 1e-300)) * allowed / tol
            self._leverage = sizes / scale
        self._leverage[values[0] < values[1]] *= -1
        numerics = max(each.floor for each in solved)
        return OrderValues([each[None, :, None] for each in values], scale[None, :, None], numerics)

    def cell_errors(self, goal: Goal, ratios: Array, fine: Level, coarse: Level) -> Array:
        """For the mean error of the nodes that are worst off."""
        ratios = ratios[0].clip(max=LARGEST_RATIO)
        worst = np.flatnonzero(ratios > _WEIGHED * ratios.max())
        at = Located.of(self._subject.carrier.lifted(self._grid.nodes.taken(worst)), fine.space)
        weights = (self._leverage * ratios)[worst] / ratios[worst].sum()
        solved, coarser = self._solved[fine], self._solved[coarse]
        return np.nan_to_num(solved.cell_errors(fine, coarser, at, weights[at.lifted.rows]))


def toward_start(layout: Layout, start: Points, smallest: float) -> Layout:
    """Cells of this size at a point source; on a line, a vertex at it."""
    base = layout.base
    if base.mesh.dim == 1:
        cells, local = descend(base, start.cells, start.local)
        inside = local.min(1) > _AT_VERTEX
        return replace(layout, base=base.split(cells[inside], local[inside, 1]))
    for _ in range(_MOST_BISECTIONS):
        cells = descend(base, start.cells, start.local)[0]
        if base.edge_lengths[base.edge_ids[cells]].max() <= smallest:
            break
        base = base.bisect(cells)
    return replace(layout, base=base)


def toward_rims(task: Task, plain: Discretisation) -> Discretisation:
    """Layers that reach well into the gap around the rims, if the budget allows."""
    options, layout, dim = task.options, plain.layout, plain.mesh.dim
    if options.mesh_size or not layout.corners.certain.any():
        return plain
    # The innermost layer spoils a flux at the distance d by about its thickness over d.
    thinnest = min(
        MAPS.on_singularity[dim] * MAPS.rough, MAPS.beside_singularity[dim] * options.tol
    )
    depth = min(int(np.log(thinnest) / np.log(RATIO)), POLICY.most_layers[dim - 1])
    layers = np.maximum(layout.corner_layers, layout.as_deep_as(depth) * layout.corners.certain)
    deeper = plain.with_layout(replace(layout, corner_layers=layers))
    if dim == 2 and not options.order:
        order = min(round(MAPS.rim_orders - np.log10(options.tol)), POLICY.highest_order[1])
        deeper = deeper.at_order(max(order, plain.order))
    return deeper if task.affords(deeper) else plain
