"""Making one of what a file lists several times: vertices, cells and the seams between pieces."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.sparse import coo_array
from scipy.spatial import KDTree

from ...util.arrays import Array, components, row_ids
from .cell_types import FACES, CellType
from .raw import Block, RawMesh, gathered

ROUNDING = 1e-6
"""Pieces saved in single precision miss each other by up to this share of the whole."""
# Nodes are never one if they are apart by this share of a cell's shortest edge, or more.
_DISTINCT = 1e-3


def representatives(points: Array, tolerance: float) -> Array:
    """For each point, the first at the same place."""
    order = np.lexsort(points.T)
    fresh = np.r_[True, (points[order[1:]] != points[order[:-1]]).any(1)]
    close = KDTree(points[order[fresh]]).query_pairs(tolerance, output_type="ndarray")
    site = np.empty(len(points), dtype=np.int64)
    site[order] = components(int(fresh.sum()), *close.T)[np.cumsum(fresh) - 1]
    return np.unique(site, return_index=True)[1][site]


def distinct_rows(rows: Array) -> tuple[Array, Array]:
    """The first row with each set of entries, in order; and each row's place among those."""
    _, first, inverse = np.unique(
        row_ids(np.sort(rows, axis=1)), return_index=True, return_inverse=True
    )
    return np.sort(first), np.argsort(np.argsort(first))[inverse]


def merged(blocks: list[Block]) -> list[Block]:
    """One block of each type, in which a cell listed several times has all its labels."""
    kinds: dict[CellType, list[Block]] = {}
    for block in blocks:
        kinds.setdefault(block.kind, []).append(block)
    result = []
    for kind, parts in kinds.items():
        cells = np.concatenate([part.cells for part in parts])
        first, number = distinct_rows(cells[:, : kind.corners])
        starts = np.cumsum([0] + [len(part.cells) for part in parts])
        labels = gathered(
            (name, number[start + rows])
            for start, part in zip(starts, parts)
            for name, rows in part.labels.items()
        )
        labels = {name: np.unique(rows) for name, rows in labels.items()}
        secondary = frozenset(name for part in parts for name in part.secondary)
        result.append(Block(kind, cells[first], labels, secondary=secondary))
    return result


def face_ids(faces: Array) -> Array:
    """Number padded rows of corners, so that the same set of corners has the same number."""
    rows = np.sort(faces, axis=1) + 1
    rows[:, 1:][rows[:, 1:] == rows[:, :-1]] = 0
    return row_ids(np.sort(rows, axis=1))


def padded(corners: Array) -> Array:
    """Rows of four corners, in which the last repeats, as `Block.faces` gives them."""
    return np.pad(corners, [(0, 0), (0, 4 - corners.shape[1])], mode="edge")


def among(corners: Array, faces: Array) -> Array:
    """Whether each row of corners is one of the padded `faces`."""
    ids = face_ids(np.concatenate([padded(corners), faces]))
    return np.isin(ids[: len(corners)], ids[len(corners) :])


@dataclass
class Seams:
    raw: RawMesh
    """With its pieces joined, and its cells `merged`."""
    on_seam: Array
    """Whether each node lies where two pieces meet."""
    on_slit: Array
    """Whether another node of the same piece lies at the same place."""
    outer: Array
    """The padded faces that one cell alone has."""


def seams(raw: RawMesh) -> Seams:
    """Join separate pieces at the faces whose corners all lie on nodes of one other piece.

    Cells that share faces are a piece. A slit within one stays open.
    """
    blocks = merged(raw.of_dim(raw.dim))
    others = [block for block in raw.blocks if block.kind.dim != raw.dim]
    faces, pieces = _outer_faces(blocks)
    on_seam, on_slit = np.zeros((2, len(raw.points)), dtype=bool)
    if not len(faces):
        return Seams(replace(raw, blocks=blocks + others), on_seam, on_slit, faces)
    nodes = np.unique(faces)
    site = np.arange(len(raw.points))
    site[nodes] = nodes[representatives(raw.points[nodes], _tolerance(raw.points, blocks, nodes))]
    corners, owners = faces.ravel(), pieces.repeat(4)
    spot = row_ids(np.column_stack([site[corners], owners]))
    some_node = np.empty(spot.max() + 1, dtype=int)
    some_node[spot] = corners
    on_slit[corners[np.isin(spot, spot[some_node[spot] != corners])]] = True

    first = np.unique(spot, return_index=True)[1]
    shape = len(site), pieces.max() + 1
    present = coo_array((np.ones(len(first)), (site[corners[first]], owners[first])), shape).tocsr()
    candidates = faces[(np.diff(present.indptr)[site[faces]] > 1).all(1)]
    rows = np.arange(len(candidates)).repeat(4)
    incidence = coo_array(
        (np.ones(len(rows)), (rows, site[candidates].ravel())), (len(candidates), len(site))
    )
    # A face's own piece has all four of its corners. On a seam, so has another.
    holders = ((incidence.tocsr() @ present) == 4).sum(1)
    on_seam = np.isin(site, site[candidates[holders > 1]])
    new = np.where(on_seam, site, np.arange(len(site)))
    if (new != np.arange(len(new))).any():
        blocks = merged([replace(block, cells=new[block.cells]) for block in blocks])
        others = [replace(block, cells=new[block.cells]) for block in others]
        ids = face_ids(new[faces])
        faces = new[faces[np.bincount(ids)[ids] == 1]]
    node_sets = {name: new[members] for name, members in raw.node_sets.items()}
    raw = replace(raw, blocks=blocks + others, node_sets=node_sets)
    return Seams(raw, on_seam, on_slit, faces)


def _outer_faces(blocks: list[Block]) -> tuple[Array, Array]:
    """The padded faces that only one cell has, and the piece that each belongs to."""
    faces = np.concatenate([block.faces().reshape(-1, 4) for block in blocks])
    sides = np.concatenate([np.full(len(b.cells), len(FACES[b.kind.shape])) for b in blocks])
    cells, ids = np.arange(len(sides)).repeat(sides), face_ids(faces)
    some_cell = np.empty(ids.max() + 1, dtype=int)
    some_cell[ids] = cells
    pieces = components(len(sides), cells, some_cell[ids])
    # Lines join at any node, not just at their tips.
    outer = (np.bincount(ids)[ids] == 1) | (blocks[0].kind.dim == 1)
    return faces[outer], pieces[cells[outer]]


def _tolerance(points: Array, blocks: list[Block], nodes: Array) -> float:
    extent, shortest = np.ptp(points[nodes], axis=0).max(), np.inf
    for block in blocks:
        corners = points[block.corners[np.isin(block.corners, nodes).any(1)]]
        for first, second in combinations(range(block.kind.corners), 2):
            lengths = np.linalg.norm(corners[:, first] - corners[:, second], axis=1)
            shortest = min(shortest, lengths[lengths > 0].min(initial=np.inf))
    # Single precision is relative to the coordinates, which may lie far from zero.
    rounding = ROUNDING * max(extent, np.abs(points[nodes]).max())
    return max(1e-10 * extent, min(rounding, _DISTINCT * shortest))
