"""Named triangles, and joining up those that a file lists."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...util.arrays import Array, Groups
from ...util.errors import InputError
from ...util.limits import MOST_TRIANGLES, check_count
from ..cells.joining import distinct_rows, representatives
from ..cells.polygons import triangulate
from ..cells.raw import Block, RawMesh
from ..cells.simplices import Split, all_cells
from ..facets import area_vectors, edge_lengths
from ..triangulation import SIDES
from .topology import Adjacency

# Relative to the whole surface: vertices that differ by double rounding, and by single.
_SAME_PLACE = 1e-12
_SAME_PLACE_ON_A_RIM = 1e-6
# A sheet whose rim spans this share of its own area has no inside to speak of.
SHEET = 0.95


@dataclass(frozen=True, eq=False)
class Triangles:
    """Triangles with what is known of them. Editing keeps the numbers of the points."""

    points: Array
    corners: Array
    labels: dict[str, Array] = field(default_factory=dict)
    """Triangle numbers by name."""
    secondary: frozenset[str] = frozenset()
    """The labels that name boundaries but never a region."""
    bends: tuple[Array, Array] | None = None
    """If it is curved: edges as ascending pairs of vertices, and their middles."""
    sheets: tuple[Array, ...] = ()
    """The triangles of each stretch that the file has in one piece."""
    caps: tuple[Array, ...] = ()
    """The triangles that close each hole."""
    bodies: tuple[Array, ...] = ()
    """The triangles of each closed object. Two objects may share some."""
    tangled: Array = field(default_factory=lambda: np.zeros(0, dtype=int))
    """The triangles that passed through another of their own object."""
    threads: Array = field(default_factory=lambda: np.zeros((0, 2), dtype=int))
    """The edges of flaps that were dropped, which may have been all that held a twig."""

    @cached_property
    def topology(self) -> Adjacency:
        return Adjacency(self.corners)

    @cached_property
    def areas(self) -> Array:
        return np.linalg.norm(area_vectors(self.points[self.corners]), axis=1)

    @cached_property
    def centres(self) -> Array:
        return self.points[self.corners].mean(1)

    @cached_property
    def size(self) -> float:
        return float(np.ptp(self.points[self.corners.ravel()], axis=0).max())

    @cached_property
    def rim(self) -> tuple[Array, Array]:
        """The edges that one triangle alone has, and their lengths."""
        edges = self.topology.edges[self.topology.degree == 1]
        return edges, edge_lengths(self.points, edges)

    @cached_property
    def flat_sheets(self) -> Array:
        """Whether each of the topology's sheets is flat, if its triangles face alike."""
        sheets, vectors = self.topology.sheets, area_vectors(self.points[self.corners])
        spans = np.linalg.norm([np.bincount(sheets, along) for along in vectors.T], axis=0)
        return spans > SHEET * np.bincount(sheets, self.areas)

    def mask(self, *parts: Array) -> Array:
        """Whether each triangle is in one of `parts`."""
        result = np.zeros(len(self.corners), dtype=bool)
        for rows in parts:
            result[rows] = True
        return result

    def facing_alike(self) -> "Triangles":
        """With those turned over that face against most of their sheet."""
        turned = self.topology.reversed_minority()
        if not turned.any():
            return self
        return replace(self, corners=np.where(turned[:, None], self.corners[:, ::-1], self.corners))

    def edited(self, points: Array, corners: Array, new: Array, old: Array) -> "Triangles":
        """Other triangles, of which number `new[i]` inherits from the present number `old[i]`."""
        heirs = Groups(old, len(self.corners))

        def inherited(rows: Array) -> Array:
            return np.unique(new[heirs.members(rows)[1]])

        return replace(
            self,
            points=points,
            corners=corners,
            labels={name: inherited(rows) for name, rows in self.labels.items()},
            sheets=tuple(map(inherited, self.sheets)),
            caps=tuple(map(inherited, self.caps)),
            bodies=tuple(map(inherited, self.bodies)),
            tangled=inherited(self.tangled),
        )

    def subset(self, keep: Array) -> "Triangles":
        """Those where `keep` is true."""
        rows = np.flatnonzero(keep)
        return self.edited(self.points, self.corners[rows], np.arange(len(rows)), rows)

    def rejoined(self, points: Array, corners: Array, old: Array | None = None) -> "Triangles":
        """The heirs of the triangles `old` (all by default), less those collapsed or repeated."""
        proper = np.flatnonzero((corners != np.roll(corners, 1, axis=1)).all(1))
        if not len(proper):
            raise InputError("All its triangles are degenerate.")
        first, number = distinct_rows(corners[proper])
        parents = proper if old is None else old[proper]
        return self.edited(points, corners[proper[first]], number, parents)


def listed(raw: RawMesh, most: int = MOST_TRIANGLES) -> Triangles:
    """The triangles and halved quadrilaterals of `raw`, on the vertices that it gives them."""
    splits = [_halved(raw.points, block) for block in raw.of_dim(2)]
    corners, labels = all_cells(splits)
    check_count(len(corners), "triangles in a surface", most)
    labels = {name: rows for name, rows in labels.items() if len(rows)}
    secondary = frozenset().union(*(split.block.secondary for split in splits))
    bends = None
    if any(split.block.kind.order > 1 for split in splits):
        middles = [split.sample(raw.points, np.eye(3)[SIDES].mean(1)) for split in splits]
        bends = corners[:, SIDES].reshape(-1, 2), np.concatenate(middles).reshape(-1, 3)
    return Triangles(raw.points, corners, labels, secondary, bends)


def same_vertices(surface: Triangles, spare_holes: bool = False) -> Array:
    """For each point, the first at its place; on a rim, the first that differs only by rounding.

    With `spare_holes`, the rim of a tiny hole is not taken for a seam.
    """
    points = surface.points
    vertex = representatives(points, _SAME_PLACE * surface.size)
    edges, lengths = Triangles(points, vertex[surface.corners]).rim
    seamed, rim = np.arange(len(points)), np.unique(edges)
    if lengths.any():
        widest = lengths[lengths > 0].min() / 2 if spare_holes else np.inf
        tolerance = min(_SAME_PLACE_ON_A_RIM * surface.size, widest)
        seamed[rim] = rim[representatives(points[rim], tolerance)]
    return seamed[vertex]


def welded(surface: Triangles) -> Triangles:
    """Make one of the vertices at one place, and close seams that are open only by rounding."""
    points, number = surface.points, same_vertices(surface)
    result = surface.rejoined(points, number[surface.corners])
    bends = surface.bends and (np.sort(number[surface.bends[0]], axis=1), surface.bends[1])
    return replace(result, labels={n: r for n, r in result.labels.items() if len(r)}, bends=bends)


def _halved(points: Array, block: Block) -> Split:
    sizes = np.full(len(block.cells), block.kind.corners)
    cells, parents = triangulate(points, sizes, block.corners.ravel())
    local = (cells[:, :, None] == block.corners[parents, None]).argmax(-1)
    return Split(block, cells, parents, local)
