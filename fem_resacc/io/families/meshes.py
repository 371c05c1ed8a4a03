"""Meshes."""

from collections.abc import Callable
from pathlib import Path

from ...meshing.cells.raw import RawMesh
from ..building import build
from ..format import MESH_OPTIONS, Format
from ..formats.abaqus.deck import read_abaqus
from ..formats.exodus import read_exodus
from ..formats.medit import read_medit, read_medit_binary
from ..formats.msh.reader import read_msh
from ..formats.vtk.legacy import read_vtk
from ..formats.vtk.xml import read_vtu
from ..formats.xdmf import read_xdmf


def _named(name: str, suffixes: str, parse: Callable[[Path], RawMesh]) -> Format[RawMesh]:
    """A format that says itself what its labels are."""
    return Format(name, tuple(suffixes.split()), lambda file, _: parse(file), build, MESH_OPTIONS)


def _with_arrays(
    name: str, suffixes: str, parse: Callable[[Path, str | None], RawMesh]
) -> Format[RawMesh]:
    """A format whose labels are among its cell arrays."""
    options = (*MESH_OPTIONS, "labels")
    return Format(name, tuple(suffixes.split()), lambda f, o: parse(f, o.labels), build, options)


XDMF = _with_arrays("an XDMF file", ".xdmf .xmf", read_xdmf)
FORMATS = (
    _named("an MSH file", ".msh .msh2 .msh4", read_msh),
    _named("a Medit file", ".mesh", read_medit),
    _named("a binary Medit file", ".meshb", read_medit_binary),
    _named("an Abaqus file", ".inp", read_abaqus),
    _named("an Exodus file", ".exo .e .ex2 .exii .g .gen", read_exodus),
    _with_arrays("a VTK XML file", ".vtu .vtp .pvtu", read_vtu),
    _with_arrays("a legacy VTK file", ".vtk", read_vtk),
    XDMF,
)
