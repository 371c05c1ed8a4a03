"""Choosing the reader for a file."""

import lzma
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from ..domains.domain import Domain, MeshDomain
from ..meshing.cells.raw import RawMesh
from ..meshing.surfaces.filling import filled
from ..meshing.surfaces.surface import make_surface
from ..util.errors import InputError
from ..util.limits import PathLike, blaming, check_file, read_bytes
from .building import build, checked
from .facet_file import likely_facet_files, matched_facets
from .formats.abaqus.deck import read_abaqus
from .formats.cad import read_cad
from .formats.edge_table import likely_node_table, read_edge_table
from .formats.exodus import read_exodus
from .formats.medit import read_medit, read_medit_binary
from .formats.msh.reader import read_msh
from .formats.net import read_net
from .formats.obj import read_obj
from .formats.off import read_off
from .formats.ply import read_ply
from .formats.stl import read_stl
from .formats.swc import read_swc
from .formats.vtk.legacy import read_vtk
from .formats.vtk.xml import read_vtu
from .formats.xdmf import read_xdmf
from .recognising import SCRIPT, advice

_SURFACES = {".stl": read_stl, ".obj": read_obj, ".off": read_off, ".ply": read_ply}
_WITH_ARRAYS: dict[str, Callable[[Path, str | None], RawMesh]] = {
    ".vtu": read_vtu,
    ".vtk": read_vtk,
    ".xdmf": read_xdmf,
}
_MESHES = _SURFACES | {
    ".msh": read_msh,
    ".mesh": read_medit,
    ".meshb": read_medit_binary,
    ".inp": read_abaqus,
    ".exo": read_exodus,
}
_CAD = (".step", ".brep")
_SUFFIXES = (*_MESHES, *_WITH_ARRAYS, *_CAD, ".swc", ".net", ".csv")
_ALIASES = {".msh2": ".msh", ".msh4": ".msh", ".vtp": ".vtu", ".pvtu": ".vtu", ".xmf": ".xdmf"}
_ALIASES |= dict.fromkeys((".e", ".ex2", ".exii", ".g", ".gen"), ".exo")
_ALIASES |= {".stp": ".step", ".brp": ".brep", ".tsv": ".csv", ".txt": ".csv"}
# What parsing a damaged file ends in, here or in the libraries behind the binary formats.
_DAMAGE = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RuntimeError)


def read(
    path: PathLike | Sequence[PathLike],
    *,
    facets: PathLike | Literal[False] | None = None,
    labels: str | None = None,
    interiors: bool = False,
    nodes: PathLike | Literal[False] | None = None,
    radii: bool = False,
) -> Domain:
    """The domain in a file: a mesh, closed surfaces, a CAD model or a network.

    The suffix gives the format. Boundaries and regions take the file's labels, and a bare number
    7 is named "7". Nothing in a file is ever run.

    Parameters
    ----------
    path
        A mesh (MSH, Medit, VTU, VTK, Abaqus, Exodus, XDMF), a closed surface (STL, OBJ, OFF, PLY),
        a CAD model (STEP, BREP) or a network (SWC, a CSV table of edges, .net). Or a list of
        files of closed surfaces, which are then named by the files' stems.
    facets
        For a mesh, a second file with the labels of its boundaries. XDMF looks for one beside
        itself, such as ``mesh_boundaries.xdmf`` for ``mesh_domains.xdmf``, unless this is False.
    labels
        For VTU, VTK and XDMF, the name of the cell array that holds the labels.
    interiors
        For nested surfaces, whether the insides of the inner ones are regions too, not holes.
    nodes
        For a table of edges, the table of nodes. ``nodes.csv`` is found beside ``edges.csv``,
        unless this is False.
    radii
        For SWC and tables of edges, whether the cross-sections follow the radii.

    Raises
    ------
    InputError
        If a file is missing, damaged, too large or ambiguous, or its geometry has defects.
    """
    given = {"facets": facets, "labels": labels, "interiors": interiors}
    given |= {"nodes": nodes, "radii": radii}
    options = {name for name, value in given.items() if value not in (None, False)}
    if isinstance(path, list | tuple):
        _check_options(options, {"interiors", "labels"}, "a list of surfaces")
        return _read_surfaces([check_file(each) for each in path], labels, interiors)
    file = check_file(path)  # type: ignore[arg-type]
    with blaming(file):
        suffix = _suffix(file)
        _check_options(options, _options_of(suffix), f"a {suffix} file")
        if suffix in _MESHES or suffix in _WITH_ARRAYS:
            raw = read_raw(file, labels)
            if suffix in _SURFACES:
                return MeshDomain(filled(make_surface(raw), interiors))
            return build(raw if facets is False else _with_facets(raw, file, facets), interiors)
        if suffix in _CAD:
            with _parsing(file):
                data = read_cad(file, suffix)
            from ..domains.solid import from_cad

            return from_cad(data, suffix)
        with _parsing(file):
            if suffix == ".csv":
                nodes = likely_node_table(file) if nodes is None else nodes
                return read_edge_table(file, check_file(nodes) if nodes else None, radii)
            return read_swc(file, radii) if suffix == ".swc" else read_net(file)


