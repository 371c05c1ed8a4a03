"""Cutting a surface until no triangles cross, in spite of rounding."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ...util.arrays import Array
from ...util.errors import InputError
from ..cells.raw import place
from .cutting import CutFailed, cut
from .defects import MOST_CROSSINGS, flat
from .intersections import crossing_pairs
from .triangles import Triangles

# Sheets that differ by the rounding of six printed digits are one. Relative to the whole surface,
# but never more than a small share of a typical edge.
_CONTACT, _CONTACT_OF_AN_EDGE = 4e-6, 1e-3
# The same for exact work, where distances need only stand clear of double rounding.
_EXACT = 1e-10
# How far vertices are shaken, as shares of their shortest edges, where cuts still disagree.
_SHAKES = (1e-3, 3e-3, 1e-2, 1e-2, 3e-2)


def untangled(surface: Triangles, among: Array | None = None) -> Triangles:
    """`surface`, which is closed, with its triangles meeting only at edges and corners.

    The mask `among` holds a triangle of each pair that may cross, if that is known.
    """
    typical = float(np.sqrt(np.median(surface.areas)))
    contact = min(_CONTACT * surface.size, _CONTACT_OF_AN_EDGE * typical)
    random = np.random.default_rng(0)
    trouble = np.zeros((0, 3))
    for reach, shake in (contact, 0.0), *((_EXACT * surface.size, s) for s in (0.0, *_SHAKES)):
        if shake:
            points = _shaken(surface, trouble, shake, random)
            among = among | (points != surface.points).any(1)[surface.corners].any(1)
            surface = replace(surface, points=points)
        gap = reach / np.ptp(surface.points, axis=0).max()
        pairs = crossing_pairs(surface.points, surface.corners, np.inf, among, gap)
        among = surface.mask(pairs)
        try:
            return _cut_and_checked(surface, pairs, reach) if len(pairs) else surface
        except CutFailed as failure:
            trouble = failure.places
    raise InputError(
        f"Its triangles are too tangled to mend near {place(trouble[0])}. Smooth or remesh it "
        "there, for example in MeshLab or Blender."
    )


def _cut_and_checked(surface: Triangles, pairs: Array, reach: float) -> Triangles:
    result = cut(surface, pairs, reach)
    touched = np.ones(len(result.points), dtype=bool)
    touched[: len(surface.points)] = False
    touched[surface.corners[pairs]] = True
    changed = np.any(touched[result.corners], axis=1)
    wrong = flat(result)
    if not wrong.any():
        wrong[crossing_pairs(result.points, result.corners, MOST_CROSSINGS, changed)] = True
    if wrong.any():
        raise CutFailed(result.centres[wrong])
    return result


def _shaken(surface: Triangles, places: Array, share: float, random: np.random.Generator) -> Array:
    """The points, with those of the triangles at `places` moved out of any special position."""
    corners = surface.points[surface.corners]
    radii = np.linalg.norm(corners - surface.centres[:, None], axis=2).max(1)
    moved = np.unique(surface.corners[KDTree(places).query(surface.centres)[0] <= radii])
    edges = surface.topology.edges
    shortest = np.full(len(surface.points), np.inf)
    np.minimum.at(shortest, edges, np.linalg.norm(np.diff(surface.points[edges], axis=1), axis=2))
    points = surface.points.copy()
    points[moved] += share * shortest[moved, None] * random.uniform(-1, 1, (len(moved), 3))
    return points
