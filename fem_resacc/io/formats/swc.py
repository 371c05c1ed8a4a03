"""Neurons in the SWC format."""

import warnings
from pathlib import Path

import numpy as np

from ...domains.network import Network, make_network
from ...meshing.cells.raw import positions_of
from ...util.arrays import Array
from ...util.errors import InputError
from ...util.limits import check_count
from ..text.decoding import read_text
from ..text.numbers import integers
from ..text.table import Row, commented_rows, is_number, numeric_columns

_COLUMNS = {"id": 0, "type": 1, "x": 2, "y": 3, "z": 4, "radius": 5, "parent": 6}


def read_swc(path: Path, radii: bool) -> Network:
    """Each link to a parent is an edge from it, in the region of the child's type."""
    text = read_text(path)
    if (values := _plain_samples(text)) is None:
        values = numeric_columns(_samples(text), _COLUMNS, comma=True)
    ids, types, parents = integers(values[:, [0, 1, 6]], "ids, types and parents").T
    # Some tools give a root the parent 0.
    children = np.flatnonzero((parents >= 0) & ((parents != 0) | (ids == 0).any()))
    ends = np.column_stack([positions_of(parents[children], ids, "parent node"), children])
    _check_acyclic(ids, ends)
    return traced_tree(ids, ends, values[:, 2:5], types, values[ends, 5] if radii else None)


def traced_tree(
    ids: Array, ends: Array, positions: Array, types: Array, radii: Array | None
) -> Network:
    """Straight edges from parent to child, with `radii` at both `ends`. The rest is by node."""
    return make_network(
        ids.tolist(),
        ends,
        np.linalg.norm(positions[ends[:, 1]] - positions[ends[:, 0]], axis=1),
        None if radii is None else _areas(radii, ends, ids, types),
        types[ends[:, 1]],
        np.ascontiguousarray(positions),
    )


def _plain_samples(text: str) -> Array | None:
    """The samples of a file that needs no interpretation, which NumPy reads ten times faster."""
    check_count(text.count("\n"), "lines")
    try:
        with warnings.catch_warnings(action="ignore"):
            values = np.loadtxt(text.split("\n"), ndmin=2)
    except ValueError:
        return None
    return values if values.shape[1] >= len(_COLUMNS) and (np.abs(values) < 1e100).all() else None


def _samples(text: str) -> list[Row]:
    rows = commented_rows(text, lambda row: _leading_numbers(row) >= 7)
    # A title or a header may come first, but a row that looks like a sample must be one.
    first = next((i for i, row in enumerate(rows) if _is_sample(row)), None)
    if first is None:
        raise InputError(f"It holds no SWC rows, which have the columns {', '.join(_COLUMNS)}.")
    for row in rows[first:]:
        if len(row.fields) < 7:
            raise InputError(
                f"Line {row.line} has {len(row.fields)} fields, but SWC has the seven columns "
                f"{', '.join(_COLUMNS)}. Is the file truncated?"
            )
    return rows[first:]


def _is_sample(row: Row) -> bool:
    return _leading_numbers(row) >= 2 or sum(map(is_number, row.fields)) >= 5


def _leading_numbers(row: Row) -> int:
    return next((i for i, field in enumerate(row.fields) if not is_number(field)), len(row.fields))


def _check_acyclic(ids: Array, ends: Array) -> None:
    root = len(ids)
    ancestor = np.full(root + 1, root)
    ancestor[ends[:, 1]] = ends[:, 0]
    for _ in range(root.bit_length()):
        ancestor = ancestor[ancestor]
    for node in ancestor[ancestor != root][:1]:
        raise InputError(
            f"The parents form a cycle through node {ids[node]}. A root has the parent -1; "
            "give a network with loops as an edge table."
        )


def _areas(radii: Array, ends: Array, ids: Array, types: Array) -> Array:
    """π r₁ r₂, the cross-section of the cylinder that conducts as the cone does."""
    for node, radius in zip(ends[radii <= 0], radii[radii <= 0]):
        raise InputError(
            f"Node {ids[node]} has the radius {radius:g}. Correct it, or leave out radii=True."
        )
    parent, child = ends.T
    # A neurite does not taper from the radius of the whole soma.
    leaves_soma = (types[parent] == 1) & (types[child] != 1)
    return np.pi * radii[:, 1] * np.where(leaves_soma, radii[:, 1], radii[:, 0])
