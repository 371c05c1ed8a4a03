"""Domains with an exact geometry, which is kept for remeshing."""

from collections.abc import Callable, Collection, Hashable
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ..mesh.mesh import Mesh
from ..mesh.request import MeshRequest
from ..meshing.csg.blueprint import Blueprint, Patch, Script
from ..meshing.csg.bodies import Ellipsoid, Polygon
from ..meshing.csg.expression import Expression
from ..meshing.solids import solid_mesh, solid_names, surface_mesh
from ..meshing.surfaces.repairs import Repair
from ..util.arrays import Array
from ..util.errors import InputError
from ..util.meaning import Meaning
from ..util.portable import Pinned
from .edits import Condition, Edit, Remeshed, Restriction, edited
from .geometry import Geometry, check_name, check_patch
from .half_plane import find_half_plane
from .rims import rim_cutters

_EXACT_RIM = 1e-9
"""A rim that adds no more distortion than this follows edges of the mesh already."""
_SAME_SHAPE = 30
"""Two meshes of one shape differ in measure by less than so many times their distortions."""


def _check_same_shape(mesh: Mesh, first: Mesh) -> None:
    """A script may read a list or a file that has been altered since the first mesh."""

    def summary(each: Mesh) -> Array:
        sizes = [each.measures[cells].sum() for cells in each.regions.values()]
        return np.r_[sizes, each.origin]

    slack = _SAME_SHAPE * (mesh.distortion + first.distortion) + _EXACT_RIM
    scales = np.r_[[first.measures.sum()] * len(first.regions), np.ptp(first.points, axis=0)]
    if (
        mesh.regions.keys() != first.regions.keys()
        or (abs(summary(mesh) - summary(first)) > slack * scales).any()
    ):
        raise InputError(
            "The function given to from_pygmsh now builds another shape than at first. "
            "Give each domain its own copy of the values that it reads."
        )


class _Rough(NamedTuple):
    """The blueprint's default mesh with edits made to it, and its distortion before them."""

    mesh: Mesh
    plain_distortion: float

    def edited(self, edits: tuple[Edit, ...]) -> "_Rough":
        return self._replace(mesh=edited(self.mesh, edits, MeshRequest()))


