"""Mending the few cells that fold when they are bent onto the boundary.

A new mesh would only fold elsewhere, so such cells get free vertices. Those are moved all at once,
to minimise the squares by which the Jacobians fall short: one at a time, they block each other.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array

from ...mesh import curving, simplex
from ...mesh.curving import Carriers
from ...mesh.mesh import Mesh
from ...mesh.splitting import Subdivision
from ...util.arrays import Array, find_rows

_ORDER = 3
"""Of the curved map that stands in for the final one."""
_SOUND = 0.15
"""The least Jacobian, over the straight cell's, that counts as mended."""
_ROUNDS = 4
_MOST_CELLS = 2_000
_AIM = 0.2
"""Cells with less than this share of their neighbours' volume are widened; half that, if bent."""
_FLAT_WEIGHT = 10.0
"""A cell's straight volume counts as much as this many of the points where it is bent."""
_LEAST_SHARE = 0.05
"""No move leaves a straight cell with less of its volume."""
_MOST_STEPS, _STALLED = 40, 1e-3
"""The search ends after so many steps, or one that gains less than this."""


def untangled(straight: Mesh, carriers: Carriers) -> Mesh:
    """`straight`, changed inside where cells would fold. Surfaces stay put."""
    bent = curving.curved(straight, _ORDER, carriers)
    poor = bent.curved[bent.jacobian_ratios() < _SOUND / 2] if len(bent.curved) else bent.curved
    if not 0 < len(poor) <= _MOST_CELLS:
        return straight
    surface = _surface_facets(straight, carriers)
    pairs = simplex.subsets(straight.dim, 2)
    surface_edges = surface[:, simplex.subsets(straight.dim - 1, 2)].reshape(-1, 2)
    best, fewest, mesh = straight, len(poor), straight
    for _ in range(_ROUNDS):
        around = np.setdiff1d(mesh.cells[poor], surface)
        edges = mesh.cells[poor][:, pairs].reshape(-1, 2)
        chords = np.isin(edges, surface).all(1) & (find_rows(edges, surface_edges) < 0)
        cells, count = Subdivision.of(mesh), len(mesh.points)
        mesh = cells.split(np.unique(cells.edge_ids[poor].ravel()[chords])).flatten()
        around = np.r_[np.arange(count, len(mesh.points)), around]
        if not len(around):
            break
        near = np.flatnonzero(np.isin(mesh.cells, around).any(1))
        mesh = replace(mesh, points=_moved(_stand_in(mesh, near, carriers), around))
        part = _stand_in(mesh, near, carriers)
        ratios = part.jacobian_ratios()
        poor = near[part.curved[ratios < _SOUND / 2]]
        if len(poor) < fewest:
            best, fewest = mesh, len(poor)
        elif not chords.any():
            break
        if not len(poor):
            break
    return best


def _surface_facets(mesh: Mesh, carriers: Carriers) -> Array:
    """The facets on the outside, on a name, on a carrier, or between regions."""
    fixed = mesh.facet_degree == 1
    for cells in mesh.regions.values():
        fixed |= np.bincount(mesh.facet_ids[cells].ravel(), minlength=len(fixed)) == 1
    carried = [rows for rows, _ in carriers[mesh.dim]]
    return np.concatenate([mesh.facets[fixed], *mesh.boundaries.values(), *carried])


def _stand_in(mesh: Mesh, cells: Array, carriers: Carriers) -> Mesh:
    used = np.zeros(len(mesh.points) + 1, dtype=bool)
    used[mesh.cells[cells]] = True
    nearby = {
        size: [(rows, onto) for rows, onto in group if used[rows[:, 0]].any()]
        for size, group in carriers.items()
    }
    return curving.curved(Mesh(mesh.points, mesh.cells[cells], {}, {}, mesh.origin), _ORDER, nearby)


def _moved(part: Mesh, vertices: Array) -> Array:
    """The points, with these vertices moved. A move adds a constant to a cell's tangents."""
    from scipy.optimize import minimize

    dim, curved = part.dim, part.curved
    ends = part.cells[:, 1:].ravel(), part.cells[:, :1].repeat(dim)
    rows = np.tile(np.arange(len(ends[0])), 2)
    signs = np.repeat([1.0, -1.0], len(ends[0]))
    to_edges = csc_array((signs, (rows, np.concatenate(ends))), (len(ends[0]), len(part.points)))
    volumes = simplex.determinant(part.edges)
    typical = _mean_at_vertices(part, abs(volumes))
    steps = (
        typical[vertices, None]
        / _mean_at_vertices(part, part.diameters ** (dim - 1))[vertices, None]
    )
    to_edges = to_edges[:, vertices]
    scale = np.sign(volumes) / np.maximum(abs(volumes), typical[part.cells].min(1))
    bends = part.tangents(curved, simplex.nodes(dim, _ORDER)) - part.edges[curved, None]

    def edges_after(shifts: Array) -> Array:
        return part.edges + (to_edges @ shifts).reshape(part.edges.shape)

    def shortfall(moves: Array) -> tuple[float, Array]:
        edges = edges_after(moves.reshape(-1, dim) * steps)
        cofactors = simplex.cofactors(edges)
        flat = (edges[:, 0] * cofactors[:, 0]).sum(1) * scale
        tangents = edges[curved, None] + bends
        bent_cofactors = simplex.cofactors(tangents)
        bent = np.einsum("cpa,cpa->cp", tangents[:, :, 0], bent_cofactors[:, :, 0])
        margins = bent * scale[curved, None] - _SOUND * flat[curved, None]
        thin, folded = (flat - _AIM).clip(max=0), (margins - _AIM / 2).clip(max=0)
        by_flat = _FLAT_WEIGHT * thin
        by_flat[curved] -= _SOUND * folded.sum(1)
        slopes = by_flat[:, None, None] * cofactors
        slopes[curved] += np.einsum("cp,cpda->cda", folded, bent_cofactors)
        gradient = to_edges.T @ (slopes * scale[:, None, None]).reshape(-1, dim) * steps
        return (_FLAT_WEIGHT * thin @ thin + (folded**2).sum()) / 2, gradient.ravel()

    start = np.zeros(len(vertices) * dim)
    options = {"maxfun": _MOST_STEPS, "maxiter": _MOST_STEPS, "ftol": _STALLED}
    found = minimize(shortfall, start, jac=True, method="L-BFGS-B", options=options)
    shifts = found.x.reshape(-1, dim) * steps
    # The straight cells must stay the right way out.
    while (inverted := simplex.determinant(edges_after(shifts)) / volumes < _LEAST_SHARE).any():
        shifts[np.isin(vertices, part.cells[inverted])] /= 2
    points = part.points.copy()
    points[vertices] += shifts
    return points


def _mean_at_vertices(mesh: Mesh, values: Array) -> Array:
    """The mean of the values of the cells around each vertex."""
    corners, count = mesh.cells.ravel(), len(mesh.points)
    totals = np.bincount(corners, values.repeat(mesh.dim + 1), count)
    return totals / np.bincount(corners, minlength=count).clip(min=1)
