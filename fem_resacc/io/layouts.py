"""The order in which each format lists the nodes of a cell."""

from dataclasses import replace
from functools import cache

import numpy as np

from ..meshing.cells.cell_types import CORNERS, CellType, cell_type, groups
from ..meshing.cells.raw import Block
from ..util.arrays import Array
from ..util.errors import InputError

# For a second-order cell: the corners that each edge node, and each further node, lies amid.
VTK = {
    "line": ("01", ""),
    "triangle": ("01 12 20", ""),
    "quad": ("01 12 23 30", "0123"),
    "tetra": ("01 12 20 03 13 23", ""),
    "hexahedron": ("01 12 23 30 45 56 67 74 04 15 26 37", "0473 1265 0154 2376 0123 4567 01234567"),
    "prism": ("01 12 20 34 45 53 03 14 25", "0143 1254 0352"),
    "pyramid": ("01 12 23 30 04 14 24 34", "0123"),
}
EXODUS = VTK | {
    "hexahedron": ("01 12 23 30 04 15 26 37 45 56 67 74", "01234567 0123 4567 0473 1265 0154 2376"),
    "prism": ("01 12 20 03 14 25 34 45 53", "0143 1254 0352"),
}
GMSH = VTK | {
    "tetra": ("01 12 20 30 32 31", ""),
    "hexahedron": ("01 03 04 12 15 23 26 37 45 47 56 67", "0321 0154 0473 1265 2376 4567 01234567"),
    "prism": ("01 02 03 12 14 25 34 35 45", "0143 0253 1254"),
    "pyramid": ("01 03 04 12 14 23 24 34", "0123"),
}
_GMSH_FACES = {"tetra": "021 013 032 312", "hexahedron": "0321 0154 0473 1265 2376 4567"}


def layout(shape: str, count: int, table: dict[str, tuple[str, str]] = VTK) -> CellType:
    """The cell of first or second order with this many nodes."""
    edges, others = table.get(shape, ("", ""))
    for extra in "", edges, f"{edges} {others}".strip():
        if len(cell_type(shape, extra).nodes) == count:
            return cell_type(shape, extra)
    raise InputError(
        f"Cells of type {shape} with {count} nodes are not supported in this format. Save the "
        "mesh with first- or second-order cells, or as MSH."
    )


@cache
def gmsh_lagrange(shape: str, order: int) -> CellType:
    """Gmsh's complete line, triangle, quadrilateral, tetrahedron or hexahedron of any order."""
    return CellType(shape, order, _gmsh_lattice(shape, order) / order)


def _gmsh_lattice(shape: str, order: int) -> Array:
    """Corners, edges, faces, then the interior, which is again such a cell."""
    unit = CORNERS[shape]
    if order <= 0:
        return unit[: order + 1 if order == 0 else 0]
    parts, steps = [order * unit], np.arange(1, order)[:, None]
    parts += [order * unit[a] + steps * (unit[b] - unit[a]) for a, b in groups(GMSH[shape][0])]
    for face in groups(_GMSH_FACES.get(shape, "")):
        inner = _interior("triangle" if len(face) == 3 else "quad", order)
        parts.append(order * unit[face[0]] + inner @ (unit[[face[1], face[-1]]] - unit[face[0]]))
    return np.vstack(parts if shape == "line" else [*parts, _interior(shape, order)])


def _interior(shape: str, order: int) -> Array:
    return 1 + _gmsh_lattice(shape, order - {"triangle": 3, "tetra": 4}.get(shape, 2))


def with_nodes_in_place(block: Block, points: Array) -> Block:
    """`block` with its second-order nodes reordered, if they plainly lie in another order.

    Converters often copy them from one format to another as they stand.
    """
    kind = block.kind
    if kind.order != 2 or kind.dim < 2:
        return block
    from scipy.optimize import linear_sum_assignment

    sample = points[block.cells[:: 1 + len(block.cells) // 500]]
    sample = sample - sample[:, :1]
    sample /= np.abs(sample).max(axis=(1, 2), keepdims=True).clip(1e-300)
    weights = cell_type(kind.shape).weights(kind.nodes[kind.corners :])
    expected, found = weights @ sample[:, : kind.corners], sample[:, kind.corners :]
    cost = ((expected[:, :, None] - found[:, None]) ** 2).sum(axis=(0, 3))
    slots, columns = linear_sum_assignment(cost)
    moved = slots != columns
    if 4 * cost[slots, columns][moved].sum() >= cost.diagonal()[moved].sum():
        return block
    return replace(block, cells=np.hstack([block.corners, block.cells[:, kind.corners + columns]]))
