"""Capping the holes in a surface."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ...util.arrays import Array, batches, find_rows, holders
from ...util.errors import InputError
from ..cells.raw import place
from ..facets import area_vectors
from ..triangulation import Tangled, plane_axes, ring, triangulated
from .repairs import Repair
from .stitching import SCRAP
from .topology import Adjacency
from .triangles import Triangles

# A piece whose cap has this share of its own area is a sheet, with no inside to speak of.
_SHEET = 0.95
# Limits the points across a cap, however short the edges of its rim.
_MOST_ACROSS = 40


def capped(surface: Triangles) -> tuple[Triangles, list[Repair]]:
    """`surface` with a cap on each hole, and without loose scraps."""
    topology = surface.topology
    rims = _rims(topology)
    if not rims:
        return surface, []
    side_of = holders(topology.edge_of[:, None])[0]
    steps = np.concatenate([np.column_stack([rim, np.roll(rim, -1)]) for rim in rims])
    sides = side_of[find_rows(np.sort(steps, axis=1), topology.edges)]
    starts = np.cumsum([0] + [len(rim) for rim in rims])[:-1]
    along = np.add.reduceat(np.where(topology.sides[sides, 0] == steps[:, 0], 1, -1), starts)
    count, inner, caps, areas = len(surface.points), [], [], []
    for rim, same_way in zip(rims, along > 0):
        # A cap faces the way its surface does if it runs against it along their rim.
        rim = rim[::-1] if same_way else rim
        points, triangles = _cap(surface.points[rim])
        inner.append(points[len(rim) :])
        caps.append(np.r_[rim, count + np.arange(len(inner[-1]))][triangles])
        areas.append(np.linalg.norm(area_vectors(points[triangles]), axis=1).sum())
        count += len(inner[-1])
    owners = topology.pieces[sides[starts] // 3]
    scraps = _scraps(surface, owners, np.array(areas))
    kept, loose = np.flatnonzero(~scraps[owners]), scraps[topology.pieces]
    ends = len(surface.corners) + np.cumsum([len(cap) for cap in caps])
    result = replace(
        surface,
        points=np.vstack([surface.points, *inner]),
        corners=np.vstack([surface.corners, *caps]),
        caps=surface.caps + tuple(np.arange(ends[i] - len(caps[i]), ends[i]) for i in kept),
    )
    result = result.subset(np.r_[~loose, np.repeat(~scraps[owners], [len(cap) for cap in caps])])
    centres = np.array([surface.points[rims[i]].mean(0) for i in kept]).reshape(-1, 3)
    lost = -surface.areas[loose].sum()
    repairs = [
        Repair("holes capped", len(kept), centres, 0.0, sum(areas[i] for i in kept)),
        Repair("stray triangles dropped", int(loose.sum()), surface.centres[loose], 0.0, lost),
    ]
    return result.rejoined(result.points, result.corners), [r for r in repairs if r.count]


def _scraps(surface: Triangles, owners: Array, cap_areas: Array) -> Array:
    """Which pieces are small open sheets. Refuses a large one, or one with a name of its own."""
    pieces = surface.topology.pieces
    areas = np.bincount(pieces, surface.areas)
    sheets = np.zeros(len(areas), dtype=bool)
    sheets[owners[cap_areas > _SHEET * areas[owners]]] = True
    on_sheet = sheets[pieces]
    named = [name for name, rows in surface.labels.items() if len(rows) and on_sheet[rows].all()]
    if named or areas[sheets].sum() > SCRAP * areas.sum():
        rim = (surface.topology.side_degree == 1) & on_sheet[:, None]
        where = surface.points[surface.topology.sides[rim.argmax()]].mean(0)
        subject = f"The surface {named[0]!r}" if named else "The surface"
        raise InputError(
            f"{subject} is not closed: it has {rim.sum()} open edges (near {place(where)}), and is "
            "too flat to enclose anything if capped. For a search on the surface itself, pass "
            "membrane=True; to mark a patch, use with_patch."
        )
    return sheets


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
