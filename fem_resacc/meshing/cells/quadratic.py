"""A mesh of any order as cells of at most second order, which other programs read."""

from dataclasses import replace

import numpy as np

from ...mesh import simplex
from ...mesh.mesh import Mesh, entity_ids
from ...mesh.splitting import Subdivision
from ...util.arrays import Array, batches, find_rows
from ...util.errors import warn
from ..facets import visible_facets
from .validity import folded

# How far a quadratic curve or surface may lie from the true one, in diameters of its cell. A disc
# then misses 1e-5 of its area and a ball 2e-4 of its volume, where 1e-4 would take 35,000 cells.
_GAPS = {2: 1e-4, 3: 1e-3}
# The gap falls eightfold with every halving, and a bisection halves only the longer edges.
_MOST_BISECTIONS = 8
# The edges in the order in which VTK and meshio list their middles.
_EDGES = np.array([[0, 1], [1, 2], [0, 2], [0, 3], [1, 3], [2, 3]])


def quadratic_cells(mesh: Mesh) -> tuple[Mesh, Array, Array]:
    """`mesh`, split where parabolas would miss its shape; its nodes; and its cells on those.

    The vertices in use come first, in their order. Cells that fill their space are right-handed.
    """
    if mesh.order > 2:
        mesh = _fine_enough(mesh)
    used, cells = np.unique(mesh.cells, return_inverse=True)
    points = mesh.points[used]
    order = np.tile(np.arange(mesh.dim + 1), (len(cells), 1))
    if points.shape[1] == mesh.dim:
        order[simplex.determinant(points[cells[:, 1:]] - points[cells[:, :1]]) < 0, :2] = 1, 0
    cells = np.take_along_axis(cells, order, axis=1)
    if not len(mesh.curved):
        return mesh, points, cells
    pairs, edges = simplex.subsets(mesh.dim, 2), entity_ids(mesh.cells, 2)
    middles = np.empty((edges.max() + 1, points.shape[1]))
    middles[edges] = mesh.positions(np.arange(len(cells)), np.eye(mesh.dim + 1)[pairs].mean(1))
    listed = np.sort(order[:, _EDGES[: len(pairs)]], axis=-1)
    local = find_rows(listed.reshape(-1, 2), pairs).reshape(edges.shape)
    cells = np.hstack([cells, len(points) + np.take_along_axis(edges, local, axis=1)])
    return mesh, np.vstack([points, middles]), cells


def _fine_enough(mesh: Mesh) -> Mesh:
    pieces = Subdivision.of(mesh)
    for _ in range(_MOST_BISECTIONS):
        rough = _rough(mesh)
        if not rough.any():
            return mesh
        pieces = pieces.bisect(np.flatnonzero(rough))
        mesh = pieces.flatten()
    rough = _rough(mesh)
    if rough.any():
        warn(f"{rough.sum()} curved cells are only roughly kept by second-order ones.")
    return mesh


def _rough(mesh: Mesh) -> Array:
    """Whether each cell would fold at second order, or leave a boundary or an interface."""
    lattice = simplex.nodes(mesh.dim, 2)
    nodes = mesh.positions(mesh.curved, lattice)
    rough = np.zeros(len(mesh.cells), dtype=bool)
    quadratic = replace(mesh, order=2, nodes=nodes)
    sides = mesh.sides(visible_facets(mesh))[mesh.curved]
    corners = np.eye(mesh.dim + 1)
    faces = [(np.delete(corners, i, 0), mesh.curved[sides[:, i]]) for i in range(mesh.dim + 1)]
    if mesh.is_membrane:
        faces.append((corners, mesh.curved))
    else:
        rough[folded(quadratic)] = True
    for face, cells in faces:
        for part in batches(len(cells) if len(face) > 1 else 0, 1000):
            rough[cells[part]] |= _gaps(mesh, quadratic, cells[part], face) > _GAPS[len(face)]
    return rough


def _gaps(mesh: Mesh, quadratic: Mesh, cells: Array, face: Array) -> Array:
    """How far the two maps of one face of these cells lie apart, across it, in cell diameters."""
    samples = simplex.quadrature(len(face) - 1, 3)[0] @ face
    shifts = (quadratic.positions(cells, samples) - mesh.positions(cells, samples))[..., None]
    along = (face[1:] - face[0])[:, 1:] @ mesh.tangents(cells, samples)
    basis = np.linalg.qr(along.swapaxes(-1, -2))[0]
    across = shifts - basis @ (basis.swapaxes(-1, -2) @ shifts)
    return np.linalg.norm(across, axis=(-1, -2)).max(1) / mesh.diameters[cells]
