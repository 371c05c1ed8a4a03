"""The space between two concentric spheres."""

from collections.abc import Collection, Hashable
from dataclasses import replace

import numpy as np

from ..mesh.mesh import make_mesh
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
        shape = sphere([0] * dim, radii[1], "outer") - sphere([0] * dim, radii[0], "inner")
        super().__init__(replace(shape._blueprint, region="domain"))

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
    return Interval(radii) if dim == 1 else Shell(radii, int(dim))
