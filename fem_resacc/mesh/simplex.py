"""Polynomials, nodes and quadrature on the reference simplex, in barycentric coordinates."""

from functools import cache, reduce
from itertools import combinations, product
from math import factorial
from typing import NamedTuple

import numpy as np
from scipy.special import roots_jacobi

from ..util.arrays import Array, find_rows

_HAIR = 1e-13
"""In barycentric coordinates: well above rounding, and below any tolerance."""


@cache
def subsets(dim: int, size: int) -> Array:
    """The vertices of each sub-simplex with `size` of them, in lexicographic order."""
    return np.array(list(combinations(range(dim + 1), size)), dtype=int).reshape(-1, size)


@cache
def lattice(dim: int, order: int) -> Array:
    """The multi-indices of the Lagrange nodes: vertices, then edges, faces and the interior."""
    heads = (h for h in product(range(order + 1), repeat=dim) if sum(h) <= order)
    indices = [(*head, order - sum(head)) for head in heads]

    def position(index: tuple[int, ...]) -> tuple:
        support = tuple(i for i, count in enumerate(index) if count)
        return len(support), support, index

    return np.array(sorted(indices, key=position))


@cache
def trace_nodes(dim: int, order: int) -> Array:
    """For the side opposite each vertex, the cell's nodes in the order of the side's own."""
    own, whole = lattice(dim - 1, order), lattice(dim, order)
    sides = (np.insert(own, side, 0, axis=1) for side in range(dim + 1))
    return np.array([find_rows(each, whole) for each in sides])


@cache
def _lobatto(order: int) -> list[float]:
    inner = roots_jacobi(order - 1, 1, 1)[0] if order > 1 else []
    return ((np.r_[-1.0, inner, 1.0] + 1) / 2).tolist()


@cache
def _node(index: tuple[int, ...]) -> list[float]:
    if len(index) == 1:
        return [1.0]
    order, total = sum(index), [0.0] * len(index)
    for i, count in enumerate(index):
        if count < order:
            weight = _lobatto(order)[order - count]
            for j, value in enumerate(_node(index[:i] + index[i + 1 :])):
                total[j + (j >= i)] += weight * value
    return [value / sum(total) if count else 0.0 for value, count in zip(total, index)]


@cache
def nodes(dim: int, order: int) -> Array:
    """Well-conditioned Lagrange nodes, shape (count, dim + 1), in the order of `lattice`.

    The recursive construction of T. Isaac (2020). It is symmetric, so neighbours agree on faces.
    """
    return np.array([_node(tuple(index)) for index in lattice(dim, order).tolist()])


def _bernstein(order: int, points: Array, indices: Array) -> Array:
    """Products of λᵢ^αᵢ / αᵢ! with axes (index, point)."""
    powers = np.empty((points.shape[1], order + 1, len(points)))
    powers[:, 0] = 1
    for k in range(1, order + 1):
        powers[:, k] = powers[:, k - 1] * points.T / k
    values = powers[0][indices[:, 0]]
    for i in range(1, points.shape[1]):
        values *= powers[i][indices[:, i]]
    return values


@cache
def _to_lagrange(dim: int, order: int) -> Array:
    return np.linalg.inv(_bernstein(order, nodes(dim, order), lattice(dim, order))).T


def basis(order: int, points: Array) -> Array:
    """The Lagrange functions at barycentric `points` (..., dim + 1), as (..., function)."""
    dim = points.shape[-1] - 1
    values = _bernstein(order, points.reshape(-1, dim + 1), lattice(dim, order))
    return (values.T @ _to_lagrange(dim, order)).reshape(*points.shape[:-1], len(values))


def basis_gradient(order: int, points: Array) -> Array:
    """Their derivatives along the edges from vertex 0, as (..., direction, function)."""
    dim = points.shape[-1] - 1
    lower = _bernstein(order - 1, points.reshape(-1, dim + 1), lattice(dim, order - 1))
    table = _to_lagrange(dim, order)[_raised(dim, order)]
    slopes = (table[:, 1:] - table[:, :1]).reshape(len(table), -1)
    return (lower.T @ slopes).reshape(*points.shape[:-1], dim, table.shape[2])


@cache
def _raised(dim: int, order: int) -> Array:
    """For each index of one order less, and each vertex: the index with that entry raised."""
    higher = lattice(dim, order - 1)[:, None] + np.eye(dim + 1, dtype=int)
    return find_rows(higher.reshape(-1, dim + 1), lattice(dim, order)).reshape(-1, dim + 1)


def control_points(dim: int, order: int, values: Array) -> Array:
    """From values at the nodes, (..., node, axis), to coefficients of the Bernstein basis."""
    return _to_lagrange(dim, order) @ values


def evaluate(order: int, controls: Array, points: Array) -> Array:
    """Polynomials, each at its own points (polynomial, point, dim + 1)."""
    count, each, width = points.shape
    values = _bernstein(order, points.reshape(-1, width), lattice(width - 1, order))
    return values.reshape(-1, count, each).transpose(1, 2, 0) @ controls


def partials(order: int, controls: Array, points: Array) -> Array:
    """Each polynomial's derivatives in the barycentric coordinates, at one point of its own.

    Axes: polynomial, coordinate, axis. Weighted by the coordinates they add up to order × value.
    """
    dim = points.shape[1] - 1
    lower = _bernstein(order - 1, points, lattice(dim, order - 1))
    weights = np.zeros((dim + 1, controls.shape[1], len(points)))
    for vertex, raised in enumerate(_raised(dim, order).T):
        weights[vertex, raised] = lower
    return np.ascontiguousarray(weights.transpose(2, 0, 1)) @ controls


