"""Static condensation: the unknowns inside cells are eliminated before the sparse solve."""

import numpy as np
from scipy.sparse import csr_array

from ..util.arrays import Array
from .cell_matrix import CellMatrix
from .direct import SuperLU


class Condensed:
    """The last `inner` unknowns of the first `cells` local matrices must belong to no other."""

    residual = 0.0

    def __init__(self, matrix: CellMatrix, symmetric: bool, cells: int, inner: int) -> None:
        local, rim = matrix.local[:cells], matrix.dofs.shape[1] - inner
        self._inner = matrix.dofs[:cells, rim:]
        shared = np.ones(matrix.free, dtype=bool)
        shared[self._inner] = False
        self._shared = np.flatnonzero(shared)
        count = len(self._shared)
        number = np.full(matrix.free + 1, count, dtype=np.int32)
        number[self._shared] = np.arange(count)
        numbered = number.take(matrix.dofs, mode="clip")
        self._rim = numbered[:cells, :rim]
        try:
            self._inverse = np.linalg.inv(local[:, rim:, rim:])
        except np.linalg.LinAlgError as error:
            raise ArithmeticError(str(error)) from error
        self._inward = self._inverse @ local[:, rim:, :rim]
        self._outward = (
            self._inward.swapaxes(1, 2) if symmetric else local[:, :rim, rim:] @ self._inverse
        )
        schur = CellMatrix(
            self._rim, local[:, :rim, :rim] - local[:, :rim, rim:] @ self._inward, count
        )
        others = CellMatrix(numbered[cells:], matrix.local[cells:], count)
        whole = csr_array(schur.sparse + others.sparse) if len(others.dofs) else schur.sparse
        self._summation, self._solver = schur.summation, SuperLU(whole, symmetric)

    def solve(self, rows: Array, transposed: bool = False) -> Array:
        inverse, inward, outward = self._inverse, self._inward, self._outward
        if transposed:
            inverse, outward, inward = (each.swapaxes(1, 2) for each in (inverse, inward, outward))
        columns = np.array(rows.T, order="C")
        inner = columns[self._inner]
        load = columns[self._shared] - self._summation @ (outward @ inner).reshape(-1, len(rows))
        shared = np.zeros((len(load) + 1, len(rows)))
        columns[self._shared] = shared[:-1] = self._solver.solve(load.T, transposed).T
        columns[self._inner] = inverse @ inner - inward @ shared[self._rim]
        return columns.T
