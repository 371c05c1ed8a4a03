"""Whether two facets come close, other than at corners that they share."""

from ...util.arrays import Array
from .compiler import part
from .vectors import UP, Corners, Vector, Vertices, among, corners_at, cross, dot, minus, sides_of

# In radians. The mesher takes triangles that close to a smaller angle for one.
_FLAT_ANGLE = 1e-6


@part
def in_contact(points: Array, first: Vertices, second: Vertices, dim: int, gap: float) -> bool:
    shared = 0
    shared += among(first[0], second)
    shared += among(first[1], second)
    shared += dim == 3 and among(first[2], second)
    a, b = corners_at(points, _turned(first, second)), corners_at(points, _turned(second, first))
    if shared == 0:
        return _meet(a, b, dim, gap)
    if shared > 1:
        return dim == 2 or _folded(a, b, gap)
    # With one common corner, they meet elsewhere only if the far side of one meets the other.
    return _meet(_far_side(a, dim), b, dim, gap) or _meet(_far_side(b, dim), a, dim, gap)


@part
def _turned(own: Vertices, other: Vertices) -> Vertices:
    """The facet, beginning with the corners that the other lacks."""
    i, j, k = own
    if among(i, other) and not among(j, other):
        return j, k, i
    if among(j, other) and not among(k, other):
        return k, i, j
    return own


@part
def _far_side(turned: Corners, dim: int) -> Corners:
    return turned[0], turned[0], turned[1] if dim == 3 else turned[0]


@part
def _folded(a: Corners, b: Corners, gap: float) -> bool:
    """Whether two triangles that share their last two corners lie flat on each other."""
    hinge = minus(a[2], a[1])
    m, n = cross(hinge, minus(a[0], a[1])), cross(hinge, minus(b[0], a[1]))
    cosine, sine = dot(m, n), cross(m, n)
    reach = gap * gap * dot(hinge, hinge) * max(dot(m, m), dot(n, n))
    return cosine > 0 and dot(sine, sine) < max((_FLAT_ANGLE * cosine) ** 2, reach)


@part
def _meet(a: Corners, b: Corners, dim: int, gap: float) -> bool:
    """Whether no axis separates them by `gap`. The likeliest axes come first."""
    if _separates(minus(_total(a), _total(b)), a, b, gap):
        return False
    of_a, of_b = sides_of(a), sides_of(b)
    normal = cross(of_b[0], of_b[1]) if dim == 3 else UP
    if _separates(normal if dim == 3 else minus(of_b[0], of_b[1]), a, b, gap):
        return False
    for side in of_b + of_a:
        if _separates(cross(normal, side), a, b, gap):
            return False
    if _separates(cross(of_a[0], of_a[1]), a, b, gap):
        return False
    for first in of_a:
        for second in of_b:
            if _separates(cross(first, second), a, b, gap):
                return False
    return True


@part
def _total(corners: Corners) -> Vector:
    u, v, w = corners
    return u[0] + v[0] + w[0], u[1] + v[1] + w[1], u[2] + v[2] + w[2]


@part
def _separates(axis: Vector, a: Corners, b: Corners, gap: float) -> bool:
    a0, a1, a2 = dot(axis, a[0]), dot(axis, a[1]), dot(axis, a[2])
    b0, b1, b2 = dot(axis, b[0]), dot(axis, b[1]), dot(axis, b[2])
    apart = max(min(a0, a1, a2) - max(b0, b1, b2), min(b0, b1, b2) - max(a0, a1, a2))
    return apart * abs(apart) > gap * gap * dot(axis, axis)
