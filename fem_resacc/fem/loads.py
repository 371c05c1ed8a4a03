"""The right-hand sides of the transposed problem, one for each outcome."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..linalg.combinations import Combinations
from ..util.arrays import Array, batches, ranges
from .space import Space

_ROUNDING = 1e-9
"""Of a matrix's largest entry, what its rows may sum to. At order 10, rounding leaves 1e-12."""


class Load(NamedTuple):
    """Local vectors, each of which belongs to one outcome."""

    outcomes: Array
    dofs: Array
    values: Array
    """Axes (vector, test function), as those of `dofs`."""


def summed(space: Space, loads: Sequence[Load], count: int) -> csr_array:
    """The loads on the free unknowns, with a row for each of `count` outcomes."""
    flat = [(o.repeat(d.shape[1]), d.ravel(), v.ravel()) for o, d, v in loads]
    outcomes, dofs, values = map(np.concatenate, zip(*flat))
    kept = (dofs < space.free) & (values != 0)
    return csr_array((values[kept], (outcomes[kept], dofs[kept])), shape=(count, space.free))


def check_conserving(local: Array, symmetric: bool) -> None:
    """Raise unless a term leaves constants alone, as one that takes searchers nowhere must.

    The solvers rely on K·1 being the outcomes' load, and would hide what a stray term takes.
    """
    width = local.shape[2]
    excess = (local.reshape(-1, width) @ np.ones(width)).reshape(-1, width)
    # A symmetric matrix of ours is semi-definite, so its largest entry is on the diagonal.
    entries = np.einsum("cii->ci", local) if symmetric else local.reshape(len(excess), -1)
    stray = np.abs(excess).max(1) > _ROUNDING * np.abs(entries).max(1)
    if stray.any():
        raise RuntimeError(
            f"In {stray.sum():,} cells a term removes searchers without feeding an outcome. "
            "Give that Term its `outcome`."
        )


class FixedValues:
    """Each outcome's field on the fixed unknowns: 1 on its own facets, shared where they touch."""

    def __init__(self, space: Space, dofs: Array, count: int) -> None:
        """`dofs` are those of the local matrices, and `count` is the number of outcomes."""
        size, keys = space.size - space.free, space.fixed.dofs.astype(np.int64) - space.free
        fixed, outcomes = np.divmod(np.unique(keys * count + space.fixed.outcomes), count)
        members = np.bincount(fixed, minlength=size)
        self.matrix = csr_array((1 / members[fixed], (outcomes, fixed)), shape=(count, size))
        """Axes (outcome, fixed unknown)."""
        blocks, nodes = np.nonzero(dofs >= space.free)
        held = dofs[blocks, nodes] - space.free
        use, member = ranges(members[held])
        owners = outcomes[(np.cumsum(members) - members)[held[use]] + member]
        pairs, vector = np.unique(blocks[use] * count + owners, return_inverse=True)
        values = np.zeros((len(pairs), dofs.shape[1]))
        values[vector, nodes[use]] = 1 / members[held[use]]
        self._blocks = pairs // count
        self._local = Load(pairs % count, dofs[self._blocks], values)

    def applied(self, local: Array | Combinations, factor: float) -> Load:
        """A multiple of a matrix, given by its local ones, applied to the values."""
        blocks, values = self._blocks, self._local.values
        result = np.empty_like(values)
        for part in batches(len(blocks), values.shape[1] ** 2, 200_000):
            result[part] = (local[blocks[part]] @ values[part, :, None])[..., 0]
        return self._local._replace(values=factor * result)
