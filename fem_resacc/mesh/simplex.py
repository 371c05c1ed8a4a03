"""Polynomials, nodes and quadrature on the reference simplex, in barycentric coordinates."""

from functools import cache
from itertools import combinations, product
from math import factorial

import numpy as np
from scipy.special import roots_jacobi

from ..util.arrays import Array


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
    """Products of λᵢ^αᵢ / αᵢ! with axes (index, point); a negative exponent gives 0."""
    powers = np.zeros((points.shape[1], order + 2, len(points)))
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
    flat, indices = points.reshape(-1, dim + 1), lattice(dim, order)
    partial = [_bernstein(order, flat, indices - unit) for unit in np.eye(dim + 1, dtype=int)]
    values = [(each - partial[0]).T @ _to_lagrange(dim, order) for each in partial[1:]]
    return np.stack(values, axis=1).reshape(*points.shape[:-1], dim, len(indices))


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


def determinant(matrices: Array) -> Array:
    """Determinants of matrices up to 3 × 3, much faster than LAPACK's."""
    return (matrices[..., 0, :] * cofactors(matrices, rows=1)[..., 0, :]).sum(-1)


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
