"""A map on a surface in space. Matplotlib gives each triangle there a single colour."""

from typing import Any

import numpy as np

from ..util.arrays import Array, row_ids
from . import style
from .colouring import Colours
from .surfaces import TOWARD_VIEWER, draw_triangles

_MOST_TRIANGLES = 60_000
"""Matplotlib sorts and draws about this many in two seconds."""
_STEP = 1 / 60
"""The share of the colour scale that one triangle may span."""
_OBLIQUE = 0.35
"""How much of the usual view is kept when turning toward the map's features."""
_RELIEF = 0.45
"""Full shading would be mistaken for the map's own colours."""


def paint(
    ax: Any, points: Array, cells: Array, values: Array, colours: Colours, may_turn: bool
) -> Any:
    """Returns what a colour bar needs."""
    from matplotlib.cm import ScalarMappable

    scale = ScalarMappable(**colours.scale)
    shades = np.asarray(scale.norm(values.clip(*colours.levels[[0, -1]])))
    corners = _finer(_coarser(np.column_stack([points, shades]), cells))
    view = _best_view(corners) if may_turn or not style.in_space(ax) else TOWARD_VIEWER
    if may_turn and style.in_space(ax):
        ax.view_init(*np.degrees([np.arcsin(view[2]), np.arctan2(view[1], view[0])]))
    draw_triangles(ax, corners[..., :3], scale.cmap(corners[..., 3].mean(1)), view, _RELIEF)
    return scale


def _coarser(nodes: Array, cells: Array) -> Array:
    """The corners of at most `_MOST_TRIANGLES`, from merging the nodes in each box of a lattice."""
    places, boxes = nodes[:, :3] - nodes[:, :3].min(0), 1000.0
    merged, kept = nodes, cells
    while len(kept) > _MOST_TRIANGLES:
        box = row_ids((places * boxes / places.max()).astype(np.int64))
        merged = np.column_stack([np.bincount(box, each) for each in nodes.T])
        merged, kept = merged / np.bincount(box)[:, None], box[cells]
        kept = kept[(kept != np.roll(kept, 1, axis=1)).all(1)]
        boxes *= min(0.8, np.sqrt(_MOST_TRIANGLES / len(kept)))
    return merged[kept]


def _finer(corners: Array) -> Array:
    """Quarter the triangles over which the colour changes most, as far as there is room."""
    while True:
        spans = np.ptp(corners[..., 3], axis=1)
        room = (_MOST_TRIANGLES - len(corners)) // 3
        wide = np.argsort(-spans)[: min(room, np.count_nonzero(spans > _STEP))]
        if not len(wide):
            return corners
        own = corners[wide]
        six = np.concatenate([own, (own + np.roll(own, -1, axis=1)) / 2], axis=1)
        quarters = six[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]].reshape(-1, 3, 4)
        corners = np.concatenate([np.delete(corners, wide, axis=0), quarters])


def _best_view(corners: Array) -> Array:
    """Toward the side on which the map differs most from its median."""
    middles = corners.mean(1)
    normals = np.cross(*(corners[:, 1:, :3] - corners[:, :1, :3]).swapaxes(0, 1))
    areas = np.linalg.norm(normals, axis=1)
    offsets = middles[:, :3] - areas @ middles[:, :3] / areas.sum()
    outward = (normals * offsets).sum(1) + 1e-6 * np.ptp(offsets) * (normals @ TOWARD_VIEWER)
    median = np.quantile(middles[:, 3], 0.5, weights=areas, method="inverted_cdf")
    weights = (middles[:, 3] - median) ** 2
    toward = (weights * np.sign(outward)) @ normals / max(weights @ areas, 1e-300)
    view = toward + _OBLIQUE * TOWARD_VIEWER
    length = np.linalg.norm(view)
    return view / length if length > _OBLIQUE / 2 else TOWARD_VIEWER
