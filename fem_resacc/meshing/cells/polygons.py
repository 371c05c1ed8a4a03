"""Cutting polygons into triangles."""

import numpy as np

from ...util.arrays import Array, ranges
from ...util.errors import InputError
from ...util.limits import check_count
from .cell_types import cell_type
from .raw import Block, RawMesh, check_nodes, place

_MOST_CORNERS = 10_000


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
    areas = np.cross(*(x[triangles[:, 1:]] - x[triangles[:, :1]]).swapaxes(0, 1))
    firsts = starts - 2 * np.arange(len(sizes))
    normals = np.add.reduceat(areas, firsts)
    folds = (areas * normals[owners]).sum(1) < 1e-6 / sizes[owners] * (normals**2).sum(1)[owners]
    for face in np.unique(owners[folds]):
        ring = corners[starts[face] : starts[face] + sizes[face]]
        triangles[firsts[face] : firsts[face] + len(ring) - 2] = _ears(x, ring, normals[face])
    return triangles, owners


def _ears(points: Array, ring: Array, normal: Array) -> Array:
    """Ear clipping, in the coordinate plane that the polygon faces most."""
    check_count(len(ring), "corners in one face", _MOST_CORNERS)
    axis = int(np.abs(normal).argmax())
    x = points[ring] - points[ring[0]]
    z = x[:, (axis + 1) % 3] + 1j * np.sign(normal[axis]) * x[:, (axis + 2) % 3]
    triangles, tip, misses = [], 0, 0
    while len(ring) > 3:
        ear = np.array([tip - 1, tip, tip + 1]) % len(ring)
        a, sides = z[ear], z[np.roll(ear, -1)] - z[ear]
        area = (sides[0].conj() * sides[1]).imag
        convex = area > 1e-6 * abs(sides[0] * sides[1])
        others = z[~np.isin(z, a), None]
        blocked = ((sides.conj() * (others - a)).imag >= -1e-6 * area).all(1).any()
        if (convex and not blocked) or not sides[0]:
            triangles.append(ring[ear])
            ring, z, misses = np.delete(ring, ear[1]), np.delete(z, ear[1]), 0
        elif (misses := misses + 1) > len(ring):
            raise InputError(f"The face near {place(points[ring[0]])} crosses itself.")
        tip = (ear[1] + 1) % len(ring)
    return np.array([*triangles, ring])
