"""The slowest decay rate that each start excites."""

import numpy as np
from scipy.linalg import eig
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import connected_components, dijkstra

from ..linalg.iterative import Aim
from ..linalg.pencil import Pencil
from ..util.arrays import Array
from .forward import Forward
from .krylov import KrylovSpace
from .law import Floor
from .response import Response
from .shifts import Shifts, grow

_FEWEST_VECTORS = 4
"""A smaller space can hold a mode exactly while a slower one is still hidden."""
_ROUNDING = 1e-15
_NO_LINK = 1e-80
"""An entry this small beside its row only keeps the matrix regular."""


class _Confined(Forward):
    """Each column stays on some unknowns, where rounding could carry it to a slower mode."""

    def __init__(self, pencil: Pencil, starts: csr_array, accuracy: float, visited: Array) -> None:
        self._visited = visited
        super().__init__(pencil, starts, accuracy)

    def solve(
        self, rows: Array, shift: float = 0.0, reverse: bool = False, aim: Aim | None = None
    ) -> Array:
        return super().solve(rows, shift, reverse, aim) * (1 if reverse else self._visited)


def lowest_rates(response: Response, accuracy: float, ceilings: Array) -> tuple[Array, Floor]:
    """For each start, the lowest eigenvalue of the unknowns that it leads to.

    That mode has one sign, so the start excites it. `ceilings` bound the rate for each unknown.
    """
    visited, group = _visited(response)
    masses = np.abs(response.system.mass.diagonal()) * visited
    occupied, rates = masses.any(1), np.full(len(visited), np.inf)
    if not occupied.any():
        return rates[group], Floor(0.0, "")
    spread = csr_array(masses[occupied] / masses[occupied].sum(1, keepdims=True))
    spread.resize(occupied.sum(), response.starts.shape[1])
    shifts = Shifts(_Confined(response.pencil, spread, accuracy, visited[occupied]))
    space, residual, rounding, grown = shifts.covering(0, 0), np.inf, 0.0, True
    while grown and residual > max(accuracy, rounding):
        grown = grow(space, shifts.response)
        if space.size >= _FEWEST_VECTORS or not grown:
            rates[occupied], residual, rounding = _dominant(space)
    capped = np.minimum(rates, np.where(visited, ceilings, np.inf).min(1))
    missed = (1 - capped[occupied] / rates[occupied]).max()
    error = min(1.0, residual + rounding + shifts.response.error)
    return capped[group], max(
        Floor(error, "under a strong drift or a run, the slowest mode is lost in rounding"),
        Floor(missed, "the tail is set by the one point where an immobile state is slowest"),
    )


def _visited(response: Response) -> tuple[Array, Array]:
    """For each kind of start, the free unknowns that it leads to; and the kind of each start."""
    sizes = abs(response.system.stiffness.sparse)
    free = sizes.shape[0]
    links = diags_array(1 / sizes.sum(1).clip(min=1e-300)) @ sizes > _NO_LINK
    part = connected_components(links, connection="strong")[1]
    members = csr_array((np.ones(free), (np.arange(free), part)))
    touched = (abs(response.starts[:, :free]) @ members).toarray() > 0
    kinds, kind = np.unique(touched, axis=0, return_inverse=True)
    between = csr_array(members.T @ links @ members)
    steps = [dijkstra(between, indices=np.flatnonzero(each), min_only=True) for each in kinds]
    return np.isfinite(steps)[:, part], kind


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
