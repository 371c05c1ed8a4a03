"""Picking out the labels among the arrays of values that a file attaches to its cells."""

import re

import numpy as np

from ..meshing.cells.raw import by_value
from ..util import checks
from ..util.arrays import Array
from ..util.errors import InputError

_LABEL = re.compile(
    r"physical|entityid|medit|material|region|label|tag|marker|domain|boundar|facet|faceid|"
    r"attribute|name_to_read|block|zone|^(f|ids?|ref|mat_?id)$",
    re.IGNORECASE,
)
_BOOKKEEPING = re.compile(
    r"^vtk|geometrical|global|original|pedigree|ghost|partition|^rank$|^proc|^bulk_", re.IGNORECASE
)
_MOST_GUESSED = 1000


def is_label_name(name: str) -> bool:
    return bool(_LABEL.search(name)) and not _BOOKKEEPING.search(name)


def label_arrays(names: list[str], wanted: str | None) -> list[str]:
    """The arrays that are worth decoding."""
    if wanted is None:
        return [name for name in names if not _BOOKKEEPING.search(name)]
    if wanted not in names:
        raise checks.unknown_name("cell array", wanted, names)
    return [wanted]


def labels_from(arrays: dict[str, Array], wanted: str | None = None) -> dict[str, Array]:
    """Rows by label: the bare values of the one array of labels, else "array=value" for each."""
    whole = {
        name: values.astype(np.int64)
        for name, values in arrays.items()
        if values.dtype.kind in "iu"
        or ((np.abs(values) < 2**53) & (values == values.round())).all()
    }
    if wanted in arrays and wanted not in whole:
        raise InputError(f"The cell array {wanted!r} must hold whole numbers to be labels.")
    chosen = {name: v for name, v in whole.items() if is_label_name(name) or name == wanted} or {
        name: values for name, values in whole.items() if len(np.unique(values)) <= _MOST_GUESSED
    }
    if len(chosen) > 1:
        # An array meant for cells of another dimension is blank on these.
        chosen = {name: v for name, v in chosen.items() if np.ptp(v) or v[0] > 0}
    return {
        value if len(chosen) == 1 else f"{name}={value}": rows
        for name, values in chosen.items()
        for value, rows in by_value(values).items()
    }