def _suffix(file: Path) -> str:
    suffix = _ALIASES.get(file.suffix.lower(), file.suffix.lower())
    if suffix in (".geo", ".geo_unrolled"):
        raise InputError(SCRIPT)
    if suffix not in _SUFFIXES:
        hint = advice(read_bytes(file, 4096), suffix) or f"Known: {', '.join(_SUFFIXES)}."
        raise InputError(f"The suffix {suffix!r} names no format that can be read. {hint}")
    return suffix


def _options_of(suffix: str) -> set[str]:
    formats = {
        "facets": {*_MESHES, *_WITH_ARRAYS} - {*_SURFACES},
        "labels": {*_WITH_ARRAYS},
        "interiors": {*_MESHES, *_WITH_ARRAYS},
        "nodes": {".csv"},
        "radii": {".csv", ".swc"},
    }
    return {name for name, suffixes in formats.items() if suffix in suffixes}


def _check_options(options: set[str], allowed: set[str], what: str) -> None:
    for name in sorted(options - allowed):
        raise InputError(f"The option {name}= does not apply to {what}; leave it out.")


@contextmanager
def _parsing(file: Path) -> Iterator[None]:
    """Turn whatever a parser trips over into an `InputError` that names the file."""
    with blaming(file):
        try:
            with np.errstate(all="ignore"):
                yield
        except (*_DAMAGE, OSError, zlib.error, lzma.LZMAError) as error:
            if hint := advice(read_bytes(file, 4096), _suffix(file)):
                raise InputError(hint) from None
            if isinstance(error, InputError):
                raise
            raise InputError(
                f"It is damaged, truncated or not a {file.suffix} file "
                f"({type(error).__name__}: {error!s:.200})."
            ) from error


def read_raw(file: Path, labels: str | None, tagged: RawMesh | None = None) -> RawMesh:
    """The cells in a file, which may label the facets of `tagged` and lean on its points."""
    with _parsing(file):
        suffix = _suffix(file)
        if suffix == ".xdmf" and tagged is not None:
            return checked(read_xdmf(file, None, tagged.points))
        if suffix in _WITH_ARRAYS:
            return checked(_WITH_ARRAYS[suffix](file, labels))
        if suffix not in _MESHES:
            raise InputError("It is not a mesh or a surface.")
        return checked(_MESHES[suffix](file))


def _with_facets(raw: RawMesh, file: Path, facets: PathLike | None) -> RawMesh:
    if facets is not None:
        candidates = [check_file(facets)]
    elif _suffix(file) == ".xdmf" and raw.dim > 1 and not raw.of_dim(raw.dim - 1):
        candidates = likely_facet_files(file)
    else:
        return raw
    matches = {each.name: matched_facets(raw, read_raw(each, None, raw)) for each in candidates}
    found = {name: blocks for name, blocks in matches.items() if blocks}
    if facets is not None and not found:
        raise InputError(f"The cells in {facets} are not facets of this mesh.")
    if len(found) > 1:
        raise InputError(f"{' and '.join(found)} both label its facets; choose one with facets=.")
    return replace(raw, blocks=raw.blocks + [block for each in found.values() for block in each])


def _read_surfaces(files: list[Path], labels: str | None, interiors: bool) -> Domain:
    stems = [file.stem for file in files]
    if not files or len(set(stems)) < len(stems):
        raise InputError(f"A list of surfaces needs files with different stems, not {stems}.")
    meshes = []
    for file in files:
        raw = read_raw(file, labels)
        with blaming(file):
            if raw.dim != 2:
                raise InputError("It is not a surface, and only surfaces can be read as a list.")
            # Checked alone first, so that a defect is reported with its file.
            make_surface(raw)
        blocks = [replace(b, labels={file.stem: np.arange(len(b.cells))}) for b in raw.of_dim(2)]
        meshes.append(RawMesh(raw.points, blocks))
    return MeshDomain(filled(make_surface(RawMesh.together(meshes)), interiors))
