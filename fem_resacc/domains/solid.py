"""Domains with an exact geometry, which is kept for remeshing."""

from collections.abc import Callable, Collection, Hashable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ..mesh.mesh import Mesh
from ..mesh.request import MeshRequest
from ..meshing.csg.blueprint import Blueprint, CadFile, Patch
from ..meshing.csg.bodies import Ellipsoid, Polygon
from ..meshing.csg.expression import Expression
from ..meshing.solids import solid_mesh, solid_names, surface_mesh
from ..meshing.surfaces.repairs import Repair
from ..util.arrays import Array
from ..util.errors import InputError
from ..util.portable import Portable
from .domain import Domain, PatchShape, check_name, check_patch
from .edits import Condition, Edit, Remeshed, Restriction, edited
from .half_plane import find_half_plane
from .rims import rim_cutters

_EXACT_RIM = 1e-9
"""A rim that adds no more distortion than this follows edges of the mesh already."""


class Solid(Remeshed):
    """A blueprint, and the edits that only a mesh of it can take."""

    def __init__(self, blueprint: Blueprint, edits: tuple[Edit, ...] = ()) -> None:
        self._blueprint, self._edits = blueprint, edits

    @property
    def _shape(self) -> Expression | None:
        source = self._blueprint.source
        return source if isinstance(source, Expression) else None

    @cached_property
    def _rough(self) -> tuple[Mesh, float]:
        """The default mesh with the edits made to it, and its distortion before them."""
        plain = solid_mesh(self._blueprint, MeshRequest())
        return edited(plain, self._edits, MeshRequest().distortion), plain.distortion

    @cached_property
    def _imprinted(self) -> tuple[Blueprint, Mesh]:
        """The blueprint with the conditions' plane rims cut in, and its default mesh."""
        blueprint, request = self._blueprint, MeshRequest()
        mesh, plain_distortion = self._rough
        if mesh.dim == 3 and mesh.distortion > plain_distortion + _EXACT_RIM:
            names = [edit.name for edit in self._edits if isinstance(edit, Condition)]
            cutters = [Patch(None, cutter) for name in names for cutter in rim_cutters(mesh, name)]
            if cutters:
                blueprint = replace(blueprint, patches=(*blueprint.patches, *cutters))
                mesh = edited(solid_mesh(blueprint, request), self._edits, request.distortion)
        return blueprint, mesh

    @cached_property
    def _outline(self) -> Mesh:
        return self._imprinted[1]

    def _generate(self, request: MeshRequest) -> Mesh:
        blueprint = self._imprinted[0] if self._edits else self._blueprint
        return edited(solid_mesh(blueprint, request), self._edits, request.distortion)

    def _surface_mesh(self, request: MeshRequest) -> Mesh:
        if self.dim == 2 or self._edits or self._shape is None:
            return super()._surface_mesh(request)
        return surface_mesh(self._blueprint, request)

    @cached_property
    def _revolved(self) -> Domain | None:
        return find_half_plane(self._blueprint, self._edits, None)

    def _half_plane(self, direction: Array | None = None) -> Domain | None:
        if direction is None:
            return self._revolved
        return find_half_plane(self._blueprint, self._edits, direction)

    @property
    def _cheapest(self) -> Mesh:
        """A mesh with the solid's names and measure."""
        return (self._revolved or self)._outline

    @property
    def dim(self) -> int:
        return self._shape.dim if self._shape else self._outline.dim

    @property
    def measure(self) -> float:
        return float(self._undivided._cheapest.measures.sum())

    @cached_property
    def _names(self) -> tuple[tuple[Hashable, ...], tuple[str, ...]]:
        """Without a mesh if possible, since a search may want another than the default."""
        if self._shape and not self._edits and not self._revolved:
            return solid_names(self._blueprint)
        return tuple(self._cheapest.boundaries), tuple(self._cheapest.regions)

    @property
    def boundaries(self) -> Collection[Hashable]:
        return self._names[0]

    @property
    def regions(self) -> Collection[str]:
        return self._names[1]

    @property
    def _names_may_overlap(self) -> bool:
        return self._shape is None or bool(self._edits)

    @cached_property
    def _undivided(self) -> "Solid":
        if self._shape is None or self._is_restricted or len(self.regions) == 1:
            return self
        return Solid(replace(self._blueprint, region="domain"), self._edits)

    @property
    def repairs(self) -> tuple[Repair, ...]:
        bodies = self._shape.bodies if self._shape else ()
        return tuple(each for body in bodies if isinstance(body, Polygon) for each in body.repairs)

    @property
    def _box(self) -> Array:
        """The lower and upper corner of a box around it."""
        if self._blueprint.enclosure:
            return self._blueprint.enclosure.box
        if self._shape:
            return self._shape.box
        mesh = self._outline
        nodes = np.vstack([mesh.points, mesh.nodes.reshape(-1, mesh.dim)]) + mesh.origin
        return np.array([nodes.min(0), nodes.max(0)])

    @property
    def _membership(self) -> Callable[[Array], Array] | None:
        shape = self._shape
        if shape is None or self._blueprint.enclosure or self._is_restricted:
            return None
        return partial(shape.contains, slack=0.0)

    @property
    def _is_restricted(self) -> bool:
        return any(isinstance(edit, Restriction) for edit in self._edits)

    def with_patch(self, name: str, shape: PatchShape) -> Domain:
        check_patch(name, shape, self.dim)
        cutter = shape._shape if isinstance(shape, Solid) else None
        if cutter is None or self._is_restricted or self._blueprint.enclosure:
            return super().with_patch(name, shape)
        if name in self._blueprint.patch_names:
            raise InputError(f"The patch {name!r} exists already; choose another name.")
        if any(isinstance(edit, Condition) and edit.name == name for edit in self._edits):
            raise InputError(f"The boundary {name!r} exists already; choose another name.")
        patches = (*self._blueprint.patches, Patch(name, cutter))
        return Solid(replace(self._blueprint, patches=patches), self._edits)

    def with_boundary(self, name: str, where: Callable[[Array], Array]) -> Domain:
        check_name(name)
        if not callable(where):
            return super().with_boundary(name, where)
        return self._edited(Condition(name, Portable(where), len(self._blueprint.patches)))

    def restrict(self, *regions: str) -> Domain:
        self._check_regions(regions)
        return self._edited(Restriction(regions))

    def _edited(self, edit: Edit) -> Domain:
        """Meshed at once, so that a mistake shows here."""
        solid = Solid(self._blueprint, (*self._edits, edit))
        if "_rough" in vars(self):
            mesh, plain_distortion = self._rough
            solid._rough = edited(mesh, [edit], MeshRequest().distortion), plain_distortion
        _ = solid._cheapest
        return solid

    def _surroundings(self, enclosure: "Solid", keep: tuple[str, ...] = ()) -> "Solid":
        """What lies outside the solid and well inside a ball or disk, with the regions `keep`."""
        assert enclosure._shape and isinstance(sphere := enclosure._shape.bodies[0], Ellipsoid)
        assert not self._is_restricted and not (keep and self._edits)
        edits = tuple(replace(e, within=sphere) for e in self._edits if isinstance(e, Condition))
        return Solid(replace(self._blueprint, enclosure=sphere, kept=keep), edits)


def from_cad(data: bytes, suffix: str) -> Domain:
    """The domain in a STEP or BREP file, meshed at once so that defects show here."""
    domain = Solid(Blueprint(CadFile(data, suffix)))
    _ = domain._outline
    return domain
