"""Patches that users mark on a surface with materials or colours."""

from dataclasses import replace

import numpy as np

from ...meshing.cells.polygons import polygon_mesh
from ...meshing.cells.raw import RawMesh, by_value
from ...util.arrays import Array

# More values than this are a picture or a measurement, not a way to mark patches.
_MOST_MARKS = 64


def marked_polygons(
    points: Array, sizes: Array, corners: Array, labels: dict[str, Array], marks: dict[str, Array]
) -> RawMesh:
    """`polygon_mesh`, with `marks` as further names of boundaries that rename nothing else."""
    raw = polygon_mesh(points, sizes, corners, marks | labels)
    secondary = frozenset(marks.keys() - labels.keys())
    return replace(raw, blocks=[replace(block, secondary=secondary) for block in raw.blocks])


def value_marks(values: Array, pattern: str) -> dict[str, Array]:
    """The faces of each whole number from 0 up, if there are a few. `pattern` formats the names."""
    distinct = np.unique(values)
    if not 2 <= len(distinct) <= _MOST_MARKS:
        return {}
    groups = by_value(values.astype(np.int64))
    return {pattern.format(int(value)): rows for value, rows in groups.items() if int(value) >= 0}


def colour_marks(colours: Array) -> dict[str, Array]:
    """The faces of each colour, as "#rrggbb". Rows run to 1 or to 255, and are NaN for none."""
    given = np.isfinite(colours).all(1)
    if not given.any():
        return {}
    levels = colours[given] * (255 if colours[given].max() <= 1 else 1)
    codes = np.full(len(colours), -1)
    codes[given] = levels.clip(0, 255).round() @ [2**16, 2**8, 1]
    return value_marks(codes, "#{:06x}")
