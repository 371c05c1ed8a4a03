"""Pictures of where a domain was mended, and of where a refused surface needs it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from .. import plot
from ..domains.domain import Domain
from ..io.reading import read_raw
from ..meshing.surfaces.defects import find_defects
from ..meshing.surfaces.triangles import Triangles, listed, welded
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
            ax.plot(
                *repair.places.T[:axes],
                _MARKERS[number % len(_MARKERS)],
                color=style.colour(len(domain.boundaries) + number),
                label=style.plain(f"{repair.what} ({repair.count:,})"),
                zorder=10 + 1 / len(repair.places),
                markersize=5,
                markeredgecolor="black",
                markeredgewidth=0.5,
            )
    if domain.repairs:
        style.legend(ax, beside=True)
    return ax


def picture_of_defects(file: Path) -> Callable[[], style.Axes] | None:
    """What draws the surface in `file`; None if the file holds none that can be parsed."""
    try:
        raw = read_raw(file, None)
        return partial(_draw, welded(listed(raw))) if raw.dim == 2 else None
    except InputError:
        return None


def _draw(surface: Triangles) -> style.Axes:
    points, triangles = surface.points, surface.corners
    ax = style.axes(None, space=True)
    draw_triangles(ax, points[triangles], np.tile([0.55, 0.6, 0.65, 0.2], (len(triangles), 1)))
    for number, (defect, places) in enumerate(find_defects(surface).items()):
        label = defect.split(",")[0].removeprefix("or more ")
        ax.plot(*places.T, ".", color=style.colour(number + 1), label=label, zorder=10)
    style.legend(ax, beside=True)
    return ax
