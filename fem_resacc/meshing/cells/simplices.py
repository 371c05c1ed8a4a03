"""Splitting quadrilaterals, hexahedra, prisms and pyramids into simplices that conform.

Each quadrilateral face takes a diagonal by a rule that looks at that face alone. A cell is then
the cone over its split faces from its best corner or, where no corner will do, from its centre.
"""

from dataclasses import dataclass

import numpy as np

from ...mesh import simplex
from ...util.arrays import Array, batches, find_rows, row_ids
from ...util.errors import InputError
from .cell_types import CORNERS, FACES
from .raw import Block, gathered, place

# The two triangles of a quadrilateral, for the diagonal from corner 0 and that from corner 1.
HALVES = np.array([[[0, 1, 2], [0, 2, 3]], [[1, 2, 3], [1, 3, 0]]])


@dataclass
class Split:
    """The simplices that the cells of a block become."""

    block: Block
    cells: Array
    parents: Array
    """The row of the block that each came from, in ascending order."""
    local: Array
    """Each vertex as a corner of the parent; one past the last corner is its centre."""

    def members(self, rows: Array) -> Array:
        """The simplices that came from these rows."""
        return np.flatnonzero(np.isin(self.parents, rows))

    def sample(self, points: Array, barycentric: Array) -> Array:
        """The parents' own maps at barycentric points of each simplex: (simplex, point, axis)."""
        kind = self.block.kind
        reference = np.vstack([CORNERS[kind.shape], CORNERS[kind.shape].mean(0)])
        result = np.empty((len(self.cells), len(barycentric), points.shape[1]))
        patterns = row_ids(self.local)
        for pattern in range(patterns.max() + 1):
            rows = np.flatnonzero(patterns == pattern)
            weights = kind.weights(barycentric @ reference[self.local[rows[0]]])
            nodes = points[self.block.cells[self.parents[rows]]]
            result[rows] = nodes[:, :1] + weights @ (nodes - nodes[:, :1])
        return result


def all_cells(splits: list[Split]) -> tuple[Array, dict[str, Array]]:
    """The simplices of all blocks in one array, and the rows of each label."""
    starts = np.cumsum([0] + [len(split.cells) for split in splits])
    labels = gathered(
        (name, start + split.members(rows))
        for start, split in zip(starts, splits)
        for name, rows in split.block.labels.items()
    )
    return np.concatenate([split.cells for split in splits]), labels


def split_blocks(points: Array, blocks: list[Block]) -> tuple[Array, list[Split]]:
    """The points, with any new centres at the end, and the simplices of each block."""
    mixed = any(not block.kind.is_simplex for block in blocks)
    tetrahedra = [b.corners for b in blocks if mixed and b.kind.shape == "tetra"]
    edges = np.concatenate([np.zeros((0, 4), dtype=int), *tetrahedra])[:, simplex.subsets(3, 2)]
    splits = []
    for block in blocks:
        if block.kind.is_simplex:
            local = np.broadcast_to(np.arange(block.kind.corners), block.corners.shape)
            splits.append(Split(block, block.corners, np.arange(len(block.cells)), local))
        else:
            points, split = _cones(points, block, np.sort(edges.reshape(-1, 2), axis=1))
            splits.append(split)
    return points, splits


def _diagonals(points: Array, quads: Array, edges: Array) -> Array:
    """For each face, the corner (0 or 1) at which its diagonal starts."""
    # The cells on both sides must do the same sums, so the corners are put in a standard order.
    start, rows = quads.argmin(1), np.arange(len(quads))
    step = np.where(quads[rows, (start + 1) % 4] < quads[rows, start - 1], 1, -1)
    quads = np.take_along_axis(quads, (start[:, None] + step[:, None] * np.arange(4)) % 4, axis=1)
    x = points[quads]
    normal = np.cross(x[:, 2] - x[:, 0], x[:, 3] - x[:, 1])
    turns = (np.cross(np.roll(x, -1, 1) - x, np.roll(x, 1, 1) - x) * normal[:, None]).sum(-1)
    other = 4 * turns[:, 1::2].min(1) < turns[:, ::2].min(1)
    if len(edges):
        # Two tetrahedra may lean on the face, with no pyramid between.
        other &= find_rows(np.sort(quads[:, ::2], axis=1), edges) < 0
        other |= find_rows(np.sort(quads[:, 1::2], axis=1), edges) >= 0
    return (start + other) % 2


def _cones(points: Array, block: Block, edges: Array) -> tuple[Array, Split]:
    kind, corners = block.kind, block.corners
    count = len(corners)
    pieces, owners = [], []
    for face in FACES[kind.shape]:
        if len(face) == 4:
            pieces.append(np.array(face)[HALVES][_diagonals(points, corners[:, face], edges)])
        else:
            pieces.append(np.broadcast_to(face, (count, 1, len(face))))
        owners += [(face + face[-1:] * 2)[:4]] * pieces[-1].shape[1]
    bases = np.concatenate(pieces, axis=1)
    facets = corners[np.arange(count)[:, None, None], bases]
    # A prism may be stored as a hexahedron with repeated corners.
    proper = np.asarray((np.diff(np.sort(facets, axis=-1), axis=-1) > 0).all(-1))
    if kind.order > 1 and not proper.all():
        raise InputError(
            f"A curved {kind.shape} near {place(points[facets[~proper][0, 0]])} has repeated "
            "corners. Save the mesh with first-order cells, or without collapsed ones."
        )

    centres = kind.weights(CORNERS[kind.shape].mean(0)) @ points[block.cells]
    scores = np.full((count, kind.corners + 1), -np.inf)
    for part in batches(count, 20 * facets[0].size):
        for corner, apex in enumerate(corners[part].T):
            keep = proper[part] & (facets[part] != apex[:, None, None]).all(-1)
            on_face = (corners[part][:, owners] == apex[:, None, None]).any(-1)
            fits = np.flatnonzero(~(keep & on_face).any(1))
            arms = points[facets[part][fits]] - points[apex[fits], None, None]
            scores[part.start + fits, corner] = _worst_shape(arms, keep[fits])
        # The centre doubles the number of simplices, so it must be much better to be chosen.
        arms = points[facets[part]] - centres[part, None, None]
        scores[part, -1] = _worst_shape(arms, proper[part]) / 10
    twisted = np.flatnonzero(scores.max(1) <= 0)
    if len(twisted):
        raise InputError(
            f"{len(twisted)} {kind.shape} cells are degenerate or twisted, the first near "
            f"{place(centres[twisted[0]])}. Repair the mesh, and check the order of its nodes."
        )

    choice = scores.argmax(1)
    central = choice == kind.corners
    vertices = np.column_stack([corners, len(points) + np.cumsum(central) - 1])
    apex = vertices[np.arange(count), choice]
    parents, side = np.nonzero(proper & (facets != apex[:, None, None]).all(-1))
    local = np.column_stack([choice[parents], bases[parents, side]])
    cells = vertices[parents[:, None], local]
    return np.vstack([points, centres[central]]), Split(block, cells, parents, local)


def _worst_shape(arms: Array, keep: Array) -> Array:
    """The least volume over diameter cubed in each cone; negative if the cone folds over."""
    volumes = simplex.determinant(arms) * keep
    squares = np.maximum((arms**2).sum(-1), ((arms - np.roll(arms, 1, -2)) ** 2).sum(-1)).max(-1)
    shapes = volumes * np.sign(volumes.sum(1, keepdims=True))
    shapes /= (squares ** (arms.shape[-1] / 2)).clip(1e-300)
    return np.where(keep.any(1), np.where(keep, shapes, np.inf).min(1), 0.0)
