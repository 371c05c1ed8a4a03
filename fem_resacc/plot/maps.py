"""Pictures of fields."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..fields import Field
from ..util.arrays import Array, row_ids
from ..util.errors import InputError
from . import slicing, style
from .layout import placed
from .style import Axes


def field(
    field: Field,
    *,
    normal: ArrayLike | None = None,
    through: ArrayLike | None = None,
    cmap: Any = None,
    ax: "Axes | None" = None,
) -> Axes:
    """Draw a field: a curve in 1D, a map in 2D, a slice in 3D, or a coloured network.

    Parameters
    ----------
    field
        From `fem_resacc.field`. Where it is undefined on a target, it is continued from beside it.
    normal, through
        The slice of a 3D field. By default it passes through the middle, across the axis along
        which the domain is thinnest.
    cmap
        A matplotlib colour map. By default a Fano factor is blue below 1 and red above.
    ax
        Where to draw. On a flat Axes, a network in space is seen along z.
    """
    if not isinstance(field, Field):
        raise InputError(
            f"plot.field needs a Field, as from fr.field(result, 'mfpt'), not {field!r:.60}."
        )
    points, cells, dim = field.points, field.cells, field.cells.shape[1] - 1
    if dim < 3 and not (normal is None and through is None):
        raise InputError("normal and through choose the slice of a 3D field; leave them out.")
    values, names = _continued(field.values, cells), ["x", "y"]
    if dim == 3:
        direction, point = slicing.plane(points, normal, through)
        points, cells, values = slicing.section(points, cells, values, direction, point)
        directions, names = slicing.in_plane(direction)
        points = points @ directions.T
    defined = np.isfinite(values[cells]).all(1)
    if not defined.any():
        raise InputError(f"The field {field.name!r} has no finite value to draw.")
    if points.shape[1] == 1:
        ax = style.axes(ax)
        lines = np.column_stack([points, values])[cells[defined]]
        style.add_lines(ax, lines, color=style.colour(len(ax.collections)), linewidth=2)
        ax.autoscale_view()
        return style.chart(ax, "x", field.name)
    levels, ticks, colours = _colours(values[cells[defined]], field.name.startswith("fano"), cmap)
    if dim == 1:
        points = placed(points, cells)
        ax = style.axes(ax, points.shape[1] == 3)
        points = points if style.in_space(ax) else points[:, :2]
        kept = cells[defined]
        drawn = style.add_lines(ax, points[kept], linewidth=2.5, array=values[kept].mean(1))
        drawn.set(**colours)
        style.frame(ax, points, "xyz" if field.points.shape[1] in (2, 3) else "")
    else:
        ax = style.axes(ax)
        drawn = _contours(ax, points, cells[defined], values, levels, colours)
        style.add_lines(ax, points[_rim(cells)], color="0.15", linewidth=0.9, zorder=3)
        style.frame(ax, points, names)
    _colour_bar(ax, drawn, ticks, field.name, points)
    return ax


def _continued(values: Array, cells: Array) -> Array:
    """`values`, with each NaN replaced by the mean of its neighbours where it has any."""
    gaps = cells[np.isnan(values[cells]).any(1)]
    known = np.isfinite(values[gaps])
    sums, counts = (
        np.bincount(gaps.ravel(), np.repeat(each.sum(1), cells.shape[1]), len(values))
        for each in (np.where(known, values[gaps], 0), known)
    )
    filled = np.where(np.isnan(values) & (counts > 0), sums / np.maximum(counts, 1), values)
    return np.where(np.isfinite(filled), filled, np.nan)


def _colours(values: Array, is_fano: bool, cmap: Any) -> tuple[Array, Array, dict[str, Any]]:
    """The levels between bands, those that get a tick, and the colour map with its norm."""
    from matplotlib import colors

    low, high = values.min(), values.max()
    if high - low <= 1e-9 * abs(high):
        low, high = low - 0.05 * (abs(low) or 1), high + 0.05 * (abs(high) or 1)
    if is_fano and cmap is None and min(1 - low, high - 1) > 1e-3 * (high - low):
        # Each side has its own scale, since a Fano factor can rise far but hardly fall.
        below, above = _levels(low, 1, 11), _levels(1, high, 11)
        below, above = np.r_[below[below < 1 - 1e-12], 1], np.r_[1, above[above > 1 + 1e-12]]
        two_sided = {"cmap": "RdBu_r", "norm": colors.TwoSlopeNorm(1, below[0], above[-1])}
        return np.r_[below, above[1:]], np.r_[below[-3::-2], above[::2]], two_sided
    default = "viridis" if not is_fano else "Reds" if low + high > 2 else "Blues_r"
    levels = _levels(low, high, 24)
    norm = colors.Normalize(levels[0], levels[-1])
    ticks = _levels(low, high, 6)
    ticks = ticks[abs(norm(ticks) - 0.5) <= 0.5 + 1e-9]
    return levels, ticks, {"cmap": default if cmap is None else cmap, "norm": norm}


def _levels(low: float, high: float, most: int) -> Array:
    from matplotlib.ticker import MaxNLocator

    slack = 1e-6 * (high - low)
    return np.asarray(MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low + slack, high - slack))


def _contours(
    ax: Axes, points: Array, cells: Array, values: Array, levels: Array, colours: dict[str, Any]
) -> Any:
    from matplotlib.tri import Triangulation

    # Matplotlib's tracer needs a perfect triangulation, which slices are not: part the triangles.
    x, y = points[cells.ravel()].T
    apart = Triangulation(x, y, np.arange(cells.size).reshape(-1, 3))
    slack = 1e-9 * np.ptp(levels)
    heights = values[cells.ravel()].clip(levels[0] + slack, levels[-1] - slack)
    bands = ax.tricontourf(apart, heights, levels=levels, **colours)
    # In vector formats the seams between the triangles would show.
    ax.set_rasterization_zorder(bands.get_zorder() + 0.5)
    return bands


def _rim(triangles: Array) -> Array:
    edges = np.sort(triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2), axis=1)
    ids = row_ids(edges)
    return edges[np.bincount(ids)[ids] == 1]


def _colour_bar(ax: Axes, drawn: Any, ticks: Array, name: str, points: Array) -> None:
    width, height = np.ptp(points, axis=0)[:2]
    place: dict[str, Any] = {"pad": 0.1, "shrink": 0.7} if style.in_space(ax) else {}
    if width > 2.5 * height and not style.in_space(ax):
        place = {"location": "bottom", "aspect": 35}
    bar = ax.figure.colorbar(drawn, ax=ax, ticks=np.sort(ticks), **place)
    bar.set_label(style.plain(name), usetex=False)
    bar.outline.set(visible=False)
