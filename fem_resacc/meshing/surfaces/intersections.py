"""Finding the triangles of a surface that cross or touch."""

from collections.abc import Iterator

import numpy as np

from ...util.arrays import Array
from ..cells.boxes import BoxTree

# Relative to the whole surface. Closer triangles cannot be told apart by the mesher.
_GAP = 1e-11
# In radians. The mesher takes triangles that close to a smaller angle for one.
_FLAT_ANGLE = 1e-6


def crossing_pairs(
    points: Array, triangles: Array, most: float, among: Array | None = None, gap: float = _GAP
) -> Array:
    """Pairs of triangles that meet other than at shared corners. Stops once past `most`.

    With the mask `among`, only pairs that have one of those. Triangles meet if they come within
    `gap` times the size of the whole.
    """
    points = (points - points.min(0)) / np.ptp(points, axis=0).max()
    pairs = np.zeros((0, 2), dtype=int)
    # Axes (axis, point) and (corner, triangle) keep the arithmetic on long rows.
    coordinates, columns = points.T.copy(), triangles.T.copy()
    for i, j in _candidates(points[triangles], among, gap):
        crossing = _cross(coordinates, columns.take(i, axis=1), columns.take(j, axis=1), gap)
        pairs = np.vstack([pairs, np.column_stack([i[crossing], j[crossing]])])
        if len(pairs) > most:
            break
    return pairs


def _candidates(corners: Array, among: Array | None, gap: float) -> Iterator[tuple[Array, Array]]:
    if among is None or among.all():
        tree = BoxTree(corners, gap)
        yield from tree.pairs(tree)
    elif among.any():
        rows = np.flatnonzero(among)
        for i, j in BoxTree(corners[rows], 2 * gap).pairs(BoxTree(corners)):
            once = ~among[j] | (rows[i] < j)
            yield rows[i[once]], j[once]


def _shared(first: Array, second: Array) -> Array:
    """Whether each corner of a first triangle is one of the second's. Axes are (corner, pair)."""
    return (first == second[0]) | (first == second[1]) | (first == second[2])


def _cross(coordinates: Array, first: Array, second: Array, gap: float) -> Array:
    counts = _shared(first, second).sum(0, dtype=np.int8)
    first, second = _turned(first, second), _turned(second, first)

    def corners(shared: int) -> Iterator[Array]:
        """With axes (corner, axis, pair)."""
        for triangles in first, second:
            yield coordinates.take(triangles.compress(counts == shared, 1), axis=1).swapaxes(0, 1)

    result = np.zeros(len(counts), dtype=bool)
    a, b = corners(0)
    result[counts == 0] = _meet(a, b, gap)
    # Triangles with one common corner meet elsewhere only if the far edge of one meets the other.
    a, b = corners(1)
    result[counts == 1] = _meet(a[:2], b, gap) | _meet(b[:2], a, gap)
    # With a common edge, they must be folded flat onto each other.
    a, b = corners(2)
    hinge = a[2] - a[1]
    m, n = _product(hinge, a[0] - a[1]), _product(hinge, b[0] - a[1])
    sines, cosines = np.linalg.norm(_product(m, n), axis=0), (m * n).sum(0)
    reach = gap * np.sqrt((hinge**2).sum(0) * np.maximum((m**2).sum(0), (n**2).sum(0)))
    result[counts == 2] = (cosines > 0) & (sines < np.maximum(_FLAT_ANGLE * cosines, reach))
    return result


def _turned(first: Array, second: Array) -> Array:
    """The first triangles, beginning with the corners that the second ones lack."""
    shared = _shared(first, second)
    once, twice = shared[0] & ~shared[1], shared[1] & ~shared[2]
    return np.where(once, first[[1, 2, 0]], np.where(twice, first[[2, 0, 1]], first))


def _meet(a: Array, b: Array, gap: float) -> Array:
    """Whether no axis separates each segment or triangle `a` from the triangle `b`."""
    result, rows = np.zeros(a.shape[2], dtype=bool), np.arange(a.shape[2])
    a, b = a - b[0], b - b[0]
    for recipe in _axes(len(a)):
        axis = _axis(a, b, *recipe)
        along_a, along_b = (np.einsum("cap,ap->cp", corners, axis) for corners in (a, b))
        apart = np.maximum(along_a.min(0) - along_b.max(0), along_b.min(0) - along_a.max(0))
        keep = apart <= gap * np.sqrt((axis**2).sum(0))
        if not keep.any():
            return result
        rows, a, b = rows[keep], a.compress(keep, -1), b.compress(keep, -1)
    result[rows] = True
    return result


def _axes(corners: int) -> Iterator[tuple[str, int, str, int]]:
    """The separating axes as cross products of edges of a or b and b's normal, likeliest first."""
    edges = range(3 if corners == 3 else 1)
    yield "b", 0, "b", 1
    yield from (("n", 0, "b", j) for j in range(3))
    yield from (("n", 0, "a", i) for i in edges)
    if corners == 3:
        yield "a", 0, "a", 1
    yield from (("a", i, "b", j) for i in edges for j in range(3))


def _axis(a: Array, b: Array, first: str, i: int, second: str, j: int) -> Array:
    def direction(name: str, k: int) -> Array:
        if name == "n":
            return _product(b[1], b[2])
        corners = a if name == "a" else b
        return corners[k] - corners[k - 1]

    return _product(direction(first, i), direction(second, j))


def _product(u: Array, v: Array) -> Array:
    """The cross product along the first axis, for which `np.cross` would stride across rows."""
    return np.array([u[j] * v[k] - u[k] * v[j] for j, k in ((1, 2), (2, 0), (0, 1))])
