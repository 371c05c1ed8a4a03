"""Surfaces in space, and the domains that they bound or are."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...domains.domain import Domain, mesh_domain
from ...meshing.cells.raw import RawMesh
from ...meshing.membrane import membrane_mesh
from ...meshing.meshers import GMSH
from ...meshing.surfaces.enclosure import enclosed, enclosure
from ...util.errors import InputError
from ...util.limits import blaming
from ..format import SURFACE_OPTIONS, ReadOptions, family
from ..formats.mdl.reader import read_mdl
from ..formats.obj import read_obj
from ..formats.off import read_off
from ..formats.ply import read_ply
from ..formats.stl import read_stl


def surface_domain(raw: RawMesh, options: ReadOptions) -> Domain:
    """The domain of triangles and quadrilaterals in space, from any file or from arrays."""
    if options.membrane:
        return mesh_domain(membrane_mesh(raw))
    return mesh_domain(*enclosed(raw, options.interiors, options.repair), GMSH)


def surfaces_domain(surfaces: dict[Path, RawMesh], options: ReadOptions) -> Domain:
    """The domain of a list of files, each of which is named by its stem."""
    stems = {file.stem for file in surfaces}
    named = {file: _named(raw, file.stem, stems) for file, raw in surfaces.items()}
    try:
        return surface_domain(RawMesh.together(list(named.values())), options)
    except InputError:
        # If one file fails by itself, it takes the blame.
        for file, raw in () if options.membrane else named.items():
            with blaming(file):
                enclosure(raw, options.interiors, options.repair)
        raise


def _named(raw: RawMesh, stem: str, stems: set[str]) -> RawMesh:
    """The file's surface under its stem. Its own names stay where they mark only a part."""
    blocks, total = [], sum(len(block.cells) for block in raw.of_dim(2))
    for block in raw.of_dim(2):
        marks = {
            f"{stem} {name}" if name in stems else name: rows
            for name, rows in block.labels.items()
            if sum(len(each.labels.get(name, ())) for each in raw.of_dim(2)) < total
        }
        labels = {stem: np.arange(len(block.cells))} | marks
        blocks.append(replace(block, labels=labels, secondary=frozenset(marks)))
    return RawMesh(raw.points, blocks)


_surface = family(surface_domain, SURFACE_OPTIONS)
FORMATS = (
    _surface("an STL file", ".stl", read_stl),
    _surface("an OBJ file", ".obj", read_obj),
    _surface("an OFF file", ".off", read_off),
    _surface("a PLY file", ".ply", read_ply),
    _surface("an MCell file", ".mdl", read_mdl),
)
