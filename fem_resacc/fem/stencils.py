"""The small dense matrices that a system is the sum of, and where each term's entries go.

The solvers take matrices of one width. A cell's holds all blocks that live in cells. Those that
couple the two sides of a wall, or the blocks on a side, are cut or padded to that width.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import combinations
from math import comb

import numpy as np

from ..mesh import simplex
from ..physics.supports import Pieces
from ..util.arrays import Array
from .blocks import Block
from .doubling import Facing


class Stencils:
    def __init__(
        self, blocks: Sequence[Block], continuous: Sequence[bool], walls: Mapping[int, Facing]
    ) -> None:
        self._blocks, self._walled, first = blocks, list(walls), blocks[0]
        dim, order = first.dim, first.order
        self._in_cells = [k for k, block in enumerate(blocks) if block.rows is None]
        self._width, count = comb(order + dim, dim), len(first.cells.cells)
        self._trace = simplex.trace_nodes(dim, order)
        shared = self._width - comb(order - 1, dim)
        inner = np.concatenate(
            [np.arange(self._width) >= shared * continuous[k] for k in self._in_cells]
        )
        self.cells, self.inner = count, int(inner.sum()) * (dim == 2 and not inner.all())
        """As in `Structure`."""
        self._columns = (
            np.argsort(inner, kind="stable") if dim == 2 and len(self._in_cells) > 1 else None
        )
        on_sides = [block.rows >= 0 for block in blocks if block.rows is not None]
        cells, sides = (
            np.nonzero(np.any(on_sides, axis=0)) if on_sides else np.zeros((2, 0), dtype=int)
        )
        self._side_rows = np.full(first.cells.cells.shape if on_sides else (0, 0), -1)
        self._side_rows[cells, sides] = np.arange(len(cells))
        faces = [self._on_sides(cells, sides)]
        hosts = [cells]
        for state, facing in walls.items():
            both = blocks[state].dofs[facing.cells[..., None], self._trace[facing.sides]]
            faces.append(np.hstack([*both]))
            hosts.append(facing.cells[0])
        self._shapes = [dofs.shape for dofs in faces]
        whole = np.hstack([blocks[k].dofs for k in self._in_cells])
        self._usable = whole.shape[1] - self.inner
        rows = [self._covering(dofs.shape[1])[0] for dofs in faces]
        cut = [dofs[:, own].reshape(-1, whole.shape[1]) for dofs, own in zip(faces, rows)]
        self.dofs = np.vstack([whole if self._columns is None else whole[:, self._columns], *cut])
        """The unknowns of each matrix. The cells' come first."""
        self.hosts = np.concatenate(
            [np.arange(count), *(h.repeat(len(r)) for h, r in zip(hosts, rows))]
        )
        """The cell that each lies in or beside."""
        self.host_sides = np.zeros(len(self.hosts), dtype=int)
        """For those on a side, which it is."""
        self.host_sides[count : count + len(cut[0])] = sides.repeat(len(rows[0]))

    def _on_sides(self, cells: Array, sides: Array) -> Array:
        """All blocks' unknowns. One that is absent from a side borrows another's, and stays 0."""
        blocks = self._blocks
        spare = blocks[self._in_cells[0]].dofs[cells[:, None], self._trace[sides]]
        columns = []
        for block in blocks:
            if block.rows is None:
                columns.append(block.dofs[cells[:, None], self._trace[sides]])
            else:
                rows = block.rows[cells, sides]
                columns.append(np.where(rows[:, None] >= 0, block.dofs[rows], spare))
        return np.hstack(columns)

    def _covering(self, size: int) -> tuple[Array, Array]:
        return _blocks_covering(size, self._usable, self._width * len(self._in_cells))

    def zeros(self, cells: int) -> list[Array]:
        """The matrices of so many cells, of the sides, and of each state's walls, to be filled."""
        width = self.dofs.shape[1]
        faces = (np.zeros((count, size, size)) for count, size in self._shapes)
        return [np.zeros((len(self.dofs) - self.cells + cells, width, width)), *faces]

    def add(self, parts: list[Array], pieces: Pieces, test: int, trial: int, local: Array) -> None:
        """Add matrices between two blocks."""
        blocks = self._blocks
        if test in self._in_cells and trial in self._in_cells:
            whole, rows = parts[0], pieces.cells
            first = [self._width * self._in_cells.index(block) for block in (test, trial)]
            tests, trials = (f + blocks[b].nodes_of(pieces) for f, b in zip(first, (test, trial)))
        else:
            whole, rows, half = (
                parts[1],
                self._side_rows[pieces.cells, pieces.side],
                self._trace.shape[1],
            )
            nodes = np.arange(half)
            if pieces.rim is not None:
                nodes = simplex.trace_nodes(blocks[0].dim - 1, blocks[0].order)[pieces.rim]
            tests, trials = test * half + nodes, trial * half + nodes
        width = whole.shape[1]
        entries = rows[:, None, None] * width**2 + (tests[:, None] * width + trials)
        # Volume targets may overlap, and `+=` would add to a repeated index only once.
        np.add.at(whole.ravel(), entries.ravel(), local.ravel())

    def store(self, parts: list[Array], cells: Array, test: int, trial: int, local: Array) -> None:
        """The same for whole cells whose entries are still 0, which is faster."""
        first = (self._width * self._in_cells.index(block) for block in (test, trial))
        tests, trials = (slice(each, each + self._width) for each in first)
        parts[0][cells, tests, trials] = local

    def of_wall(self, parts: list[Array], state: int) -> Array:
        """With axes (pair of sides, test, trial). The near side's nodes come first."""
        return parts[2 + self._walled.index(state)]

    def joined(self, parts: list[Array]) -> Array:
        """The matrices that go with `dofs`."""
        local, first = parts[0], len(parts[0]) - len(self.dofs) + self.cells
        if self._columns is not None:
            local[:first] = local[:first].take(self._columns, 1).take(self._columns, 2)
        for faces in parts[1:]:
            rows, taken = self._covering(faces.shape[1])
            cut = (faces[:, rows[:, :, None], rows[:, None]] * taken).reshape(-1, *local.shape[1:])
            local[first : first + len(cut)] = cut
            first += len(cut)
        return local


@cache
def _blocks_covering(size: int, usable: int, width: int) -> tuple[Array, Array]:
    """Cut a square matrix into ones of this width, which are zero beyond their `usable` rows.

    Returns each block's rows of the matrix, and which entries it takes; each is taken just once.
    """
    groups = np.split(np.arange(size), range(usable // 2, size, usable // 2))
    members = [np.arange(size)] if size <= usable else map(np.concatenate, combinations(groups, 2))
    left, rows, masks = np.ones((size, size), dtype=bool), [], []
    for own in members:
        mask = np.zeros((width, width), dtype=bool)
        mask[: len(own), : len(own)] = left[np.ix_(own, own)]
        left[np.ix_(own, own)] = False
        rows.append(np.resize(own, width))
        masks.append(mask)
    return np.array(rows), np.array(masks)
