"""Changes to a solid that are made to each of its meshes."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..mesh import editing
from ..mesh.membranes import parted
from ..mesh.mesh import Mesh
from ..mesh.request import MeshRequest
from ..meshing.csg.bodies import Ellipsoid
from ..util.arrays import Array
from ..util.errors import InputError
from ..util.portable import Pinned
from .geometry import Geometry

_WELL_INSIDE = 1e-3
"""Of an enclosure's radius: more than its mesh strays, and less than the room around a solid."""


@dataclass(frozen=True)
class Condition:
    """The boundary where `where(x)` holds."""

    name: str
    where: Pinned
    earlier_patches: int
    """How many patches there were. Later ones take from this boundary."""
    within: Ellipsoid | None = None
    """An enclosure, on whose face the condition does not count."""

    def __call__(self, x: Array) -> Array:
        if self.within is None:
            return self.where(x)
        inside = self.within.holds(x.T, -_WELL_INSIDE)
        return editing.evaluate_where(self.where, x.T) & inside


@dataclass(frozen=True)
class Restriction:
    regions: tuple[str, ...]


Edit = Condition | Restriction


def edited(mesh: Mesh, edits: Sequence[Edit], request: MeshRequest) -> Mesh:
    for edit in edits:
        if isinstance(edit, Restriction):
            mesh = parted(editing.restrict(mesh, request, edit.regions))
            continue
        if edit.name in mesh.boundaries:
            raise InputError(f"The boundary {edit.name!r} exists already; choose another name.")
        edit.where.verify()
        mesh = editing.with_boundary(mesh, request, edit.name, edit, cut=True)
        if later := mesh.patches[edit.earlier_patches :]:
            facets = mesh.boundary_facets
            rest = np.setdiff1d(facets[edit.name], np.concatenate([facets[k] for k in later]))
            named = {**mesh.boundaries, edit.name: mesh.facets[rest]}
            mesh = replace(mesh, boundaries={k: rows for k, rows in named.items() if len(rows)})
    return mesh


class Remeshed(Geometry):
    """A domain that is meshed anew only if its default mesh will not do."""

    @abstractmethod
    def _generate(self, request: MeshRequest) -> Mesh: ...

    def mesh(self, request: MeshRequest) -> Mesh:
        if request.is_coarsest and request.is_accurate(self.default_mesh):
            return self.default_mesh
        return self._generate(request)
