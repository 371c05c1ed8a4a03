"""From the triangles and quadrilaterals of a file to the mesh of a membrane."""

from dataclasses import replace

import numpy as np

from ..mesh import simplex
from ..mesh.membranes import as_membrane
from ..mesh.mesh import Mesh, make_mesh
from ..mesh.nearest import CellIndex
from ..util.arrays import Array, row_ids
from ..util.errors import InputError
from .cells.curving import bent_edges
from .cells.joining import distinct_rows, representatives
from .cells.polygons import triangulate
from .cells.raw import Block, RawMesh, gathered
from .cells.simplices import Split
from .cells.validity import refuse_at
from .cells.volume import local_origin

_SAME_PLACE = 1e-12
"""Vertices this close, relative to the surface's size, are one."""
_SEAM = 1e-6
"""So are vertices on free edges this close: pieces saved in single precision differ by as much."""
_FLAT = 1e-9
"""A triangle this much lower than long is a line, which a mesher put in to close a T-junction."""
_EDGES = simplex.subsets(2, 2)


def membrane_mesh(raw: RawMesh) -> Mesh:
    """The surface in `raw`, open or closed. Labelled lines are boundaries; free edges, "rim"."""
    if raw.dim != 2:
        raise InputError(
            "A membrane is read from triangles or quadrilaterals. "
            "For the surface of a volume mesh, use fr.read(path).surface()."
        )
    splits = [_split(raw.points, block) for block in raw.of_dim(2)]
    listed = np.concatenate([split.cells for split in splits])
    points = np.pad(raw.points.astype(float), [(0, 0), (0, 3 - raw.points.shape[1])])
    origin = local_origin(points[np.unique(listed)])
    points -= origin
    vertex = _welded(points, listed)
    proper = np.flatnonzero(~_flat(points[vertex[listed]]))
    if not len(proper):
        raise InputError("All its triangles are degenerate.")
    first, inverse = distinct_rows(vertex[listed[proper]])
    triangles, source = _stitched(points, vertex[listed[proper[first]]])
    number = np.full(len(listed), len(first))
    number[proper] = inverse
    starts = np.cumsum([0] + [len(split.cells) for split in splits])
    labels = gathered(
        (name, number[start + split.members(rows)])
        for start, split in zip(starts, splits)
        for name, rows in split.block.labels.items()
    )
    regions = {name: np.flatnonzero(np.isin(source, rows)) for name, rows in labels.items()}
    lines = gathered(
        (name, vertex[block.corners[rows]])
        for block in raw.of_dim(1)
        for name, rows in block.labels.items()
    )
    mesh = replace(make_mesh(points, triangles, regions, lines), origin=origin)
    mesh = replace(mesh, boundaries={n: f for n, f in mesh.boundaries.items() if n in lines})
    if any(split.block.kind.order > 1 for split in splits):
        middles = [split.sample(points, np.eye(3)[_EDGES].mean(1)) for split in splits]
        edges = np.sort(vertex[listed][:, _EDGES].reshape(-1, 2), axis=1)
        mesh = bent_edges(mesh, edges, np.concatenate(middles).reshape(-1, 3))
        refuse_at(
            mesh.corners[mesh.curved[mesh.jacobian_ratios() <= 0]].mean(1) + origin,
            "It has curved triangles that are folded",
            "Refine the surface, or save it at first order.",
        )
    return as_membrane(mesh)


def _split(points: Array, block: Block) -> Split:
    sizes = np.full(len(block.cells), block.kind.corners)
    cells, parents = triangulate(points, sizes, block.corners.ravel())
    local = (cells[:, :, None] == block.corners[parents, None]).argmax(-1)
    return Split(block, cells, parents, local)


def _free_edges(triangles: Array) -> tuple[Array, Array]:
    """The edges of one triangle only, and that triangle."""
    edges = np.sort(triangles[:, _EDGES].reshape(-1, 2), axis=1)
    ids = row_ids(edges)
    free = np.flatnonzero(np.bincount(ids)[ids] == 1)
    return edges[free], free // 3


def _welded(points: Array, triangles: Array) -> Array:
    """For each point, the vertex that stands for it."""
    size = np.ptp(points[np.unique(triangles)], axis=0).max()
    vertex = representatives(points, _SAME_PLACE * size)
    edges = _free_edges(vertex[triangles])[0]
    lengths = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1)
    seamed = np.arange(len(points))
    if len(rim := np.unique(edges)) and lengths.any():
        # The rim of a tiny hole is no seam.
        tolerance = min(_SEAM * size, lengths[lengths > 0].min() / 2)
        seamed[rim] = rim[representatives(points[rim], tolerance)]
    return seamed[vertex]


def _flat(corners: Array) -> Array:
    sides = corners - np.roll(corners, 1, axis=1)
    return simplex.measure(sides[:, :2]) <= _FLAT * (sides**2).sum(-1).max(1)


def _stitched(points: Array, triangles: Array) -> tuple[Array, Array]:
    """Split triangles at the vertices that lie on their free edges; and each piece's source."""
    source = np.arange(len(triangles))
    while True:
        edges, owners = _free_edges(triangles)
        if not len(edges):
            return triangles, source
        rim, lines = np.unique(edges), Mesh(points, edges, {}, {}, np.zeros(3))
        which, edge = CellIndex(lines).within(points[rim], 0.0)
        along = lines.corners[edge, 1] - lines.corners[edge, 0]
        offsets = points[rim[which]] - lines.corners[edge, 0]
        t = (offsets * along).sum(1) / (along**2).sum(1)
        gaps = np.linalg.norm(offsets - t[:, None] * along, axis=1) / lines.diameters[edge]
        hangs = (gaps < _SEAM) & (abs(t - 0.5) < 0.5 - _SEAM)
        hangs &= (triangles[owners[edge]] != rim[which, None]).all(1)
        if not hangs.any():
            return triangles, source
        cut, one = np.unique(owners[edge[hangs]], return_index=True)
        middle, ends = rim[which[hangs][one], None], edges[edge[hangs][one]]
        halves = [
            np.where(triangles[cut] == end[:, None], middle, triangles[cut]) for end in ends.T
        ]
        triangles = np.concatenate([np.delete(triangles, cut, axis=0), *halves])
        source = np.concatenate([np.delete(source, cut), source[cut], source[cut]])
