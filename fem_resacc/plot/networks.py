"""Pictures of networks and intervals."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from ..domains.geometry import Geometry
from ..domains.graph import Graph
from ..domains.unbounded import Unbounded
from ..mesh.mesh import Mesh
from ..mesh.request import MeshRequest
from ..util.arrays import Array, row_ids
from . import style
from .layout import placed
from .style import Axes

_MOST_LABELLED = 30


def draw_network(geometry: Geometry, names: list[Hashable] | None, ax: "Axes | None") -> Axes:
    """Colour the edges by region, label the named nodes, and mark the named sets of nodes."""
    if names is None:
        few = len(geometry.boundaries) <= _MOST_LABELLED
        groups = geometry.groups if isinstance(geometry, Graph) else ()
        names = list(geometry.boundaries if few else groups)
    mesh = geometry.mesh(MeshRequest(targets=tuple(names)))
    points, lines = _drawing(mesh)
    ax = style.axes(ax, points.shape[1] == 3)
    if not style.in_space(ax):
        points, lines = points[:, :2], lines[..., :2]
    width = 2.5 if len(lines) < 200 else 1.2
    for number, (name, cells) in enumerate(mesh.regions.items()):
        label = style.plain(f"region {name}") if len(mesh.regions) > 1 else None
        style.add_lines(ax, lines[cells], color=style.colour(number), linewidth=width, label=label)
    everything = lines.reshape(-1, points.shape[1])
    if isinstance(geometry, Unbounded):
        onward = points[-1] + np.array([[0], [0.8]]) * (points[-1] - points[-2])
        ax.plot(*onward.T, ":", color=style.GREY, label="goes on for ever")
        everything = np.concatenate([everything, onward])
    _mark(ax, {name: points[mesh.boundaries[name].ravel()] for name in names}, len(mesh.regions))
    style.frame(ax, everything, "xyz" if 1 <= mesh.points.shape[1] <= 3 else "")
    if mesh.points.shape[1] == 1:
        ax.yaxis.set_visible(False)
        ax.spines["left"].set_visible(False)
    style.legend(ax, beside=True)
    return ax


def _drawing(mesh: Mesh) -> tuple[Array, Array]:
    """The vertices, and each edge as a line of points, in 2 or 3 coordinates."""
    points = placed(mesh.points + mesh.origin, mesh.cells, mesh.volumes)
    points = np.pad(points, [(0, 0), (0, int(points.shape[1] == 1))])
    ids = row_ids(mesh.cells)
    loops = mesh.cells[:, 0] == mesh.cells[:, 1]
    if not loops.any() and ids.max() + 1 == len(ids):
        return points, points[mesh.cells]
    # Parallel edges bow apart, and a loop is a circle of its own length.
    order = np.argsort(ids, kind="stable")
    rank = np.empty(len(ids))
    rank[order] = np.arange(len(ids)) - np.searchsorted(ids[order], ids[order])
    t = np.linspace(0, 1, 25)
    first, second = points[mesh.cells[:, 0], None], points[mesh.cells[:, 1], None]
    lines = first + t[:, None] * (second - first)
    chords = (second - first)[..., 0] + 1j * (second - first)[..., 1]
    bows = 1j * chords * (rank - (np.bincount(ids)[ids] - 1) / 2)[:, None] * t * (1 - t)
    rings = (mesh.volumes * 1j ** (rank + 1))[:, None] * (1 - np.exp(2j * np.pi * t)) / (2 * np.pi)
    offsets = np.where(loops[:, None], rings, bows)
    lines[..., :2] += np.stack([offsets.real, offsets.imag], axis=-1)
    return points, lines


def _mark(ax: Any, places: dict[Hashable, Array], colours_used: int) -> None:
    from matplotlib.transforms import offset_copy

    for name, points in places.items():
        label = style.plain(name)
        if len(points) > 1:
            ax.plot(*points.T, "o", markersize=5, color=style.colour(colours_used), label=label)
            colours_used += 1
            continue
        ax.plot(*points.T, "o", markersize=5, color="0.15", markerfacecolor="w", zorder=4)
        if len(places) <= _MOST_LABELLED:
            text = ax.text(*points[0], s=label, fontsize="small", usetex=False, zorder=5)
            text.set_transform(offset_copy(text.get_transform(), ax.figure, 4, 5, "points"))
