"""Several fields on one grid."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...fields import Field
from ...fields.result import drawing_of
from ...fields.sampled import on_one_grid
from ...meshing.exchange import grid_to_meshio
from ...plot.layout import placed
from ...util.arrays import Array
from ...util.tables import printable
from .regridding import on_grid_of

if TYPE_CHECKING:
    import meshio


def field_grid(fields: Sequence[Field]) -> "meshio.Mesh":
    """One grid, with the arrays "NAME" and "NAME error" for each field."""
    fields = _resampled(fields)
    finest = max(fields, key=lambda field: len(field.points))
    arrays: dict[str, Array] = {}
    for field in fields:
        name, copies = printable(field.name), 1
        while name in arrays or f"{name} error" in arrays:
            copies += 1
            name = f"{printable(field.name)} ({copies})"
        arrays[name], arrays[f"{name} error"] = on_grid_of(finest, field)
    points = placed(finest.points, finest.cells) if finest.cells.shape[1] > 1 else finest.points
    return grid_to_meshio(points, finest.cells, arrays)


def _resampled(fields: Sequence[Field]) -> Sequence[Field]:
    """Fields of one mesh are read anew on a grid that follows them all."""
    maps = list(filter(None, (drawing_of(field).sampled for field in fields)))
    if len(maps) < len(fields) or len(set(maps)) == 1:
        return fields
    if not all(each.grid.carrier.same_as(maps[0].grid.carrier) for each in maps):
        return fields
    space, found = on_one_grid(maps)
    return [Field(each.name, space.points, space.cells, *pair) for each, pair in zip(fields, found)]