class Solid(Remeshed):
    """A blueprint, and the edits that only a mesh of it can take."""

    def __init__(
        self, blueprint: Blueprint, edits: tuple[Edit, ...] = (), rough: _Rough | None = None
    ) -> None:
        self.blueprint, self.edits, self._known_rough = blueprint, edits, rough
        source = blueprint.source
        self.expression = source if isinstance(source, Expression) else None

    def __meaning__(self) -> Meaning:
        return Meaning("Solid", {}, {"blueprint": self.blueprint, "edits": self.edits})

    @property
    def _rough(self) -> _Rough:
        if self._known_rough is None:
            plain = solid_mesh(self.blueprint, MeshRequest())
            self._known_rough = _Rough(plain, plain.distortion).edited(self.edits)
        return self._known_rough

    @cached_property
    def _imprinted(self) -> tuple[Blueprint, Mesh]:
        """The blueprint with the conditions' plane rims cut in, and its default mesh."""
        blueprint, request = self.blueprint, MeshRequest()
        mesh, plain_distortion = self._rough
        if mesh.dim == 3 and mesh.distortion > plain_distortion + _EXACT_RIM:
            names = [edit.name for edit in self.edits if isinstance(edit, Condition)]
            cutters = [Patch(None, cutter) for name in names for cutter in rim_cutters(mesh, name)]
            if cutters:
                blueprint = replace(blueprint, patches=(*blueprint.patches, *cutters))
                mesh = edited(solid_mesh(blueprint, request), self.edits, request)
        return blueprint, mesh

    @cached_property
    def default_mesh(self) -> Mesh:
        return self._imprinted[1]

    def _generate(self, request: MeshRequest) -> Mesh:
        blueprint = self._imprinted[0] if self.edits else self.blueprint
        mesh = edited(solid_mesh(blueprint, request), self.edits, request)
        if isinstance(blueprint.source, Script):
            _check_same_shape(mesh, self.default_mesh)
        return mesh

    def surface_mesh(self, request: MeshRequest) -> Mesh:
        if self.dim == 2 or self.edits or self.expression is None:
            return super().surface_mesh(request)
        return surface_mesh(self.blueprint, request)

    @cached_property
    def _revolved(self) -> Geometry | None:
        return find_half_plane(self.blueprint, self.edits, None)

    def half_plane(self, direction: Array | None = None) -> Geometry | None:
        if direction is None:
            return self._revolved
        return find_half_plane(self.blueprint, self.edits, direction)

    def divided(self, shape: Expression) -> "Solid":
        dividers = (*self.blueprint.dividers, shape)
        return Solid(replace(self.blueprint, dividers=dividers), self.edits)

    @property
    def dim(self) -> int:
        return self.expression.dim if self.expression else self.default_mesh.dim

    @property
    def measure(self) -> float:
        return float(self.undivided.cheapest_mesh.measures.sum())

    @cached_property
    def _names(self) -> tuple[tuple[Hashable, ...], tuple[str, ...]]:
        """Without a mesh if possible, since a search may want another than the default."""
        if self.expression and not self.edits and not self._revolved:
            return solid_names(self.blueprint)
        return tuple(self.cheapest_mesh.boundaries), tuple(self.cheapest_mesh.regions)

    @property
    def boundaries(self) -> Collection[Hashable]:
        return self._names[0]

    @property
    def regions(self) -> Collection[str]:
        return self._names[1]

    @property
    def names_may_overlap(self) -> bool:
        return self.expression is None or bool(self.edits)

    @cached_property
    def undivided(self) -> "Solid":
        if self.expression is None or self.is_restricted or len(self.regions) == 1:
            return self
        return Solid(replace(self.blueprint, region="domain"), self.edits)

    @property
    def repairs(self) -> tuple[Repair, ...]:
        bodies = self.expression.bodies if self.expression else ()
        return tuple(each for body in bodies if isinstance(body, Polygon) for each in body.repairs)

    @property
    def box(self) -> Array:
        if self.blueprint.enclosure:
            return self.blueprint.enclosure.box
        if self.expression:
            return self.expression.box
        mesh = self.default_mesh
        nodes = np.vstack([mesh.points, mesh.nodes.reshape(-1, mesh.dim)]) + mesh.origin
        return np.array([nodes.min(0), nodes.max(0)])

    @property
    def membership(self) -> Callable[[Array], Array] | None:
        shape = self.expression
        if shape is None or self.blueprint.enclosure or self.is_restricted:
            return None
        return partial(shape.contains, slack=0.0)

    @property
    def is_restricted(self) -> bool:
        return any(isinstance(edit, Restriction) for edit in self.edits)

    def with_patch(self, name: str, shape: Expression | None) -> Geometry:
        cutter = check_patch(name, shape, self.dim)
        if self.is_restricted or self.blueprint.enclosure:
            return super().with_patch(name, shape)
        if name in self.blueprint.patch_names:
            raise InputError(f"The patch {name!r} exists already; choose another name.")
        if any(isinstance(edit, Condition) and edit.name == name for edit in self.edits):
            raise InputError(f"The boundary {name!r} exists already; choose another name.")
        patches = (*self.blueprint.patches, Patch(name, cutter))
        return Solid(replace(self.blueprint, patches=patches), self.edits)

    def with_boundary(self, name: str, where: Callable[[Array], Array]) -> Geometry:
        check_name(name)
        if not callable(where):
            return super().with_boundary(name, where)
        condition = Pinned(where, f"the boundary {name!r}")
        return self._edited(Condition(name, condition, len(self.blueprint.patches)))

    def restrict(self, *regions: str) -> Geometry:
        self.check_regions(regions)
        return self._edited(Restriction(regions))

    def _edited(self, edit: Edit) -> Geometry:
        """Meshed at once, so that a mistake shows here."""
        rough = self._known_rough and self._known_rough.edited((edit,))
        solid = Solid(self.blueprint, (*self.edits, edit), rough)
        _ = solid.cheapest_mesh
        return solid

    def surroundings(self, sphere: Ellipsoid, keep: tuple[str, ...] = ()) -> "Solid":
        """What lies outside the solid and well inside a ball or disk, with the regions `keep`."""
        assert not self.is_restricted and not (keep and self.edits)
        edits = tuple(replace(e, within=sphere) for e in self.edits if isinstance(e, Condition))
        return Solid(replace(self.blueprint, enclosure=sphere, kept=keep), edits)
