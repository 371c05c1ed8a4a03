"""Cutting cells along a quadric, with curved faces.

The cells are bent so that the quadric's function is linear in each one's own coordinates, and then
cut flat in those. The pieces inherit the map, so even a sliver cannot fold. The bending is that of
Lehrenfeld's isoparametric unfitted elements.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..util.arrays import Array, find_rows, row_ids
from . import curving, simplex
from .membranes import facet_mesh
from .mesh import Mesh
from .quadrics import Quadric
from .splitting import Subdivision

_ORDER = 4
"""Of the maps. Cells as wide as a ball's radius then have its volume to about 1e-3."""
_WIDEST = 1.0
"""Of a cell that is cut, in radii of curvature."""
_ON_SURFACE = 1e-7
"""A vertex this near, beside its edges, is on the surface: a cut there would leave a sliver."""
_FARTHEST = 0.25
"""A node that would move by more, beside its edge, is sliding along the surface, and stays."""
_LEAST_SQUEEZE = 0.1
"""Bending may leave a cell no less than this share of its Jacobian."""
_EASING = (0.8,) * 4 + (0.5,) * 4 + (0.0,) * 8
"""The factors on the bending around such a cell, in turn. Easing one can squeeze its neighbour."""
_FLAT = 1e-14
"""The squared sine of an angle between facets that lie in one plane but for rounding."""
_BULGE = 0.25
"""A curved cell reaches at most this share of its diameter beyond its vertices."""


class LevelCut(NamedTuple):
    cells: Subdivision
    inner: Array
    """Whether each is on the inner side."""
    strained: Array
    """The cells of the mesh that were too flat to be bent all the way."""


def _in_box(mesh: Mesh, box: Array) -> Array:
    """Whether each cell may reach into a box."""
    slack = (np.where(mesh.curved_index >= 0, _BULGE, _ON_SURFACE) * mesh.diameters)[:, None]
    return ((mesh.corners.min(1) - slack <= box[1]) & (box[0] <= mesh.corners.max(1) + slack)).all(
        1
    )


def near(mesh: Mesh, quadric: Quadric) -> Array:
    """Whether the surface may pass through each cell."""
    values = quadric(mesh.points)[mesh.cells]
    # Linear interpolation errs by at most the bend times the squared radius of a ball around it.
    slack = quadric.bend * mesh.diameters**2 / 2
    # A curved cell can bulge through the surface, with all of its vertices on one side.
    slopes = np.linalg.norm(quadric.gradient(mesh.points), axis=1)[mesh.cells].max(1)
    slack = slack + (mesh.curved_index >= 0) * _BULGE * mesh.diameters * slopes
    return _in_box(mesh, quadric.box) & (values.min(1) < slack) & (values.max(1) > -slack)


def too_wide(mesh: Mesh, quadric: Quadric) -> Array:
    """Whether each cell is too large to be bent to the surface, or could hide a piece of it."""
    slopes = np.linalg.norm(quadric.gradient(mesh.points), axis=1)[mesh.cells].mean(1)
    return near(mesh, quadric) & (2 * quadric.bend * mesh.diameters > _WIDEST * slopes)


def cut_along(mesh: Mesh, quadric: Quadric, sides: Array) -> LevelCut:
    """Cut along the surface within its box.

    `sides` says whether each cell is on the inner side of each earlier surface. Those stay in
    place, as do all boundaries and the faces between regions.
    """
    strained = np.zeros(0, dtype=int)
    values, within = quadric(mesh.points), _in_box(mesh, quadric.box)
    spreads = np.zeros(len(values))
    np.maximum.at(spreads, mesh.cells, np.ptp(values[mesh.cells], axis=1)[:, None])
    values[abs(values) < _ON_SURFACE * spreads] = 0
    at_corners = values[mesh.cells]
    crossed = within & (at_corners.min(1) <= 0) & (at_corners.max(1) > 0)
    if crossed.any() and (quadric.bend or (mesh.curved_index[crossed] >= 0).any()):
        mesh, strained = _eased(mesh, _bent(mesh, quadric, values, crossed, sides))
    whole = Subdivision.of(mesh)
    edges, first = np.unique(whole.edge_ids[crossed], return_index=True)
    low, high = at_corners[crossed][:, simplex.subsets(mesh.dim, 2)].reshape(-1, 2)[first].T
    turns = np.sign(low) * np.sign(high) < 0
    cut = whole.split(edges[turns], low[turns] / (low - high)[turns])
    inner = np.vecdot(cut.corners.mean(1), at_corners[cut.root]) > 0
    return LevelCut(cut, inner & within[cut.root], strained)


def _bent(mesh: Mesh, quadric: Quadric, values: Array, crossed: Array, sides: Array) -> Mesh:
    """With the quadric's function linear in the `crossed` cells, as far as the guides allow."""
    order, guides = max(_ORDER, mesh.order), _guides(mesh, crossed, sides)
    carriers = {}
    for size in range(2, mesh.dim + 2):
        rows = mesh.cells[crossed][:, simplex.subsets(mesh.dim, size)].reshape(-1, size)
        rows = rows[np.unique(row_ids(rows), return_index=True)[1]]
        freedom = _freedom(mesh, rows, guides)
        carriers[size] = [(rows, _onto_levels(mesh, quadric, values, rows, freedom, order))]
    return curving.curved(mesh, order, carriers, by_cubic=False)


