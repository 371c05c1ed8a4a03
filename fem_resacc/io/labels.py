"""Picking out the labels among the arrays of values that a file attaches to its cells."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from ..meshing.cells.name_arrays import NETWORK, is_name_array, named_rows
from ..meshing.cells.raw import Block, by_value, gathered
from ..util import checks
from ..util.arrays import Array, row_ids
from ..util.errors import InputError, warn
from .skfem_cells import SKFEM, skfem_facets, skfem_regions

_LABEL = re.compile(
    r"physical|entityid|medit|material|region|label|tag|marker|domain|boundar|facet|faceid|"
    r"attribute|name_to_read|block|zone|^(f|ids?|ref|mat_?id)$|:ref$",
    re.IGNORECASE,
)
_BOOKKEEPING = re.compile(
    r"^vtk|geometrical|global|original|pedigree|ghost|partition|^rank$|^proc|^bulk_", re.IGNORECASE
)
GHOSTS = ("vtkGhostType", "vtkGhostLevels")
# The bits of vtkGhostType for a copy of another piece's cell, a refined cell and a hidden one.
_ABSENT = 1 | 8 | 32
# An array with more values than this, and a name that says nothing, is data.
_MOST_GUESSED = 1000
# Beside an array that is named as labels, one with more values than this is passed over silently.
_MOST_MENTIONED = 64

Part = tuple[Block, dict[str, Array]]
"""A block, and the arrays with one value for each of its cells."""


def _is_stated(name: str) -> bool:
    """Whether the array's name itself says what its values mean."""
    return is_name_array(name) or name.startswith((NETWORK, SKFEM))


def is_label_name(name: str) -> bool:
    return _is_stated(name) or (bool(_LABEL.search(name)) and not _BOOKKEEPING.search(name))


def label_arrays(names: list[str], wanted: str | None) -> list[str]:
    """The arrays that are worth decoding."""
    if wanted is None:
        return [n for n in names if n in GHOSTS or _is_stated(n) or not _BOOKKEEPING.search(n)]
    if wanted not in names:
        raise checks.unknown_name("cell array", wanted, names)
    return [name for name in names if name in (wanted, *GHOSTS) or name.startswith(NETWORK)]


def without_ghosts(parts: list[Part]) -> list[Part]:
    """Leave out the cells that a parallel writer marks as no part of their piece."""
    result = []
    for block, arrays in parts:
        kinds, levels = (arrays.get(name, np.zeros(len(block.cells))) for name in GHOSTS)
        keep = (kinds.astype(np.int64) & _ABSENT == 0) & (levels == 0)
        number = np.cumsum(keep) - 1
        labels = {name: number[rows[keep[rows]]] for name, rows in block.labels.items()}
        own = {name: values[keep] for name, values in arrays.items() if name not in GHOSTS}
        if keep.any():
            result.append((replace(block, cells=block.cells[keep], labels=labels), own))
    return result


def labelled(parts: list[Part], wanted: str | None) -> list[Block]:
    """The blocks with the labels in their arrays added, alike across the cells of a dimension."""
    blocks = []
    for dim in range(4):
        blocks += _labelled([part for part in parts if part[0].kind.dim == dim], wanted)
    return blocks + [block for part in parts for block in skfem_facets(*part)]


def _labelled(parts: list[Part], wanted: str | None) -> list[Block]:
    joined = {}
    for name in dict.fromkeys(name for _, arrays in parts for name in arrays):
        if all(name in arrays for _, arrays in parts):
            joined[name] = np.concatenate([arrays[name] for _, arrays in parts])
        elif is_label_name(name):
            warn(f"The cell array {name!r} is missing from some pieces, so it is left out.")
    labels = labels_from(joined, wanted)
    blocks, start = [], 0
    for block, arrays in parts:
        stop = start + len(block.cells)
        own = [(n, rows[(start <= rows) & (rows < stop)] - start) for n, rows in labels.items()]
        named = gathered(pair for pair in [*block.labels.items(), *own] if len(pair[1]))
        values = {name: array for name, array in arrays.items() if name.startswith(NETWORK)}
        blocks.append(replace(block, labels=named, values=values))
        start = stop
    return blocks


