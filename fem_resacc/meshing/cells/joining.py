"""Making one of what a file lists several times: vertices, cells and the seams between pieces."""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ...util.arrays import Array, row_ids
from .cell_types import CellType
from .raw import Block, RawMesh, gathered


def components(count: int, first: Array, second: Array) -> Array:
    """The connected component of each of `count` items, given the pairs that are linked."""
    links = coo_array((np.ones(len(first), dtype=bool), (first, second)), shape=(count, count))
    return connected_components(links, directed=False)[1].astype(np.int64)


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


def among(corners: Array, faces: Array) -> Array:
    """Whether each row of corners is one of the padded `faces`."""
    padded = np.pad(corners, [(0, 0), (0, 4 - corners.shape[1])], mode="edge")
    ids = face_ids(np.concatenate([padded, faces]))
    return np.isin(ids[: len(corners)], ids[len(corners) :])


def welded(raw: RawMesh) -> RawMesh:
    """`raw` with separate pieces joined where their facets coincide.

    A slit within one piece stays open.
    """
    blocks = raw.of_dim(raw.dim)
    first = np.concatenate([b.corners[:, 0].repeat(b.kind.corners) for b in blocks])
    second = np.concatenate([block.corners.ravel() for block in blocks])
    piece = components(len(raw.points), first, second)
    if np.ptp(piece[first]) == 0:
        return raw
    twin = representatives(raw.points, 1e-10 * np.ptp(raw.points[second], axis=0).max())
    faces = np.concatenate([block.faces().reshape(-1, 4) for block in blocks])
    ids, owner = face_ids(twin[faces]), piece[faces[:, 0]]
    some_owner = np.zeros(ids.max() + 1, dtype=int)
    some_owner[ids] = owner
    seam = np.unique(twin[faces[owner != some_owner[ids]]])
    new = np.where(np.isin(twin, seam), twin, np.arange(len(twin)))
    return replace(
        raw,
        blocks=[replace(block, cells=new[block.cells]) for block in raw.blocks],
        node_sets={name: new[nodes] for name, nodes in raw.node_sets.items()},
    )
