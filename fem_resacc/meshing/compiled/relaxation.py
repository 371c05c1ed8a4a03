"""The iterations that smooth a staircase, for which SciPy's products with few columns are slow."""

import numpy as np
from scipy.sparse import csr_array

from ...util.arrays import Array
from .compiler import kernel, part
from .vectors import Vector, area_vector, corners_at, in_space, row, set_row, vertices_of

_Matrix = tuple[Array, Array, Array]


def facet_normals(points: Array, facets: Array) -> Array:
    """`area_vectors(points[facets])`, several times as fast."""
    normals = np.empty((len(facets), 3))
    _set_normals(in_space(points), np.ascontiguousarray(facets, int), normals)
    return normals[:, : points.shape[1]]


def diffused(spread: csr_array, values: Array, steps: int) -> Array:
    """`spread` to the power `steps`, times up to three columns. In single precision."""
    matrix, old = _single(spread), in_space(values.astype(np.float32))
    new = np.empty_like(old)
    for _ in range(steps):
        _multiply(matrix, old, new)
        old, new = new, old
    return old[:, : values.shape[1]]


def descended(
    matrix: csr_array, descent: csr_array, offsets: Array, kept: Array, reach: Array, steps: int
) -> Array:
    """Iterate x ← kept x − descent (matrix x + offsets) from 0, with Nesterov's momentum.

    Each step is clipped to ±`reach`. In single precision.
    """
    forward, backward, dim = _single(matrix), _single(descent), reach.shape[1]
    offsets, reach = (in_space(values.astype(np.float32)) for values in (offsets, reach))
    kept = kept.astype(np.float32)
    moved, ahead, residuals = (np.zeros_like(reach) for _ in range(3))
    for step in range(steps):
        _multiply(forward, ahead, residuals)
        residuals += offsets
        _descend(backward, residuals, kept, reach, np.float32(step / (step + 3)), moved, ahead)
    return moved[:, :dim]


def _single(matrix: csr_array) -> _Matrix:
    # Unsigned indices spare the test for those that count from the end.
    starts, columns = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32)
    return starts, columns, matrix.data.astype(np.float32)


@kernel
def _set_normals(points: Array, facets: Array, normals: Array) -> None:
    for facet in range(len(facets)):
        corners = corners_at(points, vertices_of(facets, facet))
        set_row(normals, facet, area_vector(corners, facets.shape[1]))


@part
def _row_times(matrix: _Matrix, index: int, values: Array) -> Vector:
    starts, columns, weights = matrix
    x = y = z = np.float32(0)
    for entry in range(starts[index], starts[index + 1]):
        weight, other = weights[entry], row(values, columns[entry])
        x, y, z = x + weight * other[0], y + weight * other[1], z + weight * other[2]
    return x, y, z  # type: ignore[return-value]


@kernel
def _multiply(matrix: _Matrix, values: Array, product: Array) -> None:
    for index in range(len(product)):
        set_row(product, index, _row_times(matrix, index, values))


@kernel
def _descend(
    descent: _Matrix,
    residuals: Array,
    kept: Array,
    reach: Array,
    momentum: np.float32,
    moved: Array,
    ahead: Array,
) -> None:
    for index in range(len(moved)):
        step = _row_times(descent, index, residuals)
        for axis in range(3):
            new = kept[index] * ahead[index, axis] - step[axis]
            new = min(max(new, -reach[index, axis]), reach[index, axis])
            ahead[index, axis] = new + momentum * (new - moved[index, axis])
            moved[index, axis] = new
