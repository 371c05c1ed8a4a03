"""Cutting a mesh's outer boundary, or a membrane's cells, along the edge of a set of points."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..util.arrays import Array, batches, components
from ..util.errors import InputError
from . import simplex
from .chords import Chords
from .mesh import Mesh
from .request import MeshRequest
from .splitting import Subdivision, bisected, turning_points

Inside = Callable[[Array], Array]

_MOST_CUT_FACES = 1500
"""A rim of this many chords is within about 1e-6 of a circle; more would swamp the solver."""
_MOST_HALVINGS = 40
"""Enough to close in on a set 1e-9 of a face's size that a sample has hit."""
_SAMPLING_ORDER = 8
"""Faces are sampled at the nodes of this order: 45 on a triangle."""
_SURVEY = 10_000
"""So many points over a sphere find a window of 3% of its radius, in a tenth of a second."""
_EVEN_STEPS = 1.324717957244746 ** -np.array([1, 2])
"""Powers of the plastic number, whose multiples cover a square evenly."""
_INSET = 1e-5
"""Samples keep this far from a face's edge, so that a finished cut is not seen again."""
_SMALLEST_PATCH = 1e-9
"""Relative to the mesh. Below it, rounding blurs the rim by more than 1e-6 of the patch."""
_CHORD_COST = 0.5
"""A capture rate goes at most as the patch's size, so as this power of its area."""
_WAY_TO_VERTEX = 0.3, 0.6, 0.9
"""Where the line from a face's centre to a vertex is sampled."""
_SPECK = 1e-4
"""A piece counts as at least this share of all, as a sharp tip is a piece at any scale."""
_SLIVER = 3e-3
"""A rim that errs by less follows edges already, and a cut along it would only make slivers."""
LEEWAY = 3
"""A request for a distortion has a tenfold margin, of which chords may use this much."""
_MOST_NEAR_HALVINGS = 8
"""For watched starts alone. They serve to about 1e-4 of a rim's radius; none serve on it."""
_DEAR = 0.3
"""Chords are halved if they cost a start this share of what its dearest does."""


@dataclass(frozen=True)
class Faces:
    """Sides of cells, or whole cells."""

    mesh: Mesh
    cells: Array
    corners: Array
    """Each face's vertices in its cell, with axes (face, vertex, barycentric coordinate)."""

    @property
    def dim(self) -> int:
        return self.corners.shape[1] - 1

    @property
    def centre(self) -> Array:
        return np.full((1, self.dim + 1), 1 / (self.dim + 1))

    @property
    def areas(self) -> Array:
        corners = self.corners @ self.mesh.corners[self.cells]
        return simplex.measure(corners[:, 1:] - corners[:, :1])

    def __getitem__(self, rows: Array | slice) -> "Faces":
        return Faces(self.mesh, self.cells[rows], self.corners[rows])

    def places(self, points: Array) -> Array:
        """Where barycentric points lie. Their axes are (point, vertex) or (face, point, vertex)."""
        return self.mesh.coordinates(self.cells, points @ self.corners)

    def sample(self, points: Array, inside: Inside) -> Array:
        """`inside` at those `places`."""
        places = self.places(points)
        if not len(places):
            return np.zeros(places.shape[:2], dtype=bool)
        return inside(places.reshape(-1, places.shape[2])).reshape(places.shape[:2])

    def share_inside(self, inside: Inside) -> Array:
        """For each face, the share of its samples that are inside. The centre is among them."""
        points = np.vstack([simplex.nodes(self.dim, _SAMPLING_ORDER), self.centre])
        points += _INSET * (self.centre - points)
        parts = batches(len(self.cells), 3 * len(points))
        return np.concatenate([[], *(self[part].sample(points, inside).mean(1) for part in parts)])


FacesOf = Callable[[Mesh], Faces]


def outer_sides(mesh: Mesh) -> tuple[Array, Array]:
    """The cells and local sides of the outer boundary."""
    cells, sides = np.nonzero(mesh.outer[mesh.facet_ids])
    return cells, sides


def outer_faces(mesh: Mesh) -> Faces:
    cells, sides = outer_sides(mesh)
    embedding = np.stack([simplex.on_facet(np.eye(mesh.dim), side) for side in range(mesh.dim + 1)])
    return Faces(mesh, cells, embedding[sides])


def whole_cells(mesh: Mesh) -> Faces:
    count, width = mesh.cells.shape
    return Faces(mesh, np.arange(count), np.broadcast_to(np.eye(width), (count, width, width)))


def faces_near(faces_of: FacesOf, box: Array, mesh: Mesh) -> Faces:
    """Those that may lie within the box's own size of it. On a large mesh they are few."""
    faces = faces_of(mesh)
    return faces[_within(mesh, faces.cells, box, np.ptp(box, axis=0).max())]


