"""A matrix kept as the sum of its cells' small dense matrices."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ..util.arrays import Array, batches
from .combinations import Combinations

# Narrower local matrices are applied faster once they are summed.
_WIDE = 10
_IN_CACHE = 20_000
"""So many values of the cells are taken at a time."""


@dataclass(frozen=True, eq=False)
class CellMatrix:
    """Rows are the `free` unknowns; columns are all unknowns, of which the free come first.

    At high order in 3D, summing into a sparse matrix costs more than the factorisation.
    """

    dofs: Array
    local: Array | Combinations
    """Axes (cell, test, trial)."""
    free: int

    def plus(self, factor: float, other: "CellMatrix") -> "CellMatrix":
        if isinstance(self.local, Combinations) and isinstance(other.local, Combinations):
            return CellMatrix(self.dofs, self.local.plus(factor, other.local), self.free)
        local = factor * other.local[:]
        local += self.local[:]
        return CellMatrix(self.dofs, local, self.free)

    def of_blocks(self, chosen: Array) -> "CellMatrix":
        """The sum of only the chosen local matrices."""
        if isinstance(self.local, Combinations):
            return CellMatrix(self.dofs, self.local.scaled(chosen), self.free)
        return CellMatrix(self.dofs, self.local * chosen[:, None, None], self.free)

    @cached_property
    def summation(self) -> csr_array:
        """From the cells' rows to the free unknowns."""
        rows = self.dofs.ravel()
        kept = np.flatnonzero(rows < self.free).astype(np.int32)
        return csr_array((np.ones(len(kept)), (rows[kept], kept)), shape=(self.free, len(rows)))

    @cached_property
    def sparse(self) -> csr_array:
        """The square matrix of the free unknowns."""
        local, width, free = self.local[:], self.dofs.shape[1], self.dofs < self.free
        index = np.int32 if local.size < 2**31 else np.int64
        columns = np.repeat((self.dofs * free).astype(index), width, axis=0).ravel()
        pointers = np.arange(0, local.size + 1, width, dtype=index)
        values = (local * free[:, None]).ravel()
        stacked = csr_array((values, columns, pointers), shape=(self.dofs.size, self.free or 1))
        # A sparse product adds the duplicates without the sort that COO conversion needs.
        return self.summation @ stacked if self.free else csr_array((0, 0))

    def diagonal(self) -> Array:
        # On a loop of a network, a cell holds one unknown twice; that hardly matters for scaling.
        if isinstance(self.local, Combinations):
            return self.summation @ self.local.diagonals().ravel()
        return self.summation @ np.einsum("cii->ci", self.local).ravel()

    def times(self, rows: Array, transposed: bool = False) -> Array:
        """Apply the matrix to each row. Rows of length `free` are zero on the fixed unknowns."""
        if rows.shape[1] == self.free and self.dofs.shape[1] < _WIDE:
            matrix = self.sparse.T if transposed else self.sparse
            return (
                np.array([matrix @ row for row in rows]) if len(rows) < 4 else (matrix @ rows.T).T
            )
        columns = np.zeros((rows.shape[1] + 1, len(rows)))
        columns[:-1] = rows.T
        local, products = self.local, np.empty((*self.dofs.shape, len(rows)))
        for part in batches(len(local), self.dofs.shape[1] * len(rows), _IN_CACHE):
            values = columns.take(self.dofs[part], axis=0, mode="clip")
            if isinstance(local, Combinations):
                local.apply(part, values, transposed, out=products[part])
            else:
                matrices = local[part].swapaxes(1, 2) if transposed else local[part]
                np.matmul(matrices, values, out=products[part])
        return (self.summation @ products.reshape(-1, len(rows))).T

    def times_in_differences(self, vector: Array, transposed: bool = False) -> Array:
        """Apply the matrix less its row sums, in a form that does not use the diagonal.

        That is Σ_j A_ij (x_j − x_i), which is exact for constants. Transposed it is the sum of
        the flows A_ji x_j − A_ij x_i, which conserves exactly. x is zero on the fixed unknowns.
        """
        values = np.append(vector, 0).take(self.dofs, mode="clip")
        if transposed:
            flows = self.local[:] * values[:, :, None]
            return self.summation @ (flows.swapaxes(1, 2) - flows).sum(2).ravel()
        steps = values[:, None] - values[:, :, None]
        return self.summation @ np.einsum("cij,cij->ci", self.local[:], steps).ravel()

    def restricted(self, unknowns: Array) -> tuple["CellMatrix", Array]:
        """The matrix between some of the free unknowns, and which local matrices make it up."""
        number = np.full(self.dofs.max() + 1, len(unknowns), dtype=np.int32)
        number[unknowns] = np.arange(len(unknowns))
        blocks = np.flatnonzero((number[self.dofs] < len(unknowns)).any(1))
        return CellMatrix(number[self.dofs[blocks]], self.local[blocks], len(unknowns)), blocks
