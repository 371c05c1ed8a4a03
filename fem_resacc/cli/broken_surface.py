"""A picture of where a refused surface needs repair."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from ..arrays import Array, row_ids
from ..domains.files import reading, surface
from ..domains.files.intersections import crossing_pairs
from ..domains.files.limits import MOST_TRIANGLES
from ..errors import InputError
from ..plot import style
from ..plot.surfaces import draw_triangles

_MOST_CROSSINGS = 1000


def picture_of_defects(file: Path) -> Callable[[], style.Axes] | None:
    """What draws the surface in `file`; None if the file holds none that can be parsed."""
    try:
        raw = reading._read_mesh(file, None)
        if raw.dim != 2 or raw.points.shape[1] != 3:
            return None
        listed = [surface._triangles(raw.points, block).cells for block in raw.of_dim(2)]
    except InputError:
        return None
    triangles = np.sort(surface._joined(raw.points, np.concatenate(listed)), axis=1)
    triangles = np.unique(triangles[np.diff(triangles).all(1)], axis=0)
    return partial(_draw, raw.points, triangles) if 0 < len(triangles) <= MOST_TRIANGLES else None


def _draw(points: Array, triangles: Array) -> style.Axes:
    edges = surface._edges(triangles)
    _, first, degree = np.unique(row_ids(edges), return_index=True, return_counts=True)
    middles = points[edges[first]].mean(1)
    places = {"open edges": middles[degree == 1], "non-manifold edges": middles[degree > 2]}
    if (degree == 2).all():
        pairs = crossing_pairs(points, triangles, _MOST_CROSSINGS)
        places["self-intersections"] = points[triangles[pairs[:, 0]]].mean(1)
    ax = style.axes(None, space=True)
    draw_triangles(ax, points[triangles], np.tile([0.55, 0.6, 0.65, 0.2], (len(triangles), 1)))
    for number, (name, marks) in enumerate(places.items()):
        if len(marks):
            ax.plot(*marks.T, ".", color=style.colour(number + 1), label=name, zorder=10)
    style.legend(ax, beside=True)
    return ax
