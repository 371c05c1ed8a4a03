"""The paper's domains, meshed by Gmsh through pygmsh: rings, sectors and the edges of networks.

Rings and sectors are cut into blocks between circles, which Gmsh meshes by its transfinite method.
That looks at no distances, so the radii may span any range, and a ring may be very thin.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import pairwise
from math import ceil, log2
from typing import Any, NamedTuple

import numpy as np
from scipy.special import cosdg, sindg

from ..mesh.mesh import PYGMSH, Mesh, make_mesh
from ..mesh.splitting import Subdivision, check_size
from ..util.arrays import Array
from .gmsh_session import MeshingFailed, gmsh_model

_LINE, _TRIANGLE = 1, 2
"""Gmsh's numbers for these kinds of element."""
_WIDEST_BLOCK = 2 * np.pi / 3
"""Gmsh's arcs must span less than π."""
_ROUNDING = 1e-9
"""An edge that exceeds the size by this share is not divided for that."""
_MESHES_KEPT = 16
"""`Search` and each `solve` ask for the mesh, and a study for the same few again and again."""


def has_pygmsh() -> bool:
    """Gmsh has no wheel for some platforms, and on others needs system libraries."""
    try:
        import pygmsh  # noqa: F401
    except (ImportError, OSError):
        return False
    return True


@contextmanager
def _pygmsh(task: str) -> Iterator[tuple[Any, Any]]:
    """The `gmsh` module, and an empty geometry of pygmsh's `geo` kernel."""
    import pygmsh

    # pygmsh's own context would end the user's model, and an exception would leave Gmsh locked.
    with gmsh_model(task, {"General.AbortOnError": 1}) as gmsh:
        yield gmsh, pygmsh.geo.Geometry()


def _generate(gmsh: Any, geometry: Any, dim: int) -> Array:
    """Mesh the geometry, and give the nodes."""
    points = geometry.generate_mesh(dim).points
    if gmsh.logger.getLastError():
        raise MeshingFailed(None)
    return points


def _elements(gmsh: Any, kind: int, entity: Any = None) -> Array:
    """Rows of node numbers: of all elements of a kind, or of those on one entity."""
    nodes = gmsh.model.mesh.getElementsByType(kind, entity.dim_tag[1] if entity else -1)[1]
    return nodes.astype(np.int64).reshape(-1, kind + 1) - 1


def _divided(geometry: Any, curve: Any, cells: int) -> Any:
    geometry.set_transfinite_curve(curve, cells + 1, "Progression", 1.0)
    return curve


def divided_lines(mesh: Mesh, size: float) -> Subdivision:
    """The cells of a 1D mesh, each divided into 2ⁿ intervals no longer than `size`.

    The meshes of a convergence study are then nested.
    A network need not fit in any space, and its lengths may span many decades. So Gmsh gets edge k
    as the line from (0, k) to (1, k), in units of its own length.
    """
    check_size(1, mesh.volumes.sum(), size)
    with _pygmsh("mesh the edges") as (gmsh, geometry):
        for edge, length in enumerate(mesh.volumes):
            line = geometry.add_line(geometry.add_point([0, edge]), geometry.add_point([1, edge]))
            _divided(geometry, line, 2 ** max(0, ceil(log2(length / size) - _ROUNDING)))
        points, lines = _generate(gmsh, geometry, 1), _elements(gmsh, _LINE)
    fractions, edges = points[:, 0], points[:, 1].round().astype(int)
    inner = (fractions > 0) & (fractions < 1)
    at_ends = mesh.cells[edges, fractions.round().astype(int)]
    vertices = np.where(inner, len(mesh.points) + np.cumsum(inner) - 1, at_ends)
    corners = np.stack([1 - fractions, fractions], axis=-1)
    return Subdivision.of(mesh).rebuilt(vertices[lines], edges[lines[:, 0]], corners[lines])


class Rings(NamedTuple):
    """Part of the plane between circles around the origin, from the x axis up to an angle."""

    radii: tuple[float, ...]
    """Ascending. The first may be 0."""
    angle: float
    spokes: int
    """The least number of cells along each circle."""
    closed: bool = False
    """Whether it joins up after a full turn."""
    outer_layers: int = 1
    """The number of cells across the outermost ring. The others have one."""


@lru_cache(maxsize=_MESHES_KEPT)
def rings_mesh(rings: Rings) -> Mesh:
    """Straight triangles, with those of "inner", "outer", "lower" and "upper" that exist."""
    with _pygmsh("mesh the rings") as (gmsh, geometry):
        curves = _add_blocks(geometry, rings)
        points, cells = _generate(gmsh, geometry, 2), _elements(gmsh, _TRIANGLE)
        boundaries = {
            name: np.concatenate([_elements(gmsh, _LINE, curve) for curve in own])
            for name, own in curves.items()
            if own
        }
    # The centre of the circles is a node too.
    used = np.unique(cells)
    boundaries = {name: np.searchsorted(used, rows) for name, rows in boundaries.items()}
    points = points[used, :2] * rings.radii[-1]
    return make_mesh(points, np.searchsorted(used, cells), boundaries=boundaries, mesher=PYGMSH)


def _add_blocks(geometry: Any, rings: Rings) -> dict[str, list[Any]]:
    """Draw the rings in units of the outer radius, and give the curves of each boundary."""
    blocks = ceil(rings.angle / _WIDEST_BLOCK)
    angles = np.linspace(0, np.degrees(rings.angle), blocks + 1)[: blocks if rings.closed else None]
    # In degrees, right angles are exact, so that a straight side lies on its axis.
    directions = np.column_stack([cosdg(angles), sindg(angles)])
    centre = geometry.add_point([0, 0])

    def circle(radius: float) -> tuple[list[Any], list[Any]]:
        """Its corners and arcs."""
        if radius == 0:
            return [centre] * len(angles), []
        corners = [geometry.add_point(radius / rings.radii[-1] * each) for each in directions]
        ends = pairwise(corners + corners[: rings.closed])
        arcs = [geometry.add_circle_arc(first, centre, last) for first, last in ends]
        return corners, [_divided(geometry, arc, ceil(rings.spokes / blocks)) for arc in arcs]

    circles = list(map(circle, rings.radii))
    curves = {"inner": circles[0][1], "outer": circles[-1][1], "lower": [], "upper": []}
    for (near, inner_arcs), (far, outer_arcs) in pairwise(circles):
        layers = rings.outer_layers if outer_arcs is curves["outer"] else 1
        rays = [_divided(geometry, geometry.add_line(*ends), layers) for ends in zip(near, far)]
        for k, arc in enumerate(outer_arcs):
            after = (k + 1) % len(angles)
            sides, corners = [rays[k], arc, -rays[after]], [near[k], far[k], far[after]]
            if inner_arcs:
                sides, corners = [*sides, -inner_arcs[k]], [*corners, near[after]]
            block = geometry.add_plane_surface(geometry.add_curve_loop(sides))
            geometry.set_transfinite_surface(block, "Left", corners)
        if not rings.closed:
            curves["lower"].append(rays[0])
            curves["upper"].append(rays[-1])
    return curves
