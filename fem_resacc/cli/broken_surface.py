"""Pictures of where a domain was mended, and of where a refused surface needs it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .. import plot
from ..domains.domain import Domain
from ..io.reading import read_raw
from ..meshing.surfaces.defects import find_defects
from ..meshing.surfaces.triangles import Triangles, joined
from ..plot import style
from ..plot.surfaces import draw_triangles
from ..util.errors import InputError

_MARKERS = "o^Dv*PX"


def draw_repaired(domain: Domain) -> style.Axes:
    """The domain, with a mark on each place that was mended."""
    ax = plot.domain(domain)
    axes = 3 if style.in_space(ax) else 2
    for number, repair in enumerate(domain.repairs):
        if repair.places.size and repair.places.shape[1] >= axes:
            label = style.plain(f"{repair.what} ({repair.count:,})")
            look: dict[str, Any] = {
                "markersize": 5,
                "markeredgecolor": "black",
                "markeredgewidth": 0.5,
            }
            colour = style.colour(len(domain.boundaries) + number)
            marker = _MARKERS[number % len(_MARKERS)]
            ax.plot(
                *repair.places.T[:axes],
                marker,
                color=colour,
                label=label,
                zorder=10 + 1 / len(repair.places),
                **look,
            )
    if domain.repairs:
        style.legend(ax, beside=True)
    return ax


def picture_of_defects(file: Path) -> Callable[[], style.Axes] | None:
    """What draws the surface in `file`; None if the file holds none that can be parsed."""
    try:
        raw = read_raw(file, None)
        if raw.dim != 2 or raw.points.shape[1] != 3:
            return None
        surface = joined(raw)
    except InputError:
        return None
    return partial(_draw, surface)


def _draw(surface: Triangles) -> style.Axes:
    points, triangles = surface.points, surface.corners
    ax = style.axes(None, space=True)
    draw_triangles(ax, points[triangles], np.tile([0.55, 0.6, 0.65, 0.2], (len(triangles), 1)))
    for number, (defect, places) in enumerate(find_defects(surface).items()):
        label = defect.split(",")[0].removeprefix("or more ")
        ax.plot(*places.T, ".", color=style.colour(number + 1), label=label, zorder=10)
    style.legend(ax, beside=True)
    return ax
