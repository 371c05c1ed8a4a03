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


def bytes_an_unknown(dim: int, order: int, columns: int, fields: int, with_factors: bool) -> float:
    """For all orders. 3D factors are made only if they fit, and so may be left out."""
    row_length = fields * comb(order + dim, dim) ** 2 * _ENTRIES[dim - 1] / order**dim
    an_entry = _BYTES_AN_ENTRY[dim - 1] + with_factors * _FACTOR_BYTES_AN_ENTRY[dim - 1]
    return row_length * an_entry + _BYTES_A_COLUMN * columns + _BYTES_AN_UNKNOWN
