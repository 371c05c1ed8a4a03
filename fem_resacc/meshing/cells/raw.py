"""A mesh as a file states it, before any checking or splitting."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...util.arrays import Array
from ...util.errors import InputError
from .cell_types import FACES, CellType, cell_type


@dataclass
class Block:
    """Cells of one type."""

    kind: CellType
    cells: Array
    """Rows of positions in `RawMesh.points`."""
    labels: dict[str, Array] = field(default_factory=dict)
    """Row numbers by name."""
    outer_only: bool = False
    """Whether the labels apply only to those of these facets that lie on the outside."""
    secondary: frozenset[str] = frozenset()
    """The labels, such as a surface's materials, that name boundaries but never a region."""
    values: dict[str, Array] = field(default_factory=dict)
    """On an exported network, its lengths, areas and ids, with one value for each row."""

    @property
    def corners(self) -> Array:
        return self.cells[:, : self.kind.corners]

    def faces(self) -> Array:
        """The corners of each side, with axes (cell, side, 4); the last repeats to fill a row."""
        return self.cells[:, [(face + face[-1:] * 3)[:4] for face in FACES[self.kind.shape]]]


@dataclass
class RawMesh:
    """Blocks of the highest dimension are the domain; those one lower name its boundaries."""

    points: Array
    blocks: list[Block]
    node_sets: dict[str, Array] = field(default_factory=dict)
    """Each names the outer facets whose corners it holds."""
    ids: Array | None = None
    """The file's own node numbers, where they do not count from zero."""

    @staticmethod
    def together(meshes: list["RawMesh"]) -> "RawMesh":
        """The cells of several meshes. Those in a row that have the same points share them."""
        points: list[Array] = []
        blocks, sets, start = [], [], 0
        for mesh in meshes:
            check_nodes(mesh.points, [block.cells for block in mesh.blocks])
            if not points or not np.array_equal(points[-1], mesh.points):
                start += len(points[-1]) if points else 0
                points.append(mesh.points)
            blocks += [replace(block, cells=block.cells + start) for block in mesh.blocks]
            sets += [(name, nodes + start) for name, nodes in mesh.node_sets.items()]
        return RawMesh(np.concatenate(points), blocks, gathered(sets))

    @property
    def dim(self) -> int:
        return max((block.kind.dim for block in self.blocks if len(block.cells)), default=0)

    def of_dim(self, dim: int) -> list[Block]:
        return [block for block in self.blocks if block.kind.dim == dim and len(block.cells)]


def facet_block(name: str, corners: Array, dim: int) -> Block:
    """Sides of cells of dimension `dim`, as `Block.faces` gives them, under one name."""
    kind = cell_type(("point", "line", "quad")[dim - 1])
    return Block(kind, corners[:, : kind.corners], {name: np.arange(len(corners))})


def check_nodes(points: Array, cells: Iterable[Array]) -> None:
    """Refuse coordinates that cannot be computed with, and cells on nodes that do not exist."""
    wrong = np.flatnonzero(~(np.abs(points) < 1e30).all(1))
    if len(wrong):
        raise InputError(
            f"{len(wrong)} of its nodes have coordinates that are not finite or are absurdly "
            f"large; the first, number {wrong[0] + 1} in the file, is {place(points[wrong[0]])}."
        )
    for nodes in cells:
        if nodes.size and (nodes.min() < 0 or nodes.max() >= len(points)):
            raise InputError(f"A cell refers to a node that is not among the {len(points)} given.")


def positions_of(wanted: Array, ids: Array, what: str = "node") -> Array:
    """Where each of `wanted` is in `ids`, which may be sparse and in any order."""
    order = np.argsort(ids, kind="stable")
    ordered = ids[order]
    for repeated in ordered[1:][ordered[1:] == ordered[:-1]][:1]:
        raise InputError(f"The {what} {repeated} is defined twice.")
    place = np.searchsorted(ordered, wanted).clip(max=len(ids) - 1)
    missing = wanted[ordered[place] != wanted] if len(ids) else wanted.ravel()
    if len(missing):
        raise InputError(f"The {what} {missing[0]} is referred to but not defined.")
    return order[place]


def by_value(values: Array, names: Mapping[int, str] | None = None) -> dict[str, Array]:
    """The rows that hold each value, under its entry in `names` or else the value as a string."""
    order = np.argsort(values, kind="stable")
    distinct, starts = np.unique(values[order], return_index=True)
    return gathered(
        ((names or {}).get(value) or str(value), rows)
        for value, rows in zip(distinct.tolist(), np.split(order, starts[1:]))
    )


def gathered(pairs: Iterable[tuple[str, Array]]) -> dict[str, Array]:
    """The arrays of each name, joined."""
    parts: dict[str, list[Array]] = {}
    for name, members in pairs:
        parts.setdefault(name, []).append(members)
    return {name: np.concatenate(arrays) for name, arrays in parts.items()}


def place(point: Array) -> str:
    """A position, for a message."""
    return "(" + ", ".join(f"{value + 0.0:.7g}" for value in point) + ")"
