"""Mending the few cells that fold when they are bent onto the boundary.

A new mesh would only fold elsewhere, so such cells get free vertices, and those are moved. The
Jacobian is linear in any one vertex, so its best place is a linear program (Freitag and Plassmann).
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


def untangled(straight: Mesh, poor: Array, carriers: Carriers) -> Mesh:
    """`straight`, changed inside around the cells `poor` where that helps. Surfaces stay put."""
    if len(poor) > _MOST_CELLS:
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
        points = mesh.points.copy()
        for vertex in np.tile(around[~np.isin(around, surface)], 2):
            star = mesh.cells[near][(mesh.cells[near] == vertex).any(1)]
            points[vertex] += _best_move(_stand_in(points, star, carriers), vertex)
        mesh = replace(mesh, points=points)
        part = _stand_in(points, mesh.cells[near], carriers)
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


def _stand_in(points: Array, cells: Array, carriers: Carriers) -> Mesh:
    nearby = {
        size: [(rows, onto) for rows, onto in group if np.isin(rows[:, 0], cells).any()]
        for size, group in carriers.items()
    }
    return curving.curved(Mesh(points, cells, {}, {}, np.zeros(points.shape[1])), _ORDER, nearby)


def _best_move(star: Mesh, vertex: int) -> Array:
    """The shift of `vertex` that makes the least Jacobian in the cells around it largest."""
    from scipy.optimize import linprog

    dim, size = star.dim, star.diameters.mean()
    straight = (star.corners[:, 1:] - star.corners[:, :1])[:, None] / size
    bent = star.tangents(np.arange(len(star.cells)), simplex.nodes(dim, _ORDER + 2)) / size
    own = (star.cells == vertex).astype(float)
    response = (own[:, 1:] - own[:, :1])[:, None, :, None]
    scale = np.sign(simplex.determinant(straight)) * (size / star.diameters[:, None]) ** dim

    def margins(shift: Array) -> Array:
        flat = simplex.determinant(straight + response * shift)
        curved = simplex.determinant(bent + response * shift)
        return (np.hstack([flat, curved - _SOUND * flat]) * scale).ravel()

    now = margins(np.zeros(dim))
    slopes = np.column_stack([margins(axis) - now for axis in np.eye(dim)])
    goal, bounds = np.r_[np.zeros(dim), -1], [(-1, 1)] * dim + [(None, None)]
    found = linprog(goal, np.c_[-slopes, np.ones(len(now))], now, bounds=bounds)
    if not found.success or margins(found.x[:dim]).reshape(len(own), -1)[:, 0].min() <= 0:
        return np.zeros(dim)
    return found.x[:dim] * size
