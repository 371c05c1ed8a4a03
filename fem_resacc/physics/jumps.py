"""Locating the jumps of a function along the edges of cells."""

from collections.abc import Callable, Sequence

import numpy as np

from ..mesh import simplex
from ..mesh.mesh import Mesh
from ..mesh.splitting import Subdivision
from ..util.arrays import Array, batches
from .probing import Surveyed
from .supports import Pieces

_PARTS = 12, 256
"""The range of the number into which a step divides a bracket; most are then free of the jump."""
_STEP_SAMPLES = 4000
"""So many cost no more than the step's Python does."""
_NOISE = 1e-12
"""Of a value, a change that may be rounding."""
_LEAST_MARGIN = 1e-8
"""Nearer to its end, a singularity there would pass for a jump."""
_CERTAIN, _ROUNDING = 1e-9, 1e-15
"""In edge lengths: a change within the first is a jump, even if rounding then makes it flicker."""
_PERSISTS = 0.5
"""The share of a change that must outlast a step, as a jump's does and a slope's does not."""
_BESIDE = 1e-10
"""Along an edge that lies in an interface, rounding makes the value flicker; this far off, not."""
_FEWEST, _MOST = 24, 2**15
"""Samples along one edge."""

Along = Callable[[Array, Array], Array]
"""For some segments and fractions (segment, point) along them, features of the function."""


def _along(surveyed: Surveyed, mesh: Mesh, roots: Array, places: Array, ends: Array) -> Along:
    # A segment of a curved cell is a polynomial curve, much cheaper to evaluate than the cell.
    order = mesh.order if mesh.curved_index[roots].max(initial=-1) >= 0 else 1
    nodes = mesh.positions(roots, simplex.nodes(1, order) @ ends)

    def features(rows: Array, t: Array) -> Array:
        start = nodes[rows, :1]
        x = start + simplex.basis(order, np.stack([1 - t, t], axis=-1)) @ (nodes[rows] - start)
        values = surveyed.coefficient(places[rows], lambda: mesh.embed(x + mesh.origin), False)
        return surveyed.features(values)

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
    excess = np.fmax(np.abs(changes - trend).max(0), 0)
    best = excess.argmax(1)[:, None]
    noise = _NOISE * np.fmax(np.abs(values), 0).max((0, 2))
    return np.take_along_axis(t, best + [0, 1], axis=1), excess.max(1), noise


def _follow(
    along: Along, rows: Array, bracket: Array, parts: int, until: float
) -> tuple[Array, Array]:
    """The segments that hold a jump within their brackets, and where."""
    size, width = np.zeros(len(rows)), np.ptp(bracket, axis=1).max(initial=0)
    while len(rows) and width > until:
        narrower, excess, noise = _narrowed(along, rows, bracket, parts)
        stays = excess > np.maximum(_PERSISTS * size, noise)
        if width > _CERTAIN:
            rows, bracket, size = rows[stays], narrower[stays], excess[stays]
        else:
            bracket = np.where(stays[:, None], narrower, bracket)
        width, parts = width / parts, int(np.clip(_STEP_SAMPLES / max(len(rows), 1), *_PARTS))
    return rows, bracket.mean(1)


def find_jumps(
    surveyed: Surveyed,
    cells: Subdivision,
    pieces: Sequence[Pieces],
    spacing: float,
    margin: float,
) -> tuple[Array, Array]:
    """The edges of some pieces that a jump crosses, and one place on each.

    Edges are sampled at about `spacing`. A jump within a `margin` of an end is left where it is.
    """
    members = np.concatenate([each.cells for each in pieces])
    places = np.concatenate([each.places for each in pieces])
    sides = np.concatenate(
        [np.full(len(each.cells), -1 if each.side is None else each.side) for each in pieces]
    )
    pairs, margin = simplex.subsets(cells.mesh.dim, 2), max(margin, _LEAST_MARGIN)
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
    beside = _along(surveyed, cells.mesh, roots, places[piece], ends + _BESIDE * (centres - ends))
    exact = _along(surveyed, cells.mesh, roots, places[piece], ends)
    counts = (cells.edge_lengths[edges] / spacing).clip(_FEWEST, _MOST)
    counts = _FEWEST * 2 ** np.ceil(np.log2(counts / _FEWEST)).astype(int)
    found, fractions = [np.zeros(0, dtype=int)], [np.zeros(0)]
    for count in np.unique(counts).tolist():
        alike = np.flatnonzero(counts == count)
        for part in batches(len(alike), count, 200_000):
            whole = np.tile([margin, 1 - margin], (part.stop - part.start, 1))
            rows, t = _follow(beside, alike[part], whole, count, _CERTAIN)
            near = (t[:, None] + 1e3 * _BESIDE * np.array([-1, 1.1])).clip(margin, 1 - margin)
            rows, t = _follow(exact, rows, near, _PARTS[0], _ROUNDING)
            found.append(edges[rows])
            fractions.append(t)
    return np.concatenate(found), np.concatenate(fractions)
