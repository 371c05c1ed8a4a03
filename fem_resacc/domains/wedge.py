"""Circular sectors, and the infinite wedge."""

from collections.abc import Collection, Hashable
from dataclasses import replace

import numpy as np

from ..mesh import curving
from ..mesh.mesh import BUILT_IN, Mesh, make_mesh
from ..mesh.request import MeshRequest
from ..mesh.splitting import refined_to
from ..meshing.canonical import Rings, has_pygmsh, rings_mesh
from ..util import checks
from ..util.arrays import Array
from ..util.errors import InputError
from ..util.meaning import Meaning
from .domain import Domain
from .geometry import Geometry
from .unbounded import Requirement, Truncation, Unbounded

_MARGIN = 4
"""The rings reach this many times nearer to the apex, and farther from it, than any start."""
_GROWTH, _NARROW_GROWTH, _NARROW = 2.0, 1.4, 0.3
"""Of the rings' radii. In a narrow wedge the solution goes as a high power of the radius."""
_MOST_RINGS = 150
_WIDEST_CELL, _ARC_ORDER = np.pi / 7, 10
"""Together these follow the arc to rounding."""
_SPARE_LENGTHS = 6
"""Decay lengths beyond what the exponential alone would need, for the factors in front of it."""
_SIMILARITY = 30
"""Between reactive sides the cut's condition errs as 1 / radius; it gets `tol` over this."""
_ROUNDING = 1e-14
"""An angle that is critical to rounding counts as critical."""


class Sector(Geometry):
    """Meshed in rings that halve toward the apex, so that a huge radius costs its logarithm."""

    is_canonical = True

    def __init__(self, angle: float, radius: float) -> None:
        self._angle, self._radius = angle, radius

    def __meaning__(self) -> Meaning:
        return Meaning("Sector", {"angle": self._angle, "radius": self._radius})

    def mesh(self, request: MeshRequest) -> Mesh:
        rings = self._rings(request)
        mesh = rings_mesh(rings) if has_pygmsh() else _polar_grid(rings)
        named = mesh.boundaries
        sides: dict[Hashable, Array] = {name: named[name] for name in ("lower", "upper")}
        sides["arc"] = named["outer"]
        arc = {2: [(sides["arc"], curving.onto_ellipsoid(np.zeros(2), self._radius))]}
        mesh = curving.curved(replace(mesh, boundaries=sides), _ARC_ORDER, arc)
        mesh = replace(mesh, deviation=max(d.max() for _, d in curving.deviations(mesh, arc)))
        # Bisection gives nested meshes, on which the apex shows its true rate of convergence.
        return mesh if request.size is None else refined_to(mesh, request.size)

    def _rings(self, request: MeshRequest) -> Rings:
        inner = min(request.nearest or np.inf, self._radius) / _MARGIN
        ratio = _GROWTH if self._angle > _NARROW else _NARROW_GROWTH
        count = min(int(np.ceil(np.log(self._radius / inner) / np.log(ratio))) + 1, _MOST_RINGS)
        radii = self._radius * ratio ** -np.arange(count)[::-1]
        return Rings((0, *radii), self._angle, max(2, int(np.ceil(self._angle / _WIDEST_CELL))))


def _polar_grid(rings: Rings) -> Mesh:
    """What stands in for Gmsh's mesh of a sector, where Gmsh cannot be installed."""
    grid = np.outer(rings.radii[1:], np.exp(1j * np.linspace(0, rings.angle, rings.spokes + 1)))
    points = np.vstack([[0, 0], np.column_stack([grid.real.ravel(), grid.imag.ravel()])])
    v = 1 + np.arange(grid.size).reshape(grid.shape)

    def rows(*columns: Array) -> Array:
        return np.column_stack([column.ravel() for column in columns])

    cells = [
        rows(0 * v[0, 1:], v[0, :-1], v[0, 1:]),
        rows(v[:-1, :-1], v[1:, :-1], v[1:, 1:]),
        rows(v[:-1, :-1], v[:-1, 1:], v[1:, 1:]),
    ]
    paths = {"lower": np.r_[0, v[:, 0]], "upper": np.r_[0, v[:, -1]], "outer": v[-1]}
    boundaries = {name: rows(path[:-1], path[1:]) for name, path in paths.items()}
    return make_mesh(points, np.vstack(cells), boundaries=boundaries, mesher=BUILT_IN)


class InfiniteWedge(Unbounded):
    is_canonical = True
    far_region = "domain"
    boundaries: Collection[Hashable] = "lower", "upper"

    def __init__(self, angle: float) -> None:
        self._angle = angle

    def __meaning__(self) -> Meaning:
        return Meaning("InfiniteWedge", {"angle": self._angle})

    def mesh(self, request: MeshRequest) -> Mesh:
        return Sector(self._angle, 1.0).mesh(request)

    def truncated(self, need: Requirement) -> Truncation:
        if need.far.speed:
            raise InputError("Drift needs a finite wedge: give fr.wedge a radius.")
        sides = [kappa for kappa in need.reactivities.values() if kappa > 0]
        exponent = np.pi / self._angle * len(sides) / 2
        farthest = need.farthest or 1.0
        decay = np.sqrt(need.far.diffusivity / need.rate) * (_SPARE_LENGTHS - np.log(need.tol))
        # A reactive side looks absorbing only from much farther than D / κ.
        reach = 0.0 if need.mortal else need.far.diffusivity / min(sides)
        similar = _SIMILARITY * (reach + farthest) / need.tol if reach else 0.0
        radius = float(2 ** np.ceil(np.log2(max(_MARGIN * farthest + decay, similar))))
        return Truncation(
            Sector(self._angle, radius),
            "arc",
            radius,
            finite_moments=exponent / 2 * (1 - _ROUNDING),
            self_similar=True,
        )


def wedge(angle: float, radius: float | None = None) -> Domain:
    """A sector of the plane, with its apex at the origin.

    Parameters
    ----------
    angle
        The opening, in radians, up to 2π.
    radius
        Closes it with the boundary "arc". By default it is infinite, and between two absorbing
        sides the mean time is then infinite for angles of π/2 and more.

    Returns
    -------
    Domain
        With the sides "lower", on the x axis, and "upper".

    Examples
    --------
    >>> import fem_resacc as fr
    >>> fr.wedge(1.0, radius=2).boundaries
    ('lower', 'upper', 'arc')
    """
    if checks.positive(angle, "angle") > 2 * np.pi * (1 + 1e-12):
        raise InputError(f"angle is in radians and at most 2π, not {angle:g}.")
    if radius is None:
        return Domain(InfiniteWedge(float(angle)))
    return Domain(Sector(float(angle), checks.positive(radius, "radius")))
