"""The geometry behind a domain, and the geometries that are made of other meshes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable, Iterable
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..mesh import cessions, editing
from ..mesh.membranes import boundary_mesh, chosen_faces, parted
from ..mesh.mesh import Mesh
from ..mesh.pieces import Partition
from ..mesh.request import MeshRequest
from ..mesh.splitting import refined_to
from ..meshing import exchange
from ..meshing.csg.expression import Expression
from ..meshing.surfaces.repairs import Repair
from ..starts import Node
from ..util import checks
from ..util.arrays import Array
from ..util.errors import InputError
from ..util.meaning import Meaning
from ..util.portable import Pinned

if TYPE_CHECKING:
    import meshio

_ROUNDING = 1e-14
"""Relative to the largest coordinate: how far a point of a flat face may come out beside it."""


class Geometry(ABC):
    """What the layers ask of a domain: its names and sizes, its meshes, and copies with edits.

    Geometries are immutable. `Domain` documents the members that users reach through it.
    """

    is_canonical = False
    """Whether it is a shell, wedge, side branch or tree, as made: those go through pygmsh."""

    @abstractmethod
    def mesh(self, request: MeshRequest) -> Mesh:
        """A mesh to start refining from."""

    def __meaning__(self) -> Meaning:
        """See `Meaning`. Only those that users can hold need one."""
        raise NotImplementedError

    def surface_mesh(self, request: MeshRequest) -> Mesh:
        """The boundaries as the cells of a mesh, each of them a region."""
        mesh = boundary_mesh(self.mesh(request.only_accuracy))
        return mesh if request.size is None else refined_to(mesh, request.size)

    @property
    def names_may_overlap(self) -> bool:
        """Whether a facet may be in two boundaries, or a cell in two regions."""
        return True

    @property
    def undivided(self) -> "Geometry":
        """For searches that name no region: its meshes may ignore the faces between regions."""
        return self

    def half_plane(self, direction: Array | None = None) -> "Geometry | None":
        """This domain as a body of revolution, if it is one; about `direction`, if given."""
        return None

    def divided(self, shape: Expression) -> "Geometry | None":
        """The same with meshes that follow a shape's surface, if it has an exact geometry."""
        return None

    @cached_property
    def default_mesh(self) -> Mesh:
        """That from which names and sizes are read."""
        return self.mesh(MeshRequest())

    @cached_property
    def cheapest_mesh(self) -> Mesh:
        """One with the same names and measure. A body of revolution may need none in 3D."""
        return (self.half_plane() or self).default_mesh

    @cached_property
    def partition(self) -> Partition:
        """Its connected pieces."""
        return Partition(self.cheapest_mesh)

    def piece_at(self, point: ArrayLike | Node) -> int:
        """The number in `partition` of the piece that holds a user's point."""
        position = self.check_point(point)
        if (number := self.partition.at(position)) is None:
            raise InputError(f"The point {position.tolist()} is outside the domain: in no piece.")
        return number

    def check_point(self, point: ArrayLike | Node) -> Array:
        position = np.atleast_1d(checks.finite_array(point, "point"))
        if position.shape != (self.space_dim,):
            raise InputError(
                f"Give one point with {self.space_dim} coordinates, not {point!r:.80}."
            )
        return position

    @property
    def dim(self) -> int:
        return self.default_mesh.dim

    @property
    def space_dim(self) -> int:
        """How many coordinates a point has."""
        return self.dim

    @property
    def repairs(self) -> tuple[Repair, ...]:
        return ()

    @property
    def measure(self) -> float:
        return float(self.default_mesh.measures.sum())

    @property
    def boundaries(self) -> Collection[Hashable]:
        return tuple(self.default_mesh.boundaries)

    @property
    def regions(self) -> Collection[str]:
        return tuple(self.default_mesh.regions)

    @property
    def box(self) -> Array:
        """The lower and upper corner of a box around it."""
        return self.default_mesh.box

    @property
    def membership(self) -> Callable[[Array], Array] | None:
        """A test of points (n, dim) that turns on the exact boundary, if there is one."""
        return None

    def to_meshio(self) -> "meshio.Mesh":
        return exchange.to_meshio(self.mesh(MeshRequest(flat_cuts=True)))

    def cells_of(
        self, mesh: Mesh, region: Hashable, keys: Collection[Hashable] | None = None
    ) -> tuple[Array, float]:
        """The cells of a key in a coefficient's mapping, and the direction it gives a speed.

        Given all the mapping's `keys`, a region also has what it ceded to any that is none of them.
        """
        if keys is not None and any(region == cession.giver for cession in mesh.cessions):
            return cessions.extent(mesh.regions, mesh.cessions, str(region), keys), 1.0
        if region not in self.regions:
            raise checks.unknown_name("region", region, self.regions)
        return mesh.regions.get(str(region), np.zeros(0, dtype=int)), 1.0

    def with_patch(self, name: str, shape: Expression | None) -> "Geometry":
        self.check_new_name(name)
        shape = check_patch(name, shape, self.space_dim)
        edit = partial(editing.with_patch, name=name, contains=shape.contains, box=shape.box)
        return _Edited(self, edit)

    def with_boundary(self, name: str, where: Callable[[Array], Array]) -> "Geometry":
        self.check_new_name(name)
        if not callable(where):
            raise InputError(
                f"where must be a function of x, such as lambda x: x[0] > 0: {where!r}"
            )
        condition = Pinned(where, f"the boundary {name!r}")
        if self.is_from_voxels:
            return _Edited(self, partial(_with_cut_boundary, name=name, where=condition))
        edit = partial(editing.with_boundary, name=name, where=condition, cut=self.remeshes)
        return _Edited(self, edit)

    def restrict(self, *regions: str) -> "Geometry":
        self.check_regions(regions)
        return _Restricted(self, partial(editing.restrict, regions=regions))

    def surface(self, *names: str) -> "Geometry":
        if self.dim == 1 or self.space_dim != self.dim:
            raise InputError("Only a domain that fills part of the plane or space has a surface.")
        surface = _Surface(self, names, ())
        for name in names:
            if check_single(name) not in surface.faces.regions:
                raise checks.unknown_name("boundary", name, surface.faces.regions)
        return surface

    @property
    def remeshes(self) -> bool:
        """Whether the mesh is ours to choose, rather than the user's."""
        return True

    @property
    def is_from_voxels(self) -> bool:
        """Whether its facets are fixed but not the user's, so that a condition must cut them."""
        return False

    def check_regions(self, regions: tuple[str, ...]) -> None:
        if not regions:
            raise InputError(f"Name at least one region to keep: {checks.listing(self.regions)}.")
        for region in regions:
            if check_single(region) not in self.regions:
                raise checks.unknown_name("region", region, self.regions)

    def check_new_name(self, name: Any) -> None:
        check_name(name)
        if name in self.boundaries:
            raise InputError(f"The boundary {name!r} exists already; choose another name.")

    def __repr__(self) -> str:
        return (
            f"<{self.dim}D domain of measure {self.measure:.6g}; boundaries "
            f"{checks.listing(self.boundaries, 8)}; regions {checks.listing(self.regions, 8)}>"
        )


