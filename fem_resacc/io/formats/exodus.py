"""Exodus II, as written by Cubit, MOOSE and the SEACAS tools."""

from pathlib import Path
from typing import Any

import numpy as np

from ...meshing.cells.raw import Block, RawMesh, facet_block
from ...util.arrays import Array
from ...util.errors import InputError
from ...util.limits import MOST_BYTES, check_count, read_bytes
from ..extras import optional
from ..layouts import EXODUS, layout
from ..text.decoding import decode
from ..text.numbers import integers, truncated

_SHAPES = {"tri": "triangle", "tru": "line"}
_SHAPES |= {"tet": "tetra", "hex": "hexahedron", "wed": "prism", "pyr": "pyramid", "qua": "quad"}
_SHAPES |= {"she": "quad", "bar": "line", "bea": "line", "edg": "line", "rod": "line"}
_SHAPES |= {"sph": "point", "cir": "point", "nod": "point"}


def read_exodus(path: Path) -> RawMesh:
    """Element blocks are regions; side sets and node sets are boundaries."""
    netcdf = optional("netCDF4", "Exodus")
    data = read_bytes(path)
    if not data.startswith((b"CDF", b"\x89HDF")):
        raise InputError("It is not an Exodus file, which is a netCDF file.")
    # From disk, the library would read zeros past the end of a truncated file.
    with netcdf.Dataset("exodus", memory=data) as file:
        file.set_auto_maskandscale(False)
        file.set_auto_chartostring(False)
        if "coord" in file.variables:
            points = _values(file, "coord").T
        else:
            axes = "xyz"[: len(file.dimensions["num_dim"])]
            points = np.column_stack([_values(file, f"coord{axis}") for axis in axes])
        blocks, shells = [], []
        for number, name in _entries(file, "eb", "num_el_blk", "connect"):
            cells = _indices(file, f"connect{number}")
            kind = str(file[f"connect{number}"].elem_type).lower()
            blocks.append(_block(kind, cells, name))
            shells.append("shell" in kind)
        sides = [
            (name, _indices(file, f"elem_ss{number}"), _indices(file, f"side_ss{number}"))
            for number, name in _entries(file, "ss", "num_side_sets", "elem_ss")
        ]
        node_sets = {
            name: _indices(file, f"node_ns{number}")
            for number, name in _entries(file, "ns", "num_node_sets", "node_ns")
        }
    blocks += _facets(blocks, shells, sides)
    return RawMesh(points, blocks, node_sets, np.arange(len(points)) + 1)


def _values(file: Any, name: str) -> Array:
    variable = file[name]
    check_count(8 * np.prod(variable.shape, dtype=float), "bytes in one array", MOST_BYTES)
    return np.asarray(variable[:])


def _indices(file: Any, name: str) -> Array:
    return integers(_values(file, name), name) - 1


def _entries(file: Any, prefix: str, dimension: str, variable: str) -> list[tuple[int, str]]:
    """The position and the name, else the id, of each block or set that is not empty."""
    count = check_count(len(file.dimensions.get(dimension, ())), "blocks or sets", 100_000)
    ids, names = list(range(1, count + 1)), [""] * count
    if count and f"{prefix}_prop1" in file.variables:
        ids = _values(file, f"{prefix}_prop1").tolist()
    if count and f"{prefix}_names" in file.variables:
        rows = _values(file, f"{prefix}_names")
        names = [decode(row.tobytes().partition(b"\0")[0]).strip() for row in rows]
    return [
        (index + 1, names[index] or str(ids[index]))
        for index in range(count)
        if f"{variable}{index + 1}" in file.variables
    ]


def _block(kind: str, cells: Array, name: str) -> Block:
    shape = next((shape for prefix, shape in _SHAPES.items() if kind.startswith(prefix)), None)
    if shape is None:
        raise InputError(f"Exodus elements of type {kind!r} are not supported.")
    if shape == "quad":
        shape = {2: "line", 3: "triangle", 6: "triangle"}.get(cells.shape[1], shape)
    # A node at the very centre has no say in the cell's outline.
    if (shape, cells.shape[1]) in (("triangle", 7), ("quad", 5), ("tetra", 11), ("hexahedron", 9)):
        cells = cells[:, :-1]
    return Block(layout(shape, cells.shape[1], EXODUS), cells, {name: np.arange(len(cells))})


def _facets(
    blocks: list[Block], shells: list[bool], sets: list[tuple[str, Array, Array]]
) -> list[Block]:
    total = sum(len(block.cells) for block in blocks)
    if any(((cells < 0) | (cells >= total) | (sides < 0)).any() for _, cells, sides in sets):
        raise truncated("side sets")
    facets, start = [], 0
    for block, shell in zip(blocks, shells):
        own = []
        for name, cells, sides in sets:
            inside = (start <= cells) & (cells < start + len(block.cells))
            if inside.any():
                own.append((name, cells[inside] - start, sides[inside]))
        start += len(block.cells)
        # A shell's first two sides are its faces. Cubit numbers plain triangles in space so too.
        shell = block.kind.dim == 2 and (
            shell or any(s.max() >= block.kind.corners for *_, s in own)
        )
        for name, rows, sides in own:
            if shell:
                if (sides < 2).any():
                    block.labels[name] = np.union1d(
                        block.labels.get(name, rows[:0]), rows[sides < 2]
                    )
                rows, sides = rows[sides >= 2], sides[sides >= 2] - 2
            corners = Block(block.kind, block.cells[rows]).faces()[np.arange(len(rows)), sides]
            facets.append(facet_block(name, corners, block.kind.dim))
    return facets
