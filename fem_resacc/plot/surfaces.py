"""Pictures of membranes, and of the surfaces of solids."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from ..mesh.mesh import Mesh
from ..util.arrays import Array, components
from . import style
from .sampling import along, on_facets, small_triangles

_TRIANGLES_WANTED = 12_000
_CLEAR, _SOLID = 0.16, 1.0
_LOOK: dict[str, Any] = {"linewidth": 0.4, "rasterized": True}
TOWARD_VIEWER = np.array([3**0.5 / 4, -0.75, 0.5])
"""In matplotlib's default view."""
_LIGHT = np.array([-0.35, 0.45, 0.82])
"""Rightward, upward and toward the viewer."""


def draw_boundaries(ax: Any, mesh: Mesh, names: list[Hashable], hidden: Array) -> None:
    """Draw the named boundaries, the faces between regions, and the rest of the surface in grey."""
    groups = [(str(name), mesh.boundary_facets[name]) for name in names]
    owner = _owners(np.where(mesh.facet_degree == 1, 0, -1), groups)
    owner[hidden] = 0
    for name, cells in sorted(mesh.regions.items(), key=lambda region: len(region[1])):
        facets, counts = np.unique(mesh.facet_ids[cells], return_counts=True)
        if len(facets := facets[(counts == 1) & (owner[facets] < 0)]):
            groups.append((f"region {name}", facets))
            owner[facets] = len(groups)
    owner[hidden] = -1
    facets = np.flatnonzero(owner >= 0)
    triangles = on_facets(mesh, facets, _samples(mesh, len(facets))).reshape(-1, 3, 3)
    clear = _in_the_way(mesh.points, mesh.facets[facets], owner[facets])
    _draw_groups(ax, triangles, owner[facets], clear, [name for name, _ in groups])


def draw_membrane(ax: Any, mesh: Mesh, names: list[Hashable]) -> None:
    """Draw the regions of a surface, and the named rims as lines over them."""
    groups = [(f"region {name}", cells) for name, cells in mesh.regions.items()]
    owner = _owners(np.zeros(len(mesh.cells), dtype=int), groups)
    local = _samples(mesh, len(owner))
    triangles = (mesh.positions(np.arange(len(owner)), local) + mesh.origin).reshape(-1, 3, 3)
    clear = _in_the_way(mesh.points, mesh.cells, owner)
    _draw_groups(ax, triangles, owner, clear, [name for name, _ in groups])
    basis = np.eye(3) if style.in_space(ax) else _basis(TOWARD_VIEWER)
    rims = [on_facets(mesh, mesh.boundary_facets[name], along(mesh)) @ basis.T for name in names]
    style.add_named_lines(ax, names, rims, first_colour=len(groups))


def _owners(owner: Array, groups: list[tuple[str, Array]]) -> Array:
    """Number the members of each group from 1. What has several names shows the smallest."""
    for number in np.argsort([-len(members) for _, members in groups]):
        owner[groups[number][1]] = number + 1
    return owner


def _samples(mesh: Mesh, count: int) -> Array:
    """The corners of the flat triangles that stand for each of `count` curved ones."""
    splits = int(np.clip(np.sqrt(_TRIANGLES_WANTED / count), 1, 8)) if len(mesh.curved) else 1
    return small_triangles(splits)


def _draw_groups(ax: Any, triangles: Array, owner: Array, clear: Array, names: list[str]) -> None:
    from matplotlib.colors import to_rgba_array

    palette = [style.GREY, *map(style.colour, range(len(names)))]
    colours = to_rgba_array(palette)[owner]
    colours[:, 3] = np.where(clear, _CLEAR, _SOLID)
    draw_triangles(ax, triangles, np.repeat(colours, len(triangles) // len(owner), axis=0))
    for number in np.unique(owner[owner > 0]):
        ax.plot([], [], "s", color=palette[number], label=style.plain(names[number - 1]))


def _basis(view: Array) -> Array:
    """Rightward, upward and toward the viewer."""
    azimuth = np.arctan2(view[1], view[0])
    right = np.array([-np.sin(azimuth), np.cos(azimuth), 0])
    return np.array([right, np.cross(view, right), view])


def _in_the_way(points: Array, triangles: Array, owners: Array) -> Array:
    """Whether each facet is in a connected piece of one name that is large or around another."""
    keys = owners[:, None] * len(points) + triangles
    used, corners = np.unique(keys, return_inverse=True)
    pieces = components(len(used), corners[:, :2].ravel(), corners[:, 1:].ravel())
    places = points[used % len(points)]
    low, high = np.full((2, pieces.max() + 1, 3), np.inf) * np.array([1, -1])[:, None, None]
    np.minimum.at(low, pieces, places)
    np.maximum.at(high, pieces, places)
    sizes = np.linalg.norm(high - low, axis=1)
    hiding = sizes > 0.55 * np.linalg.norm(high.max(0) - low.min(0))
    for piece in np.argsort(-sizes)[:200]:
        hiding[piece] |= ((low > low[piece]) & (high < high[piece])).all(1).any()
    return hiding[pieces[corners[:, 0]]] & (len(sizes) > 1)


def draw_triangles(
    ax: Any, triangles: Array, colours: Array, view: Array = TOWARD_VIEWER, relief: float = 1.0
) -> None:
    """Shade triangles (triangle, corner, axis) of the given RGBA colours, and fit the axes."""
    from matplotlib.collections import PolyCollection
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    areas = np.linalg.norm(normals, axis=1)
    normals *= (np.sign(normals @ view) / np.where(areas > 0, areas, 1))[:, None]
    light = (normals @ (_LIGHT @ _basis(view))).clip(0, 1)[:, None]
    shaded = np.column_stack(
        [colours[:, :3] * (0.5 + 0.35 * light) + 0.25 * light**4, colours[:, 3]]
    )
    shaded = colours + relief * (shaded.clip(0, 1) - colours)
    # Edges close the seams between solid triangles, but would be drawn twice on clear ones.
    edges = np.where(shaded[:, 3:] > 0.5, shaded, 0)
    if style.in_space(ax):
        solid = Poly3DCollection(triangles, facecolors=shaded, edgecolors=edges, **_LOOK)
        ax.add_collection(solid, autolim=False)
        style.frame(ax, triangles.reshape(-1, 3))
        return
    seen = triangles @ _basis(view).T
    order = np.argsort(seen[..., 2].mean(1))
    paints: dict[str, Any] = {"facecolors": shaded[order], "edgecolors": edges[order]}
    ax.add_collection(PolyCollection(list(seen[order, :, :2]), **paints | _LOOK))
    style.frame(ax, seen[..., :2].reshape(-1, 2), "")