def check_name(name: Any) -> str:
    if not isinstance(name, str) or not name:
        raise InputError(f"A name must be a non-empty string, not {name!r}.")
    return name


def check_single(name: Any) -> Hashable:
    if isinstance(name, Collection) and not isinstance(name, str):
        raise InputError(f"Give each name on its own, or unpack them as *names; not {name!r:.80}.")
    return name


def check_patch(name: Any, shape: Expression | None, dim: int) -> Expression:
    """None stands for something that is no shape."""
    check_name(name)
    if shape is None or shape.dim != dim:
        raise InputError(
            f"A patch on a {dim}D domain needs a shape of that dimension: fr.disk or fr.polygon "
            "in 2D, fr.ball or fr.box in 3D. In 1D use with_boundary."
        )
    return shape


def _with_cut_boundary(mesh: Mesh, request: MeshRequest, name: str, where: Pinned) -> Mesh:
    """Coordinates snap to the vertices', or x >= a would flicker on a face that lies at a."""
    where.verify()
    levels = np.sort(mesh.points + mesh.origin, axis=0).T
    slack = _ROUNDING * np.abs(levels).max()

    def snapped(x: Array) -> Array:
        near = [own.take(own.searchsorted(at - slack), mode="clip") for own, at in zip(levels, x)]
        return where(np.where(np.abs(x - near) <= slack, near, x))

    return editing.with_boundary(mesh, request, name, snapped, cut=True)


class MeshGeometry(Geometry):
    """A mesh taken as the exact geometry."""

    remeshes = False
    repairs: tuple[Repair, ...] = ()

    def __init__(self, mesh: Mesh, repairs: Iterable[Repair] = ()) -> None:
        self._given, self.repairs = mesh, tuple(repairs)

    def __meaning__(self) -> Meaning:
        return Meaning("MeshDomain", {}, {"given": self._given, "repairs": self.repairs})

    @property
    def space_dim(self) -> int:
        return self._given.space_dim

    def mesh(self, request: MeshRequest) -> Mesh:
        return self._given if request.size is None else refined_to(self._given, request.size)


