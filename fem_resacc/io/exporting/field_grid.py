"""Several fields on one grid."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...fields import Field
from ...meshing.exchange import grid_to_meshio
from ...plot.layout import placed
from ...util.arrays import Array
from ...util.tables import printable
from .regridding import on_grid_of

if TYPE_CHECKING:
    import meshio


def field_grid(fields: Sequence[Field]) -> "meshio.Mesh":
    """The finest of their grids, with the arrays "NAME" and "NAME error" for each field."""
    finest = max(fields, key=lambda field: len(field.points))
    arrays: dict[str, Array] = {}
    for field in fields:
        name, copies = printable(field.name), 1
        while name in arrays or f"{name} error" in arrays:
            copies += 1
            name = f"{printable(field.name)} ({copies})"
        arrays[name], arrays[f"{name} error"] = on_grid_of(finest, field)
    return grid_to_meshio(placed(finest.points, finest.cells), finest.cells, arrays)
