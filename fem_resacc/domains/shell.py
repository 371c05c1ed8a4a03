"""The space between two concentric spheres."""

from collections.abc import Collection, Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from ..mesh.mesh import make_mesh
from ..meshing.cad.generation import Model
from ..util import checks
from ..util.errors import InputError
from .domain import Domain, MeshDomain
from .primitives import ball, disk
from .solid import Solid


class Shell(Solid):
    """An annulus or a spherical shell around the origin."""

    def __init__(self, radii: tuple[float, float], dim: int) -> None:
        self._radii = radii
        sphere = disk if dim == 2 else ball
        self._shape = sphere([0] * dim, radii[1], "outer") - sphere([0] * dim, radii[0], "inner")

    @property
    def dim(self) -> int:
        return self._shape.dim

    @property
    def measure(self) -> float:
        unit = np.pi if self.dim == 2 else 4 * np.pi / 3
        return unit * (self._radii[1] ** self.dim - self._radii[0] ** self.dim)

    @property
    def boundaries(self) -> Collection[Hashable]:
        return "inner", "outer"

    @property
    def regions(self) -> Collection[str]:
        return ("domain",)

    def _build(self, gmsh: Any) -> Model:
        return replace(self._shape._build(gmsh), regions={})


class Interval(MeshDomain):
    """The shell of one dimension."""

    def __init__(self, radii: tuple[float, float]) -> None:
        self._radii = radii
        ends = {"inner": np.array([[0]]), "outer": np.array([[1]])}
        points = np.array([[0.0], [radii[1] - radii[0]]])
        mesh = make_mesh(points, np.array([[0, 1]]), boundaries=ends)
        super().__init__(replace(mesh, origin=np.array(radii[:1])))


def shell(inner_radius: float, outer_radius: float, dim: int = 3) -> Domain:
    """The points between two distances from the origin, with boundaries "inner" and "outer".

    With `dim` 1 it is the interval between the two radii.
    """
    if checks.whole(dim, "dim", 1) > 3:
        raise InputError(f"dim must be 1, 2 or 3, not {dim}; fr.exact.shell takes any.")
    radii = checks.shell_radii(inner_radius, outer_radius, dim)
    return Interval(radii) if dim == 1 else Shell(radii, int(dim))
