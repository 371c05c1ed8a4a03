"""What every domain offers, and the domains made of a given mesh."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable, Iterable
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

import numpy as np

from ..mesh import editing
from ..mesh.membranes import boundary_mesh, chosen_faces
from ..mesh.mesh import Mesh
from ..mesh.request import MeshRequest
from ..mesh.splitting import refined_to
from ..meshing import exchange
from ..meshing.surfaces.repairs import Repair
from ..util import checks
from ..util.arrays import Array
from ..util.errors import InputError
from ..util.portable import Portable

if TYPE_CHECKING:
    import meshio


class PatchShape(Protocol):
    """What a patch needs of the shape that cuts it out."""

    @property
    def _box(self) -> Array: ...

    @property
    def dim(self) -> int: ...

    def _contains(self, points: Array) -> Array: ...


class Domain(ABC):
    """A region of space, a membrane or a network in which to search.

    Domains are immutable. Printing one lists its names, and a notebook draws it.

    Examples
    --------
    >>> import fem_resacc as fr
    >>> ring = fr.shell(1, 3, dim=2)
    >>> ring.dim, ring.boundaries, round(ring.measure, 2)
    (2, ('inner', 'outer'), 25.13)
    """

    _picture: ClassVar[Callable[["Domain"], bytes | None] | None] = None
    """Draws a domain as a PNG. `plot`, which lies above this layer, sets it."""

    @abstractmethod
    def _mesh(self, request: MeshRequest) -> Mesh:
        """A mesh to start refining from."""

    def _surface_mesh(self, request: MeshRequest) -> Mesh:
        """The boundaries as the cells of a mesh, each of them a region."""
        mesh = boundary_mesh(self._mesh(MeshRequest(distortion=request.distortion)))
        return mesh if request.size is None else refined_to(mesh, request.size)

    @property
    def _names_may_overlap(self) -> bool:
        """Whether a facet may be in two boundaries, or a cell in two regions."""
        return True

    @property
    def _undivided(self) -> "Domain":
        """For searches that name no region: its meshes may ignore the faces between regions."""
        return self

    def _half_plane(self, direction: Array | None = None) -> "Domain | None":
        """This domain as a body of revolution, if it is one; about `direction`, if given."""
        return None

    @cached_property
    def _outline(self) -> Mesh:
        """The default mesh, from which names and sizes are read."""
        return self._mesh(MeshRequest())

    @property
    def dim(self) -> int:
        """The dimension: 1 for networks, and 2 for membranes in space."""
        return self._outline.dim

    @property
    def _space_dim(self) -> int:
        """How many coordinates a point has."""
        return self.dim

    @property
    def repairs(self) -> tuple[Repair, ...]:
        """What was changed to mend the geometry when it was read."""
        return ()

    @property
    def measure(self) -> float:
        """The length, area or volume."""
        return float(self._outline.measures.sum())

    @property
    def boundaries(self) -> Collection[Hashable]:
        """The names that can be targets."""
        return tuple(self._outline.boundaries)

    @property
    def regions(self) -> Collection[str]:
        """The names by which coefficients can vary."""
        return tuple(self._outline.regions)

    @property
    def _membership(self) -> Callable[[Array], Array] | None:
        """A test of points (n, dim) that turns on the exact boundary, if there is one."""
        return None

    def to_meshio(self) -> "meshio.Mesh":
        """The mesh as a `meshio.Mesh`, which `from_meshio` turns back into this domain.

        Returns
        -------
        meshio.Mesh
            A block of cells, of second order if any is curved, and a block of the named facets.
            Each region and boundary is in `cell_sets`.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> list(fr.shell(1, 3, dim=1).to_meshio().cell_sets)
        ['domain', 'inner', 'outer']
        """
        return exchange.to_meshio(self._outline)

    def _cells(self, mesh: Mesh, region: Hashable) -> tuple[Array, float]:
        """The cells of a key in a coefficient's mapping, and the direction it gives a speed."""
        if region not in self.regions:
            raise checks.unknown_name("region", region, self.regions)
        return mesh.regions.get(str(region), np.zeros(0, dtype=int)), 1.0

    def with_patch(self, name: str, shape: PatchShape) -> "Domain":
        """Cut out and name the part of the boundary that lies inside a shape.

        Parameters
        ----------
        name
            The new boundary. It leaves those that it was part of, so they can be targets beside it.
        shape
            Such as a `disk` or a `ball` around a pore.

        Returns
        -------
        Domain
            A copy with that patch. On a membrane the patch is removed, and `name` is its rim.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> fr.disk([0, 0], 1).with_patch("pore", fr.disk([1, 0], 0.1)).boundaries
        ('disk', 'pore')
        """
        self._check_new_name(name)
        check_patch(name, shape, self._space_dim)
        edit = partial(editing.with_patch, name=name, contains=shape._contains, box=shape._box)
        return _Edited(self, edit)

    def with_boundary(self, name: str, where: Callable[[Array], Array]) -> "Domain":
        """Name the part of the boundary that satisfies a condition.

        Parameters
        ----------
        name
            The new boundary. Its facets keep their other names too.
        where
            Takes the centres of outer facets, with shape (dim, n), and gives n booleans. A shape
            has no facets of its own, so it is cut where the condition turns.

        Returns
        -------
        Domain
            A copy with that boundary.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> channel = fr.box([0, 0], [5, 1]).with_boundary("exit", lambda x: x[0] > 5 - 1e-9)
        >>> channel.boundaries
        ('box', 'exit')
        """
        self._check_new_name(name)
        if not callable(where):
            raise InputError(
                f"where must be a function of x, such as lambda x: x[0] > 0: {where!r}"
            )
        edit = partial(editing.with_boundary, name=name, where=Portable(where), cut=self._remeshes)
        return _Edited(self, edit)

    def restrict(self, *regions: str) -> "Domain":
        """A part of this domain.

        Parameters
        ----------
        *regions
            The regions to keep.

        Returns
        -------
        Domain
            The face toward a removed region is a boundary with that region's name.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> cell = fr.disk([0, 0], 2, "cytosol") | fr.disk([0, 0], 1, "nucleus")
        >>> sorted(cell.restrict("cytosol").boundaries)
        ['cytosol', 'nucleus']
        """
        self._check_regions(regions)
        return _Edited(self, partial(editing.restrict, regions=regions))

    def surface(self, *names: str) -> "Domain":
        """Boundaries of this domain as a membrane, within which the searcher diffuses.

        Parameters
        ----------
        *names
            The boundaries to take; all by default.

        Returns
        -------
        Domain
            Of one dimension less, with points in the same space. Each boundary is a region. The
            rim toward a boundary that is left out takes that boundary's name.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> cell = fr.ball([0, 0, 0], 1).with_patch("cap", fr.ball([0, 0, 1], 0.5))
        >>> cell.surface("ball").boundaries
        ('cap',)
        """
        if self.dim == 1 or self._space_dim != self.dim:
            raise InputError("Only a domain that fills part of the plane or space has a surface.")
        surface = _Surface(self, names, ())
        for name in names:
            if name not in surface._faces.regions:
                raise checks.unknown_name("boundary", name, surface._faces.regions)
        return surface

    @property
    def _remeshes(self) -> bool:
        """Whether the mesh is ours to choose, rather than the user's."""
        return True

    def _check_regions(self, regions: tuple[str, ...]) -> None:
        if not regions:
            raise InputError(f"Name at least one region to keep: {checks.listing(self.regions)}.")
        for region in regions:
            if region not in self.regions:
                raise checks.unknown_name("region", region, self.regions)

    def _check_new_name(self, name: Any) -> None:
        check_name(name)
        if name in self.boundaries:
            raise InputError(f"The boundary {name!r} exists already; choose another name.")

    def _repr_png_(self) -> bytes | None:
        """What a notebook shows."""
        return Domain._picture(self) if Domain._picture else None

    def __repr__(self) -> str:
        return (
            f"<{self.dim}D domain of measure {self.measure:.6g}; boundaries "
            f"{checks.listing(self.boundaries, 8)}; regions {checks.listing(self.regions, 8)}>"
        )


