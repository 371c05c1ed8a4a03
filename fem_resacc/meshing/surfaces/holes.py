"""Capping the holes in a surface."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from ...util.arrays import Array, batches, find_rows, holders
from ...util.errors import InputError
from ..cells.raw import place
from ..facets import area_vectors, unit
from ..triangulation import Tangled, plane_axes, ring, triangulated
from .repairs import MOST_CHANGE, MOST_STRAY, STRAYS, Repair
from .stitching import SCRAP
from .topology import Adjacency, cone_volumes
from .triangles import SHEET, Triangles

# A piece whose cap has this share of its area is shallower than a hemisphere. It is a copy of part
# of a larger one if this share of its triangles lie on that: this near, in their widths.
_SHALLOW, _MOSTLY, _ON = 0.5, 0.9, 0.25
# Fins with less than this share of the area hold no more than a crumb does.
_LEAST_BAG = 5e-3
# Limits the points across a cap, however short the edges of its rim.
_MOST_ACROSS = 40


@dataclass(frozen=True)
class _Cap:
    points: Array
    """Those of the rim, and then its own."""
    triangles: Array
    rim: Array
    """The rim's vertices in the surface."""
    piece: int

    @property
    def area(self) -> float:
        return float(np.linalg.norm(area_vectors(self.points[self.triangles]), axis=1).sum())


def capped(surface: Triangles) -> tuple[Triangles, list[Repair]]:
    """`surface` with a cap on each hole, and without loose scraps."""
    caps = _caps(surface)
    if not caps:
        return surface, []
    spans = _spans(surface, caps)
    copies = _copies(surface, spans > _SHALLOW)
    scraps = (spans > SHEET) | copies
    loose = scraps[surface.topology.pieces]
    if not loose.any():
        return _with_caps(surface, caps)
    _check_scraps(surface, caps, scraps, copies)
    strays = Repair(
        STRAYS, int(loose.sum()), surface.centres[loose], 0, -surface.areas[loose].sum()
    )
    result, repairs = _with_caps(surface.subset(~loose), [c for c in caps if not scraps[c.piece]])
    return result, [*repairs, strays]


def capped_bags(surface: Triangles, fins: Array) -> tuple[Triangles, list[Repair]]:
    """Cap the holes in `fins`, the triangles that have the same space on both sides.

    Such a hole has no open edge, since other triangles meet at its rim.
    """
    if not fins.any():
        return surface, []
    part = surface.subset(fins)
    caps = _caps(part)
    if not caps:
        return surface, []
    areas = np.bincount(part.topology.pieces, part.areas)
    bags = (_spans(part, caps) < SHEET) & (areas > _LEAST_BAG * surface.areas.sum())
    return _with_caps(surface, [cap for cap in caps if bags[cap.piece]])


