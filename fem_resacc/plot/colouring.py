"""The colours of a map, and the bar that explains them."""

from typing import Any, NamedTuple

import numpy as np

from ..util.arrays import Array
from . import style
from .style import Axes

_OFF_SCALE = 0.02
"""The share of an unbounded map that may lie beyond the last colour."""
_WORTH_CLIPPING = 1.5
"""The scale is cut only if that makes the rest this many times more distinct."""


class Colours(NamedTuple):
    levels: Array
    """The values between bands."""
    ticks: Array
    scale: dict[str, Any]
    """Matplotlib's `cmap` and `norm`."""
    clipped: bool


def colours_for(values: Array, sizes: Array | None, is_fano: bool, cmap: Any) -> Colours:
    """For the `values` at each cell's corners. Given the cells' `sizes`, a pole is cut off."""
    low, high, clipped = values.min(), values.max(), False
    if sizes is not None and sizes.any():
        top = np.quantile(values.mean(1), 1 - _OFF_SCALE, weights=sizes, method="inverted_cdf")
        if clipped := bool(high - low > _WORTH_CLIPPING * (top - low) > 0):
            high = top
    if high - low <= 1e-9 * abs(high):
        low, high = low - 0.05 * (abs(low) or 1), high + 0.05 * (abs(high) or 1)
    return Colours(*_scale(low, high, is_fano, cmap), clipped)


def _scale(low: float, high: float, is_fano: bool, cmap: Any) -> tuple[Array, Array, dict]:
    from matplotlib import colors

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


def colour_bar(ax: Axes, drawn: Any, colours: Colours, name: str) -> None:
    place: dict[str, Any] = {"pad": 0.1, "shrink": 0.7} if style.in_space(ax) else {}
    if not style.in_space(ax) and np.ptp(ax.get_xlim()) > 2.3 * np.ptp(ax.get_ylim()):
        place = {"location": "bottom", "aspect": 35}
    if colours.clipped and not hasattr(drawn, "levels"):
        place["extend"] = "max"
    bar = ax.figure.colorbar(drawn, ax=ax, ticks=np.sort(colours.ticks), **place)
    bar.set_label(style.plain(name), usetex=False)
    bar.outline.set(visible=False)