class Derived(Geometry):
    """One whose meshes are made from those of another."""

    def __init__(self, base: Geometry) -> None:
        self._base = base

    @property
    def remeshes(self) -> bool:
        return self._base.remeshes

    @property
    def is_from_voxels(self) -> bool:
        return self._base.is_from_voxels

    @property
    def repairs(self) -> tuple[Repair, ...]:
        return self._base.repairs

    @property
    def space_dim(self) -> int:
        return self._base.space_dim

    @property
    def membership(self) -> Callable[[Array], Array] | None:
        return self._base.membership

    @property
    def dim(self) -> int:
        return self._base.dim


class _Edited(Derived):
    """Another geometry's mesh, changed by a function."""

    def __init__(self, base: Geometry, edit: Callable[[Mesh, MeshRequest], Mesh]) -> None:
        super().__init__(base)
        self._edit = edit
        self.default_mesh = self._edited(base.default_mesh, MeshRequest())

    def _edited(self, mesh: Mesh, request: MeshRequest) -> Mesh:
        return self._edit(mesh, request)

    def __meaning__(self) -> Meaning:
        return Meaning("Edited", {}, {"base": self._base, "edit": self._edit})

    def divided(self, shape: Expression) -> Geometry | None:
        base = self._base.divided(shape)
        return base and type(self)(base, self._edit)

    def mesh(self, request: MeshRequest) -> Mesh:
        # A user's facets are named before they are split, so that the names mean the same.
        mesh = self._base.mesh(request if self.remeshes else replace(request, size=None))
        # A cut may err by more than was asked, and cutting again would not change that.
        no_stricter = request.distortion >= MeshRequest().distortion and not request.watched
        good = no_stricter or request.is_accurate(self.default_mesh)
        edited = (
            self.default_mesh
            if good and mesh is self._base.default_mesh
            else self._edited(mesh, request)
        )
        if self.remeshes or request.size is None:
            return edited
        return refined_to(edited, request.size)


class _Restricted(_Edited):
    """Some regions of another geometry, parted where they only touch."""

    membership = None

    @cached_property
    def _revolved(self) -> Geometry | None:
        half = self._base.half_plane()
        return half and _Restricted(half, self._edit)

    def half_plane(self, direction: Array | None = None) -> Geometry | None:
        if direction is None:
            return self._revolved
        half = self._base.half_plane(direction)
        return half and _Restricted(half, self._edit)

    def _edited(self, mesh: Mesh, request: MeshRequest) -> Mesh:
        return parted(self._edit(mesh, request))


class _Surface(Derived):
    """Boundaries of another domain, all if `names` is empty, without the patches `holes`."""

    membership = None

    def __init__(self, base: Geometry, names: tuple[str, ...], holes: tuple[str, ...]) -> None:
        super().__init__(base)
        self._names, self._holes = names, holes

    def __meaning__(self) -> Meaning:
        parts = {"base": self._base, "names": self._names, "holes": self._holes}
        return Meaning("Surface", {}, parts)

    def divided(self, shape: Expression) -> Geometry | None:
        base = self._base.divided(shape)
        return base and _Surface(base, self._names, self._holes)

    @cached_property
    def faces(self) -> Mesh:
        return self._base.surface_mesh(MeshRequest())

    @cached_property
    def default_mesh(self) -> Mesh:
        return chosen_faces(self.faces, self._names, self._holes)

    def mesh(self, request: MeshRequest) -> Mesh:
        if request.is_coarsest and request.is_accurate(self.default_mesh):
            return self.default_mesh
        faces = self._base.surface_mesh(replace(request, targets=(), nearest=None))
        return chosen_faces(faces, self._names, self._holes)

    @property
    def dim(self) -> int:
        return self._base.dim - 1

    @property
    def space_dim(self) -> int:
        return self._base.dim

    def with_patch(self, name: str, shape: Expression | None) -> Geometry:
        if not self.remeshes:
            return super().with_patch(name, shape)
        # A shape imprints the patch on its exact surface.
        return _Surface(self._base.with_patch(name, shape), self._names, (*self._holes, name))

    def restrict(self, *regions: str) -> Geometry:
        self.check_regions(regions)
        return _Surface(self._base, regions, ()) if not self._holes else super().restrict(*regions)
