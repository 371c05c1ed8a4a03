"""scikit-fem's meshes, and the cell arrays in which it saves their names."""

from typing import TYPE_CHECKING

import numpy as np

from ..meshing.cells.cell_types import CORNERS, CellType, cell_type
from ..meshing.cells.joining import among, padded
from ..meshing.cells.raw import Block, RawMesh, facet_block
from ..util.arrays import Array, find_rows
from ..util.errors import InputError

if TYPE_CHECKING:
    import skfem

SKFEM = "skfem:"
_REFERENCES = {"line": "RefLine", "triangle": "RefTri", "quad": "RefQuad", "tetra": "RefTet"}
_REFERENCES |= {"hexahedron": "RefHex", "prism": "RefWedge"}


def skfem_raw(mesh: "skfem.Mesh") -> RawMesh:
    shape = {name: shape for shape, name in _REFERENCES.items()}[mesh.refdom.__name__]
    element = mesh.elem()
    if not element.nodal_dofs:
        raise InputError("Periodic and discontinuous meshes are not supported; give the plain one.")
    # The element says where its nodes lie, so only the corners need to be put in our order.
    nodes = np.asarray(element.doflocs, dtype=float)
    corners = find_rows(CORNERS[shape].astype(int), nodes[: len(CORNERS[shape])].astype(int))
    order = np.r_[corners, len(corners) : len(nodes)]
    kind = cell_type(shape) if len(order) == len(corners) else CellType(shape, 2, nodes[order])
    block = Block(kind, mesh.dofs.element_dofs.T[:, order].astype(np.int64))
    numbers = np.arange(len(block.cells))
    block.labels = {str(name): numbers[rows] for name, rows in (mesh.subdomains or {}).items()}
    block.labels = {name: rows for name, rows in block.labels.items() if len(rows)}
    facets = [
        _facets(str(name), block, mesh.facets[:, np.asarray(numbers)].T)
        for name, numbers in (mesh.boundaries or {}).items()
        if len(numbers)
    ]
    return RawMesh(mesh.doflocs.T, [block, *facets])


def _facets(name: str, block: Block, corners: Array) -> Block:
    """The faces with these corners, which may come in any order."""
    faces = block.faces()[np.isin(block.corners, corners).any(1)].reshape(-1, 4)
    return facet_block(name, faces[among(faces, padded(corners))], block.kind.dim)


def skfem_regions(arrays: dict[str, Array]) -> dict[str, Array]:
    """The cells that the arrays "skfem:s:NAME" flag."""
    flags = {key: values for key, values in arrays.items() if key.startswith(SKFEM + "s:")}
    return {key.split(":", 2)[2]: np.flatnonzero(values) for key, values in flags.items()}


def skfem_facets(block: Block, arrays: dict[str, Array]) -> list[Block]:
    """The sides whose bits are set in the arrays "skfem:b:NAME"."""
    blocks = []
    for key, values in arrays.items():
        if not key.startswith(SKFEM + "b:") or not values.any():
            continue
        from skfem import refdom
        from skfem.io.meshio import INV_HEX_MAPPING

        sides = np.array(getattr(refdom, _REFERENCES[block.kind.shape]).facets)
        if block.kind.shape == "hexahedron":
            sides = np.array(INV_HEX_MAPPING)[sides]
        flagged = (values.astype(np.int64)[:, None] >> np.arange(len(sides))) & 1 == 1
        blocks.append(_facets(key.split(":", 2)[2], block, block.cells[:, sides][flagged]))
    return blocks