def check_name(name: Any) -> str:
    if not isinstance(name, str) or not name:
        raise InputError(f"A name must be a non-empty string, not {name!r}.")
    return name


def check_patch(name: Any, shape: Any, dim: int) -> None:
    check_name(name)
    if not hasattr(shape, "_contains") or shape.dim != dim:
        raise InputError(
            f"A patch on a {dim}D domain needs a shape of that dimension: fr.disk or fr.polygon "
            "in 2D, fr.ball or fr.box in 3D. In 1D use with_boundary."
        )


class MeshDomain(Domain):
    """A mesh taken as the exact geometry."""

    def __init__(self, mesh: Mesh, repairs: Iterable[Repair] = ()) -> None:
        self._given, self._repairs = mesh, tuple(repairs)

    @property
    def repairs(self) -> tuple[Repair, ...]:
        return self._repairs

    @property
    def _space_dim(self) -> int:
        return self._given.space_dim

    def _mesh(self, request: MeshRequest) -> Mesh:
        return self._given if request.size is None else refined_to(self._given, request.size)

    @property
    def _remeshes(self) -> bool:
        return False


class _Edited(Domain):
    """Another domain's mesh, changed by a function."""

    def __init__(self, base: Domain, edit: Callable[[Mesh, float], Mesh]) -> None:
        self._base, self._edit = base, edit
        self._outline = edit(base._outline, MeshRequest().distortion)

    def _mesh(self, request: MeshRequest) -> Mesh:
        # A user's facets are named before they are split, so that the names mean the same.
        mesh = self._base._mesh(request if self._remeshes else replace(request, size=None))
        good = mesh is self._base._outline and self._outline.distortion <= request.distortion
        edited = self._outline if good else self._edit(mesh, request.distortion)
        if self._remeshes or request.size is None:
            return edited
        return refined_to(edited, request.size)

    @property
    def _remeshes(self) -> bool:
        return self._base._remeshes

    @property
    def repairs(self) -> tuple[Repair, ...]:
        return self._base.repairs

    @property
    def _space_dim(self) -> int:
        return self._base._space_dim

    @property
    def _membership(self) -> Callable[[Array], Array] | None:
        return self._base._membership

    @property
    def dim(self) -> int:
        return self._base.dim


