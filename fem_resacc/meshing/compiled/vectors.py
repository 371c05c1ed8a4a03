"""Vectors as tuples, which stay in registers.

A plane is treated as z = 0 in space, and a segment as a triangle with its last corner twice.
"""

from typing import TypeAlias

import numpy as np

from ...util.arrays import Array
from .compiler import part

Vector: TypeAlias = tuple[float, float, float]
Corners: TypeAlias = tuple[Vector, Vector, Vector]
Vertices: TypeAlias = tuple[int, int, int]

UP = (0.0, 0.0, 1.0)


def in_space(rows: Array, third: float = 0) -> Array:
    """A copy with three columns."""
    result = np.full((len(rows), 3), third, dtype=rows.dtype)
    result[:, : rows.shape[1]] = rows
    return result


@part
def row(rows: Array, index: int) -> Vector:
    return rows[index, 0], rows[index, 1], rows[index, 2]


@part
def set_row(rows: Array, index: int, vector: Vector) -> None:
    rows[index, 0], rows[index, 1], rows[index, 2] = vector


@part
def vertices_of(facets: Array, facet: int) -> Vertices:
    return facets[facet, 0], facets[facet, 1], facets[facet, facets.shape[1] - 1]


@part
def corners_at(points: Array, vertices: Vertices) -> Corners:
    return row(points, vertices[0]), row(points, vertices[1]), row(points, vertices[2])


@part
def among(vertex: int, vertices: Vertices) -> bool:
    return (vertex == vertices[0]) | (vertex == vertices[1]) | (vertex == vertices[2])


@part
def minus(u: Vector, v: Vector) -> Vector:
    return u[0] - v[0], u[1] - v[1], u[2] - v[2]


@part
def times(u: Vector, v: Vector) -> Vector:
    return u[0] * v[0], u[1] * v[1], u[2] * v[2]


@part
def dot(u: Vector, v: Vector) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@part
def cross(u: Vector, v: Vector) -> Vector:
    return u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]


@part
def sides_of(corners: Corners) -> Corners:
    first, second, third = corners
    return minus(second, first), minus(third, second), minus(first, third)


@part
def area_vector(corners: Corners, dim: int) -> Vector:
    """The facet's normal, as long as the facet is large."""
    first = minus(corners[1], corners[0])
    if dim == 2:
        return cross(first, UP)
    return times(cross(first, minus(corners[2], corners[0])), (0.5, 0.5, 0.5))
