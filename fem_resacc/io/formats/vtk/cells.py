"""VTK's cell types, which its two file formats and XDMF share."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ....meshing.cells.cell_types import CellType, cell_type
from ....meshing.cells.polygons import triangulate
from ....meshing.cells.raw import Block, RawMesh
from ....util.arrays import Array, ranges, row_ids
from ....util.errors import InputError, warn
from ....util.limits import MOST_BYTES, check_count
from ...labels import labelled, without_ghosts
from ...layouts import layout
from ...text.decoding import decode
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
    sets: dict[str, Array] = field(default_factory=dict)
    """Numbers of cells, by name."""

    def check(self) -> None:
        if len(self.types) != len(self.sizes) or self.sizes.sum() != len(self.nodes):
            raise truncated("cells")
        if (self.sizes < 0).any() or not (self.nodes < len(self.points)).all():
            raise truncated("cells, which refer to nodes that it lacks")
        if any(values.shape != self.types.shape for values in self.arrays.values()):
            raise truncated("cell data")


def strings(values: list[bytes]) -> Array:
    """An array of strings, which NumPy pads to one length."""
    check_count(len(values) * max(map(len, values), default=0), "bytes of strings", MOST_BYTES // 8)
    return np.array([decode(each) for each in values], dtype=str)


def from_pieces(pieces: list[Piece], wanted: str | None) -> RawMesh:
    """One mesh of all the pieces, labelled alike across the cells of each dimension."""
    parts, start = [], 0
    check_count(sum(len(piece.types) for piece in pieces), "cells")
    for piece in pieces:
        piece.check()
        for kind, cells, owners in _blocks(piece):
            sets = {name: np.flatnonzero(np.isin(owners, own)) for name, own in piece.sets.items()}
            block = Block(kind, np.where(cells < 0, -1, cells + start), sets)
            parts.append((block, {name: values[owners] for name, values in piece.arrays.items()}))
        start += len(piece.points)
    kept = without_ghosts(parts)
    ghosts = sum(len(b.cells) for b, _ in parts) - sum(len(b.cells) for b, _ in kept)
    if ghosts and len(pieces) == 1:
        warn(
            f"{ghosts} cells are marked as ghosts or hidden, and are left out. If the file is one "
            "piece of a mesh, read the .pvtu file."
        )
    return RawMesh(np.concatenate([piece.points for piece in pieces]), labelled(kept, wanted))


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
