"""The space between two concentric spheres."""

from collections.abc import Collection, Hashable
from dataclasses import replace
from functools import cached_property
from math import ceil
from typing import Any

import numpy as np

from ..mesh import simplex
from ..mesh.axis import Axis
from ..mesh.mesh import PYGMSH, Mesh, make_mesh, revolved, with_nodes
from ..mesh.request import MeshRequest
from ..mesh.splitting import check_size
from ..meshing.canonical import Rings, has_pygmsh, rings_mesh
from ..meshing.csg.blueprint import Blueprint, Script
from ..meshing.csg.bodies import Ellipsoid
from ..meshing.csg.expression import Expression
from ..meshing.csg.profiles import profiles
from ..meshing.solids import half_plane_mesh, solid_mesh
from ..util import checks
from ..util.arrays import Array
from ..util.errors import InputError
from ..util.meaning import Meaning
from ..util.portable import Portable
from .domain import Domain
from .geometry import Geometry, MeshGeometry
from .solid import Solid

_GROWTH = 2.0
"""The largest ratio of a ring's radii. Each order then gains a factor of 6 on log r or 1/r."""
_WIDEST_CELL, _ORDER = np.pi / 3, 10
"""Together these follow the circles to rounding."""
_BULGE = 0.25
"""In a thin shell, a cell's arc rises above its chord by at most this share of the thickness."""
_MOST_SPOKES = 200_000
"""So many cells go around a shell whose thickness is 5e-10 of its radius."""
_SMALLEST_IN_SPACE = 1e-6
"""Of the outer radius. OpenCASCADE merges what is ten times closer."""


class Shell(Solid):
    """An annulus or a spherical shell around the origin. Without Gmsh, it is meshed as a shape."""

    is_canonical = True
    boundaries: Collection[Hashable] = "inner", "outer"
    regions: Collection[str] = ("domain",)

    def __init__(self, radii: tuple[float, float], dim: int) -> None:
        self.radii = radii
        inner, outer = (
            Expression.of(Ellipsoid(name, np.zeros(dim), np.full(dim, radius)))
            for name, radius in zip(("inner", "outer"), radii)
        )
        super().__init__(Blueprint(outer.combined("-", inner), region="domain"))

    def __meaning__(self) -> Meaning:
        return super().__meaning__()._replace(kind="Shell", given={"radii": self.radii})

    @property
    def measure(self) -> float:
        unit = np.pi if self.dim == 2 else 4 * np.pi / 3
        return unit * (self.radii[1] ** self.dim - self.radii[0] ** self.dim)

    @cached_property
    def default_mesh(self) -> Mesh:
        return self._generate(MeshRequest())

    def _generate(self, request: MeshRequest) -> Mesh:
        if not has_pygmsh():
            return super()._generate(request)
        if self.dim == 2:
            return _ring(self.radii, request, closed=True)
        return _hollow_ball(self.radii, request)

    def half_plane(self, direction: Array | None = None) -> Geometry | None:
        if self.dim == 2:
            return None
        direction = np.eye(3)[2] if direction is None else direction / np.linalg.norm(direction)
        return _HalfShell(self, Axis(np.zeros(3), direction))


class _HalfShell(Geometry):
    """The half-plane of a spherical shell."""

    is_canonical = True
    dim, space_dim = 2, 3

    def __init__(self, shell: Shell, axis: Axis) -> None:
        self._shell, self._axis = shell, axis

    def mesh(self, request: MeshRequest) -> Mesh:
        if not has_pygmsh():
            axis, profile = next(profiles(self._shell.blueprint, self._axis.direction))
            return half_plane_mesh(profile, axis, request)
        upper = _ring(self._shell.radii, request, closed=False)
        mirrored = replace(upper, points=upper.points[:, ::-1], nodes=upper.nodes[..., ::-1])
        return revolved(mirrored, self._axis)


