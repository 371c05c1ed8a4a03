"""From cells that fill their space to a checked mesh of simplices."""

from dataclasses import replace

import numpy as np

from ...mesh.mesh import Mesh, make_mesh
from ...util.arrays import Array
from .curving import curved
from .joining import among, face_ids, merged, welded
from .raw import Block, RawMesh, facet_block, gathered
from .simplices import HALVES, split_blocks
from .validity import check_cells, check_contact

# What FEniCS and others write on the facets that have no label.
_FILLERS = ("0", "-1")


def local_origin(points: Array) -> Array:
    """Zero, unless the points lie so far from it that sums would lose their digits."""
    low, high = points.min(0), points.max(0)
    return np.where(np.abs(low) > 100 * (high - low).max(), low, 0.0)


def volume_mesh(raw: RawMesh) -> Mesh:
    """The mesh of `raw`, whose points have as many coordinates as its cells have dimensions."""
    dim = raw.dim
    raw = welded(raw)
    blocks = merged(raw.of_dim(dim))
    origin = local_origin(np.concatenate([raw.points[block.cells[:, 0]] for block in blocks]))
    points, splits = split_blocks(raw.points, blocks)
    points = points - origin
    starts = np.cumsum([0] + [len(split.cells) for split in splits])
    regions = gathered(
        (name, start + split.members(rows))
        for start, split in zip(starts, splits)
        for name, rows in split.block.labels.items()
    )
    used, cells = np.unique(np.concatenate([each.cells for each in splits]), return_inverse=True)
    number = np.full(len(points), len(used))
    number[used] = np.arange(len(used))
    facets = {name: number[rows] for name, rows in _boundaries(raw, blocks).items()}
    mesh = replace(make_mesh(points[used], cells, regions, facets), origin=origin)
    check_cells(mesh)
    mesh = curved(mesh, points, splits)
    check_contact(mesh)
    return _without_fillers(mesh)


def _boundaries(raw: RawMesh, blocks: list[Block]) -> dict[str, Array]:
    """Simplices by name. A quadrilateral offers both its splits; the mesh has one of them."""
    facets = raw.of_dim(raw.dim - 1)
    named = {name for block in facets for name in block.labels}
    node_sets = {name: nodes for name, nodes in raw.node_sets.items() if name not in named}
    if node_sets or any(block.outer_only for block in facets):
        faces = np.concatenate([block.faces().reshape(-1, 4) for block in blocks])
        ids = face_ids(faces)
        outer = faces[np.bincount(ids)[ids] == 1]
        inside = np.setdiff1d(faces, outer)
        facets = [_outside(block, outer) if block.outer_only else block for block in facets]
        # A node set that reaches inside stands for a volume.
        facets += [
            facet_block(name, outer[np.isin(outer, nodes).all(1)], raw.dim)
            for name, nodes in node_sets.items()
            if not np.isin(nodes, inside).any()
        ]
    return gathered(
        (name, block.corners[rows] if block.kind.is_simplex else _halves(block.corners[rows]))
        for block in facets
        for name, rows in block.labels.items()
    )


def _halves(quads: Array) -> Array:
    return quads[:, HALVES].reshape(-1, 3)


def _outside(block: Block, outer: Array) -> Block:
    exposed = among(block.corners, outer)
    return replace(block, labels={n: rows[exposed[rows]] for n, rows in block.labels.items()})


def _without_fillers(mesh: Mesh) -> Mesh:
    """In a file that labels every facet, the label for "none" keeps only the outer ones."""
    facets = mesh.boundary_facets
    if len(np.unique(np.concatenate(list(facets.values())))) < len(mesh.facets):
        return mesh
    kept = {n: f[mesh.facet_degree[f] == 1] if n in _FILLERS else f for n, f in facets.items()}
    return replace(mesh, boundaries={name: mesh.facets[f] for name, f in kept.items() if len(f)})