def _within(mesh: Mesh, cells: Array, box: Array, margin: float) -> Array:
    centres, reach = mesh.corners[cells].mean(1) + mesh.origin, mesh.diameters[cells] + margin
    return (np.abs(centres - box.mean(0)) <= np.ptp(box, axis=0) / 2 + reach[:, None]).all(1)


def refined_around(mesh: Mesh, faces_of: FacesOf, box: Array) -> Mesh:
    """Make the faces near a box fine enough that sampling cannot miss what it holds."""
    size = np.ptp(box, axis=0).max()
    if size < (least := _SMALLEST_PATCH * np.ptp(mesh.box, axis=0).max()):
        raise InputError(f"The patch is {size:.3g} across; on this mesh the least is {least:.3g}.")
    while True:
        cells = faces_of(mesh).cells
        if not len(coarse := cells[_within(mesh, cells, box, 0) & (mesh.diameters[cells] > size)]):
            return mesh
        mesh = bisected(mesh, coarse)


class _Misfit(NamedTuple):
    """What is on the wrong side of a rim, if each face is wholly on the side of its centre."""

    errors: Array
    """For each face that errs, the relative error from the area that its whole piece has wrong."""
    chords: Chords
    owners: Array
    """The face of each chord."""

    def recorded_in(self, mesh: Mesh) -> Mesh:
        chords = self.chords.after(mesh.chords) if len(self.owners) else mesh.chords
        return replace(mesh, distortion=mesh.distortion + float(self.errors.max()), chords=chords)

    def near_starts(self, request: MeshRequest, on_membrane: bool) -> Array:
        """The faces to halve for the watched starts that the chords cost too much."""
        dear = np.zeros(len(self.owners), dtype=bool)
        if request.watched and len(dear):
            points, blur = np.array(request.watched.points), request.watched.blur
            for part in batches(len(points), self.chords.ends.size):
                costs = self.chords.costs(points[part], blur, on_membrane)
                costs = costs[costs.sum(1) > LEEWAY * request.distortion]
                dear |= (costs >= _DEAR * costs.max(1, keepdims=True)).any(0)
        return self.owners[dear]


def _chords(faces: Faces, side: int, depths: Array, shares: Array) -> Chords:
    """Strips along one side of triangles, which reach `depths` of the way to their centres."""
    ends = np.delete(np.eye(3), side, axis=0)
    apexes = ends.mean(0) + depths[:, None, None] * (faces.centre - ends.mean(0))
    places = faces.places(np.vstack([ends, ends.mean(0)]))
    offsets = np.hstack([places[:, 2:], faces.places(apexes)]) - places[:, :2].mean(1)[:, None]
    return Chords(places[:, :2], np.linalg.norm(offsets, axis=2).max(1), shares * faces.areas)


def _misfit(faces: Faces, inside: Inside) -> _Misfit:
    """Each connected piece counts by itself, since a start may lie beside the smallest."""
    centre, areas = faces.centre, faces.areas
    own = faces.sample(centre, inside)[:, 0]
    wrong = np.zeros(len(areas))
    chords = Chords(np.zeros((0, 2, faces.mesh.space_dim)), np.zeros(0), np.zeros(0))
    owners: list[int] = []
    for side, rim in enumerate((1 - np.eye(faces.dim + 1)) / faces.dim):
        near = rim + _INSET / 100 * (centre - rim)
        rows = np.flatnonzero(faces.sample(near, inside)[:, 0] != own)

        def test(t: Array, crossed: Faces = faces[rows], near: Array = near) -> Array:
            return crossed.sample(near + t[:, None, None] * (centre - near), inside)[:, 0]

        if len(rows):
            # A parabolic segment: 2/3 of base × height, and the centre is at 1/3 of the face's.
            depths = turning_points(test, len(rows))[1]
            shares = depths * 4 / 9
            wrong[rows] += shares
            if faces.dim == 2:
                rows, depths, shares = (each[depths > 0] for each in (rows, depths, shares))
                chords = _chords(faces[rows], side, depths, shares).after(chords)
                owners += rows.tolist()
    # An island that no edge meets shows in the samples only. Those on a chord don't count.
    islands = np.abs(faces.share_inside(inside) - own)
    pieces, sizes = _smallest_pieces(faces, own, inside)
    # An island is a piece of its own, of which nothing has been cut out yet.
    sizes[wrong == 0] = 0
    wrong = np.where(wrong > 0, wrong, islands * _has_island(faces, islands > 0, own, inside))
    speck = _SPECK * (min(areas[own].sum(), areas[~own].sum()) or areas.sum())
    lost = np.where(sizes > 0, np.bincount(pieces, areas * wrong)[pieces], areas * wrong)
    shares = lost / (sizes + speck)
    errors = _CHORD_COST * np.where(wrong > 0, shares.clip(max=1), 0)
    return _Misfit(errors, chords, np.array(owners, dtype=int))


