"""A mesh as a file states it, before any checking or splitting."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Array
from .cell_types import CellType


@dataclass
class Block:
    """Cells of one type."""

    kind: CellType
    cells: Array
    """Rows of positions in `RawMesh.points`."""
    labels: dict[str, Array] = field(default_factory=dict)
    """Row numbers by name."""

    @property
    def corners(self) -> Array:
        return self.cells[:, : self.kind.corners]


@dataclass
class RawMesh:
    """Blocks of the highest dimension are the domain; those one lower name its boundaries."""

    points: Array
    blocks: list[Block]
    node_sets: dict[str, Array] = field(default_factory=dict)
    """Each names the outer facets whose corners it holds."""

    @property
    def dim(self) -> int:
        return max((block.kind.dim for block in self.blocks if len(block.cells)), default=0)

    def of_dim(self, dim: int) -> list[Block]:
        return [block for block in self.blocks if block.kind.dim == dim and len(block.cells)]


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
