"""Closed surfaces: joining their triangles, and refusing those with defects."""

from dataclasses import dataclass

import numpy as np

from ...util.arrays import Array, row_ids
from ...util.errors import InputError
from ...util.limits import MOST_TRIANGLES, check_count
from ..cells.cell_types import CORNERS
from ..cells.joining import components, distinct_rows, representatives
from ..cells.polygons import triangulate
from ..cells.raw import Block, RawMesh, gathered, place
from ..cells.simplices import Split
from .intersections import crossing_pairs

_SIDES = np.array([[0, 1], [1, 2], [2, 0]])
_MOST_CROSSINGS = 10_000


@dataclass
class Surface:
    """Closed, manifold shells of triangles that neither cross nor touch."""

    points: Array
    triangles: Array
    labels: dict[str, Array]
    shells: Array
    """The shell of each triangle."""
    middles: Array | None
    """If it is curved, the middle of the side from each corner to the next."""

    @property
    def edges(self) -> Array:
        return _edges(self.triangles)


def make_surface(raw: RawMesh) -> Surface:
    """The surface of the triangles and quadrilaterals in `raw`, if it can be filled."""
    splits = [_triangles(raw.points, block) for block in raw.of_dim(2)]
    listed = np.concatenate([split.cells for split in splits])
    check_count(len(listed), "triangles in a surface", MOST_TRIANGLES)
    listed = _joined(raw.points, listed)
    proper = np.flatnonzero((listed != np.roll(listed, 1, axis=1)).all(1))
    if not len(proper):
        raise InputError("All its triangles are degenerate.")
    first, inverse = distinct_rows(listed[proper])
    number = np.full(len(listed), -1)
    number[proper] = inverse
    starts = np.cumsum([0] + [len(split.cells) for split in splits])
    labels = gathered(
        (name, number[start + split.members(rows)])
        for start, split in zip(starts, splits)
        for name, rows in split.block.labels.items()
    )
    labels = {name: np.unique(rows[rows >= 0]) for name, rows in labels.items() if any(rows >= 0)}
    used, triangles = np.unique(listed[proper[first]], return_inverse=True)
    points = raw.points[used]
    _check(points, triangles)
    middles = None
    if any(split.block.kind.order > 1 for split in splits):
        samples = [split.sample(raw.points, np.eye(3)[_SIDES].mean(1)) for split in splits]
        middles = np.concatenate(samples)[proper[first]]
    shells = components(len(points), *_edges(triangles).T)[triangles[:, 0]]
    return Surface(points, triangles, labels, shells, middles)


def bare_triangles(raw: RawMesh) -> Array:
    """The distinct triangles in `raw`, joined up but unchecked, to show what is wrong with them."""
    listed = np.concatenate([_triangles(raw.points, block).cells for block in raw.of_dim(2)])
    triangles = np.sort(_joined(raw.points, listed), axis=1)
    return np.unique(triangles[np.diff(triangles).all(1)], axis=0)


def _triangles(points: Array, block: Block) -> Split:
    sizes = np.full(len(block.cells), len(CORNERS[block.kind.shape]))
    cells, parents = triangulate(points, sizes, block.corners.ravel())
    local = (cells[:, :, None] == block.corners[parents, None]).argmax(-1)
    return Split(block, cells, parents, local)


def _edges(triangles: Array) -> Array:
    return np.sort(triangles[:, _SIDES].reshape(-1, 2), axis=1)


def _joined(points: Array, triangles: Array) -> Array:
    """Make one of the vertices at one place, and close seams that are open only by rounding."""
    size = np.ptp(points[np.unique(triangles)], axis=0).max()
    triangles = representatives(points, 1e-12 * size)[triangles]
    ids = row_ids(edges := _edges(triangles))
    rim = np.unique(edges[np.bincount(ids)[ids] == 1])
    new = np.arange(len(points))
    if len(rim):
        new[rim] = rim[representatives(points[rim], 1e-6 * size)]
    return new[triangles]


def defects(points: Array, triangles: Array) -> dict[str, Array]:
    """The places of each kind of defect that the surface has."""
    edges = _edges(triangles)
    ids = row_ids(edges)
    _, first, degree = np.unique(ids, return_index=True, return_counts=True)
    middles, corners = points[edges[first]].mean(1), points[triangles]
    sides = corners - np.roll(corners, 1, axis=1)
    areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)
    flat = areas <= 1e-12 * (sides**2).sum(-1).max(1)
    found = {
        "open edges": middles[degree == 1],
        "non-manifold edges, with more than two triangles": middles[degree > 2],
        "degenerate triangles, of zero area": corners[flat].mean(1),
    }
    if not any(map(len, found.values())):
        found["non-manifold vertices, where sheets touch"] = points[_pinches(triangles, ids)]
        pairs = crossing_pairs(points, triangles, _MOST_CROSSINGS)
        more = "or more " * (len(pairs) > _MOST_CROSSINGS)
        smaller = np.take_along_axis(pairs, areas[pairs].argmin(1)[:, None], axis=1)[:, 0]
        found[more + "self-intersections, where two triangles cross"] = corners[smaller].mean(1)
    return {defect: places for defect, places in found.items() if len(places)}


def _check(points: Array, triangles: Array) -> None:
    if found := defects(points, triangles):
        verdict = "is not closed" if any("edges" in kind for kind in found) else "cannot be filled"
        listed = "; ".join(
            f"{len(places)} {defect} (near {', '.join(map(place, places[:2]))})"
            for defect, places in found.items()
        )
        raise InputError(
            f"The surface {verdict}: it has {listed}. Repair it first, for example in "
            "MeshLab or with Blender's 3D-Print Toolbox."
        )


def _pinches(triangles: Array, edge_ids: Array) -> Array:
    """The vertices around which the triangles form more than one fan."""
    ends = (3 * np.arange(len(triangles))[:, None, None] + _SIDES).reshape(-1, 2)
    vertex = triangles.ravel()
    ends = np.take_along_axis(ends, np.argsort(vertex[ends], axis=1), axis=1)[np.argsort(edge_ids)]
    fans = components(len(vertex), ends[::2].ravel(), ends[1::2].ravel())
    return np.flatnonzero(np.bincount(vertex[np.unique(fans, return_index=True)[1]]) > 1)