def labels_from(arrays: dict[str, Array], wanted: str | None = None) -> dict[str, Array]:
    """Rows by label: the bare values of the one array of labels, else "array=value" for each."""
    stated = [name for name in arrays if _is_stated(name)]
    if stated and (wanted is None or wanted in stated):
        named = [named_rows(name, arrays[name]) for name in stated if is_name_array(name)]
        return united([*named, skfem_regions(arrays)])
    chosen = _chosen({name: arrays[name] for name in arrays if name not in stated}, wanted)
    words = [rows_by_value(v, v != "") for v in chosen.values() if _is_words(v)]
    return united([_numbered({n: v for n, v in chosen.items() if not _is_words(v)}), *words])


def _chosen(arrays: dict[str, Array], wanted: str | None) -> dict[str, Array]:
    """Those that are named as labels and, if none of these has numbers, any with few values."""
    usable = {name: values for name, values in arrays.items() if _could_be_labels(values)}
    if wanted in arrays and wanted not in usable:
        raise InputError(f"The cell array {wanted!r} must hold whole numbers to be labels.")
    chosen = {name: v for name, v in usable.items() if is_label_name(name) or name == wanted}
    if all(map(_is_words, chosen.values())):
        chosen |= {n: v for n, v in usable.items() if len(np.unique(v)) <= _MOST_GUESSED}
    elif wanted is None:
        _warn_of_others(usable, chosen)
    return chosen


def _numbered(arrays: dict[str, Array]) -> dict[str, Array]:
    if len(arrays) > 1:
        # An array meant for cells of another dimension is blank on these.
        arrays = {name: v for name, v in arrays.items() if np.ptp(v) or v[0] > 0}
    return {
        value if len(arrays) == 1 else f"{name}={value}": rows
        for name, values in arrays.items()
        for value, rows in rows_by_value(values, ~np.isnan(values)).items()
    }


def _warn_of_others(usable: dict[str, Array], chosen: dict[str, Array]) -> None:
    """Name the arrays of a few integers that divide the cells further than the labels do."""

    def classes(*arrays: Array) -> int:
        codes = [np.unique(each, return_inverse=True)[1] for each in arrays]
        return int(row_ids(np.column_stack(codes)).max()) + 1

    others = [
        name
        for name, values in usable.items()
        if name not in chosen and values.dtype.kind != "f" and not _BOOKKEEPING.search(name)
        if classes(values) <= min(_MOST_MENTIONED, len(values) / 2)
        and classes(values, *chosen.values()) > classes(*chosen.values())
    ]
    if others:
        warn(
            f"The labels are from {checks.listing(chosen)}, and {checks.listing(others)} is left "
            "out. When reading a file, labels= picks the cell array."
        )


def _could_be_labels(values: Array) -> bool:
    """Words or whole numbers. ParaView fills in NaN where an array was missing."""
    if values.dtype.kind != "f":
        return values.dtype.kind in "iubU"
    values = values[~np.isnan(values)]
    return len(values) > 0 and bool(((np.abs(values) < 2**53) & (values == values.round())).all())


def _is_words(values: Array) -> bool:
    return values.dtype.kind == "U"


def rows_by_value(
    values: Array, given: Array, names: Mapping[int, str] | None = None
) -> dict[str, Array]:
    """`by_value` of words or whole numbers, for the rows where `given` is not zero."""
    rows = np.flatnonzero(given)
    groups = by_value(values[rows] if _is_words(values) else values[rows].astype(np.int64), names)
    return {name: rows[own] for name, own in groups.items()}


def united(labellings: Iterable[dict[str, Array]]) -> dict[str, Array]:
    return gathered(pair for labels in labellings for pair in labels.items())
