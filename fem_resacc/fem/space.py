"""Numbering the unknowns of all of a problem's fields."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from math import comb
from typing import NamedTuple

import numpy as np

from ..mesh import simplex
from ..mesh.mesh import entity_ids
from ..mesh.splitting import Subdivision
from ..physics.mesh_state import MeshState
from ..physics.problem import Problem
from ..physics.supports import Pieces
from ..util.arrays import Array
from .blocks import Block, continuous_numbering
from .doubling import Facing, parted_ids
from .rims import Rims
from .stencils import Stencils


@dataclass(frozen=True, eq=False)
class Topology:
    """The vertices, edges, faces and cells of a subdivision, shared by all orders."""

    cells: Subdivision

    @cached_property
    def ids(self) -> list[Array]:
        vertices = self.cells.cells
        used = np.unique(vertices, return_inverse=True)[1].reshape(vertices.shape)
        higher = (entity_ids(vertices, size) for size in range(3, vertices.shape[1] + 1))
        return [used, self.cells.edge_ids, *higher]

    @property
    def facets(self) -> Array:
        """The number of the facet opposite each vertex of each cell."""
        return self.ids[-2][:, ::-1]

    def unknowns(self, order: int) -> int:
        """Those of one continuous field."""
        return sum((int(ids.max()) + 1) * comb(order - 1, d) for d, ids in enumerate(self.ids))


class FixedDofs(NamedTuple):
    """Unknowns on absorbing targets, each with its outcome. They may repeat."""

    dofs: Array
    outcomes: Array


class Space:
    """Functions of one order. The free unknowns come first, then those on absorbing targets.

    A state that diffuses is continuous, and one that does not may jump between cells. Where a
    state runs, each of the latter has a second block, for its values at the vertices.
    """

    def __init__(self, problem: Problem, topology: Topology, order: int) -> None:
        self.topology, self.cells, self.order = topology, topology.cells, order
        self.dim = self.cells.mesh.dim
        self.state_of = [*range(len(problem.states)), *problem.nodes]
        """For each block. The states' own come first, and have their numbers."""
        blocks = [self._block(state) for state in problem.states]
        blocks += [self._at_vertices(problem.states[number]) for number in problem.nodes]
        offsets = np.cumsum([0, *(block.dofs.max(initial=-1) + 1 for block in blocks)])
        self.blocks = [replace(b, dofs=b.dofs + offset) for b, offset in zip(blocks, offsets)]
        self.size = int(offsets[-1])
        held = [self._held(problem, number) for number in range(len(problem.states))]
        fixed = FixedDofs(*map(np.concatenate, zip(*chain(*held), (np.zeros(0, dtype=int),) * 2)))
        number = self._numbering(fixed.dofs)
        self.blocks = [block.renumbered(number) for block in self.blocks]
        self.fixed = fixed._replace(dofs=number[fixed.dofs])
        self.free = self.size - len(np.unique(fixed.dofs))
        self.facing = {
            number: Facing.of(state.walls, self.cells, topology.facets)
            for number, state in enumerate(problem.states)
            if state.walls and state.physics.diffuses
        }
        """By state, the sides of its walls."""
        continuous = [problem.states[state].physics.diffuses for state in self.state_of]
        self.stencils = Stencils(self.blocks, continuous, self.facing)

    def _ids(self, state: MeshState) -> list[Array]:
        ids, own = self.topology.ids, state.compartment
        return ids if own is None else parted_ids(ids, self.cells.sides(own))

    def _block(self, state: MeshState) -> Block:
        order, diffuses = self.order, state.physics.diffuses
        if not state.on_surface:
            count, width = len(self.cells.cells), comb(order + self.dim, order)
            if diffuses:
                return Block(self.cells, order, continuous_numbering(self._ids(state), order))
            return Block(self.cells, order, np.arange(count * width).reshape(count, width))
        cells, sides = np.nonzero(self.cells.sides(state.support.numbers(state.mesh) + 1))
        trace = simplex.trace_nodes(self.dim, order)
        if diffuses:
            keys = continuous_numbering(self.topology.ids, order)[cells[:, None], trace[sides]]
        else:
            keys = self.topology.facets[cells, sides, None] * trace.shape[1] + np.arange(
                trace.shape[1]
            )
        rows = np.full(self.cells.cells.shape, -1)
        rows[cells, sides] = np.arange(len(cells))
        return Block(self.cells, order, np.unique(keys, return_inverse=True)[1], rows)

    def _at_vertices(self, state: MeshState) -> Block:
        joints = self._ids(state)[0][:, ::-1]
        return Block(
            self.cells, self.order, joints.reshape(-1, 1), np.arange(joints.size).reshape(-1, 2)
        )

    def at_boundary(self, state: int) -> int:
        """The block that holds a state's values on facets."""
        return len(self.state_of) - 1 - self.state_of[::-1].index(state)

    def _held(self, problem: Problem, number: int) -> Iterator[tuple[Array, Array]]:
        state, block = problem.states[number], self.blocks[self.at_boundary(number)]
        if state.on_surface and state.physics.diffuses:
            rims = Rims.of(state, absorbing=True)
            found = [(pieces, rims.outcome[pieces.places]) for pieces in rims.pieces(self.cells)]
        else:
            outcome = self.cells.sides(state.outcome * state.absorbing) - 1
            cells = [np.flatnonzero(each >= 0) for each in outcome.T]
            found = [
                (Pieces(c, c, side), outcome[c, side]) for side, c in enumerate(cells) if len(c)
            ]
        for pieces, outcomes in found:
            dofs = block.on(pieces)
            yield dofs.ravel(), outcomes.repeat(dofs.shape[1])

    def _numbering(self, held: Array) -> Array:
        """Cell by cell, which keeps neighbours close in memory."""
        whole = np.hstack([block.dofs for block in self.blocks if block.rows is None])
        uses = np.concatenate(
            [whole.ravel(), *(b.dofs.ravel() for b in self.blocks if b.rows is not None)]
        )
        fixed = np.zeros(self.size, dtype=bool)
        fixed[held] = True
        first_use = np.empty(self.size, dtype=np.int64)
        first_use[uses[::-1]] = np.arange(len(uses))[::-1]
        is_first = np.zeros(len(uses), dtype=bool)
        is_first[first_use] = True
        met = uses[is_first]
        number = np.empty(self.size, dtype=np.int32)
        number[np.concatenate([met[~fixed[met]], met[fixed[met]]])] = np.arange(self.size)
        return number

    def interpolated(self, fields: Array, other: "Space") -> Array:
        """Fields (field, unknown) in a space of another order on the same cells."""
        values = np.empty((len(fields), other.size))
        for block, theirs in zip(self.blocks, other.blocks):
            dim = self.dim if block.rows is None else self.dim - 1
            at_nodes = simplex.basis(self.order, simplex.nodes(dim, other.order))
            values[:, theirs.dofs] = fields[:, block.dofs] @ at_nodes.T
        return values
