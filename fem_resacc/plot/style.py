"""What all pictures share: colours, axes, and labels that stay plain text."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ..util.arrays import Array
from ..util.errors import InputError
from ..util.tables import printable

if TYPE_CHECKING:
    import matplotlib.axes

Axes: TypeAlias = "matplotlib.axes.Axes"

GREY = "#777777"
# Okabe and Ito's colours, which colour-blind readers can tell apart, and four of Tol's.
_COLOURS: tuple[str, ...] = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_COLOURS += ("#882255", "#999933", "#332288", "#44aa99")
_MOST_KEYS = 12
_LONGEST_NAME = 48


def colour(number: int) -> str:
    return _COLOURS[number % len(_COLOURS)]


def plain(name: object) -> str:
    """A label that matplotlib neither typesets as mathematics nor leaves out of a legend."""
    text = printable(name)
    text = text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…"
    return "\N{ZERO WIDTH SPACE}" * text.startswith("_") + text.replace("$", r"\$")


def in_space(ax: Axes) -> bool:
    return ax.name == "3d"


def axes(ax: "Axes | None", space: bool = False) -> Axes:
    """`ax` or a new one, which is three-dimensional if the picture is in `space`."""
    if ax is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=(6, 4.4), layout="compressed")
        return figure.add_subplot(projection="3d" if space else None)
    if not hasattr(ax, "add_collection"):
        raise InputError(f"ax must be one matplotlib Axes, not a {type(ax).__name__}.")
    if in_space(ax) and not space:
        raise InputError("This picture is flat: give an Axes without projection='3d'.")
    return ax


def legend(ax: Axes, beside: bool = False, unlabelled: int = 0) -> None:
    """List what is labelled, inside the Axes if there is room, and count what is not."""
    from matplotlib.lines import Line2D

    handles, labels = ax.get_legend_handles_labels()
    if not handles:
        return
    if unlabelled or len(handles) > _MOST_KEYS:
        listed = min(len(handles), _MOST_KEYS - 1)
        more = f"and {len(handles) + unlabelled - listed} more"
        handles = [*handles[:listed], Line2D([], [], linestyle="none")]
        labels = [*labels[:listed], more]
    place: dict[str, Any] = {}
    if beside or len(handles) > 6:
        place = {"loc": "center left", "bbox_to_anchor": (1.12 if in_space(ax) else 1.01, 0.5)}
    for text in ax.legend(handles, labels, frameon=False, fontsize="small", **place).get_texts():
        text.set_usetex(False)


def chart(ax: Axes, xlabel: str, ylabel: str) -> Axes:
    """Finish a picture of one number against another."""
    ax.set_xlabel(plain(xlabel), usetex=False)
    ax.set_ylabel(plain(ylabel), usetex=False)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def frame(ax: Any, points: Array, names: Sequence[str] = "xyz") -> None:
    """Fit the axes around `points`, to scale. Without `names` the coordinates are hidden."""
    low, high = points.min(0), points.max(0)
    sides = np.maximum(high - low, 0.15 * (high - low).max())
    sides = sides + 0.06 * sides.max() if sides.any() else sides + 1
    for axis, middle, side in zip("xyz", (low + high) / 2, sides):
        ax.set(**{f"{axis}lim": (middle - side / 2, middle + side / 2)})
    for axis, name in zip("xyz"[: points.shape[1]], names):
        ax.set(**{f"{axis}label": name})
    if in_space(ax):
        from matplotlib.ticker import MaxNLocator

        ax.set_box_aspect(sides, zoom=0.95)
        for each, side in zip((ax.xaxis, ax.yaxis, ax.zaxis), sides):
            each.set_major_locator(
                MaxNLocator(max(1, round(4 * side / sides.max())), min_n_ticks=1)
            )
            each.set_pane_color((1, 1, 1, 0))
        ax.grid(False)
        ax.computed_zorder = False
    else:
        ax.set_aspect("equal")
        ax.spines[["top", "right"]].set_visible(False)
    if not names:
        ax.set_axis_off()


def add_lines(ax: Any, lines: Array, **style: Any) -> Any:
    """Draw lines with axes (line, point, coordinate), on a flat Axes or in space."""
    from matplotlib.collections import LineCollection
    from mpl_toolkits.mplot3d.art3d import Line3DCollection

    if in_space(ax):
        return ax.add_collection(Line3DCollection(lines, capstyle="round", **style), autolim=False)
    return ax.add_collection(LineCollection(lines[..., :2], capstyle="round", **style))  # type: ignore[arg-type]


def beyond_legend(names: Sequence[object]) -> int:
    """How many of them `add_named_lines` leaves without a label."""
    return max(len(names) - _MOST_KEYS, 0)


def add_named_lines(
    ax: Any, names: Sequence[object], lines: Sequence[Array], first_colour: int = 0
) -> None:
    """A colour and a label for each name's lines. Those that no legend lists are drawn as one."""
    colours = [colour(first_colour + number) for number in range(len(names))]
    for name, own, paint in zip(names[:_MOST_KEYS], lines, colours):
        add_lines(ax, own, color=paint, linewidth=2.5, label=plain(name), zorder=2 + 1 / len(own))
    if rest := lines[_MOST_KEYS:]:
        paints = np.repeat(colours[_MOST_KEYS:], [len(each) for each in rest]).tolist()
        add_lines(ax, np.concatenate(rest), color=paints, linewidth=2.5, zorder=2)
