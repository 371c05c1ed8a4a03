"""A region that a user names by a shape or a condition, and how a mesh comes to have it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..mesh import cessions
from ..mesh.carving import Carving, Survey, carved_along, carved_where, centres
from ..mesh.cutting import refined_around, whole_cells
from ..mesh.editing import evaluate_where
from ..mesh.mesh import Mesh
from ..mesh.request import MeshRequest
from ..meshing.csg.bodies import Ellipsoid
from ..meshing.csg.expression import Expression
from ..meshing.csg.sheets import Sheets
from ..util.arrays import Array
from ..util.errors import InputError
from ..util.meaning import Meaning
from ..util.portable import Pinned
from .geometry import Geometry, check_name
from .half_plane import is_same_all_around

_FOR_CONDITIONS = (
    " A condition must answer for each point, as np.linalg.norm(x, axis=0) < 1 does. Give a tiny "
    "region as a shape, which is found at any size."
)
_RINGS = 5_000
"""So many points of a half-plane, each turned to 360 angles, see more than a survey in space."""
_INSET = 1e-6
"""Of a cell: far more than rounding, and less than any tilt that matters."""


@dataclass(frozen=True, eq=False)
class Region:
    name: str
    where: Expression | Pinned

    def __meaning__(self) -> Meaning:
        return Meaning("Region", {}, {"name": self.name, "where": self.where})

    @staticmethod
    def checked(name: str, where: Expression | Callable[[Array], Array], of: Geometry) -> "Region":
        if check_name(name) in of.regions or name in of.boundaries:
            kind = "region" if name in of.regions else "boundary"
            raise InputError(f"The {kind} {name!r} exists already; choose another name.")
        if not of.space_dim:
            raise InputError("with_region needs the nodes' positions; give every node a 'pos'.")
        if isinstance(where, Expression):
            if where.dim != of.space_dim:
                raise InputError(
                    f"The shape for {name!r} is {where.dim}D, but this domain's points are "
                    f"{of.space_dim}D. Use fr.disk or fr.polygon in 2D, fr.ball or fr.box in 3D, "
                    "and in 1D a condition such as lambda x: x[0] > 1."
                )
            return Region(name, where)
        if not callable(where):
            raise InputError(
                "where must be a shape, such as fr.disk, or a function of x, such as "
                f"lambda x: x[0] > 0; not {where!r:.80}."
            )
        return Region(name, Pinned(where, f"the region {name!r}"))

    @property
    def shape(self) -> Expression | None:
        return self.where if isinstance(self.where, Expression) else None

    def holds(self, points: Array) -> Array:
        """Which of the points (n, dim) lie inside."""
        if isinstance(self.where, Expression):
            return self.where.contains(points, 0.0)
        return evaluate_where(self.where, points)

    def empty(self) -> InputError:
        hint = "" if self.shape else _FOR_CONDITIONS
        return InputError(
            f"The region {self.name!r} would be empty: it covers no part of the domain, or too "
            f"little to be found. Check its place and its units.{hint}"
        )

    def named_in(self, mesh: Mesh, request: MeshRequest, is_followed: bool) -> Mesh:
        """`mesh` with this region. Cells are cut, unless they follow its surface already."""
        mesh, inside = (
            (mesh, self.holds(centres(mesh))) if is_followed else self._carved(mesh, request)
        )
        if not inside.any():
            raise self.empty()
        regions, ceded = cessions.taken(mesh.regions, mesh.cessions, self.name, inside)
        return replace(mesh, regions=regions, cessions=ceded)

    def _carved(self, mesh: Mesh, request: MeshRequest) -> Carving:
        if isinstance(self.where, Pinned):
            self.where.verify()
            return carved_where(mesh, request, self.holds)
        is_sampled = mesh.dim == 1 or mesh.axis is not None
        for body in self.where.bodies:
            # Cells are made small enough for an ellipsoid anyway, when they are bent to it.
            if is_sampled or not isinstance(body, Ellipsoid):
                mesh = refined_around(mesh, whole_cells, body.box)
        if is_sampled:
            return carved_where(mesh, request, self.holds)
        sheets = Sheets(self.where)
        return carved_along(mesh, request, self.holds, sheets.quadrics, sheets.label)

    def is_symmetric(self, half: Mesh) -> bool:
        """Whether it is the same all around the axis, at many points of a half-plane's mesh."""
        assert half.axis
        points = [Survey.of(half, _RINGS).places, half.unembed(centres(half))]
        if self.name in half.regions:
            points.append(_beside_rim(half, half.regions[self.name]))
        return is_same_all_around(self.holds, np.concatenate(points), half.axis)


def _beside_rim(mesh: Mesh, cells: Array) -> Array:
    """Points just within the corners of cells, which show the least tilt of their region."""
    corners = np.eye(3) + _INSET * (1 - 3 * np.eye(3))
    return (mesh.positions(cells, corners) + mesh.origin).reshape(-1, 2)
