"""From cells that fill their space to a checked mesh of simplices."""

from dataclasses import replace

import numpy as np

from ...mesh.mesh import Mesh, make_mesh
from ...util import checks
from ...util.arrays import Array, find_rows
from ...util.errors import warn
from .contact import check_contact
from .curving import curved
from .diagonals import crossed_diagonals, split_at
from .joining import among, face_ids, padded, seams
from .raw import Block, RawMesh, facet_block, gathered, place
from .simplices import HALVES, all_cells, split_blocks
from .validity import check_cells

# What FEniCS and others write on the facets that have no label.
_FILLERS = ("0", "-1")


def local_origin(points: Array) -> Array:
    """Zero, unless the points lie so far from it that sums would lose their digits."""
    low, high = points.min(0), points.max(0)
    return np.where(np.abs(low) > 100 * (high - low).max(), low, 0.0)


def volume_mesh(raw: RawMesh) -> Mesh:
    """The mesh of `raw`, whose points have as many coordinates as its cells have dimensions."""
    joined = seams(raw)
    raw, blocks = joined.raw, joined.raw.of_dim(raw.dim)
    origin = local_origin(np.concatenate([raw.points[block.cells[:, 0]] for block in blocks]))
    points, splits = split_blocks(raw.points, blocks)
    points = points - origin
    cells, regions = all_cells(splits)
    facets = _boundaries(raw, blocks)
    if all(block.kind.shape == "tetra" and block.kind.order == 1 for block in blocks):
        diagonals, places = crossed_diagonals(points, cells, joined.outer[:, :3])
        if len(places):
            middles = len(points) + np.arange(len(places)).repeat(2)
            points = np.vstack([points, places])
            cells, parents = split_at(cells, diagonals, middles)
            regions = {n: np.flatnonzero(np.isin(parents, rows)) for n, rows in regions.items()}
            facets = {n: split_at(rows, diagonals, middles)[0] for n, rows in facets.items()}
    used, cells = np.unique(cells, return_inverse=True)
    number = np.full(len(points), len(used))
    number[used] = np.arange(len(used))
    facets = {name: number[rows] for name, rows in facets.items()}
    mesh = replace(make_mesh(points[used], cells, regions, facets), origin=origin)
    check_cells(mesh)
    mesh = curved(mesh, points, splits)
    new = len(points) - len(raw.points)
    check_contact(
        mesh, *(np.pad(mask, (0, new))[used] for mask in (joined.on_seam, joined.on_slit))
    )
    _warn_of_strays(raw, blocks)
    return _without_fillers(mesh)


def _warn_of_strays(raw: RawMesh, blocks: list[Block]) -> None:
    """Cells of one dimension less can only name facets, so any that are none are lost."""
    facets = [block for block in raw.of_dim(raw.dim - 1) if raw.dim > 1 or block.labels]
    if not facets:
        return
    listed = np.concatenate([padded(block.corners) for block in facets])
    faces = _faces_among(blocks, listed)
    placed = among(listed, faces)
    if raw.dim == 3 and not placed.all():
        # A quadrilateral may stand for two triangles, and a triangle for half of one.
        quads = faces[faces[:, 2] != faces[:, 3]]
        halves = np.vstack([faces, padded(_halves(quads))])
        placed[~placed] = among(_halves(listed[~placed]), halves).reshape(-1, 4).any(1)
    if placed.all():
        return
    parts = np.split(placed, np.cumsum([len(block.cells) for block in facets]))
    names = [
        n for b, ok in zip(facets, parts) for n, rows in b.labels.items() if not ok[rows].all()
    ]
    where = place(raw.points[listed[~placed][0, 0]])
    warn(
        f"{(~placed).sum()} of its {raw.dim - 1}D cells are not facets of its {raw.dim}D cells, "
        f"and are left out; the first is near {where}."
        + (f" They are labelled {checks.listing(dict.fromkeys(names))}." if names else "")
    )


def _faces_among(blocks: list[Block], nodes: Array) -> Array:
    """The padded faces of the cells that have any of these nodes."""
    near = [replace(b, cells=b.cells[np.isin(b.corners, nodes).any(1)]) for b in blocks]
    return np.concatenate([block.faces().reshape(-1, 4) for block in near])


def _boundaries(raw: RawMesh, blocks: list[Block]) -> dict[str, Array]:
    """Simplices by name. A quadrilateral offers both its splits; the mesh has one of them."""
    facets = raw.of_dim(raw.dim - 1)
    named = set().union(*(block.labels for block in facets))
    node_sets = {name: nodes for name, nodes in raw.node_sets.items() if name not in named}
    if node_sets or any(block.outer_only for block in facets):
        facets = _on_the_outside(facets, node_sets, blocks)
    boundaries = gathered(
        (name, block.corners[rows] if block.kind.is_simplex else _halves(block.corners[rows]))
        for block in facets
        for name, rows in block.labels.items()
    )
    triangles = [block.corners for block in facets if block.kind.shape == "triangle"]
    if not triangles or all(block.kind.is_simplex for block in blocks):
        return boundaries
    return _with_both_splits(boundaries, _faces_among(blocks, np.concatenate(triangles)))


def _on_the_outside(
    facets: list[Block], node_sets: dict[str, Array], blocks: list[Block]
) -> list[Block]:
    """`facets`, with the labels that hold only on outer faces settled, and those of node sets."""
    faces = np.concatenate([block.faces().reshape(-1, 4) for block in blocks])
    ids = face_ids(faces)
    is_outer = np.bincount(ids)[ids] == 1
    outer = faces[is_outer]
    inside = np.setdiff1d(faces, outer)
    _warn_of_inner_sets(node_sets, blocks, faces[~is_outer], inside)
    # A node set that reaches inside stands for a volume.
    return [_outside(block, outer) if block.outer_only else block for block in facets] + [
        facet_block(name, outer[np.isin(outer, nodes).all(1)], blocks[0].kind.dim)
        for name, nodes in node_sets.items()
        if not np.isin(nodes, inside).any()
    ]


def _with_both_splits(boundaries: dict[str, Array], quads: Array) -> dict[str, Array]:
    """Two triangles may cover a face that the mesh splits the other way."""
    halves, result = np.sort(_halves(quads), axis=1), {}
    for name, rows in boundaries.items():
        listed = find_rows(halves, np.sort(rows, axis=1)).reshape(-1, 2, 2) >= 0
        result[name] = np.vstack([rows, _halves(quads[np.any(listed.all(2), axis=1)])])
    return result


def _warn_of_inner_sets(
    node_sets: dict[str, Array], blocks: list[Block], inner: Array, inside: Array
) -> None:
    """A set that holds inner facets but no whole cell was meant as a surface."""
    lost = [
        name
        for name, nodes in node_sets.items()
        if np.isin(nodes, inside).any()
        and not any(np.isin(block.corners, nodes).all(1).any() for block in blocks)
        and np.isin(inner, nodes).all(1).any()
    ]
    if lost:
        warn(
            f"Node sets inside the mesh name no boundary, so {checks.listing(lost)} is left out. "
            "To keep an inner surface, list its facets."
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