def _hollow_ball(radii: tuple[float, float], request: MeshRequest) -> Mesh:
    """Built in units of the outer radius, as the CAD kernel's tolerances are absolute."""
    unit, inner = radii[1], radii[0] / radii[1]
    if min(inner, 1 - inner) < _SMALLEST_IN_SPACE:
        raise InputError(
            f"The shell from {radii[0]} to {radii[1]} has a hole or a thickness too small to be "
            "meshed in 3D. With constant coefficients and symmetry=True it needs no such mesh."
        )

    def build(geometry: Any) -> None:
        hole, whole = (geometry.add_ball([0, 0, 0], radius) for radius in (inner, 1.0))
        geometry.boolean_difference(whole, hole)

    if request.size:
        check_size(3, 4 / 3 * np.pi * (radii[1] ** 3 - radii[0] ** 3), request.size)
        request = replace(request, size=request.size / unit)
    mesh = solid_mesh(Blueprint(Script(Portable(build))), request)
    (facets,) = mesh.boundaries.values()
    is_inner = np.linalg.norm(mesh.points[facets[:, 0]], axis=1) < (inner + 1) / 2
    boundaries: dict[Hashable, Array] = {"inner": facets[is_inner], "outer": facets[~is_inner]}
    return replace(mesh.scaled(unit), boundaries=boundaries, mesher=PYGMSH)


def _rings(radii: tuple[float, float], request: MeshRequest, closed: bool) -> Rings:
    """Circles at growing radii; with a size, only until they are that far apart."""
    (inner, outer), angle = radii, 2 * np.pi if closed else np.pi
    step = min(_WIDEST_CELL / request.fineness, np.sqrt(8 * _BULGE * (1 - inner / outer)))
    if angle / step > _MOST_SPOKES:
        raise InputError(f"The shell from {inner} to {outer} is too thin to mesh; use dim=1.")
    graded, layers = outer, 0
    if request.size:
        check_size(2, angle * outer * max(outer - inner, request.size), request.size)
        step = min(step, request.size / outer)
        if _GROWTH * request.size < outer:
            graded = inner if _GROWTH * inner > request.size else request.size
            layers = ceil((outer - graded) / request.size)
    count = ceil(request.fineness * np.log(graded / inner) / np.log(_GROWTH))
    circles = (*np.geomspace(inner, graded, count + 1), *([outer] if layers else []))
    return Rings(circles, angle, ceil(angle / step), closed, max(layers, 1))


def _ring(radii: tuple[float, float], request: MeshRequest, closed: bool) -> Mesh:
    """An annulus or its upper half. Each cell is straight in the polar coordinates."""
    mesh = rings_mesh(_rings(radii, request, closed))
    corners, shares = mesh.corners @ [1, 1j], simplex.nodes(2, _ORDER).T
    turns = np.angle(corners / corners[:, :1]) @ shares + np.angle(corners[:, :1])
    nodes = (abs(corners) @ shares)[..., None] * np.stack([np.cos(turns), np.sin(turns)], axis=-1)
    return with_nodes(mesh, _ORDER, np.arange(len(nodes)), nodes)


class Interval(MeshGeometry):
    """The shell of one dimension."""

    is_canonical = True

    def __init__(self, radii: tuple[float, float]) -> None:
        self._radii = radii
        ends = {"inner": np.array([[0]]), "outer": np.array([[1]])}
        points = np.array([[0.0], [radii[1] - radii[0]]])
        mesh = make_mesh(points, np.array([[0, 1]]), boundaries=ends)
        super().__init__(replace(mesh, origin=np.array(radii[:1])))

    def __meaning__(self) -> Meaning:
        return super().__meaning__()._replace(kind="Interval", given={"radii": self._radii})


def shell(inner_radius: float, outer_radius: float, dim: int = 3) -> Domain:
    """The points between two distances from the origin, with boundaries "inner" and "outer".

    Parameters
    ----------
    inner_radius, outer_radius
        The two distances.
    dim
        3 for a spherical shell, 2 for an annulus, and 1 for the interval between the radii.

    Returns
    -------
    Domain
        Its one region is "domain".

    Examples
    --------
    >>> import fem_resacc as fr
    >>> fr.shell(1, 3, dim=1).measure
    2.0
    """
    if checks.whole(dim, "dim", 1) > 3:
        raise InputError(f"dim must be 1, 2 or 3, not {dim}; fr.exact.shell takes any.")
    radii = checks.shell_radii(inner_radius, outer_radius, dim)
    return Domain(Interval(radii) if dim == 1 else Shell(radii, int(dim)))
