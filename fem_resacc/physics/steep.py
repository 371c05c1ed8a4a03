"""Parting a steep potential into a continuous part, which acts as a drift, and its jumps."""

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import spsolve

from ..mesh.mesh import Mesh
from ..util.arrays import Array
from .coefficients import MeshCoefficient
from .projecting import projected

STEEP = 25.0
"""In kT. Beyond this range, following the weight e^(−U) takes more cells than following a drift."""
_DEGREE = 4
"""Of the fit in each cell, from which the potential is read on the cell's own side of a jump."""
_NEGLIGIBLE = 0.1
"""In kT. A smaller jump is still exact, but needs no help to converge."""
_ANCHOR = 1e-10
"""Fixes the constant that the least-squares problem leaves free."""


def discontinuous_part(mesh: Mesh, potential: MeshCoefficient) -> Array:
    """Values at each cell's vertices that jump as the potential does, and vary least in cells.

    So where the jump between two regions is constant, the result is constant in each.
    """
    count, width = mesh.cells.shape
    values = projected(mesh, potential, np.arange(count), _DEGREE)[:, :width]
    vertex = np.unique(mesh.cells, return_inverse=True)[1].reshape(count, width)
    degree = np.bincount(vertex.ravel())
    steps = values - (np.bincount(vertex.ravel(), values.ravel()) / degree)[vertex]
    if np.abs(steps).max() < _NEGLIGIBLE:
        return np.zeros_like(steps)
    pointers = np.arange(0, vertex.size + 1, width)
    incidence = csr_array((np.ones(vertex.size), vertex.ravel(), pointers))
    laplacian = diags_array(degree * (1 + _ANCHOR)) - incidence.T @ incidence / width
    slopes = np.bincount(vertex.ravel(), (steps - steps.mean(1, keepdims=True)).ravel())
    return steps - spsolve(laplacian.tocsc(), slopes, permc_spec="MMD_AT_PLUS_A")[vertex]