@cache
def quadrature(dim: int, count: int) -> tuple[Array, Array]:
    """Barycentric points and weights of the collapsed Gauss rule of degree 2 count − 1."""
    points, weights = np.ones((1, 1)), np.ones(1)
    for d in range(dim):
        x, w = roots_jacobi(count, d, 0)
        t = np.repeat((x + 1) / 2, len(points))[:, None]
        points = np.hstack([np.tile(points, (count, 1)) * (1 - t), t])
        weights = np.outer(w, weights).ravel()
    return points, weights / weights.sum() / factorial(dim)


def on_facet(points: Array, opposite: int) -> Array:
    """Barycentric points of a facet, as points of the cell whose vertex `opposite` it omits."""
    return np.insert(points, opposite, 0.0, axis=-1)


def within_sides(points: Array, sides: Array) -> Array:
    """The same with a side for each point, which is moved by a hair to lie off all its edges.

    In any subdivision, the point is then found in a cell that has a part of that side.
    """
    count = points.shape[1]
    generic = np.sqrt(np.arange(2, count + 2))
    result = np.zeros((len(points), count + 1))
    moved = points + _HAIR * (generic / generic.sum() - points)
    result[np.arange(count + 1) != sides[:, None]] = moved.ravel()
    return result


@cache
def side_ridges(dim: int) -> Array:
    """For each side, and each side of that, its number among `subsets(dim, dim − 1)`."""
    sides = subsets(dim, dim)[::-1]
    ridges = sides[:, subsets(dim - 1, dim - 1)[::-1]]
    return find_rows(ridges.reshape(-1, dim - 1), subsets(dim, dim - 1)).reshape(dim + 1, dim)


class Frame(NamedTuple):
    """What integrals need of the map from the reference cell, at some points."""

    measure: Array
    """Length, area or volume per unit of the reference cell's."""
    gradients: Array
    """Row a is the gradient of reference coordinate a; tangential, on a curve or surface."""


def frame(tangents: Array) -> Frame:
    """The frame of tangents (..., direction, axis), with at least as many axes as directions."""
    if tangents.shape[-2] == tangents.shape[-1]:
        duals = cofactors(tangents)
        signed = (duals[..., 0, :] * tangents[..., 0, :]).sum(-1)
        return Frame(np.abs(signed), duals / signed[..., None, None])
    if tangents.shape[-2] == 1:
        squares = (tangents**2).sum(-1)
        return Frame(np.sqrt(squares[..., 0]), tangents / squares[..., None])
    # Cross products keep the digits that the metric tensor would lose in thin cells.
    first, second = tangents[..., 0, :], tangents[..., 1, :]
    normal = np.cross(first, second)
    squares = (normal**2).sum(-1)
    duals = np.stack([np.cross(second, normal), np.cross(normal, first)], axis=-2)
    return Frame(np.sqrt(squares), duals / squares[..., None, None])


def measure(tangents: Array) -> Array:
    """`frame(tangents).measure` alone, which is also defined for degenerate cells and points."""
    directions, axes = tangents.shape[-2:]
    if directions == 0:
        return np.ones(tangents.shape[:-2])
    if directions == axes:
        return np.abs(determinant(tangents))
    if directions == 1:
        return np.linalg.norm(tangents[..., 0, :], axis=-1)
    return np.linalg.norm(np.cross(tangents[..., 0, :], tangents[..., 1, :]), axis=-1)


def side_tangents(tangents: Array, opposite: int) -> Array:
    """Those of the facet opposite a vertex, along its own reference coordinates."""
    if opposite == 0:
        return tangents[..., 1:, :] - tangents[..., :1, :]
    return np.delete(tangents, opposite - 1, axis=-2)


def side_measure(tangents: Array, opposite: int) -> Array:
    """The measure of the facet opposite a vertex, per unit of the reference facet's."""
    return measure(side_tangents(tangents, opposite))


def orientation(tangents: Array, reference: Array) -> Array:
    """The measure of `tangents`, projected on `reference`, over its own; negative if folded."""
    if tangents.shape[-2] == tangents.shape[-1]:
        return determinant(tangents) / determinant(reference)
    return determinant(tangents @ frame(reference).gradients.swapaxes(-1, -2))


def determinant(matrices: Array) -> Array:
    """Determinants of matrices up to 3 × 3, much faster than LAPACK's."""
    first = cofactors(matrices, rows=1)
    return reduce(np.add, (matrices[..., 0, j] * first[..., 0, j] for j in range(first.shape[-1])))


def cofactors(matrices: Array, rows: int | None = None) -> Array:
    """The (first `rows` of the) cofactor matrices: the determinant times the inverse transposed."""
    size, m = matrices.shape[-1], matrices
    if size == 1:
        return np.ones_like(m)
    if size == 2:
        return (m[..., ::-1, ::-1] * np.array([[1, -1], [-1, 1]]))[..., :rows, :]
    result = np.empty_like(m[..., :rows, :])
    for i, j in product(range(result.shape[-2]), range(3)):
        a, b, c, d = (i + 1) % 3, (i + 2) % 3, (j + 1) % 3, (j + 2) % 3
        result[..., i, j] = m[..., a, c] * m[..., b, d] - m[..., a, d] * m[..., b, c]
    return result
