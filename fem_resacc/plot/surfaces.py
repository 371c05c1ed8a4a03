"""Pictures of the surfaces of solids."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from ..mesh.mesh import Mesh
from ..meshing.cells.joining import components
from ..util.arrays import Array
from . import style
from .sampling import triangles_on

_TRIANGLES_WANTED = 12_000
_CLEAR, _SOLID = 0.16, 1.0
_LOOK: dict[str, Any] = {"linewidth": 0.4, "rasterized": True}
# Rightward, upward and toward the viewer, in matplotlib's default view.
_VIEW = np.array([[3**0.5 / 2, 0.5, 0], [-0.25, 3**0.5 / 4, 3**0.5 / 2], [3**0.5 / 4, -0.75, 0.5]])
_LIGHT = np.array([-0.35, 0.45, 0.82]) @ _VIEW


def draw_boundaries(ax: Any, mesh: Mesh, names: list[Hashable]) -> None:
    """Draw the named boundaries, the faces between regions, and the rest of the surface in grey."""
    from matplotlib.colors import to_rgba_array

    groups = [(str(name), mesh.boundary_facets[name]) for name in names]
    owner = np.where(mesh.facet_degree == 1, 0, -1)
    # A facet of several names shows the smallest.
    for number in np.argsort([-len(facets) for _, facets in groups]):
        owner[groups[number][1]] = number + 1
    for name, cells in sorted(mesh.regions.items(), key=lambda region: len(region[1])):
        once = np.bincount(mesh.facet_ids[cells].ravel(), minlength=len(owner)) == 1
        if len(facets := np.flatnonzero(once & (owner < 0))):
            groups.append((f"region {name}", facets))
            owner[facets] = len(groups)
    facets = np.flatnonzero(owner >= 0)
    palette = [style.GREY, *map(style.colour, range(len(groups)))]
    colours = to_rgba_array(palette)[owner[facets]]
    colours[:, 3] = np.where(_in_the_way(mesh, facets, owner[facets]), _CLEAR, _SOLID)
    splits = int(np.clip(np.sqrt(_TRIANGLES_WANTED / len(facets)), 1, 8)) if len(mesh.curved) else 1
    draw_triangles(ax, triangles_on(mesh, facets, splits), np.repeat(colours, splits**2, axis=0))
    for number in np.unique(owner[owner > 0]):
        ax.plot([], [], "s", color=palette[number], label=style.plain(groups[number - 1][0]))


def _in_the_way(mesh: Mesh, facets: Array, owners: Array) -> Array:
    """Whether each facet is in a connected piece of one name that is large or around another."""
    keys = owners[:, None] * len(mesh.points) + mesh.facets[facets]
    used, corners = np.unique(keys, return_inverse=True)
    pieces = components(len(used), corners[:, :2].ravel(), corners[:, 1:].ravel())
    places = mesh.points[used % len(mesh.points)]
    low, high = np.full((2, pieces.max() + 1, 3), np.inf) * np.array([1, -1])[:, None, None]
    np.minimum.at(low, pieces, places)
    np.maximum.at(high, pieces, places)
    sizes = np.linalg.norm(high - low, axis=1)
    hiding = sizes > 0.55 * np.linalg.norm(high.max(0) - low.min(0))
    for piece in np.argsort(-sizes)[:200]:
        hiding[piece] |= ((low > low[piece]) & (high < high[piece])).all(1).any()
    return hiding[pieces[corners[:, 0]]] & (len(sizes) > 1)


def draw_triangles(ax: Any, triangles: Array, colours: Array) -> None:
    """Shade triangles (triangle, corner, axis) of the given RGBA colours, and fit the axes."""
    from matplotlib.collections import PolyCollection
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    areas = np.linalg.norm(normals, axis=1)
    normals *= (np.sign(normals @ _VIEW[2]) / np.where(areas > 0, areas, 1))[:, None]
    light = (normals @ _LIGHT).clip(0, 1)[:, None]
    shaded = np.column_stack(
        [colours[:, :3] * (0.5 + 0.35 * light) + 0.25 * light**4, colours[:, 3]]
    )
    shaded = shaded.clip(0, 1)
    # Edges close the seams between solid triangles, but would be drawn twice on clear ones.
    edges = np.where(shaded[:, 3:] > 0.5, shaded, 0)
    if style.in_space(ax):
        solid = Poly3DCollection(triangles, facecolors=shaded, edgecolors=edges, **_LOOK)
        ax.add_collection(solid, autolim=False)
        style.frame(ax, triangles.reshape(-1, 3))
        return
    seen = triangles @ _VIEW.T
    order = np.argsort(seen[..., 2].mean(1))
    paints: dict[str, Any] = {"facecolors": shaded[order], "edgecolors": edges[order]}
    ax.add_collection(PolyCollection(list(seen[order, :, :2]), **paints | _LOOK))
    style.frame(ax, seen[..., :2].reshape(-1, 2), "")
