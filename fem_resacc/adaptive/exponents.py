"""The power of r with which a solution can vary around a corner (2D) or an edge (3D).

Near it the solution is r^λ φ(θ), where −(a φ′)′ = λ² a φ on the fan of cells around it and `a` is
each cell's conductivity (Kellogg, 1974). Small linear elements solve that for many fans at once.
"""

import numpy as np

from ..util.arrays import Array, batches, row_ids

_PARTS = 4
"""Elements to each cell's angle. They give λ near 1 to about 0.3%."""
_GREATEST_CONTRAST = 1e8
"""Keeps the least λ² of a checkerboard, about 1 / contrast, well above `_ZERO`."""
_ZERO = 1e-11
"""Eigenvalues below this belong to constants."""


def least_exponents(
    fan: Array, ends: Array, fixed: Array, angle: Array, log_conductivity: Array
) -> Array:
    """The least positive λ of each fan; inf if it has none.

    Each row is a sector of the numbered `fan`. Sectors that share a number in `ends`, (sector, 2),
    are joined there; where `fixed` is true, φ is 0.
    """
    count = fan.max() + 1
    top = np.full(count, -np.inf)
    np.maximum.at(top, fan, log_conductivity)
    conductivity = np.exp(log_conductivity - top[fan]).clip(min=1 / _GREATEST_CONTRAST)
    inner = ends.max() + 1 + np.arange(len(fan) * (_PARTS - 1)).reshape(len(fan), -1)
    chain = np.column_stack([ends[:, 0], inner, ends[:, 1]])
    nodes = row_ids(np.column_stack([fan.repeat(_PARTS + 1), chain.ravel()])).reshape(chain.shape)
    first = np.full(count, nodes.max() + 1)
    np.minimum.at(first, fan, nodes.min(1))
    sizes, nodes = np.diff(np.r_[first, nodes.max() + 1]), nodes - first[fan, None]
    result = np.empty(count)
    for size in np.unique(sizes):
        alike = np.flatnonzero(sizes == size)
        for part in batches(len(alike), size**2):
            rows = np.flatnonzero(np.isin(fan, alike[part]))
            own = np.searchsorted(alike[part], fan[rows])
            step = angle[rows] / _PARTS
            result[alike[part]] = _solve(own, nodes[rows], fixed[rows], step, conductivity[rows])
    return result


def _solve(fan: Array, nodes: Array, fixed: Array, step: Array, conductivity: Array) -> Array:
    size, fan = nodes.max() + 1, fan[:, None]
    stiffness, mass = np.zeros((fan.max() + 1, size, size)), np.zeros((fan.max() + 1, size))
    for here, there in (nodes[:, :-1], nodes[:, 1:]), (nodes[:, 1:], nodes[:, :-1]):
        np.add.at(stiffness, (fan, here, here), (conductivity / step)[:, None])
        np.add.at(stiffness, (fan, here, there), -(conductivity / step)[:, None])
        np.add.at(mass, (fan, here), (conductivity * step / 2)[:, None])
    scale = 1 / np.sqrt(mass)
    sector, end = np.nonzero(fixed)
    scale[fan[sector, 0], nodes[sector, -end]] = 0
    squares = np.linalg.eigvalsh(stiffness * scale[:, :, None] * scale[:, None, :])
    # A sliver's large eigenvalues raise the rounding error of the small ones.
    zero = np.maximum(_ZERO, size * np.finfo(float).eps * squares[:, -1:])
    return np.sqrt(np.where(squares > zero, squares, np.inf).min(1))