class _Surface(Domain):
    """Boundaries of another domain, all if `names` is empty, without the patches `holes`."""

    def __init__(self, base: Domain, names: tuple[str, ...], holes: tuple[str, ...]) -> None:
        self._base, self._names, self._holes = base, names, holes

    @cached_property
    def _faces(self) -> Mesh:
        return self._base._surface_mesh(MeshRequest())

    @cached_property
    def _outline(self) -> Mesh:
        return chosen_faces(self._faces, self._names, self._holes)

    def _mesh(self, request: MeshRequest) -> Mesh:
        if request.is_coarsest and self._outline.distortion <= request.distortion:
            return self._outline
        faces = self._base._surface_mesh(replace(request, targets=(), nearest=None))
        return chosen_faces(faces, self._names, self._holes)

    @property
    def dim(self) -> int:
        return self._base.dim - 1

    @property
    def _space_dim(self) -> int:
        return self._base.dim

    @property
    def _remeshes(self) -> bool:
        return self._base._remeshes

    @property
    def repairs(self) -> tuple[Repair, ...]:
        return self._base.repairs

    def with_patch(self, name: str, shape: PatchShape) -> Domain:
        if not self._remeshes:
            return super().with_patch(name, shape)
        # A shape imprints the patch on its exact surface.
        return _Surface(self._base.with_patch(name, shape), self._names, (*self._holes, name))

    def restrict(self, *regions: str) -> Domain:
        self._check_regions(regions)
        return _Surface(self._base, regions, ()) if not self._holes else super().restrict(*regions)
