"""Several fields on one grid, as after one of them was refined."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import cKDTree

from ...fields import Field
from ...fields.result import drawing_of
from ...fields.sampled import on_one_grid
from ...meshing.exchange import grid_to_meshio
from ...plot.layout import placed
from ...util.arrays import Array, batches
from ...util.errors import InputError
from ...util.tables import printable

if TYPE_CHECKING:
    import meshio

# The cell that holds a point is among this many with the nearest centres, or close to one that is.
_CANDIDATES = 32


def field_grid(fields: Sequence[Field]) -> "meshio.Mesh":
    """One grid, with the arrays "NAME" and "NAME error" for each field. Times tell names apart."""
    fields, several_times = resampled(fields), len(times_of(fields)) > 1
    finest = max(fields, key=lambda field: len(field.points))
    arrays: dict[str, Array] = {}
    for field in fields:
        time = f" t={field.t:g}" if several_times and field.t is not None else ""
        name = own = printable(field.name) + time
        copies = 1
        while name in arrays or f"{name} error" in arrays:
            copies += 1
            name = f"{own} ({copies})"
        arrays[name], arrays[f"{name} error"] = _on_grid_of(finest, field)
    points = placed(finest.points, finest.cells) if finest.cells.shape[1] > 1 else finest.points
    return grid_to_meshio(points, finest.cells, arrays)


def times_of(fields: Sequence[Field]) -> list[float]:
    return sorted({field.t for field in fields if field.t is not None})


def resampled(fields: Sequence[Field]) -> Sequence[Field]:
    """Fields of one mesh are read anew on a grid that follows them all."""
    maps = list(filter(None, (drawing_of(field).sampled for field in fields)))
    if len(maps) < len(fields) or len(set(maps)) == 1:
        return fields
    if not all(each.grid.carrier.same_as(maps[0].grid.carrier) for each in maps):
        return fields
    space, found = on_one_grid(maps)
    return [
        Field(each.name, space.points, space.cells, *pair, t=each.t)
        for each, pair in zip(fields, found)
    ]


def _on_grid_of(grid: Field, field: Field) -> tuple[Array, Array]:
    """The values of `field` at the points of `grid`, and errors that cover the interpolation."""
    if np.array_equal(grid.cells, field.cells) and np.array_equal(grid.points, field.points):
        return field.values, field.error
    is_placed = grid.points.shape[1] > 0
    found = _locate(field, grid.points) if is_placed and may_share_a_grid(grid, field) else None
    if found is None:
        raise InputError(
            f"The fields {grid.name!r} and {field.name!r} cannot share a grid; "
            "export each to a file of its own."
        )
    corners, weights = found
    values = (weights * np.where(weights > 0, field.values[corners], 0)).sum(1)
    spread = abs(field.values[corners] - values[:, None]) + field.error[corners]
    return values, (weights * np.where(weights > 0, spread, 0)).sum(1)


def may_share_a_grid(first: Field, second: Field) -> bool:
    """Whether they have the same kind of cells, and the same extent."""
    if len({(each.points.shape[1], each.cells.shape[1]) for each in (first, second)}) > 1:
        return False
    boxes = np.array([[each.points.min(0), each.points.max(0)] for each in (first, second)])
    return bool((abs(boxes[0] - boxes[1]) <= 0.05 * np.ptp(boxes[0], axis=0).max(initial=0)).all())


def _locate(field: Field, points: Array) -> tuple[Array, Array] | None:
    """For each point, the corners of the nearest cell and their weights; None if one is far."""
    corners = field.points[field.cells]
    edges = corners[:, 1:] - corners[:, :1]
    inverses, sizes = np.linalg.pinv(edges), np.linalg.norm(edges, axis=2).max(1)
    tree, count = cKDTree(corners.mean(1)), min(_CANDIDATES, len(corners))
    cells = np.empty(len(points), dtype=int)
    weights = np.empty((len(points), field.cells.shape[1]))
    for part in batches(len(points), 20 * count):
        near = tree.query(points[part], np.arange(1, count + 1))[1]
        local = np.einsum("pci,pcij->pcj", points[part, None] - corners[near, 0], inverses[near])
        local = np.concatenate([1 - local.sum(2, keepdims=True), local], axis=2).clip(min=0)
        local /= local.sum(2, keepdims=True)
        reached = np.einsum("pcv,pcvi->pci", local, corners[near])
        misses = np.linalg.norm(reached - points[part, None], axis=2)
        best = np.arange(len(near)), misses.argmin(1)
        if (misses[best] > sizes[near].max(1)).any():
            return None
        cells[part], weights[part] = near[best], local[best]
    return field.cells[cells], weights
