"""Cutting the outer boundary of a mesh along the edge of a set of points."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..util.arrays import Array
from . import simplex
from .mesh import Mesh
from .splitting import Subdivision, turning_points

Inside = Callable[[Array], Array]
_MOST_CUT_FACETS = 1500


def outer_sides(mesh: Mesh) -> tuple[Array, Array]:
    """The cells and local sides of the outer boundary."""
    cells, sides = np.nonzero(mesh.outer[mesh.facet_ids])
    return cells, sides


def sample_sides(mesh: Mesh, cells: Array, sides: Array, points: Array, inside: Inside) -> Array:
    """`inside` at barycentric points (point, dim) or (side, point, dim) of these sides."""
    embedding = np.stack([simplex.on_facet(np.eye(mesh.dim), side) for side in range(mesh.dim + 1)])
    positions = mesh.coordinates(cells, points @ embedding[sides])
    return inside(positions.reshape(-1, mesh.space_dim)).reshape(len(cells), -1)


def _bisected(mesh: Mesh, cells: Array) -> Mesh:
    return Subdivision.of(mesh).bisect(cells).flatten()


def refined_around(mesh: Mesh, box: Array) -> Mesh:
    """Make the boundary near a box fine enough that sampling cannot miss what it holds."""
    size = np.ptp(box, axis=0).max()
    while True:
        cells = outer_sides(mesh)[0]
        centres, reach = mesh.corners[cells].mean(1) + mesh.origin, mesh.diameters[cells]
        near = (np.abs(centres - box.mean(0)) <= np.ptp(box, axis=0) / 2 + reach[:, None]).all(1)
        if not len(coarse := cells[near & (reach > size)]):
            return mesh
        mesh = _bisected(mesh, coarse)


def _mixed(mesh: Mesh, inside: Inside) -> tuple[Array, Array]:
    """The outer sides that lie partly inside."""
    cells, sides = outer_sides(mesh)
    points = simplex.nodes(mesh.dim - 1, 8 if mesh.dim == 3 else 10)
    found = sample_sides(mesh, cells, sides, points + 1e-5 * (1 / mesh.dim - points), inside)
    mixed = found.any(1) & ~found.all(1)
    return cells[mixed], sides[mixed]


def _misplaced(mesh: Mesh, inside: Inside) -> float:
    """The share of the smaller part's area that whole facets put on the wrong side."""
    cells, sides = outer_sides(mesh)
    centre = np.full((1, mesh.dim), 1 / mesh.dim)
    own = sample_sides(mesh, cells, sides, centre, inside)[:, 0]
    corners = mesh.points[mesh.facets[mesh.facet_ids[cells, sides]]]
    edges = corners[:, 1:] - corners[:, :1]
    areas = np.sqrt(np.abs(np.linalg.det(edges @ edges.swapaxes(1, 2))))
    wrong = 0.0
    for rim in (1 - np.eye(mesh.dim)) / (mesh.dim - 1):
        near = rim + 1e-7 * (centre - rim)
        rows = np.flatnonzero(sample_sides(mesh, cells, sides, near, inside)[:, 0] != own)

        def test(t: Array, rows: Array = rows, near: Array = near) -> Array:
            points = near + t[:, None, None] * (centre - near)
            return sample_sides(mesh, cells[rows], sides[rows], points, inside)[:, 0]

        if len(rows):
            wrong += areas[rows] @ turning_points(test, len(rows))[1] * 4 / 9
    return wrong / (min(areas[own].sum(), areas[~own].sum()) or areas.sum())


def cut_boundary(mesh: Mesh, inside: Inside, distortion: float) -> Mesh:
    """Split the boundary so that each facet is in or out.

    Edges are cut exactly, and in 3D joined by chords. So facets are first halved until the chords
    cost no more than `distortion`; what they do cost is recorded in the mesh.
    """
    local = simplex.subsets(mesh.dim, 2)
    for remaining in reversed(range(20)):
        cells, sides = _mixed(mesh, inside)
        if not len(cells):
            return mesh
        whole = Subdivision.of(mesh)
        outer, opposite = outer_sides(mesh)
        edges = np.unique(whole.edge_ids[outer][(local != opposite[:, None, None]).all(2)])
        result = whole.cut(inside, edges).flatten()
        error = _misplaced(result, inside) / 2
        resolved = mesh.dim == 3 or not len(_mixed(result, inside)[0])
        if (resolved and error <= 3 * distortion) or len(cells) > _MOST_CUT_FACETS or not remaining:
            break
        mesh = _bisected(mesh, cells)
    return replace(result, distortion=result.distortion + error)
