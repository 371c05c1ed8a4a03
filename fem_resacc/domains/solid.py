"""Domains with an exact OpenCASCADE geometry, which is kept for remeshing."""

import tempfile
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..mesh import editing
from ..mesh.mesh import Mesh
from ..mesh.request import MeshRequest
from ..meshing.cad.fragments import fragment
from ..meshing.cad.generation import Model, mesh_model
from ..meshing.gmsh_session import gmsh_model, start_over
from ..util.arrays import Array
from ..util.errors import InputError
from ..util.portable import Portable
from .domain import Domain, check_patch

if TYPE_CHECKING:
    from .shapes import Shape


class Solid(Domain):
    """A domain that can rebuild itself in Gmsh."""

    @abstractmethod
    def _build(self, gmsh: Any) -> Model:
        """Fill Gmsh's empty current model, and synchronise it."""

    def _finish(self, mesh: Mesh, distortion: float) -> Mesh:
        """Add the names that only a mesh can take."""
        return mesh

    def _generate(self, request: MeshRequest) -> Mesh:
        with gmsh_model("mesh the shape") as gmsh:
            mesh = mesh_model(gmsh, self._build(gmsh), request)
        return self._finish(mesh, request.distortion)

    @cached_property
    def _outline(self) -> Mesh:
        return self._generate(MeshRequest())

    def _mesh(self, request: MeshRequest) -> Mesh:
        if request.size is None and self._outline.distortion <= request.distortion:
            return self._outline
        return self._generate(request)

    def with_patch(self, name: str, shape: "Shape") -> Domain:
        if isinstance(self, _Patched) and name in self._patches:
            raise InputError(f"The patch {name!r} exists already; choose another name.")
        check_patch(name, shape, self.dim)
        return _Patched(self, name, shape)

    def with_boundary(self, name: str, where: Callable[[Array], Array]) -> Domain:
        return _Named(self, name, where)


class _Named(Solid):
    """A solid with a boundary given by a condition. Its rim is imprinted where it is planar."""

    def __init__(self, base: Solid, name: str, where: Callable[[Array], Array]) -> None:
        from .rims import rim_cutters

        rough = Domain.with_boundary(base, name, where)._outline
        self._base, self._name, self._where = base, name, Portable(where)
        inexact = base.dim == 3 and rough.distortion > base._outline.distortion + 1e-9
        self._cutters = rim_cutters(rough, name) if inexact else []
        if not self._cutters:
            self._outline = rough

    def _build(self, gmsh: Any) -> Model:
        model = self._base._build(gmsh)
        if self._cutters:
            _imprint(gmsh, model, self._cutters)
        return model

    def _finish(self, mesh: Mesh, distortion: float) -> Mesh:
        mesh = self._base._finish(mesh, distortion)
        return editing.with_boundary(mesh, distortion, self._name, self._where, cut=True)


class _Patched(Solid):
    """A solid with windows imprinted on its boundary."""

    def __init__(self, base: Solid, name: str, shape: "Shape") -> None:
        self._base: Solid = base._base if isinstance(base, _Patched) else base
        self._patches: dict[str, Shape] = base._patches.copy() if isinstance(base, _Patched) else {}
        self._patches[name] = shape

    @property
    def dim(self) -> int:
        return self._base.dim

    def _build(self, gmsh: Any) -> Model:
        model = self._base._build(gmsh)
        patches = dict(zip(self._patches, _imprint(gmsh, model, list(self._patches.values()))))
        taken = {tag for tags in patches.values() for tag in tags}
        for name, tags in patches.items():
            if name in model.boundaries:
                raise InputError(f"The boundary {name!r} exists already; choose another name.")
            if not tags:
                raise InputError(f"The patch {name!r} is empty: its shape misses the boundary.")
        rest = {name: sorted(set(tags) - taken) for name, tags in model.boundaries.items()}
        return replace(model, boundaries=rest | patches)

    def _finish(self, mesh: Mesh, distortion: float) -> Mesh:
        mesh = replace(mesh, patches=tuple(self._patches))
        return editing.ceded_to_patches(self._base._finish(mesh, distortion))


def _imprint(gmsh: Any, model: Model, shapes: list["Shape"]) -> list[list[int]]:
    """Cut the outer faces along the shapes' surfaces; return the faces inside each shape."""
    occ, dim = gmsh.model.occ, model.dim
    outer = gmsh.model.getBoundary(gmsh.model.getEntities(dim), oriented=False)
    entities = gmsh.model.getEntities(dim) + gmsh.model.getEntities(dim - 1)
    windows = []
    for shape in shapes:
        tool = shape._add(gmsh, model.origin, model.scale)
        pieces = occ.intersect(occ.copy(outer), tool)[0] if tool else []
        windows.append([tag for d, tag in pieces if d == dim - 1])
    follow = _fragment(gmsh, model, entities + [(dim - 1, t) for tags in windows for t in tags])
    return [follow(dim - 1, tags) for tags in windows]


class _Cad(Solid):
    """The contents of a CAD file. Faces and solids take their labels, or else their numbers."""

    def __init__(self, data: bytes, suffix: str) -> None:
        self._data, self._suffix = data, suffix

    def _build(self, gmsh: Any) -> Model:
        scale = 1.0
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "shape" + self._suffix)
            path.write_bytes(self._data)
            for rescaled in False, True:
                gmsh.option.setNumber("Geometry.OCCScaling", 1 / scale)
                gmsh.model.occ.importShapes(str(path), highestDimOnly=True)
                gmsh.model.occ.synchronize()
                if gmsh.model.getDimension() < 2:
                    raise InputError("The CAD file holds no solid or face.")
                extent = np.ptp(np.reshape(gmsh.model.getBoundingBox(-1, -1), (2, 3)), axis=0).max()
                if rescaled or 1e-2 < extent < 1e4:
                    break
                scale = float(extent)
                start_over(gmsh)
        dim = gmsh.model.getDimension()
        regions, boundaries = _labels(gmsh, dim), _labels(gmsh, dim - 1)
        return glued(gmsh, Model(dim, np.zeros(dim), scale, regions, boundaries))


def _labels(gmsh: Any, dim: int) -> dict[str, list[int]]:
    names: dict[str, list[int]] = {}
    for _, tag in gmsh.model.getEntities(dim):
        label = gmsh.model.getEntityName(dim, tag).rsplit("/", 1)[-1].strip()
        anonymous = not label or label.startswith("Open CASCADE")
        names.setdefault(str(tag) if anonymous else label, []).append(tag)
    return names


def _fragment(
    gmsh: Any, model: Model, entities: list[tuple[int, int]]
) -> Callable[[int, list[int]], list[int]]:
    """Cut the entities by one another and update the model's names; return the map of tags."""
    heirs = fragment(gmsh, entities)
    gmsh.model.occ.synchronize()

    def follow(dim: int, tags: list[int]) -> list[int]:
        return sorted({new for tag in tags for new in heirs.get((dim, tag), [])})

    for dim, names in (model.dim, model.regions), (model.dim - 1, model.boundaries):
        names.update({name: follow(dim, tags) for name, tags in names.items()})
    return follow


def glued(gmsh: Any, model: Model) -> Model:
    """Let parts that touch or overlap share their faces, so that the searcher can cross."""
    if len(parts := gmsh.model.getEntities(model.dim)) > 1:
        _fragment(gmsh, model, parts + gmsh.model.getEntities(model.dim - 1))
    return model


def from_cad(data: bytes, suffix: str) -> Domain:
    """The domain in a STEP or BREP file, meshed at once so that defects show here."""
    domain = _Cad(data, suffix)
    _ = domain._outline
    return domain
