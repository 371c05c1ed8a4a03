"""Filling the areas between segments with triangles."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ...mesh.mesh import Mesh, make_mesh
from ...util.arrays import Array, find_rows, row_ids
from ...util.errors import InputError
from ..cells.raw import positions_of
from ..cells.validity import check_cells
from ..cells.volume import local_origin
from ..gmsh_session import generate, gmsh_model
from ..segments import cross
from ..surfaces.topology import groups

_OPTIONS = {"Mesh.MeshSizeExtendFromBoundary": 0, "Mesh.Renumber": 0, "Mesh.Algorithm": 5}
# Cells may be this much larger than the segment beside them, and grow so fast with distance.
_FIRST_SIZE = 1.3
_GROWTH = 0.8


def fill_plane(
    points: Array,
    segments: Array,
    sides: Array,
    regions: Mapping[str, int],
    boundaries: Mapping[str, Array],
) -> Mesh:
    """A mesh that has these segments, which must not cross, among its edges.

    `sides` gives the label on the left and the one on the right of each segment, and a negative
    label is left empty. `regions` names labels, and `boundaries` segments.
    """
    origin = local_origin(points)
    vertices, cells = _triangles(points - origin, segments)
    labels = _labels(vertices, cells, segments, sides)
    used, cells = np.unique(cells[labels >= 0], return_inverse=True)
    members = groups(labels[labels >= 0], max(regions.values()) + 1)
    mesh = make_mesh(
        vertices[used],
        cells,
        {name: members[label] for name, label in regions.items()},
        {name: np.searchsorted(used, segments[rows]) for name, rows in boundaries.items()},
    )
    check_cells(mesh)
    return replace(mesh, origin=origin)


def _triangles(given: Array, segments: Array) -> tuple[Array, Array]:
    """Points, the given ones first, and the triangles of a square around them."""
    # Gmsh's tolerances are absolute.
    centre, size = (given.min(0) + given.max(0)) / 2, np.ptp(given, axis=0).max()
    scaled = (given - centre) / size
    lengths = np.linalg.norm(np.diff(scaled[segments], axis=1)[:, 0], axis=1)
    local = np.bincount(segments.ravel(), lengths.repeat(2)) / np.bincount(segments.ravel())
    tree = KDTree(scaled)

    def cell_size(dim: int, entity: int, x: float, y: float, z: float, default: float) -> float:
        distance, nearest = tree.query((x, y))
        return float(_FIRST_SIZE * local[nearest] + _GROWTH * distance)

    with gmsh_model("fill the outlines", _OPTIONS) as gmsh:
        model, geo = gmsh.model, gmsh.model.geo
        corners = [geo.addPoint(x, y, 0) for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1))]
        frame = [geo.addLine(corners[i - 1], corners[i]) for i in range(4)]
        square = geo.addPlaneSurface([geo.addCurveLoop(frame)])
        geo.synchronize()
        curve = model.addDiscreteEntity(1)
        nodes = np.pad(scaled, [(0, 0), (0, 1)]).ravel()
        model.mesh.addNodes(1, curve, np.arange(len(given)) + 1, nodes)
        model.mesh.addElementsByType(curve, 1, [], segments.ravel() + 1)
        model.mesh.embed(1, [curve], 2, square)
        model.mesh.setSizeCallback(cell_size)
        generate(gmsh, 2)
        model.mesh.removeSizeCallback()
        tags, coordinates, _ = model.mesh.getNodes()
        cells = model.mesh.getElementsByType(2, square)[1].astype(int)
    order = np.argsort(tags)
    points = coordinates.reshape(-1, 3)[order, :2] * size + centre
    points[: len(given)] = given
    return points, positions_of(cells, tags[order].astype(int)).reshape(-1, 3)


def _labels(points: Array, cells: Array, segments: Array, sides: Array) -> Array:
    """Each triangle's label, spread from the segments across all other edges."""
    arms = points[cells[:, 1:]] - points[cells[:, :1]]
    cells = np.where(cross(arms[:, 0], arms[:, 1])[:, None] > 0, cells, cells[:, ::-1])
    edges = cells[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)
    walls = find_rows(np.concatenate([segments, segments[:, ::-1]]), edges)
    others = np.setdiff1d(np.arange(len(edges)), walls)
    joints = len(cells) + row_ids(np.sort(edges[others], axis=1))
    graph = coo_array((np.ones(len(others)), (others // 3, joints)), (4 * len(cells),) * 2)
    pieces = connected_components(graph, directed=False)[1]
    labels = np.full(pieces.max() + 1, -1)
    labels[pieces[walls // 3]] = sides.T.ravel()
    if (walls < 0).any() or (labels[pieces[walls // 3]] != sides.T.ravel()).any():
        raise InputError("Gmsh could not fill the outlines without changing them.")
    return labels[pieces[: len(cells)]]
