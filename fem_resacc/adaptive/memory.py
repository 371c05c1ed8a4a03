"""Predicting the memory that a discretisation takes. Tuples run by dimension."""

from math import comb

_ENTRIES = (0.9, 1.7, 4.2)
"""Cells for each vertex, less what they share: turns a local matrix's size into a row's."""
_BYTES_AN_ENTRY = (100, 130, 46)
"""For the matrices of all three orders; below 3D, for their factors too."""
_FACTOR_BYTES_AN_ENTRY = (0, 0, 34)
"""Enough for 3D factors of moderate size. Iterating in their place would take ten times as long,
for a few more unknowns."""
_BYTES_A_COLUMN = 400
"""For each unknown: the static fields and the smallest Krylov space, at all three orders."""
_BYTES_AN_UNKNOWN = 400
"""For the mesh and the numbering."""


def _row_length(dim: int, order: int) -> float:
    """About how many entries a row of the matrices has."""
    return comb(order + dim, dim) ** 2 * _ENTRIES[dim - 1] / order**dim


def memory(unknowns: int, dim: int, order: int, columns: int) -> float:
    """The bytes that all orders need, apart from 3D factors, which are made only if they fit."""
    matrices = _row_length(dim, order) * _BYTES_AN_ENTRY[dim - 1]
    return unknowns * (matrices + _BYTES_A_COLUMN * columns + _BYTES_AN_UNKNOWN)


def most_unknowns(max_memory: float, dim: int, order: int, columns: int) -> float:
    factors = _row_length(dim, order) * _FACTOR_BYTES_AN_ENTRY[dim - 1]
    return max_memory / (memory(1, dim, order, columns) + factors)
