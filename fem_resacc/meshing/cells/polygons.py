"""Cutting polygons into triangles."""

import numpy as np

from ...util.arrays import Array, ranges
from ...util.errors import InputError
from ..facets import area_vectors
from ..triangulation import Tangled, plane_axes, ring, triangulated
from .cell_types import cell_type
from .raw import Block, RawMesh, check_nodes, place

_OTHER_DIAGONAL = [[1, 2, 3], [3, 0, 1]]
_SWELLING = 1e-6
"""A face that touches itself, to a file's rounding, comes apart once it swells by this share."""
_MOST_TWISTS = 4
"""A warped face may seem to cross itself. At most so many corners are cut off to undo that."""


def polygon_mesh(points: Array, sizes: Array, corners: Array, labels: dict[str, Array]) -> RawMesh:
    """The triangles of polygons whose corners are listed end to end; `labels` number polygons."""
    triangles, owners = triangulate(points, sizes, corners)
    named = {name: np.flatnonzero(np.isin(owners, rows)) for name, rows in labels.items()}
    return RawMesh(points, [Block(cell_type("triangle"), triangles, named)])


def triangulate(points: Array, sizes: Array, corners: Array) -> tuple[Array, Array]:
    """Triangles and the polygon of each: a fan from the first corner, unless that would fold."""
    check_nodes(points, [corners])
    if (sizes < 3).any():
        raise InputError(f"Face {np.argmax(sizes < 3) + 1} has fewer than three corners.")
    owners, step = ranges(sizes - 2)
    starts = np.cumsum(sizes) - sizes
    triangles = corners[np.column_stack([0 * step, step + 1, step + 2]) + starts[owners, None]]
    if (sizes == 3).all():
        return triangles, owners
    x = np.pad(points.astype(float), [(0, 0), (0, 3 - points.shape[1])])
    areas = area_vectors(x[triangles])
    firsts = starts - 2 * np.arange(len(sizes))
    normals = np.add.reduceat(areas, firsts)
    folds = (areas * normals[owners]).sum(1) < 1e-6 / sizes[owners] * (normals**2).sum(1)[owners]
    folded = np.unique(owners[folds])
    quads, larger = folded[sizes[folded] == 4], folded[sizes[folded] > 4]
    triangles[firsts[quads, None] + [0, 1]] = corners[starts[quads, None, None] + _OTHER_DIAGONAL]
    outlines = [corners[starts[face] : starts[face] + sizes[face]] for face in larger]
    parts = [nodes[_concave(x[nodes], normal)] for nodes, normal in zip(outlines, normals[larger])]
    fanned = ~np.isin(owners, larger)
    owners = np.concatenate([owners[fanned], larger.repeat([len(part) for part in parts])])
    order = np.argsort(owners, kind="stable")
    return np.vstack([triangles[fanned], *parts])[order], owners[order]


def _concave(corners: Array, normal: Array) -> Array:
    """The triangles of one face, as seen along its normal."""
    # A face with a hole passes twice along the cut that leads to it.
    _, first, same = np.unique(corners, axis=0, return_index=True, return_inverse=True)
    path, flat = first[same], (corners - corners[0]) @ plane_axes(normal) @ [1, 1j]
    path = path[path != np.roll(path, 1)]
    cut_off: list[Array] = []
    for attempt in range(_MOST_TWISTS + 2):
        used, stops = np.unique(path, return_inverse=True)
        try:
            inside = triangulated(flat[used], stops[ring(len(path))], only_inside=True)
        except Tangled as error:
            if not attempt:
                flat[path] -= 1j * _SWELLING * (flat[np.roll(path, -1)] - flat[np.roll(path, 1)])
                continue
            tip = abs(flat[path] - error.point).argmin()
            cut_off.append(path.take([tip - 1, tip, tip + 1], mode="wrap"))
            path = np.delete(path, tip)
        else:
            clockwise = np.vdot(flat[path], flat[np.roll(path, -1)]).imag < 0
            return np.vstack([*cut_off, used[inside[:, ::-1] if clockwise else inside]])
    raise InputError(f"The face near {place(corners[path[0]])} crosses itself.")
