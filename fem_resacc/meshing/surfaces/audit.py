"""Measuring what mending changed, from the file's triangles and the mended ones alone.

The file's generalised winding number (Jacobson, Kavan and Sorkine-Hornung, 2013) should be 1 in the
domain and 0 outside. It is a sum over triangles, so those that both surfaces have cancel, and the
cost is that of the few that differ.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ...util.arrays import Array, batches
from ..facets import area_vectors, unit
from .chambers import SKEW, chambers_at, ray_hits
from .topology import cone_volumes
from .triangles import Triangles

# Triangles are one if their centres are this near, in their widths, and their normals have this
# cosine. Closing a crack moves them by less.
_NEAR, _PARALLEL = 0.05, 0.9
# Lines through the triangles that differ, and points on those, measure a volume to about a tenth.
_LINES, _POINTS = 2000, 200
# Beside a flat cap the winding number is off by up to a half, and beside a bent one by more.
_CLEAR = 0.75


@dataclass(frozen=True)
class Difference:
    corners: Array
    """The triangles, by their coordinates, that wind around what was lost and against gains."""
    dropped: Triangles
    """The file's triangles that have the same region on both sides, or none."""

    def volumes(self, least: float) -> tuple[Array, Array]:
        """Places, with the volume gained that each stands for. Empty if all is under `least`."""
        places, volumes = _stretches(self.corners)
        total = volumes.sum()
        if total <= least:
            return places[:0], volumes[:0]
        places = places[np.searchsorted(np.cumsum(volumes), total * _evenly(_POINTS))]
        windings = winding_numbers(places, self.corners)
        clear = np.abs(windings) > _CLEAR
        return places[clear], -np.round(windings[clear]) * total / _POINTS


def difference(given: Triangles, mended: Triangles, sides: Array) -> Difference:
    """`sides` has the region behind and the one in front of each mended triangle, or -1."""
    given = given.facing_alike()
    before, after = given.points[given.corners], mended.points[mended.corners]
    normals, reach = unit(area_vectors(before)), _NEAR * np.sqrt(given.areas)
    distances, twins = KDTree(mended.centres, balanced_tree=False).query(given.centres)
    cosines = (normals * unit(area_vectors(after))[twins]).sum(1)
    kept = (distances < reach) & (np.abs(cosines) > _PARALLEL)
    beside = np.where(cosines[:, None] > 0, sides[twins], sides[twins, ::-1])
    probes = given.centres[~kept, None] + (reach[:, None] * normals)[~kept, None] * [[-1], [1]]
    beside[~kept] = chambers_at(probes.reshape(-1, 3), after, sides + 1).reshape(-1, 2) - 1
    dropped = beside[:, 0] == beside[:, 1]
    # A wall between two regions does not bound the domain.
    walls = (beside >= 0).all(1) & ~dropped
    old = np.where(kept | walls, 0, _outward(given, beside >= 0))
    new = np.where(mended.mask(twins[kept]), 0, (sides >= 0) @ [1, -1])
    corners = [before[old > 0], before[old < 0, ::-1], after[new < 0], after[new > 0, ::-1]]
    return Difference(np.concatenate(corners), Triangles(given.points, given.corners[dropped]))


def winding_numbers(places: Array, corners: Array) -> Array:
    """The triangles' solid angles (Van Oosterom and Strackee, 1983), over that of a sphere."""
    result = np.zeros(len(places))
    for part in batches(len(corners), 9 * len(places)):
        a, b, c = arms = corners[part].swapaxes(0, 1)[:, None] - places[:, None]
        x, y, z = np.linalg.norm(arms, axis=-1)
        cosines = x * y * z + np.vecdot(a, b) * z + np.vecdot(b, c) * x + np.vecdot(c, a) * y
        result += np.arctan2(np.vecdot(a, np.cross(b, c)), cosines).sum(1)
    return result / (2 * np.pi)


def _outward(given: Triangles, filled: Array) -> Array:
    """1 for the triangles whose sheet faces out of the domain, and -1 for the others.

    A file's own facing means nothing. A sheet that bounds the domain nowhere is taken to have been
    a cavity if it lies in the domain, and else a body; if it is flat it held nothing, and gets 0.
    """
    sheets, areas = given.topology.sheets, given.areas
    middles = np.column_stack(
        [np.bincount(sheets, x) / np.bincount(sheets) for x in given.centres.T]
    )
    volumes = np.bincount(sheets, cone_volumes(given.points[given.corners] - middles[sheets, None]))
    volumes[given.flat_sheets] = 0
    outside = np.bincount(sheets, np.where(filled.any(1), -areas, areas))
    votes = np.bincount(sheets, areas * (filled @ [1, -1]))
    return np.sign(np.where(votes == 0, volumes * outside, votes))[sheets]


def _stretches(corners: Array) -> tuple[Array, Array]:
    """A place in each stretch of some parallel lines that is wound around, and its volume."""
    shadows = np.abs(area_vectors(corners) @ SKEW[:, 2])
    if not shadows.any():
        return np.zeros((0, 3)), np.zeros(0)
    random = np.random.default_rng(0)
    rows = np.searchsorted(np.cumsum(shadows), shadows.sum() * _evenly(_LINES))
    starts = np.einsum("lc,lca->la", random.dirichlet([1, 1, 1], _LINES), corners[rows])
    starts -= 2 * np.ptp(corners, axis=(0, 1)).max() * SKEW[:, 2]
    line, _, distances, leaving = ray_hits(starts, corners)
    order = np.lexsort([distances, line])
    line, distances, steps = line[order], distances[order], np.where(leaving[order], -1, 1)
    # Counted from the two ends of a line, the windings differ if it passes through a hole.
    totals = np.bincount(line, steps)
    forward = np.cumsum(steps) - (np.cumsum(totals) - totals)[line]
    wound = np.flatnonzero(forward * (forward - totals[line]) > 0)
    line, hits, lengths = line[wound], np.bincount(line), np.diff(distances)[wound]
    along = distances[wound] + lengths * random.random(len(wound))
    # A line is as likely to be drawn as it has hits.
    return starts[line] + along[:, None] * SKEW[:, 2], lengths * shadows.sum() / _LINES / hits[line]


def _evenly(count: int) -> Array:
    return (np.arange(count) + 0.5) / count
