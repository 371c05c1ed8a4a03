"""Surfaces in space, and the domains that they bound or are."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...domains.domain import Domain, MeshDomain
from ...meshing.cells.raw import RawMesh
from ...meshing.surfaces.old_filling import filled
from ...meshing.surfaces.surface import make_surface
from ...util.errors import InputError
from ...util.limits import blaming
from ..format import SURFACE_OPTIONS, Format, Options
from ..formats.obj import read_obj
from ..formats.off import read_off
from ..formats.ply import read_ply
from ..formats.stl import read_stl


def surface_domain(raw: RawMesh, options: Options) -> Domain:
    """The domain of triangles and quadrilaterals in space, from any file or from arrays."""
    if options.membrane:
        raise InputError("Membranes cannot be read yet.")
    return MeshDomain(filled(make_surface(raw), options.interiors))


def surfaces_domain(surfaces: dict[Path, RawMesh], options: Options) -> Domain:
    """The domain of a list of files, each of which is named by its stem."""
    meshes = []
    for file, raw in surfaces.items():
        with blaming(file):
            # Checked alone first, so that a defect is reported with its file.
            make_surface(raw)
        blocks = [replace(b, labels={file.stem: np.arange(len(b.cells))}) for b in raw.of_dim(2)]
        meshes.append(RawMesh(raw.points, blocks))
    return surface_domain(RawMesh.together(meshes), options)


def _surface(name: str, suffix: str, parse: Callable[[Path], RawMesh]) -> Format[RawMesh]:
    return Format(name, (suffix,), lambda file, _: parse(file), surface_domain, SURFACE_OPTIONS)


FORMATS = (
    _surface("an STL file", ".stl", read_stl),
    _surface("an OBJ file", ".obj", read_obj),
    _surface("an OFF file", ".off", read_off),
    _surface("a PLY file", ".ply", read_ply),
)
