"""A finite domain with one more region."""

from collections.abc import Callable, Collection, Hashable
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..mesh.cutting import LEEWAY
from ..mesh.mesh import Mesh
from ..mesh.request import MeshRequest
from ..mesh.splitting import refined_to
from ..meshing.csg.expression import Expression
from ..util.arrays import Array
from ..util.errors import InputError
from ..util.meaning import Meaning
from .geometry import Derived, Geometry
from .region import Region


def with_region(
    base: Geometry, name: str, where: Expression | Callable[[Array], Array]
) -> Geometry:
    """Meshed at once, so that a mistake shows here."""
    region = Region.checked(name, where, base)
    divided = region.shape and base.divided(region.shape)
    carved = Carved(divided or base, region, is_followed=divided is not None)
    _ = carved.cheapest_mesh
    return carved


class Carved(Derived):
    """If the region's surface `is_followed` by the base's meshes, their cells need no cutting."""

    def __init__(self, base: Geometry, region: Region, is_followed: bool) -> None:
        super().__init__(base)
        self._region, self._is_followed = region, is_followed

    def __meaning__(self) -> Meaning:
        return Meaning("Carved", {}, {"base": self._base, "region": self._region})

    def _on(self, base: Geometry) -> "Carved":
        return Carved(base, self._region, self._is_followed)

    @cached_property
    def default_mesh(self) -> Mesh:
        return self._region.named_in(self._base.default_mesh, MeshRequest(), self._is_followed)

    def mesh(self, request: MeshRequest) -> Mesh:
        whole = self._base.mesh(request if self.remeshes else replace(request, size=None))
        is_default = request.is_coarsest or not self.remeshes
        is_default = is_default and whole is self._base.default_mesh
        is_default = is_default and (self._is_followed or not request.flat_cuts)
        if is_default and self.default_mesh.distortion <= LEEWAY * request.distortion:
            mesh = self.default_mesh
        else:
            mesh = self._region.named_in(whole, request, self._is_followed)
        return mesh if self.remeshes or request.size is None else refined_to(mesh, request.size)

    def surface_mesh(self, request: MeshRequest) -> Mesh:
        return self._base.surface_mesh(request)

    def divided(self, shape: Expression) -> Geometry | None:
        """Cutting bends cells, and would move faces that part no regions yet."""
        base = self._base.divided(shape) if self._is_followed else None
        return base and self._on(base)

    def half_plane(self, direction: Array | None = None) -> Geometry | None:
        return self._revolved if direction is None else self._about(direction)

    @cached_property
    def _revolved(self) -> Geometry | None:
        """Concentric balls have any axis, so a condition is tried about the coordinates' too."""
        others = np.eye(3)[:2] if self.dim == 3 and not self._is_followed else ()
        return next(filter(None, map(self._about, (None, *others))), None)

    def _about(self, direction: Array | None) -> Geometry | None:
        if (base := self._base.half_plane(direction)) is None:
            return None
        half, region = self._on(base), self._region
        if self._is_followed:
            return half
        if not region.is_symmetric(base.default_mesh):
            return None
        try:
            return half if region.is_symmetric(half.default_mesh) else None
        except InputError:
            return None  # It misses the half-plane, and may still lie beside it.

    @property
    def measure(self) -> float:
        return self._base.measure

    @property
    def boundaries(self) -> Collection[Hashable]:
        return self._base.boundaries

    @property
    def regions(self) -> Collection[str]:
        return tuple(self.cheapest_mesh.regions)

    @property
    def box(self) -> Array:
        return self._base.box

    def with_patch(self, name: str, shape: Expression | None) -> Geometry:
        return self._on(self._base.with_patch(name, shape))

    def with_boundary(self, name: str, where: Callable[[Array], Array]) -> Geometry:
        return self._on(self._base.with_boundary(name, where))
