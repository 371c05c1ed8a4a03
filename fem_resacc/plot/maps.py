"""Pictures of fields."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..fields import Field
from ..fields.result import drawing_of
from ..mesh import simplex
from ..util.arrays import Array, row_ids
from ..util.errors import InputError
from . import slicing, style
from .colouring import Colours, colour_bar, colours_for
from .layout import placed
from .painting import paint
from .style import Axes

if TYPE_CHECKING:
    from matplotlib.colors import Colormap

_MOST_CONTOURED = 150_000
"""More triangles are smaller than a pixel, and are shaded, which is far quicker."""
_SLIVER = 1e-6
"""A triangle thinner than this share of the picture is left out."""
_BALL_SLACK = 0.03
"""A point within this share of the shown ball's radius lies on its edge."""


def field(
    field: Field,
    *,
    normal: ArrayLike | None = None,
    through: ArrayLike | None = None,
    cmap: str | Colormap | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a field: a curve in 1D, a map in 2D, a slice in 3D, or a coloured surface or network.

    Parameters
    ----------
    field
        From `fem_resacc.field`. Where it is undefined on a target, it is continued from beside it.
        A concentration is titled with its time; in 1D, several on one Axes get a legend.
    normal, through
        The slice of a solid. By default it lies across the axis along which the domain is
        thinnest, and passes through the middle, an occupancy's point start, or a concentration's
        centre of mass.
    cmap
        A matplotlib colour map. By default a Fano factor is blue below 1 and red above.
    ax
        Where to draw. On a flat Axes, a network in space is seen along z, and a surface obliquely.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import fem_resacc as fr
    >>> passage = fr.Search(fr.disk([0, 0], 1), ["disk"]).solve([0, 0])
    >>> fr.plot.field(fr.field(passage, "mfpt")).get_xlabel()
    'x'
    """
    if not isinstance(field, Field):
        raise InputError(
            f"plot.field needs a Field, as from fr.field(result, 'mfpt'), not {field!r:.60}."
        )
    dim = field.cells.shape[1] - 1
    if dim < 3 and not (normal is None and through is None):
        raise InputError("normal and through choose the slice of a 3D field; leave them out.")
    points, cells, values, names = field.points, field.cells, field.values, ["x", "y"]
    if dim == 3:
        points, cells, values, normal = _slice(field, normal, through)
    else:
        values = _continued(values, cells)
    cells, far = _shown(field, points, cells)
    if dim == 3:
        directions, names = slicing.in_plane(np.asarray(normal))
        points = points @ directions.T
    defined = cells[np.isfinite(values[cells]).all(1)]
    if not len(defined):
        raise InputError(f"The field {field.name!r} has no finite value to draw.")
    if points.shape[1] == 1 or (dim == 0 and not points.shape[1]):
        return _chart(ax, field, points, defined, values)
    if dim == 3:
        defined = _without_slivers(points, defined)
    sizes = _sizes(points, defined) if _has_pole(field) else None
    colours = colours_for(values[defined], sizes, field.name.startswith("fano"), cmap)
    if dim < 2:
        ax, drawn = _on_lines(ax, points, cells, defined, values, colours)
    elif points.shape[1] == 3:
        own, ax = ax is None, style.axes(ax, True)
        drawn = paint(ax, points, defined, values, colours, may_turn=own)
    else:
        ax = style.axes(ax)
        drawn, rim = _contours(ax, points, defined, values, colours), _rim(cells)
        style.add_lines(ax, points[rim[~far[rim].all(1)]], color="0.15", linewidth=0.9, zorder=3)
        style.frame(ax, points[rim].reshape(-1, 2), names)
    colour_bar(ax, drawn, colours, field.name)
    if field.t is not None:
        ax.set_title(_time(field))
    return ax


def _time(field: Field) -> str:
    return "" if field.t is None else f"t = {field.t:g}"


def _shown(field: Field, points: Array, cells: Array) -> tuple[Array, Array]:
    """The cells to draw, and the points at which open space goes on beyond them."""
    ball = drawing_of(field).ball
    if ball is None:
        return cells, np.zeros(len(points), dtype=bool)
    radii = np.linalg.norm(points - ball[0], axis=1) / ball[1]
    return cells[radii[cells].max(1) < 1 + _BALL_SLACK / 10], radii > 1 - _BALL_SLACK


def _sizes(points: Array, cells: Array) -> Array:
    return simplex.measure(points[cells[:, 1:]] - points[cells[:, :1]])


def _without_slivers(points: Array, cells: Array) -> Array:
    """A plane along faces leaves a sliver in every cell that touches it."""
    lengths = np.ptp(points[cells], axis=1).max(1)
    solid = _sizes(points, cells) > _SLIVER * lengths * np.ptp(points, axis=0).max()
    return cells[solid] if solid.any() else cells


def _has_pole(field: Field) -> bool:
    dim = field.cells.shape[1] - 1
    singular = np.isinf(field.error).any() or np.isnan(field.values).any()
    return bool(dim > 0 and singular) or (dim > 1 and field.name.startswith("occupancy"))


def _slice(
    field: Field, normal: ArrayLike | None, through: ArrayLike | None
) -> tuple[Array, Array, Array, Array]:
    """The points, triangles and values in the plane, and its unit normal."""
    sampled = drawing_of(field).sampled
    if through is None and field.name.startswith("occupancy"):
        if sampled:
            through = sampled.point_start
        elif np.isinf(field.error).any():
            through = field.points[field.values.argmax()]
    elif through is None and field.t is not None:
        masses = field.values[field.cells].mean(1) * field.measures
        through = (
            masses @ field.points[field.cells].mean(1) / masses.sum() if masses.any() else None
        )
    plane = slicing.plane(field.points, normal, through)
    points, cells, values = field.points, field.cells, field.values
    if sampled:
        points, cells, values = sampled.around_plane(*plane)
    return *slicing.section(points, cells, _continued(values, cells), *plane), plane[0]


def _chart(ax: Axes | None, field: Field, points: Array, cells: Array, values: Array) -> Axes:
    ax = style.axes(ax)
    colour = style.colour(len(ax.collections))
    if cells.shape[1] == 2:
        lines = np.column_stack([points, values])[cells]
        style.add_lines(ax, lines, color=colour, linewidth=2, label=_time(field))
    else:
        x = points[:, 0] if points.shape[1] else np.arange(len(points))
        ax.vlines(x, 0, values, color=colour)
        ax.plot(x, values, "o", color=colour)
    ax.autoscale_view()
    if field.t is not None:
        is_alone = len(ax.collections) == 1
        ax.set_title(_time(field) if is_alone else "")
        if not is_alone:
            style.legend(ax, beside=True)
    return style.chart(ax, "x" if points.shape[1] else "node", field.name)


def _on_lines(
    ax: Axes | None, points: Array, cells: Array, defined: Array, values: Array, colours: Colours
) -> tuple[Axes, Any]:
    """A network or a curve; or single nodes."""
    names = "xyz" if points.shape[1] in (2, 3) else ""
    points = placed(points, cells)
    ax = style.axes(ax, points.shape[1] == 3)
    points = points if style.in_space(ax) else points[:, :2]
    if cells.shape[1] == 1:
        colouring: dict[str, Any] = {"c": values} | colours.scale
        drawn = ax.scatter(*points.T, **colouring)
    else:
        drawn = style.add_lines(ax, points[defined], linewidth=3, array=values[defined].mean(1))
        drawn.set(**colours.scale)
    style.frame(ax, points, names)
    return ax, drawn


def _continued(values: Array, cells: Array) -> Array:
    """`values`, with each NaN replaced by the mean of its neighbours where it has any."""
    if np.isfinite(values).all():
        return values
    gaps = cells[np.isnan(values)[cells].any(1)]
    known = np.isfinite(values[gaps])
    sums, counts = (
        np.bincount(gaps.ravel(), np.repeat(each.sum(1), cells.shape[1]), len(values))
        for each in (np.where(known, values[gaps], 0), known)
    )
    filled = np.where(np.isnan(values) & (counts > 0), sums / np.maximum(counts, 1), values)
    return np.where(np.isfinite(filled), filled, np.nan)


def _contours(ax: Axes, points: Array, cells: Array, values: Array, colours: Colours) -> Any:
    from matplotlib.tri import Triangulation

    levels = colours.levels
    if len(cells) > _MOST_CONTOURED:
        whole, known = Triangulation(points[:, 0], points[:, 1], cells), np.nan_to_num(values)
        return ax.tripcolor(whole, known, shading="gouraud", rasterized=True, **colours.scale)
    # Matplotlib's tracer needs a perfect triangulation, which slices are not: part the triangles.
    x, y = points[cells.ravel()].T
    apart = Triangulation(x, y, np.arange(cells.size).reshape(-1, 3))
    slack = 1e-9 * np.ptp(levels)
    highest, extend = (np.inf, "max") if colours.clipped else (levels[-1] - slack, "neither")
    heights = values[cells.ravel()].clip(levels[0] + slack, highest)
    bands = ax.tricontourf(apart, heights, levels=levels, extend=extend, **colours.scale)
    # In vector formats the seams between the triangles would show.
    ax.set_rasterization_zorder(bands.get_zorder() + 0.5)
    return bands


def _rim(triangles: Array) -> Array:
    edges = np.sort(triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2), axis=1)
    ids = row_ids(edges)
    return edges[np.bincount(ids)[ids] == 1]
