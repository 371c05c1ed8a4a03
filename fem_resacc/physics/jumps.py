"""Locating the jumps of a function along the edges of cells."""

from collections.abc import Callable

import numpy as np

from ..mesh import simplex
from ..mesh.splitting import Subdivision
from ..util.arrays import Array, batches
from .probing import Surveyed

_PARTS = 12
"""Into how many a bracket is divided at each step; most are then free of the jump."""
_STEPS = 14
"""Enough of those to reach rounding."""
_PERSISTS = 0.5
"""The share of a change that must outlast a step, as a jump's does and a slope's does not."""
_BESIDE = 1e-10
"""Along an edge that lies in an interface, rounding makes the value flicker; this far off, not."""
_FEWEST, _MOST = 24, 2**15
"""Samples along one edge."""

Along = Callable[[Array, Array], Array]
"""For some segments and fractions (segment, point) along them, features of the function."""


def _along(
    surveyed: Surveyed, cells: Subdivision, roots: Array, places: Array, ends: Array
) -> Along:
    def features(rows: Array, t: Array) -> Array:
        start, step = ends[rows, :1], ends[rows, 1:] - ends[rows, :1]
        x = cells.mesh.coordinates(roots[rows], start + t[..., None] * step)
        return surveyed.features(surveyed.coefficient(places[rows], lambda: x))

    return features


def _narrowed(along: Along, rows: Array, bracket: Array, parts: int) -> tuple[Array, Array, Array]:
    """The part of each bracket whose change stands out most from the trend; by how much; noise."""
    t = bracket[:, :1] + (bracket[:, 1:] - bracket[:, :1]) * np.linspace(0, 1, parts + 1)
    values = along(rows, t)
    changes = np.diff(values)
    padded = np.concatenate([changes[..., 2:3], changes, changes[..., -3:-2]], axis=2)
    before, after = padded[..., :-2], padded[..., 2:]
    # The median of three neighbours follows a slope and ignores a jump.
    trend = np.clip(changes, np.minimum(before, after), np.maximum(before, after))
    excess = np.abs(changes - trend).max(0)
    best = excess.argmax(1)[:, None]
    noise = 1e-12 * np.abs(values).max((0, 2))
    return np.take_along_axis(t, best + [0, 1], axis=1), excess.max(1), noise


def _follow(along: Along, rows: Array, bracket: Array, parts: int) -> tuple[Array, Array]:
    """The segments that hold a jump within their brackets, and where."""
    size = np.zeros(len(rows))
    for step in range(_STEPS):
        if not len(rows) or (bracket[:, 1] - bracket[:, 0]).max() < 1e-15:
            break
        bracket, excess, noise = _narrowed(along, rows, bracket, _PARTS if step else parts)
        stays = excess > np.maximum(_PERSISTS * size, noise)
        rows, bracket, size = rows[stays], bracket[stays], excess[stays]
    return rows, bracket.mean(1)


def find_jumps(
    surveyed: Surveyed,
    cells: Subdivision,
    suspects: tuple[Array, Array, Array],
    spacing: float,
    margin: float,
) -> tuple[Array, Array]:
    """The edges of some pieces (cells, sides, places) that a jump crosses, and one place on each.

    Edges are sampled at about `spacing`. A jump within a `margin` of an end is left where it is.
    """
    members, sides, places = suspects
    pairs = simplex.subsets(cells.mesh.dim, 2)
    piece, local = np.nonzero((pairs != sides[:, None, None]).all(2))
    edges, source = (
        cells.edge_ids[members[piece], local],
        surveyed.coefficient.source[places[piece]],
    )
    first = np.unique(edges * (source.max(initial=0) + 1) + source, return_index=True)[1]
    piece, local, edges = piece[first], local[first], edges[first]
    corners, roots = cells.corners[members[piece]], cells.root[members[piece]]
    ends = np.take_along_axis(corners, pairs[local][..., None], axis=1)
    own = (np.arange(corners.shape[1]) != sides[piece, None])[..., None]
    centres = (corners * own).sum(1, keepdims=True) / own.sum(1, keepdims=True)
    beside = _along(surveyed, cells, roots, places[piece], ends + _BESIDE * (centres - ends))
    exact = _along(surveyed, cells, roots, places[piece], ends)
    counts = (cells.edge_lengths[edges] / spacing).clip(_FEWEST, _MOST)
    counts = _FEWEST * 2 ** np.ceil(np.log2(counts / _FEWEST)).astype(int)
    found, fractions = [np.zeros(0, dtype=int)], [np.zeros(0)]
    for count in np.unique(counts).tolist():
        alike = np.flatnonzero(counts == count)
        for part in batches(len(alike), count, 200_000):
            whole = np.tile([margin, 1 - margin], (part.stop - part.start, 1))
            rows, t = _follow(beside, alike[part], whole, count)
            near = (t[:, None] + 1e3 * _BESIDE * np.array([-1, 1.1])).clip(margin, 1 - margin)
            rows, t = _follow(exact, rows, near, _PARTS)
            found.append(edges[rows])
            fractions.append(t)
    return np.concatenate(found), np.concatenate(fractions)
