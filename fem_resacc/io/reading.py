"""Reading a domain from a file of any format in the catalogue."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

from ..domains.domain import Domain
from ..meshing.cells.raw import RawMesh
from ..util.arrays import Array
from ..util.errors import InputError
from ..util.limits import PathLike, blaming, check_file
from .building import checked, surfaces_domain
from .catalogue import IMAGE, SURFACE, XDMF, format_of, parsing
from .facet_file import likely_facet_files, matched_facets
from .format import Format, ReadOptions
from .formats.images.picture import check_declared
from .formats.images.stacks import one_image, stack_of
from .formats.xdmf import read_xdmf


def read(
    path: PathLike | Sequence[PathLike],
    *,
    facets: PathLike | Literal[False] | None = None,
    labels: str | None = None,
    interiors: bool = False,
    repair: bool = True,
    membrane: bool = False,
    spacing: float | Sequence[float] | None = None,
    background: int | str | None = None,
    nodes: PathLike | Literal[False] | None = None,
    radii: bool = False,
    frame: int | None = None,
    channel: int | None = None,
    smallest: int | None = None,
) -> Domain:
    """The domain in a file: a mesh, a surface, a CAD model, a label image, outlines or a network.

    The suffix gives the format. Boundaries and regions take the file's labels, and a bare number
    7 is named "7". Nothing in a file is ever run.

    Parameters
    ----------
    path
        A mesh (MSH, VTK, XDMF, Abaqus, Exodus, or any other that meshio reads), a surface (STL,
        OBJ, OFF, PLY, MDL), a CAD model (STEP, BREP), a label image (TIFF, PNG, MRC, NIfTI, NRRD,
        NumPy), outlines (ImageJ ROI, a table) or a network (SWC, ASC, H5, GML, GraphML, .net, a
        table). Or a list of files of surfaces, which are then named by the files' stems, or
        of images, which are the slices of a stack.
    facets
        For a mesh, a second file with the labels of its boundaries. XDMF looks for one beside
        itself, such as ``mesh_boundaries.xdmf`` for ``mesh_domains.xdmf``, unless this is False.
    labels
        For meshes with several arrays on their cells, the one that holds the labels.
    interiors
        For nested surfaces, whether the insides of the inner ones are regions too, not holes.
    repair
        For surfaces and networks, whether defects are mended, with a `RepairWarning`, or refused.
    membrane
        Whether a surface is itself the domain, open or closed, in place of its inside.
    spacing
        For images, the size of a voxel along (z,) y, x. By default it is the file's own.
    background
        For images, the label or the colour "#rrggbb" that lies outside the domain.
    nodes
        For a table of edges, the table of nodes. ``nodes.csv`` is found beside ``edges.csv``,
        unless this is False.
    radii
        For networks, whether the cross-sections follow the radii.
    frame, channel
        For images and ROIs with several times or channels, the one to read, counted from 0.
    smallest
        For images: specks and holes of fewer voxels go to what surrounds them.

    Returns
    -------
    Domain
        Print it to see the names of its boundaries and regions.

    Raises
    ------
    InputError
        If a file is missing, damaged, too large or ambiguous, or its geometry has defects.

    Examples
    --------
    >>> import fem_resacc as fr, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "edges.csv")
    ...     _ = file.write_text("source,target,length\\nsoma,tip,2.5\\n")
    ...     fr.read(file).measure
    2.5
    """
    options = ReadOptions(
        facets, labels, interiors, repair, membrane, spacing, background, nodes, radii
    )
    options = replace(options, frame=frame, channel=channel, smallest=smallest)
    if isinstance(path, list | tuple):
        files = [check_file(each) for each in path]
        if files and all(map(_is_image, files)):
            return _stack_domain(files, options)
        options.check((*SURFACE.options, "labels"), "a list of surfaces")
        return surfaces_domain(_surfaces(files, labels), options)
    file = check_file(path)  # type: ignore[arg-type]
    with blaming(file):
        form = format_of(file)
        options.check(form.family.options + form.family.passed, form.name)
        content = _parse(file, form, options)
        if "facets" in form.family.options and facets is not False:
            content = _with_facets(content, file, form, facets)
        return form.family.build(content, options)


def _parse(file: Path, form: Format, options: ReadOptions) -> Any:
    with parsing(file, form.suffixes):
        content = form.parse(file, *(getattr(options, name) for name in form.family.passed))
        return checked(content) if isinstance(content, RawMesh) else content


def _is_image(file: Path) -> bool:
    with blaming(file):
        return format_of(file).family.build is IMAGE.build


def _stack_domain(files: list[Path], options: ReadOptions) -> Domain:
    slices = []
    for file in files:
        with blaming(file):
            form = format_of(file)
            options.check(form.family.options + form.family.passed, form.name)
            # The spacing is the stack's, and says nothing of the planes in one file.
            picture = one_image(_parse(file, form, options), replace(options, spacing=None))
            check_declared((len(files), *picture.values.shape), picture.values.itemsize)
            slices.append(picture)
    return IMAGE.build(stack_of(files, slices), replace(options, frame=None, channel=None))


def read_raw(file: Path, labels: str | None, points: Array | None = None) -> RawMesh:
    """The cells in a file. DOLFINx writes facet tags that lean on the `points` of another."""
    with blaming(file):
        form = format_of(file)
        if form is XDMF:
            form = replace(form, parse=partial(read_xdmf, points=points))
        content = _parse(file, form, ReadOptions(labels=labels))
        if not isinstance(content, RawMesh):
            raise InputError("It is not a mesh or a surface.")
        return content


def _with_facets(raw: RawMesh, file: Path, form: Format, facets: PathLike | None) -> RawMesh:
    if facets is not None:
        candidates = [check_file(facets)]
    elif form is XDMF and raw.dim > 1 and not raw.of_dim(raw.dim - 1):
        candidates = likely_facet_files(file)
    else:
        return raw
    tags = {each.name: read_raw(each, None, raw.points) for each in candidates}
    matches = {name: matched_facets(raw, cells) for name, cells in tags.items()}
    found = {name: blocks for name, blocks in matches.items() if blocks}
    if facets is not None and not found:
        raise InputError(f"The cells in {facets} are not facets of this mesh.")
    if len(found) > 1:
        raise InputError(f"{' and '.join(found)} both label its facets; choose one with facets=.")
    return replace(raw, blocks=raw.blocks + [block for each in found.values() for block in each])


def _surfaces(files: list[Path], labels: str | None) -> dict[Path, RawMesh]:
    stems = [file.stem for file in files]
    if not files or len(set(stems)) < len(stems):
        raise InputError(f"A list of surfaces needs files with different stems, not {stems}.")
    surfaces = {file: read_raw(file, labels) for file in files}
    for file, raw in surfaces.items():
        with blaming(file):
            if raw.dim != 2:
                raise InputError("It is not a surface. A list holds only surfaces, or only images.")
    return surfaces
