"""Finite-element markers over closed-form lines."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path
from string import ascii_lowercase

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

import fem_resacc as fr
from fem_resacc.util.atomic import atomic_path

from .figure import Comparison

_COLOURS = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"
_STYLES = ("-", "o"), ("--", "s")


def draw(comparisons: Sequence[Comparison], line_points: int) -> Figure:
    figure = Figure((1 + 4 * len(comparisons), 4.3), layout="constrained")
    axes = figure.subplots(1, len(comparisons), squeeze=False)[0]
    for ax, letter, comparison in zip(axes, ascii_lowercase, comparisons):
        _draw_panel(ax, comparison, line_points)
        prefix = f"({letter}) " if len(axes) > 1 else ""
        ax.set_title(prefix + comparison.panel.title, loc="left", fontsize=10)
    figure.supxlabel("markers: finite elements     lines: closed form", fontsize=8, color="0.4")
    return figure


def _draw_panel(ax: Axes, comparison: Comparison, line_points: int) -> None:
    panel = comparison.panel
    keys: list[Artist] = []
    x, lines = panel.evaluate(fr.exact, line_points)
    for (label, solved), colour in zip(comparison.solved.items(), _COLOURS):
        for line, dots, (dashes, marker) in zip(lines[label].T, solved.T, _STYLES):
            ax.plot(x, line, dashes, color=colour, linewidth=1.2)
            ax.plot(comparison.x, dots, marker, color=colour, markersize=4, markerfacecolor="w")
        keys.append(Line2D([], [], color=colour, label=label))
    if len(panel.styles) > 1 and len(keys) % 2:
        keys.append(Line2D([], [], ls="", label=" "))  # The styles get a column of their own.
    for style, (dashes, marker) in zip(filter(None, panel.styles), _STYLES):
        keys.append(Line2D([], [], c="0.3", ls=dashes, marker=marker, ms=4, mfc="w", label=style))
    ax.set(xlabel=panel.xlabel, ylabel=panel.ylabel)
    ax.spines[["top", "right"]].set_visible(False)
    if panel.decorate:
        panel.decorate(ax)
    keys += ax.get_legend_handles_labels()[0]
    ax.legend(
        handles=keys,
        loc="upper center",
        bbox_to_anchor=(0.5, -0.17),
        ncols=3 if len(keys) == 3 else (len(keys) + 1) // 2,
        fontsize=8,
        frameon=False,
        handlelength=2.8,
        columnspacing=1,
    )


def save_picture(figure: Figure, path: Path, small: bool = False) -> None:
    """A `small` picture has fewer pixels and colours, for the manual."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=100 if small else 160)
    image = Image.open(buffer).convert("RGB")
    with atomic_path(path) as scratch:
        (image.quantize(128, Image.Quantize.MAXCOVERAGE) if small else image).save(
            scratch, optimize=True
        )


def save_data(comparisons: Sequence[Comparison], path: Path) -> None:
    with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file)
        table.writerow(
            ["panel", "against", "quantity", "curve", "x", "finite_elements", "closed_form"]
        )
        for letter, comparison in zip(ascii_lowercase, comparisons):
            table.writerows([letter, *row] for row in comparison.rows())
