"""The right-hand sides of the transposed problem, one for each outcome."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..mesh import simplex
from ..physics.problem import Problem
from ..util.arrays import Array, batches, ranges
from .space import Space

_ROUNDING = 1e-9
"""Of a block's largest entry, what its rows may sum to. At order 10, rounding leaves 1e-12."""


class Load(NamedTuple):
    """Local vectors, each of which belongs to one outcome and one block of the matrices."""

    outcomes: Array
    blocks: Array
    values: Array
    """Axes (vector, test function)."""


def summed(space: Space, loads: Sequence[Load], count: int) -> csr_array:
    """The loads on the free unknowns, with a row for each of `count` outcomes."""
    outcomes, blocks, values = map(np.concatenate, zip(*loads))
    dofs = space.block_dofs[blocks]
    kept = (dofs < space.free) & (values != 0)
    rows = np.broadcast_to(outcomes[:, None], dofs.shape)
    return csr_array((values[kept], (rows[kept], dofs[kept])), shape=(count, space.free))


def check_losses(stiffness: Array, losses: Sequence[Load], symmetric: bool) -> None:
    """Raise unless K·1 is the outcomes' load, so that whatever is lost arrives somewhere.

    The solvers rely on that, and would hide the probability that a stray term takes.
    """
    width = stiffness.shape[2]
    excess = (stiffness.reshape(-1, width) @ np.ones(width)).reshape(-1, width)
    for each in losses:
        flat = each.blocks[:, None] * width + np.arange(width)
        np.subtract.at(excess.ravel(), flat.ravel(), each.values.ravel())
    # A symmetric matrix of ours is semi-definite, so its largest entry is on the diagonal.
    entries = np.einsum("cii->ci", stiffness) if symmetric else stiffness.reshape(len(excess), -1)
    stray = np.abs(excess).max(1) > _ROUNDING * np.abs(entries).max(1)
    if stray.any():
        raise RuntimeError(
            f"In {stray.sum():,} cells a term removes searchers without feeding an outcome. "
            "Give that Term its `outcome`."
        )


class FixedValues:
    """Each outcome's field on the fixed unknowns: 1 on its own facets, shared where they touch."""

    def __init__(self, problem: Problem, space: Space) -> None:
        count, size = len(problem.outcomes), space.size - space.free
        outcome = space.cells.sides(problem.outcome * problem.absorbing)
        cells, sides = np.nonzero(outcome)
        nodes = simplex.trace_nodes(space.dim, space.order)[sides]
        fixed = space.dofs[cells[:, None], nodes].astype(np.int64) - space.free
        fixed, outcomes = np.divmod(
            np.unique(fixed * count + outcome[cells, sides, None] - 1), count
        )
        members = np.bincount(fixed, minlength=size)
        self.matrix = csr_array((1 / members[fixed], (outcomes, fixed)), shape=(count, size))
        """Axes (outcome, fixed unknown)."""
        blocks, nodes = np.nonzero(space.block_dofs >= space.free)
        held = space.block_dofs[blocks, nodes] - space.free
        use, member = ranges(members[held])
        owners = outcomes[(np.cumsum(members) - members)[held[use]] + member]
        pairs, vector = np.unique(blocks[use] * count + owners, return_inverse=True)
        values = np.zeros((len(pairs), space.width))
        values[vector, nodes[use]] = 1 / members[held[use]]
        self._local = Load(pairs % count, pairs // count, values)

    def applied(self, local: Array, factor: float) -> Load:
        """A multiple of a matrix, given by its blocks, applied to the values."""
        outcomes, blocks, values = self._local
        result = np.empty_like(values)
        for part in batches(len(blocks), local[0].size, 200_000):
            result[part] = (local[blocks[part]] @ values[part, :, None])[..., 0]
        return Load(outcomes, blocks, factor * result)
