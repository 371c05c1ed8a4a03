"""Cutting tetrahedra with a plane."""

import numpy as np
from numpy.typing import ArrayLike

from ..util import checks
from ..util.arrays import Array, row_ids
from ..util.errors import InputError

# With the vertices ordered by height: the triangles, as cut edges, by how many lie below.
_CUTS = {
    1: [[(0, 1), (0, 2), (0, 3)]],
    2: [[(0, 2), (0, 3), (1, 3)], [(0, 2), (1, 3), (1, 2)]],
    3: [[(0, 3), (1, 3), (2, 3)]],
}


def plane(
    points: Array, normal: ArrayLike | None, through: ArrayLike | None
) -> tuple[Array, Array]:
    """The plane's unit normal and a point on it; by default the widest middle plane."""
    sides = np.ptp(points, axis=0)
    thinnest = np.flatnonzero(sides <= 1.05 * sides.min())[-1]
    direction = np.eye(3)[thinnest] if normal is None else _vector(normal, "normal")
    if not direction.any():
        raise InputError("normal must not be zero; [0, 0, 1] gives a plane of constant z.")
    point = points.min(0) + sides / 2 if through is None else _vector(through, "through")
    return direction / np.linalg.norm(direction), point


def _vector(values: ArrayLike, name: str) -> Array:
    vector = checks.finite_array(values, name)
    if vector.shape != (3,):
        raise InputError(f"{name} must have 3 coordinates, not {values!r:.80}.")
    return vector


def in_plane(normal: Array) -> tuple[Array, list[str]]:
    """Two perpendicular unit vectors in the plane, and their names."""
    first, second = np.delete(np.eye(3), abs(normal).argmax(), axis=0)
    first = first - (first @ normal) * normal
    first /= np.linalg.norm(first)
    across = np.cross(normal, first)
    directions = np.array([first, across * np.sign(across @ second)])
    names = [
        "xyz"[each.argmax()]
        if each.max() > 1 - 1e-12
        else "along ({:.2g}, {:.2g}, {:.2g})".format(*(each.round(3) + 0.0))
        for each in directions
    ]
    return directions, names


def section(
    points: Array, cells: Array, values: Array, normal: Array, through: Array
) -> tuple[Array, Array, Array]:
    """The points, triangles and values where the plane cuts the cells."""
    heights = (points - through) @ normal
    # Moved a little toward the middle, so that a plane along a face still cuts what is behind it.
    heights -= 1e-9 * np.ptp(heights) * (np.sign(heights.max() + heights.min()) or 1)
    below = (heights < 0)[cells].sum(1)
    cut = (below > 0) & (below < 4)
    if not cut.any():
        raise InputError(
            f"The plane through {through.tolist()} misses the domain, which lies within "
            f"{points.min(0).tolist()} to {points.max(0).tolist()}. Change through or normal."
        )
    cells = np.take_along_axis(cells[cut], np.argsort(heights[cells[cut]], axis=1), axis=1)
    edges = np.concatenate(
        [cells[below[cut] == n][:, np.array(cuts)].reshape(-1, 2) for n, cuts in _CUTS.items()]
    )
    _, first, triangles = np.unique(row_ids(edges), return_index=True, return_inverse=True)
    low, high = edges[first].T
    share = heights[low] / (heights[low] - heights[high])
    return (
        points[low] + share[:, None] * (points[high] - points[low]),
        triangles.reshape(-1, 3),
        values[low] + share * (values[high] - values[low]),
    )
