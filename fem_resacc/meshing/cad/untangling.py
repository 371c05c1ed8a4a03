"""Mending the few cells that fold when they are bent onto the boundary.

A new mesh would only fold elsewhere, so such cells get free vertices, and those are moved. The
Jacobian is linear in any one vertex, so the least one is concave, and a local search finds its
best place (Freitag and Plassmann).
"""

from dataclasses import replace

import numpy as np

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
_TRIALS = np.vstack([np.zeros(3), np.random.default_rng(0).normal(size=(40, 3))])
_REACHES = 0.3 * 0.6 ** np.arange(8)
"""Of the trial moves in each step of the search, in units of the cells' size."""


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
        around = np.unique(mesh.cells[poor])
        edges = mesh.cells[poor][:, pairs].reshape(-1, 2)
        chords = np.isin(edges, surface).all(1) & (find_rows(edges, surface_edges) < 0)
        cells, count = Subdivision.of(mesh), len(mesh.points)
        mesh = cells.split(np.unique(cells.edge_ids[poor].ravel()[chords])).flatten()
        around = np.r_[np.arange(count, len(mesh.points)), around]
        near = np.flatnonzero(np.isin(mesh.cells, around).any(1))
        part = _stand_in(mesh, near, carriers)
        mesh = replace(mesh, points=_moved(part, around[~np.isin(around, surface)]))
        part = _stand_in(mesh, near, carriers)
        ratios = part.jacobian_ratios()
        poor = near[part.curved[ratios < _SOUND]]
        if (left := (ratios < _SOUND / 2).sum()) < fewest:
            best, fewest = mesh, left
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
    """The points, with these vertices moved in turn. A move adds a constant to the tangents."""
    points = part.points.copy()
    tangents = part.tangents(np.arange(len(part.cells)), simplex.nodes(part.dim, _ORDER + 1))
    for vertex in vertices:
        star = np.flatnonzero((part.cells == vertex).any(1))
        own = (part.cells[star] == vertex).astype(float)
        shift = _best_move(tangents[star], points[part.cells[star]], own)
        points[vertex] += shift
        tangents[star] += (own[:, 1:] - own[:, :1])[:, None, :, None] * shift
    return points


def _best_move(tangents: Array, corners: Array, own: Array) -> Array:
    """The shift of a vertex that makes the least Jacobian in the cells around it largest.

    `own` tells which corner of each cell it is.
    """
    dim = corners.shape[2]
    straight = (corners[:, 1:] - corners[:, :1])[:, None]
    diameters = np.linalg.norm(straight, axis=3).max(2)
    size = diameters.mean()
    response = (own[:, 1:] - own[:, :1])[:, None, :, None] * size
    scale = np.sign(simplex.determinant(straight)) / diameters**dim

    def margins(shift: Array) -> Array:
        flat = simplex.determinant(straight + response * shift)
        curved = simplex.determinant(tangents + response * shift)
        return (np.hstack([flat, curved - _SOUND * flat]) * scale).ravel()

    now = margins(np.zeros(dim))
    slopes = np.column_stack([margins(axis) - now for axis in np.eye(dim)])
    # The straight cells must stay the right way out.
    flat = np.arange(0, len(now), len(now) // len(own))
    best, trials = np.zeros(dim), _TRIALS[:, :dim]
    for reach in _REACHES:
        shifts = best + reach * trials
        found = now[:, None] + slopes @ shifts.T
        best = shifts[np.where(found[flat].min(0) > 0, found.min(0), -np.inf).argmax()]
    return best * size
