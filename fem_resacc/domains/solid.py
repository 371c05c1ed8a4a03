"""Domains with an exact OpenCASCADE geometry, which is kept for remeshing."""

import tempfile
from abc import abstractmethod
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from .domain import Domain, MeshRequest, check_patch
from .gmsh_session import gmsh_model
from .mesh import Mesh
from .meshing import Model, mesh_model

if TYPE_CHECKING:
    from .shapes import Shape


class Solid(Domain):
    """A domain that can rebuild itself in Gmsh."""

    @abstractmethod
    def _build(self, gmsh: Any) -> Model:
        """Fill Gmsh's empty current model, and synchronise it."""

    def _generate(self, request: MeshRequest) -> Mesh:
        with gmsh_model("mesh the shape") as gmsh:
            return mesh_model(gmsh, self._build(gmsh), request)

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
        model, occ = self._base._build(gmsh), gmsh.model.occ
        parts = gmsh.model.getEntities(model.dim)
        faces = gmsh.model.getEntities(model.dim - 1)
        outer = gmsh.model.getBoundary(parts, oriented=False)
        windows = {}
        for name, shape in self._patches.items():
            if name in model.boundaries:
                raise InputError(f"The boundary {name!r} exists already; choose another name.")
            tool = shape._add(gmsh, model.origin, model.scale)
            pieces = occ.intersect(occ.copy(outer), tool)[0] if tool else []
            windows[name] = [piece for piece in pieces if piece[0] == model.dim - 1]
            if not windows[name]:
                raise InputError(f"The patch {name!r} is empty: its shape misses the boundary.")
        tools = [piece for pieces in windows.values() for piece in pieces]
        heirs = _fragment(gmsh, parts + faces + tools)

        def follow(entities: list[tuple[int, int]]) -> set[int]:
            return {tag for entity in entities for _, tag in heirs[entity]}

        patches = {name: follow(pieces) for name, pieces in windows.items()}
        taken = set().union(*patches.values())
        for name, tags in model.regions.items():
            model.regions[name] = sorted(follow([(model.dim, tag) for tag in tags]))
        for name, tags in model.boundaries.items():
            model.boundaries[name] = sorted(follow([(model.dim - 1, tag) for tag in tags]) - taken)
        model.boundaries |= {name: sorted(tags) for name, tags in patches.items()}
        return model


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
                gmsh.model.occ.remove(gmsh.model.getEntities(), recursive=True)
                gmsh.model.occ.synchronize()
        dim = gmsh.model.getDimension()
        return glued(
            gmsh, Model(dim, np.zeros(dim), scale, *(_labels(gmsh, d) for d in (dim, dim - 1)))
        )


def _labels(gmsh: Any, dim: int) -> dict[str, list[int]]:
    names: dict[str, list[int]] = {}
    for _, tag in gmsh.model.getEntities(dim):
        label = gmsh.model.getEntityName(dim, tag).rsplit("/", 1)[-1].strip()
        anonymous = not label or label.startswith("Open CASCADE")
        names.setdefault(str(tag) if anonymous else label, []).append(tag)
    return names


def _fragment(gmsh: Any, entities: list[tuple[int, int]]) -> dict[tuple[int, int], list]:
    """Cut the entities by one another, and return the pieces of each."""
    # When it preserves numbers, Gmsh can give one number to two faces in its answer.
    gmsh.option.setNumber("Geometry.OCCBooleanPreserveNumbering", 0)
    pieces = gmsh.model.occ.fragment(entities[:1], entities[1:])[1]
    gmsh.model.occ.synchronize()
    return dict(zip(entities, pieces))


def glued(gmsh: Any, model: Model) -> Model:
    """Let parts that touch or overlap share their faces, so that the searcher can cross."""
    parts, faces = gmsh.model.getEntities(model.dim), gmsh.model.getEntities(model.dim - 1)
    if len(parts) > 1:
        heirs = _fragment(gmsh, parts + faces)
        for dim, names in (model.dim, model.regions), (model.dim - 1, model.boundaries):
            for name, tags in names.items():
                names[name] = sorted({new for tag in tags for _, new in heirs.get((dim, tag), [])})
    return model


def from_cad(data: bytes, suffix: str) -> Domain:
    """The domain in a STEP or BREP file, meshed at once so that defects show here."""
    domain = _Cad(data, suffix)
    _ = domain._outline
    return domain
