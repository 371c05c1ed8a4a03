"""Where the ends of a collapsing edge meet.

The error is Garland and Heckbert's quadric (SIGGRAPH 1997). The new vertex keeps the volume on
each side of each patch, after Lindstrom and Turk (IEEE Visualization 1998).
"""

from math import sqrt

from ...util.arrays import Array
from .compiler import part
from .stars import Complex
from .vectors import Vector, area_vector, corners_at, cross, dot, row, times, vertices_of

# Weights in the placing of a vertex, against 1 for the mean squared distance.
_VOLUME_WEIGHT = 300.0
_ANCHOR_WEIGHT = 0.03
# An end lies on a crease if its error is under this share of the middle's, by more than rounding.
_EXACT, _ROUNDING = 1e-2, 1e-12


@part
def add_plane(quadric: Array, normal: Vector, offset: float, weight: float) -> None:
    """Add the square of normal · x − offset, to a quadric on homogeneous coordinates."""
    plane = normal[0], normal[1], normal[2], -offset
    for i in range(4):
        for j in range(4):
            quadric[i, j] += weight * plane[i] * plane[j]


@part
def mean_square(complex_: Complex, a: int, b: int, point: Vector) -> float:
    """The point's mean squared distance from the planes that the two vertices stand for."""
    lifted, total = (point[0], point[1], point[2], 1.0), 0.0
    for i in range(4):
        along = 0.0
        for j in range(4):
            along += (complex_.quadrics[a, i, j] + complex_.quadrics[b, i, j]) * lifted[j]
        total += along * lifted[i]
    return total / (complex_.totals[a, 0] + complex_.totals[b, 0])


@part
def meeting_place(complex_: Complex, a: int, b: int, around: Array, quadric: Array) -> Vector:
    """`around` are the facets at either end, and `quadric` is room for one."""
    area = complex_.totals[a, 0] + complex_.totals[b, 0]
    for i in range(4):
        for j in range(4):
            quadric[i, j] = (complex_.quadrics[a, i, j] + complex_.quadrics[b, i, j]) / area
    _add_volumes(complex_, around, quadric)
    anchor = _anchor(complex_, a, b)
    x, free_x = _held(complex_, a, b, anchor, 0)
    y, free_y = _held(complex_, a, b, anchor, 1)
    z, free_z = _held(complex_, a, b, anchor, 2)
    return _minimum(quadric, (x, y, z), (free_x, free_y, free_z))


@part
def _add_volumes(complex_: Complex, around: Array, quadric: Array) -> None:
    """Add the squared mean offset of each patch, in the order of their numbers."""
    patch, dim = complex_.patches[around[0]], complex_.facets.shape[1]
    for facet in around:
        patch = min(patch, complex_.patches[facet])
    while True:
        x = y = z = offset = area = 0.0
        following = patch
        for facet in around:
            corners = corners_at(complex_.points, vertices_of(complex_.facets, facet))
            normal, own = area_vector(corners, dim), complex_.patches[facet]
            area += sqrt(dot(normal, normal))
            if own == patch:
                x, y, z = x + normal[0], y + normal[1], z + normal[2]
                offset += dot(normal, corners[0])
            elif own > patch and (following == patch or own < following):
                following = own
        add_plane(quadric, (x, y, z), offset, _VOLUME_WEIGHT / (area * area))
        if following == patch:
            return
        patch = following


@part
def _anchor(complex_: Complex, a: int, b: int) -> Vector:
    """The edge's middle; or an end that lies on a junction or a crease."""
    first, second = row(complex_.points, a), row(complex_.points, b)
    if complex_.ranks[a] != complex_.ranks[b]:
        return first if complex_.ranks[a] > complex_.ranks[b] else second
    middle = (first[0] + second[0]) / 2, (first[1] + second[1]) / 2, (first[2] + second[2]) / 2
    exact = _EXACT * mean_square(complex_, a, b, middle) - _ROUNDING
    for end in first, second:
        if mean_square(complex_, a, b, end) < exact:
            return end
    return middle


@part
def _held(complex_: Complex, a: int, b: int, anchor: Vector, axis: int) -> tuple[float, float]:
    """The coordinate to start from; and 1 if it may move, or else 0."""
    for end in a, b:
        if complex_.pinned[end, axis]:
            return complex_.points[end, axis], 0.0
    return anchor[axis], 1.0


@part
def _minimum(quadric: Array, anchor: Vector, free: Vector) -> Vector:
    """Where the quadric is least near the anchor, by Cramer's rule for the `free` coordinates."""
    u, v, w = row(quadric, 0), row(quadric, 1), row(quadric, 2)
    x, y, z = row(quadric, 3)
    slope = times(free, (x + dot(u, anchor), y + dot(v, anchor), z + dot(w, anchor)))
    u = u[0] + _ANCHOR_WEIGHT, u[1] * free[0] * free[1], u[2] * free[0] * free[2]
    v = u[1], v[1] + _ANCHOR_WEIGHT, v[2] * free[1] * free[2]
    w = u[2], v[2], w[2] + _ANCHOR_WEIGHT
    determinant = dot(u, cross(v, w))
    return (
        anchor[0] - dot(slope, cross(v, w)) / determinant,
        anchor[1] - dot(slope, cross(w, u)) / determinant,
        anchor[2] - dot(slope, cross(u, v)) / determinant,
    )
