"""Giving a mended surface well-shaped triangles, without moving any of the file's vertices.

Cuts leave slivers, and so do the fans with which segmentation tools close necks. Either makes the
solver take many times longer.
"""

from itertools import count

import numpy as np
from scipy.spatial import KDTree

from ...util.arrays import Array
from ..facets import edge_lengths
from .intersections import crossing_pairs
from .repairs import Repair
from .stitching import halved_edges
from .topology import cone_volumes, patches_of
from .triangles import Triangles

# In typical edges: the length from which a thin triangle is split, and up to which edges may grow.
_LONG, _LONGEST = 2.0, 3.0
# A triangle is thin if its longest side is this many times its height.
_THIN = 4.0
# How far new vertices may stray from the surface, over the width of the triangles around them.
_STRAY = 0.02
# Splitting stops at this many times the triangles.
_MOST_GROWTH = 2.5


def evened(surface: Triangles, sides: Array, given: int) -> tuple[Triangles, Array, list[Repair]]:
    """Other triangles for `surface` and their `sides`. The first `given` points stay."""
    turned = (sides[:, 0] < sides[:, 1])[:, None]
    corners = np.where(turned, surface.corners[:, ::-1], surface.corners)
    sides = np.where(turned, sides[:, ::-1], sides)
    typical = float(np.median(edge_lengths(surface.points, surface.topology.edges)))
    split, parents = _without_long_edges(Triangles(surface.points, corners), _LONG * typical)
    used, corners = np.unique(split.corners, return_inverse=True)
    if used[-1] < given:
        return surface, np.where(turned, sides[:, ::-1], sides), []
    centre = split.points[used].mean(0)
    start = split.points[used] - centre
    patches = patches_of(sides + 1, list(surface.labels.values()))[parents]
    points, corners, rows = _collapsed(start / typical, corners, patches, used < given)
    # Scaling there and back would change the last digits of the file's vertices.
    distance, nearest = KDTree(start).query(points * typical)
    stayed = distance[:, None] < 1e-12 * surface.size
    points = np.where(stayed, split.points[used[nearest]], points * typical + centre)
    result = surface.edited(points, corners, np.arange(len(rows)), parents[rows])
    volumes = [
        cone_volumes(version.points[version.corners[sides[old, 1] < 0]] - centre).sum()
        for version, old in ((split, parents), (result, parents[rows]))
    ]
    what, places = "vertices added to even out slivers", points[~stayed[:, 0]]
    changes = volumes[1] - volumes[0], result.areas.sum() - split.areas.sum()
    if not len(places) and abs(changes[0]) > 1e-12 * abs(volumes[0]):
        # Splitting an edge, and merging the new vertex into a third, turns that edge.
        what, places = "edges turned to even out slivers", split.points[used[used >= given]]
    repairs = [Repair(what, len(places), places, *changes)]
    return result, sides[parents[rows]], repairs if len(places) else []


def _collapsed(points: Array, corners: Array, patches: Array, fixed: Array) -> tuple[Array, ...]:
    """Watching for crossings is most of the cost, so it is done only where there have been some."""
    from ..compiled.coarsening import coarsened
    from ..compiled.collapses import Tolerance

    watched = np.zeros(len(points), dtype=bool)
    for attempt in count():
        coarse = coarsened(
            points,
            corners,
            patches,
            Tolerance(_STRAY, 0.0, _STRAY),
            longest=_LONGEST,
            pinned=np.repeat(fixed[:, None], 3, axis=1),
            watched=watched,
        )
        if watched.all():
            break
        changed = (coarse.points[coarse.facets] != points[corners[coarse.rows]]).any(axis=(1, 2))
        wrong = crossing_pairs(coarse.points, coarse.facets, np.inf, changed)
        if not len(wrong):
            break
        places = coarse.points[coarse.facets[wrong].ravel()]
        watched = (KDTree(places).query(points)[0] < _LONGEST) | (attempt > 0)
    return coarse.points, coarse.facets, coarse.rows


def _without_long_edges(surface: Triangles, long: float) -> tuple[Triangles, Array]:
    """Halve the long sides of thin triangles. Also returns the triangle that each was part of."""
    parents = np.arange(len(surface.corners))
    lengths = edge_lengths(surface.points, surface.topology.sides).reshape(-1, 3).max(1)
    thin = lengths**2 > 2 * _THIN * surface.areas
    while len(parents) < _MOST_GROWTH * len(thin):
        lengths = edge_lengths(surface.points, surface.topology.edges)
        edges = surface.topology.edge_of.reshape(-1, 3)
        wanted = np.zeros(len(lengths), dtype=bool)
        wanted[edges[thin[parents]]] = True
        wanted &= lengths > long
        if not wanted.any():
            break
        # A triangle splits once in a round, at the longest of its edges that are due.
        rank = np.argsort(np.argsort(np.where(wanted, lengths, 0)))[edges]
        wanted[edges[rank < rank.max(1)[:, None]]] = False
        surface, old = halved_edges(surface, surface.topology.edges[wanted])
        parents = parents[old]
    return surface, parents
