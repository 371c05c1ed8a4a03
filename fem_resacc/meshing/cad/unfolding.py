"""Unfolding the few cells of a large mesh that are still folded once it is bent.

Smoothing judges a cell by a map of order 2, and so misses some folds. A new mesh would have as many
elsewhere. Here the true maps are judged, and only the inner edges of the folded cells are bowed.
"""

import numpy as np

from ...mesh import simplex
from ...mesh.mesh import Mesh, entity_ids, with_nodes
from ...util.arrays import Array, find_rows

_SOFTNESS = 0.02
"""The cost is 1 / the Jacobian ratio down to about this, and goes on linearly for folded cells."""
_MOST_STEPS = 150
"""Of L-BFGS."""


def unfolded(mesh: Mesh, poor: Array, surface: Array) -> Mesh:
    """With the edges of the `poor` cells bowed, but for those of the facets `surface`."""
    from scipy.optimize import minimize

    pairs, ids = simplex.subsets(mesh.dim, 2), entity_ids(mesh.cells, 2)
    fixed = surface[:, simplex.subsets(mesh.dim - 1, 2)].reshape(-1, 2)
    is_free = find_rows(mesh.cells[poor][:, pairs].reshape(-1, 2), fixed) < 0
    edges = np.unique(ids[poor].ravel()[is_free])
    cells = np.flatnonzero(np.isin(ids, edges).any(1))
    if not len(cells):
        return mesh
    # The last bow, which stays zero, is that of all the other edges.
    slots = np.where(np.isin(ids[cells], edges), np.searchsorted(edges, ids[cells]), len(edges))
    units = np.zeros((len(edges) + 1, 1))
    units[slots, 0] = np.linalg.norm(
        np.diff(mesh.corners[cells][:, pairs], axis=2)[:, :, 0], axis=2
    )
    units[-1] = 0
    points = simplex.nodes(mesh.dim, mesh.order + 2)
    local = simplex.nodes(mesh.dim, mesh.order)
    bubbles = local[:, pairs].prod(2)
    slopes = simplex.basis_gradient(mesh.order, points) @ bubbles
    start, straight = mesh.tangents(cells, points), simplex.determinant(mesh.edges[cells])[:, None]

    def cost(scaled: Array) -> tuple[float, Array]:
        bows = units * scaled.reshape(len(units), -1)
        tangents = start + slopes @ bows[slots][:, None]
        ratios = simplex.determinant(tangents) / straight
        roots = np.sqrt(ratios**2 + _SOFTNESS**2)
        costs = 2 / (ratios + roots)
        by_tangents = simplex.cofactors(tangents) * (-costs / roots / straight)[..., None, None]
        gradient = np.zeros_like(bows)
        np.add.at(gradient, slots, np.einsum("pde,cpdx->cex", slopes, by_tangents, optimize=True))
        return costs.sum(), (units * gradient).ravel()

    none = np.zeros(len(units) * mesh.dim)
    optimum = minimize(cost, none, jac=True, method="L-BFGS-B", options={"maxfun": _MOST_STEPS})
    bows = units * optimum.x.reshape(len(units), -1)
    every = np.union1d(mesh.curved, cells)
    nodes = mesh.positions(every, local)
    nodes[np.searchsorted(every, cells)] += bubbles @ bows[slots]
    return with_nodes(mesh, mesh.order, every, nodes)
