"""Closing cracks, and dropping the triangles that enclose nothing."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ...util.arrays import Array, components, find_rows
from ..facets import edge_lengths
from .defects import flat
from .repairs import MOST_STRAY, STRAYS, Repair
from .segments import points_on
from .triangles import Triangles

# A gap is a crack if it is narrower than this share of the edges along it.
_CRACK = 0.02
# A flap or loose scrap with less than this share of the area is dropped, whatever it could hold.
SCRAP = 0.02
# Each round splits a triangle at its middlemost hanging vertex, so this covers any count.
_ROUNDS = 64


def without_flat(surface: Triangles, height: float) -> tuple[Triangles, list[Repair]]:
    """Dropping them leaves cracks, which `stitched` closes."""
    wrong = flat(surface, height)
    if wrong.all() or not wrong.any():
        return surface, []
    repair = Repair("degenerate triangles dropped", int(wrong.sum()), surface.centres[wrong])
    return surface.subset(~wrong), [repair]


def stitched(surface: Triangles) -> tuple[Triangles, list[Repair]]:
    """Join the rim's vertices that nearly coincide, and split its edges at those that hang."""
    result, places = _rims_welded(surface)
    for _ in range(_ROUNDS):
        edges, vertices = _hanging(result)
        if not len(edges):
            break
        result = result.rejoined(result.points, *split_once(result, edges, vertices))
        places = np.vstack([places, result.points[vertices]])
    places = np.unique(places, axis=0)
    if not len(places):
        return surface, []
    area = result.areas.sum() - surface.areas.sum()
    return result, [Repair("vertices joined across cracks", len(places), places, 0.0, area)]


def halved_edges(surface: Triangles, edges: Array) -> tuple[Triangles, Array]:
    """Halve edges, of which no triangle has two. Also returns each triangle's parent."""
    points = np.vstack([surface.points, surface.points[edges].mean(1)])
    corners, parents = split_once(surface, edges, np.arange(len(surface.points), len(points)))
    return surface.edited(points, corners, np.arange(len(corners)), parents), parents


def split_once(surface: Triangles, edges: Array, vertices: Array) -> tuple[Array, Array]:
    """Split the triangles on each ascending edge at its vertex, but none more than once."""
    edge = find_rows(np.sort(surface.topology.sides, axis=1), edges).reshape(-1, 3)
    rows = np.flatnonzero((edge >= 0).any(1))
    side = (edge[rows] >= 0).argmax(1)
    first, second = surface.corners.copy(), surface.corners[rows]
    first[rows, side] = second[np.arange(len(rows)), (side + 1) % 3] = vertices[edge[rows, side]]
    return np.vstack([first, second]), np.r_[np.arange(len(first)), rows]


def _rim_vertices(surface: Triangles) -> tuple[Array, Array]:
    """The vertices of the rim, and the length of its shortest edge at each."""
    edges, lengths = surface.rim
    rim, local = np.unique(edges, return_inverse=True)
    shortest = np.full(len(rim), np.inf)
    np.minimum.at(shortest, local, lengths[:, None])
    return rim, shortest


def _rims_welded(surface: Triangles) -> tuple[Triangles, Array]:
    rim, shortest = _rim_vertices(surface)
    distances, nearest = KDTree(surface.points[rim]).query(surface.points[rim], min(8, len(rim)))
    i, k = np.nonzero(distances < _CRACK * np.minimum(shortest[:, None], shortest[nearest]))
    site = components(len(rim), i, nearest[i, k])
    number = np.arange(len(surface.points))
    number[rim] = rim[np.unique(site, return_index=True)[1][site]]
    moved = rim[number[rim] != rim]
    return surface.rejoined(surface.points, number[surface.corners]), surface.points[moved]


def _hanging(surface: Triangles) -> tuple[Array, Array]:
    """Edges of the rim, each with a vertex of the rim that lies on it."""
    edges, lengths = surface.rim
    if not len(edges):
        return edges, np.zeros(0, dtype=int)
    rim, shortest = _rim_vertices(surface)
    edge, on_edge, shares = points_on(surface.points[edges], surface.points[rim], _CRACK * lengths)
    ends, vertex = surface.points[edges[edge]], rim[on_edge]
    gaps = surface.points[vertex] - ends[:, 0] - shares[:, None] * (ends[:, 1] - ends[:, 0])
    room = np.minimum(shortest[on_edge], np.minimum(shares, 1 - shares) * lengths[edge])
    hangs = (np.linalg.norm(gaps, axis=1) < _CRACK * room) & (vertex[:, None] != edges[edge]).all(1)
    trios = np.sort(np.column_stack([edges[edge], vertex]), axis=1)
    hangs &= find_rows(trios, np.sort(surface.corners, axis=1)) < 0
    order = np.flatnonzero(hangs)[np.argsort(np.abs(shares[hangs] - 0.5))]
    chosen = order[np.unique(edge[order], return_index=True)[1]]
    return edges[edge[chosen]], vertex[chosen]


def without_flaps(surface: Triangles) -> tuple[Triangles, list[Repair]]:
    """Drop the small or flat sheets that hang from a junction and end in the open."""
    places, area = [np.zeros((0, 3))], 0.0
    while (flaps := _flaps(surface)).any():
        places.append(surface.centres[flaps])
        area -= surface.areas[flaps].sum()
        threads = np.vstack([surface.threads, surface.topology.sides[flaps.repeat(3)]])
        surface = replace(surface.subset(~flaps), threads=threads)
    where = np.concatenate(places)
    repairs = [Repair(STRAYS, len(where), where, 0.0, area)]
    return surface, repairs if len(where) else []


def _flaps(surface: Triangles) -> Array:
    topology = surface.topology
    sheets, degree = topology.sheets, topology.side_degree
    lengths = edge_lengths(surface.points, topology.sides).reshape(-1, 3)
    free, held = (np.bincount(sheets, (lengths * on).sum(1)) for on in (degree == 1, degree > 2))
    areas = np.bincount(sheets, surface.areas)
    # A sheet with a hole in it has far more area than its rim could span.
    slight = (areas < SCRAP * areas.sum()) & (areas < (free + held) ** 2 / 4)
    # A wall with a hole in it is flat too, but is held along most of its rim.
    slight |= surface.flat_sheets & (free > held) & (areas < MOST_STRAY * areas.sum())
    hanging = (free > 0) & (held > 0) & (slight | (np.bincount(sheets) <= 2))
    # Of sheets that meet, the most open goes first, which may leave the others closed.
    rank = np.argsort(np.argsort(np.where(hanging, free / (free + held).clip(1e-300), -1)))
    best = np.zeros(len(topology.degree), dtype=int)
    np.maximum.at(best, topology.edge_of, rank[sheets].repeat(3))
    hanging[sheets[(best[topology.edge_of].reshape(-1, 3) > rank[sheets, None]).any(1)]] = False
    return hanging[sheets]
