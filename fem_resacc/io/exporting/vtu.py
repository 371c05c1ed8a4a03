"""Fields as a VTK unstructured grid, for ParaView."""

import zlib
from base64 import b64encode
from collections.abc import Sequence
from xml.sax.saxutils import escape

import numpy as np

from ...fields import Field
from ...mesh.simplex import determinant
from ...plot.layout import placed
from ...util.arrays import Array
from ...util.tables import printable
from ...version import __version__
from .regridding import on_grid_of

_LINE_TRIANGLE_TETRAHEDRON = {2: 3, 3: 5, 4: 10}
_TYPES = {"Float64": "<f8", "Int64": "<i8", "UInt8": "u1"}


def vtu_text(fields: Sequence[Field]) -> str:
    """One grid, with the arrays "NAME" and "NAME error" for each field."""
    finest = max(fields, key=lambda field: len(field.points))
    arrays: dict[str, Array] = {}
    for field in fields:
        name, copies = printable(field.name), 1
        while name in arrays or f"{name} error" in arrays:
            copies += 1
            name = f"{printable(field.name)} ({copies})"
        arrays[name], arrays[f"{name} error"] = on_grid_of(finest, field)
    points = placed(finest.points, finest.cells)
    cells = _oriented(points, finest.cells)
    count, corners = cells.shape
    return "\n".join(
        [
            '<?xml version="1.0" encoding="UTF-8"?>',
            f"<!-- fem_resacc {__version__} -->",
            '<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" '
            'header_type="UInt64" compressor="vtkZLibDataCompressor">',
            f'<UnstructuredGrid><Piece NumberOfPoints="{len(points)}" NumberOfCells="{count}">',
            f"<PointData Scalars={_quoted(next(iter(arrays)))}>",
            *(_array(name, values, "Float64") for name, values in arrays.items()),
            "</PointData><Points>",
            _array("Points", np.pad(points, [(0, 0), (0, 3 - points.shape[1])]), "Float64"),
            "</Points><Cells>",
            _array("connectivity", cells.ravel(), "Int64"),
            _array("offsets", corners * np.arange(1, count + 1), "Int64"),
            _array("types", np.full(count, _LINE_TRIANGLE_TETRAHEDRON[corners]), "UInt8"),
            "</Cells></Piece></UnstructuredGrid></VTKFile>\n",
        ]
    )


def _oriented(points: Array, cells: Array) -> Array:
    """Cells of positive volume, which ParaView's integrals assume."""
    if cells.shape[1] == 2:
        return cells
    inverted = determinant(points[cells[:, 1:]] - points[cells[:, :1]]) < 0
    return np.where(inverted[:, None], cells[:, [1, 0, *range(2, cells.shape[1])]], cells)


def _quoted(name: str) -> str:
    return '"' + escape(name, {'"': "&quot;"}) + '"'


def _array(name: str, values: Array, kind: str) -> str:
    raw = values.astype(_TYPES[kind]).tobytes()
    packed = zlib.compress(raw, 1)
    sizes = np.array([1, len(raw), len(raw), len(packed)], dtype="<u8").tobytes()
    width = f' NumberOfComponents="{values.shape[1]}"' if values.ndim == 2 else ""
    return (
        f'<DataArray type="{kind}" Name={_quoted(name)}{width} format="binary">'
        f"{(b64encode(sizes) + b64encode(packed)).decode()}</DataArray>"
    )
