"""The slowest decay rate that each start excites."""

import numpy as np
from scipy.linalg import eig
from scipy.sparse import csr_array

from ..linalg.cell_matrix import CellMatrix
from ..util.arrays import Array, components
from .forward import Forward
from .krylov import KrylovSpace
from .response import Response
from .shifts import Shifts, grow

_FEWEST_VECTORS = 4
"""A smaller space can hold a mode exactly while a slower one is still hidden."""
_ROUNDING = 1e-15


def lowest_rates(response: Response, accuracy: float) -> tuple[Array, float]:
    """For each start, the lowest eigenvalue of the parts that it lies in; and the relative error.

    A part's lowest mode has one sign throughout, so every start in that part excites it.
    """
    free = response.system.stiffness.free
    part = _parts(response.system.stiffness)
    members = csr_array((np.ones(free), (np.arange(free), part)))
    touched = (abs(response.starts[:, :free]) @ members).toarray() > 0
    groups, group = np.unique(touched, axis=0, return_inverse=True)
    occupied = groups.any(1)
    rates = np.full(len(groups), np.inf)
    if not occupied.any():
        return rates[group], 0.0
    sources = np.abs(response.system.mass.diagonal()) * groups[occupied][:, part]
    spread = csr_array(sources / sources.sum(1, keepdims=True))
    spread.resize(len(sources), response.starts.shape[1])
    shifts = Shifts(Forward(response.pencil, spread, accuracy))
    space = shifts.covering(0, 0)
    while True:
        grown = grow(space, shifts.response)
        if space.size >= _FEWEST_VECTORS or not grown:
            rates[occupied], residual, rounding = _dominant(space)
            if residual <= max(accuracy, rounding) or not grown:
                return rates[group], min(1.0, residual + rounding + shifts.response.error)


def _parts(matrix: CellMatrix) -> Array:
    """The connected part of each free unknown."""
    blocks, local = np.nonzero((matrix.dofs < matrix.free) & matrix.local.any(2))
    size = matrix.free + len(matrix.dofs)
    return components(size, matrix.dofs[blocks, local], matrix.free + blocks)[: matrix.free]


@np.errstate(divide="ignore", invalid="ignore")
def _dominant(space: KrylovSpace) -> tuple[Array, float, float]:
    """Each column's lowest rate, and the worst relative errors from its residual and rounding.

    Under strong drift the left and right modes barely overlap, and both errors grow as much.
    """
    found = []
    for hessenberg in space.hessenberg:
        values, left, right = eig(hessenberg[:-1], left=True)
        top = values.real.argmax()
        condition = 1 / max(abs(left[:, top].conj() @ right[:, top]), _ROUNDING)
        residual = abs(hessenberg[-1, -1] * right[-1, top] / values[top])
        found.append((1 / values[top].real, residual * condition, _ROUNDING * condition))
    rates, residuals, roundings = np.array(found).T
    return rates, residuals.max(), roundings.max()