def _eased(mesh: Mesh, bent: Mesh) -> tuple[Mesh, Array]:
    """`mesh` bent only so far that no cell folds, and the cells that would have."""
    cells, local = bent.curved, simplex.nodes(mesh.dim, bent.order)
    if not len(cells):
        return mesh, cells
    points, before = simplex.nodes(mesh.dim, _ORDER + 1), mesh.positions(cells, local)
    tangents, shares = mesh.tangents(cells, points), np.ones(len(mesh.points))
    eased, strained, rows = bent, [], np.arange(len(cells))
    for factor in _EASING:
        ratios = simplex.orientation(eased.tangents(cells[rows], points), tangents[rows]).min(1)
        strained.append(cells[rows[ratios < _LEAST_SQUEEZE]])
        if not len(strained[-1]):
            return eased, strained[0]
        shares[vertices := mesh.cells[strained[-1]]] *= factor
        rows = np.flatnonzero(np.isin(mesh.cells[cells], vertices).any(1))
        shifts = (shares[mesh.cells[cells]] @ local.T)[..., None] * (bent.nodes - before)
        eased = replace(bent, nodes=before + shifts)
    return mesh, strained[0]


def _onto_levels(
    mesh: Mesh, quadric: Quadric, values: Array, rows: Array, freedom: Array, order: int
) -> curving.Projection:
    """For the inner nodes of sub-simplices: to where the function is as if interpolated."""
    size = rows.shape[1]
    reach = _FARTHEST * np.linalg.norm(np.ptp(mesh.points[rows], axis=1), axis=1)[:, None]
    levels = values[rows] @ curving.inner_nodes(mesh.dim, order, size).T

    def project(points: Array) -> Array:
        nodes = points.reshape(len(rows), -1, points.shape[1])
        along = quadric.gradient(nodes) @ freedom
        steps = quadric.steps_to(levels, nodes, along)[0]
        steps[np.isinf(steps)] = np.nan
        short = (abs(steps) * np.linalg.norm(along, axis=2) < reach).all(1, keepdims=True)
        return (nodes + np.where(short, steps, 0)[..., None] * along).reshape(points.shape)

    return project


def _guides(mesh: Mesh, crossed: Array, sides: Array) -> list[tuple[Array, Array]]:
    """Simplices that nodes must not leave: their vertices, and matrices that are 0 along them."""
    kinds = np.zeros((len(mesh.cells), len(mesh.regions) + len(mesh.cessions)), dtype=bool)
    for column, cells in enumerate([*mesh.regions.values(), *(c.cells for c in mesh.cessions)]):
        kinds[cells, column] = True
    kinds = np.hstack([kinds, sides])
    fixed = mesh.facet_degree != 2
    nearby = np.flatnonzero(np.isin(mesh.cells, mesh.cells[crossed]).any(1))
    facets = mesh.facet_ids[nearby]
    fixed[facets[(kinds[mesh.facet_holders[0, facets]] != kinds[nearby, None]).any(2)]] = True
    for named in mesh.boundary_facets.values():
        fixed[named[named >= 0]] = True
    guides = []
    if len(chosen := np.unique(facets[fixed[facets]])):
        guides.append(_across(facet_mesh(mesh, chosen), np.arange(len(chosen))))
    if mesh.is_membrane:
        guides.append(_across(mesh, nearby))
    for rows in mesh.boundaries.values() if mesh.dim == 3 else ():
        edges = rows[:, simplex.subsets(2, 2)].reshape(-1, 2)
        edges, counts = np.unique(edges, axis=0, return_counts=True)
        if len(rim := edges[counts == 1]):
            guides.append((rim, np.broadcast_to(np.eye(3), (len(rim), 3, 3))))
    return guides


def _across(mesh: Mesh, cells: Array) -> tuple[Array, Array]:
    """Cells' vertices, and the mean projection onto their normals. If curved, it has full rank."""
    tangents = mesh.tangents(cells, simplex.nodes(mesh.dim, 2))
    basis = np.linalg.qr(tangents.swapaxes(2, 3))[0]
    return mesh.cells[cells], np.eye(basis.shape[2]) - (basis @ basis.swapaxes(2, 3)).mean(1)


def _freedom(mesh: Mesh, rows: Array, guides: list[tuple[Array, Array]]) -> Array:
    """For sub-simplices, the projection onto the directions along all guides that hold them."""
    size, axes = rows.shape[1], mesh.points.shape[1]
    total = np.zeros((len(rows), axes, axes))
    for vertices, across in guides:
        if vertices.shape[1] >= size:
            for subset in simplex.subsets(vertices.shape[1] - 1, size):
                found = find_rows(vertices[:, subset], rows)
                np.add.at(total, found[found >= 0], across[found >= 0])
    strengths, directions = np.linalg.eigh(total)
    return (directions * (strengths < _FLAT)[:, None]) @ directions.swapaxes(1, 2)
