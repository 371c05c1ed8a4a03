"""VTK's cell types, which its two file formats and XDMF share."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ....meshing.cells.cell_types import CellType, cell_type
from ....meshing.cells.polygons import triangulate
from ....meshing.cells.raw import Block, RawMesh
from ....util.arrays import Array, ranges, row_ids
from ....util.errors import InputError
from ....util.limits import check_count
from ...labels import labels_from
from ...layouts import layout
from ...text.numbers import truncated

TYPES = {
    "line": (3, 21, 68),
    "triangle": (5, 22, 69),
    "quad": (9, 8, 23, 28, 70),
    "tetra": (10, 24, 71),
    "hexahedron": (12, 11, 25, 29, 72),
    "prism": (13, 26, 32, 73),
    "pyramid": (14, 27),
    "point": (1,),
}
_SHAPES = {code: shape for shape, codes in TYPES.items() for code in codes}
POLYLINE, STRIP, POLYGON = 4, 6, 7
POLYDATA = {"verts": 2, "lines": POLYLINE, "polys": POLYGON, "strips": STRIP}
_PIXEL, _VOXEL = 8, 11


@dataclass
class Piece:
    """Cells of any types, with their nodes listed end to end."""

    points: Array
    types: Array
    sizes: Array
    nodes: Array
    arrays: dict[str, Array]
    """Values on the cells, by name."""


def from_pieces(pieces: list[Piece], wanted: str | None) -> RawMesh:
    """One mesh of all the pieces, labelled alike across the cells of each dimension."""
    parts, start = [], 0
    check_count(sum(len(piece.types) for piece in pieces), "cells")
    for piece in pieces:
        if len(piece.types) != len(piece.sizes) or piece.sizes.sum() != len(piece.nodes):
            raise truncated("cells")
        if (piece.sizes < 0).any() or not (piece.nodes < len(piece.points)).all():
            raise truncated("cells, which refer to nodes that it lacks")
        arrays = {name: v for name, v in piece.arrays.items() if v.shape == piece.types.shape}
        for kind, cells, owners in _blocks(piece):
            block = Block(kind, np.where(cells < 0, -1, cells + start))
            parts.append((block, {name: values[owners] for name, values in arrays.items()}))
        start += len(piece.points)
    blocks = [
        b for dim in range(4) for b in _labelled([p for p in parts if p[0].kind.dim == dim], wanted)
    ]
    return RawMesh(np.concatenate([piece.points for piece in pieces]), blocks)


def _labelled(parts: list[tuple[Block, dict[str, Array]]], wanted: str | None) -> list[Block]:
    if not parts:
        return []
    common = [name for name in parts[0][1] if all(name in arrays for _, arrays in parts)]
    labels = labels_from({n: np.concatenate([a[n] for _, a in parts]) for n in common}, wanted)
    blocks, start = [], 0
    for block, _ in parts:
        stop = start + len(block.cells)
        own = {name: rows[(start <= rows) & (rows < stop)] - start for name, rows in labels.items()}
        blocks.append(
            replace(block, labels={name: rows for name, rows in own.items() if len(rows)})
        )
        start = stop
    return blocks


def _blocks(piece: Piece) -> Iterator[tuple[CellType, Array, Array]]:
    """Cells of one type at a time, and the cell of the file that each came from."""
    starts = np.cumsum(piece.sizes) - piece.sizes
    groups = row_ids(np.column_stack([piece.types.clip(0), piece.sizes]))
    for group in range(groups.max(initial=-1) + 1):
        owners = np.flatnonzero(groups == group)
        code, size = int(piece.types[owners[0]]), int(piece.sizes[owners[0]])
        cells = piece.nodes[starts[owners, None] + np.arange(size)]
        if code in (_PIXEL, _VOXEL):
            cells = cells[:, [0, 1, 3, 2, 4, 5, 7, 6][:size]]
        if code in _SHAPES:
            yield layout(_SHAPES[code], size), cells, owners
        elif code == POLYGON:
            triangles, faces = triangulate(piece.points, piece.sizes[owners], cells.ravel())
            yield cell_type("triangle"), triangles, owners[faces]
        elif code in (POLYDATA["verts"], POLYLINE, STRIP):
            kind = cell_type({POLYLINE: "line", STRIP: "triangle"}.get(code, "point"))
            rows, step = ranges(np.full(len(owners), max(size - kind.dim, 0)))
            yield kind, cells[rows[:, None], step[:, None] + np.arange(kind.corners)], owners[rows]
        elif code != 0:
            raise InputError(
                f"{len(owners)} cells have the VTK type {code}, which is not supported. "
                "ParaView's Tetrahedralize filter converts them."
            )