def _caps(surface: Triangles) -> list[_Cap]:
    topology = surface.topology
    rims = _rims(topology)
    if not rims:
        return []
    side_of = holders(topology.edge_of[:, None])[0]
    steps = np.concatenate([np.column_stack([rim, np.roll(rim, -1)]) for rim in rims])
    sides = side_of[find_rows(np.sort(steps, axis=1), topology.edges)]
    starts = np.cumsum([0] + [len(rim) for rim in rims])[:-1]
    along = np.add.reduceat(np.where(topology.sides[sides, 0] == steps[:, 0], 1, -1), starts)
    # A cap faces the way its surface does if it runs against it along their rim.
    rims = [rim[::-1] if same_way else rim for rim, same_way in zip(rims, along > 0)]
    pieces = topology.pieces[sides[starts] // 3]
    return [_Cap(*_cap(surface.points[rim]), rim, piece) for rim, piece in zip(rims, pieces)]


def _with_caps(surface: Triangles, caps: list[_Cap]) -> tuple[Triangles, list[Repair]]:
    if not caps:
        return surface, []
    points, corners, rows = [surface.points], [surface.corners], []
    vertices, triangles = len(surface.points), len(surface.corners)
    for cap in caps:
        points.append(cap.points[len(cap.rim) :])
        corners.append(np.r_[cap.rim, vertices + np.arange(len(points[-1]))][cap.triangles])
        rows.append(triangles + np.arange(len(cap.triangles)))
        vertices, triangles = vertices + len(points[-1]), triangles + len(cap.triangles)
    result = replace(
        surface, points=np.vstack(points), corners=np.vstack(corners), caps=(*surface.caps, *rows)
    )
    centres = np.array([surface.points[cap.rim].mean(0) for cap in caps])
    repair = Repair("holes capped", len(caps), centres, 0.0, sum(cap.area for cap in caps))
    return result.rejoined(result.points, result.corners), [repair]


def _spans(surface: Triangles, caps: list[_Cap]) -> Array:
    """For each piece, the area of its largest cap over its own."""
    areas = np.bincount(surface.topology.pieces, surface.areas)
    spans = np.zeros(len(areas))
    np.maximum.at(spans, [cap.piece for cap in caps], [cap.area for cap in caps])
    return spans / areas.clip(1e-300)


def _copies(surface: Triangles, shallow: Array) -> Array:
    """Which of the `shallow` pieces lie on another. Capped, they would hollow that out."""
    pieces = surface.topology.pieces
    rows, others = np.flatnonzero(shallow[pieces]), np.flatnonzero(~shallow[pieces])
    if not len(rows) or not len(others):
        return np.zeros_like(shallow)
    distances, nearest = KDTree(surface.centres[others]).query(surface.centres[rows])
    below = surface.points[surface.corners[others[nearest]]]
    heights = np.vecdot(surface.centres[rows] - below[:, 0], unit(area_vectors(below)))
    widths = np.sqrt(surface.areas[others[nearest]])
    on = (np.abs(heights) < _ON * widths) & (distances < 2 * widths)
    return np.bincount(pieces[rows], on, len(shallow)) > _MOSTLY * np.bincount(pieces)


def _check_scraps(surface: Triangles, caps: list[_Cap], scraps: Array, copies: Array) -> None:
    """Refuse to drop pieces that are large, would hold much under their caps, or have a name."""
    pieces, centre = surface.topology.pieces, surface.centres.mean(0)
    volumes = np.bincount(pieces, cone_volumes(surface.points[surface.corners] - centre))
    for cap in caps:
        volumes[cap.piece] += cone_volumes(cap.points[cap.triangles] - centre).sum()
    on_sheet = scraps[pieces]
    share = surface.areas[on_sheet].sum() / surface.areas.sum()
    roomy = np.abs(volumes[scraps & ~copies]).sum() > MOST_CHANGE * np.abs(volumes).sum()
    named = [
        name
        for name, rows in surface.labels.items()
        if len(rows) and on_sheet[rows].all() and name not in surface.secondary
    ]
    if named or share > MOST_STRAY or (roomy and share > SCRAP):
        rim = (surface.topology.side_degree == 1) & on_sheet[:, None]
        where = surface.points[surface.topology.sides[rim.argmax()]].mean(0)
        subject = f"The surface {named[0]!r}" if named else "The surface"
        raise InputError(
            f"{subject} is not closed: it has {rim.sum()} open edges (near {place(where)}), and is "
            "too flat to enclose anything if capped. For a search on the surface itself, pass "
            "membrane=True; to mark a patch, use with_patch."
        )


def _rims(topology: Adjacency) -> list[Array]:
    """The open edges as loops of vertices, none of which meets itself."""
    neighbours: dict[int, list[int]] = {}
    for a, b in _closed_up(topology):
        neighbours.setdefault(a, []).append(b)
        neighbours.setdefault(b, []).append(a)
    loops = []
    for start in neighbours:
        path = {start: None}
        while neighbours[here := next(reversed(path))]:
            there = next((v for v in neighbours[here] if v in path), neighbours[here][-1])
            neighbours[here].remove(there)
            neighbours[there].remove(here)
            if there in path:
                loop = [there]
                while next(reversed(path)) != there:
                    loop.append(path.popitem()[0])
                loops.append(np.array(loop))
            path[there] = None
    return [loop for loop in loops if len(loop) > 2]


def _closed_up(topology: Adjacency) -> list[tuple[int, int]]:
    """The open edges, and where a rim ends at a junction, the shortest way on along that."""
    free = topology.edges[topology.degree == 1]
    edges = {(a, b) for a, b in free.tolist()}
    loose = set(np.flatnonzero(np.bincount(free.ravel()) % 2).tolist())
    if loose:
        import networkx as nx

        odd = (topology.degree > 1) & (topology.degree % 2 == 1)
        junctions = nx.Graph(topology.edges[odd].tolist())
        while loose:
            paths = nx.single_source_shortest_path(junctions, loose.pop())
            path = min((paths[end] for end in loose & paths.keys()), key=len)
            loose.remove(path[-1])
            edges ^= {(min(step), max(step)) for step in zip(path, path[1:])}
    return sorted(edges)


def _cap(rim: Array) -> tuple[Array, Array]:
    """Points, the rim's first, and triangles of about the size of its edges."""
    count, centre = len(rim), rim.mean(0)
    if count == 3:
        return rim, np.array([[0, 1, 2]])
    segments = ring(count)
    normal = np.cross(*(rim - centre)[segments.T]).sum(0)
    if normal.any():
        axes = plane_axes(normal)
        outline = (rim - centre) @ axes
        flat = np.vstack([outline, _lattice(outline)])
        with suppress(Tangled):
            triangles = triangulated(flat @ [1, 1j], segments, only_inside=True)
            used, triangles = np.unique(triangles, return_inverse=True)
            inner = flat[used[count:]]
            heights = _spanning(rim - centre - outline @ axes.T, outline, inner)
            return np.vstack([rim, centre + inner @ axes.T + heights]), triangles
    # Seen from every side the rim may cross itself. Any crossings of this cone are cut later.
    return np.vstack([rim, centre]), np.column_stack([segments, np.full(count, count)])


def _lattice(outline: Array) -> Array:
    """A triangular lattice over the outline's box, less the points close to the outline."""
    along = np.roll(outline, -1, axis=0) - outline
    low, high = outline.min(0), outline.max(0)
    step = max(1.5 * np.linalg.norm(along, axis=1).mean(), (high - low).max() / _MOST_ACROSS)
    i, j = np.mgrid[-_MOST_ACROSS : _MOST_ACROSS + 1, -_MOST_ACROSS : _MOST_ACROSS + 1]
    points = step * np.column_stack([(i + j % 2 / 2).ravel(), 3**0.5 / 2 * j.ravel()])
    points = points[((points > low) & (points < high)).all(1)]
    shares = np.linspace(0, 1, 3 + int(3 * np.linalg.norm(along, axis=1).max() / step))
    samples = (outline + shares[:, None, None] * along).reshape(-1, 2)
    return points[KDTree(samples).query(points)[0] > step / 2]


def _spanning(values: Array, outline: Array, points: Array) -> Array:
    """Values on the outline carried inside, much as a soap film would."""
    result = np.zeros((len(points), values.shape[1]))
    spans = np.linalg.norm(np.roll(outline, 1, 0) - np.roll(outline, -1, 0), axis=1)
    for part in batches(len(points), 2 * len(outline)):
        weights = spans / ((points[part, None] - outline) ** 2).sum(-1)
        result[part] = weights @ values / weights.sum(1)[:, None]
    return result
