"""An existing solution, read at starts all over the domain."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations, product

import numpy as np
from scipy.sparse import csr_array

from ..fem.space import Space, make_space
from ..fem.starts.functionals import Points
from ..laplace.goal import Goal
from ..mesh import simplex
from ..util.arrays import Array, find_rows
from .progress import Progress
from .refiner import Refiner
from .source import report

_MOST_PROBES = 4000
_NODES_WANTED = 40_000


def _small_cells(dim: int, order: int) -> Array:
    """Freudenthal's triangulation of the lattice of nodes, as local node numbers."""
    corners = np.array(list(product(range(order), repeat=dim)))
    steps = np.eye(dim, dtype=int)[np.array(list(permutations(range(dim))))]
    paths = np.cumsum(np.insert(steps, 0, 0, axis=1), axis=1)
    sums = (corners[:, None, None] + paths).reshape(-1, dim + 1, dim)
    indices = np.diff(sums, prepend=0, append=order, axis=2)
    indices = indices[(indices >= 0).all((1, 2))]
    return find_rows(indices.reshape(-1, dim + 1), simplex.lattice(dim, order)).reshape(-1, dim + 1)


@dataclass(frozen=True)
class Grid:
    """The nodes of a space, as starts."""

    space: Space
    count: int
    """How many of them are starts: all, or just the free ones."""

    @cached_property
    def _holders(self) -> tuple[Array, Array]:
        space = self.space
        cells, local = space.holders()
        return cells, simplex.nodes(space.dim, space.order)[local]

    def functional(self, space: Space) -> csr_array:
        cells, local = (each[: self.count] for each in self._holders)
        return space.functional(np.arange(self.count), cells, space.values_at(local), self.count)

    @property
    def points(self) -> Array:
        cells, local = self._holders
        mesh = self.space.cells.geometry
        return mesh.positions(cells, local[:, None])[:, 0] + mesh.origin

    @property
    def cells(self) -> Array:
        space = self.space
        return space.dofs[:, _small_cells(space.dim, space.order)].reshape(-1, space.dim + 1)


class Everywhere:
    """A source whose starts are a grid over the domain.

    The tolerance is enforced at the centres of the first mesh's cells, relative to the largest
    value. No mesh could enforce it at every point: where two targets touch, the answer jumps.
    """

    def __init__(self, refiner: Refiner, skip_targets: bool) -> None:
        mesh = refiner.problem.mesh
        cells = np.random.default_rng(0).permutation(len(mesh.cells))[:_MOST_PROBES]
        centres = np.full((len(cells), mesh.dim + 1), 1 / (mesh.dim + 1))
        self._probed, self._skip_targets = refiner.at(Points(cells, centres)), skip_targets
        self.grid: Grid
        self.steps, self.tol, self.time_scale = (), refiner.options.tol, np.nan

    def glance(self, goal: Goal) -> Array:
        return self._probed.glance(goal)

    def certify(self, goal: Goal) -> tuple[Array, Array]:
        probed = self._probed
        report(goal, probed.refine_for(replace(goal, overall=True))[0], probed)
        topology = probed.plan.topology
        order = max(k for k in range(1, 7) if k == 1 or topology.unknowns(k) <= _NODES_WANTED)
        space = make_space(probed.problem, topology, order)
        self.grid = Grid(space, space.free if self._skip_targets else space.size)
        with Progress(goal.name) as progress:
            reading = probed.at(self.grid).assess(goal, progress)
        return reading.values, reading.errors
