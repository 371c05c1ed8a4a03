"""Exodus II, as written by Cubit, MOOSE and the SEACAS tools."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from ...meshing.cells.joining import face_ids
from ...meshing.cells.raw import Block, RawMesh, facet_block, gathered
from ...util.arrays import Array
from ...util.errors import InputError, warn
from ...util.limits import ExpansionLimit, check_count, read_bytes
from ..extras import optional
from ..layouts import EXODUS, layout
from ..text.decoding import decode
from ..text.numbers import integers, truncated

_SHAPES = {"tri": "triangle", "tru": "line"}
_SHAPES |= {"tet": "tetra", "hex": "hexahedron", "wed": "prism", "pyr": "pyramid", "qua": "quad"}
_SHAPES |= {"she": "quad", "bar": "line", "bea": "line", "edg": "line", "rod": "line"}
_SHAPES |= {"sph": "point", "cir": "point", "nod": "point"}
# Side sets lie mostly on the outside; interfaces are the rest.
_MOSTLY = 0.5


def read_exodus(path: Path) -> RawMesh:
    """Element blocks and element sets are regions; side sets and node sets are boundaries.

    meshio reads neither side sets nor the names of blocks.
    """
    netcdf = optional("netCDF4", "Exodus")
    data = read_bytes(path)
    if not data.startswith((b"CDF", b"\x89HDF")):
        raise InputError("It is not an Exodus file, which is a netCDF file.")
    # From disk, the library would read zeros past the end of a truncated file.
    with netcdf.Dataset("exodus", memory=data) as dataset:
        file = _Netcdf(dataset, ExpansionLimit(path))
        if "coord" in dataset.variables:
            points = file.values("coord").T
        else:
            axes = "xyz"[: len(dataset.dimensions["num_dim"])]
            points = np.column_stack([file.values(f"coord{axis}") for axis in axes])
        blocks, kinds = [], []
        for number, name in file.entries("eb", "num_el_blk", "connect"):
            kinds.append(str(dataset[f"connect{number}"].elem_type).lower())
            blocks.append(_block(kinds[-1], file.indices(f"connect{number}"), name))
        for number, name in file.entries("els", "num_elem_sets", "elem_els"):
            _label(blocks, name, file.indices(f"elem_els{number}"))
        sides = [
            (name, file.indices(f"elem_ss{number}"), file.indices(f"side_ss{number}"))
            for number, name in file.entries("ss", "num_side_sets", "elem_ss")
        ]
        node_sets = gathered(
            (name, file.indices(f"node_ns{number}"))
            for number, name in file.entries("ns", "num_node_sets", "node_ns")
        )
    blocks += _facets(blocks, kinds, sides, points.shape[1])
    return RawMesh(points, blocks, node_sets, np.arange(len(points)) + 1)


class _Netcdf:
    def __init__(self, dataset: Any, expansion: ExpansionLimit) -> None:
        dataset.set_auto_maskandscale(False)
        dataset.set_auto_chartostring(False)
        self.dataset, self.expansion = dataset, expansion

    def values(self, name: str) -> Array:
        variable = self.dataset[name]
        chunk = variable.chunking()
        # A chunk is inflated whole, however little of it is in use.
        count = max(math.prod(variable.shape), math.prod(chunk) if isinstance(chunk, list) else 0)
        self.expansion.spend(count * max(8, np.dtype(variable.dtype).itemsize))
        return np.asarray(variable[:])

    def indices(self, name: str) -> Array:
        return integers(self.values(name), name) - 1

    def entries(self, prefix: str, dimension: str, variable: str) -> list[tuple[int, str]]:
        """The position and the name, else the id, of each block or set that is not empty."""
        known = self.dataset.variables
        count = check_count(len(self.dataset.dimensions.get(dimension, ())), "sets", 100_000)
        ids, names = list(range(1, count + 1)), [""] * count
        if count and f"{prefix}_prop1" in known:
            ids = self.values(f"{prefix}_prop1").tolist()
        if count and f"{prefix}_names" in known:
            rows = self.values(f"{prefix}_names")
            names = [decode(row.tobytes().partition(b"\0")[0]).strip() for row in rows]
        return [
            (index + 1, names[index] or str(ids[index]))
            for index in range(count)
            if f"{variable}{index + 1}" in known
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


def _label(blocks: list[Block], name: str, cells: Array) -> None:
    """Name some cells, which are numbered across all the blocks."""
    for block in blocks:
        rows = cells[(cells >= 0) & (cells < len(block.cells))]
        if len(rows):
            block.labels[name] = np.union1d(block.labels.get(name, rows), rows)
        cells = cells - len(block.cells)


def _facets(
    blocks: list[Block], kinds: list[str], sets: list[tuple[str, Array, Array]], axes: int
) -> list[Block]:
    starts = np.cumsum([0] + [len(block.cells) for block in blocks])
    if any(((cells < 0) | (cells >= starts[-1]) | (sides < 0)).any() for _, cells, sides in sets):
        raise truncated("side sets")
    owner = np.repeat(np.arange(len(blocks)), np.diff(starts))
    listed = [np.concatenate([np.zeros(0, dtype=int), *(s[i] for s in sets)]) for i in (1, 2)]
    shells = _shells(blocks, kinds, axes, *listed)
    facets = []
    for name, cells, sides in sets:
        # A shell's first two sides are its faces.
        sides = np.where(shells[owner[cells]], sides - 2, sides)
        _label(blocks, name, cells[sides < 0])
        for index in np.unique(owner[cells[sides >= 0]]).tolist():
            own, block = (sides >= 0) & (owner[cells] == index), blocks[index]
            faces = Block(block.kind, block.cells[cells[own] - starts[index]]).faces()
            facets.append(
                facet_block(name, faces[np.arange(own.sum()), sides[own]], block.kind.dim)
            )
    return facets


def _shells(blocks: list[Block], kinds: list[str], axes: int, cells: Array, sides: Array) -> Array:
    """Whether the sides of each block are numbered as a shell's, given all that are in sets."""
    owner = np.repeat(np.arange(len(blocks)), [len(block.cells) for block in blocks])
    highest = np.full(len(blocks), -1)
    np.maximum.at(highest, owner[cells], sides)
    flat = np.array([block.kind.dim == 2 for block in blocks], dtype=bool)
    corners = np.array([block.kind.corners for block in blocks])
    shells = flat & (np.array(["shell" in kind for kind in kinds]) | (highest >= corners))
    # By the standard, any triangle with three coordinates is a shell.
    triangles = flat & (corners == 3) & (axes == 3)
    doubtful = (triangles & ~shells)[owner[cells]]
    if (flat.all() and not shells.any()) and (sides[doubtful] < 2).any():
        faces = [block.faces() for block in blocks]
        ids = face_ids(np.concatenate([each.reshape(-1, 4) for each in faces]))
        first = np.cumsum(corners[owner]) - corners[owner]
        chosen = ids[first[cells[doubtful]] + sides[doubtful]]
        if (np.bincount(ids)[chosen] == 1).mean() > _MOSTLY:
            warn(
                "Sides 1 and 2 of its triangles are taken as edges, since as such they lie on the "
                "outside. With three coordinates, the Exodus standard would make them faces."
            )
            return shells
    return shells | triangles