def _smallest_pieces(faces: Faces, own: Array, inside: Inside) -> tuple[Array, Array]:
    """For each face, the lesser of its piece and one across the rim: its number, and its area.

    Where no piece lies across, the area is 0: whatever is misplaced there is a piece not yet cut.
    """
    vertices = np.take_along_axis(faces.mesh.cells[faces.cells], faces.corners.argmax(2), axis=1)
    # Each vertex is two nodes, one for each side of the rim.
    nodes, count = 2 * vertices + own[:, None], 2 * len(faces.mesh.points)
    # A face joins the vertices that its centre reaches without crossing the rim.
    ways = [faces.centre + t * (np.eye(faces.dim + 1) - faces.centre) for t in _WAY_TO_VERTEX]
    rows, corners = np.nonzero(
        np.all([faces.sample(way, inside) == own[:, None] for way in ways], 0)
    )
    piece = components(count + len(own), count + rows, nodes[rows, corners])
    sizes = np.bincount(piece[count:], faces.areas, len(piece))
    across = piece[nodes ^ 1]
    across = across[np.arange(len(own)), sizes[across].argmax(1)]
    lesser = np.where(sizes[across] < sizes[piece[count:]], across, piece[count:])
    return lesser, sizes[lesser]


def _has_island(faces: Faces, mixed: Array, own: Array, inside: Inside) -> Array:
    """Whether a sample well away from the vertices disagrees with the face's centre."""
    points = simplex.nodes(faces.dim, _SAMPLING_ORDER)[faces.dim + 1 :]
    points = points + _INSET * (faces.centre - points)
    found = np.zeros(len(own), dtype=bool)
    found[mixed] = (faces[mixed].sample(points, inside) != own[mixed, None]).any(1)
    return found


def _mixed(faces: Faces, inside: Inside) -> Array:
    """The cells of the faces that lie partly inside."""
    share = faces.share_inside(inside)
    return faces.cells[(share > 0) & (share < 1)]


def unseen_pieces(faces: Faces, inside: Inside) -> list[Array]:
    """Boxes around pieces that a survey finds within triangles, apart from any chord's segment."""
    if not len(faces.cells):
        return []
    steps, ends = np.arange(0.5, _SURVEY), np.cumsum(faces.areas)
    rows = np.searchsorted(ends, steps / _SURVEY * ends[-1])
    points = np.diff(np.sort(np.outer(steps, _EVEN_STEPS) % 1), prepend=0, append=1)[:, None]
    own = faces.sample(faces.centre, inside)[rows, 0]
    odd = faces[rows].sample(points, inside)[:, 0] != own
    rows, points, own = rows[odd], points[odd], own[odd]
    outward = (points - faces.centre) / (1 - 3 * points.min(2, keepdims=True))
    unseen = faces[rows].sample(faces.centre + (1 - _INSET) * outward, inside)[:, 0] == own
    unseen |= faces[rows].share_inside(inside) == own
    rows, first = np.unique(rows[unseen], return_index=True)
    if not len(rows):
        return []
    places = faces[rows].places(points[unseen][first])
    return list(places + np.sqrt(ends[-1] / _SURVEY) * np.array([[-2], [2]]))


def cut_faces(mesh: Mesh, faces_of: FacesOf, inside: Inside, request: MeshRequest) -> Mesh:
    """Split cells so that each face is in or out.

    Edges are cut exactly, and on triangles joined by chords. So faces are first halved until the
    chords cost no more than the request allows; what they do cost is recorded in the mesh.
    """
    allowed, near_halvings = LEEWAY * request.distortion, 0
    first, second = simplex.subsets(mesh.dim, 2).T
    for remaining in reversed(range(_MOST_HALVINGS)):
        faces = faces_of(mesh)
        if not len(cells := _mixed(faces, inside)):
            return mesh
        if faces.dim == 2 and remaining == _MOST_HALVINGS - 1:
            misfit = _misfit(faces, inside)
            follows_edges = 0 < misfit.errors.max() < min(allowed, _SLIVER)
            if follows_edges and not len(misfit.near_starts(request, mesh.is_membrane)):
                return misfit.recorded_in(mesh)
        whole, held = Subdivision.of(mesh), faces.corners.sum(1) > 0
        edges = np.unique(whole.edge_ids[faces.cells][held[:, first] & held[:, second]])
        cut = whole.cut(inside, edges)
        result = cut.flatten()
        pieces = faces_of(result)
        misfit = _misfit(pieces, inside)
        found = pieces.sample(pieces.centre, inside).any()
        resolved = found and (faces.dim == 2 or not len(_mixed(pieces, inside)))
        if resolved:
            coarse = np.flatnonzero(misfit.errors > allowed)
            if not len(coarse) and near_halvings < _MOST_NEAR_HALVINGS:
                coarse = misfit.near_starts(request, mesh.is_membrane)
                near_halvings += 1
            cells = np.unique(cut.root[pieces.cells[coarse]])
        if not 0 < len(cells) <= _MOST_CUT_FACES or not remaining:
            break
        mesh = bisected(mesh, cells)
    return misfit.recorded_in(result)
