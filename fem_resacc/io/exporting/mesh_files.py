"""Writing a `meshio.Mesh` so that its names survive, which meshio alone does not see to."""

import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote
from xml.sax.saxutils import escape

import numpy as np

from ...meshing.cells.name_arrays import NETWORK
from ...util.atomic import atomic_path
from ...util.errors import InputError
from ..extras import optional
from ..formats.msh.reader import spelled_for_msh

if TYPE_CHECKING:
    import meshio


def in_space(mesh: "meshio.Mesh", spell: Callable[[str], str], axes: int = 3) -> "meshio.Mesh":
    """A copy with at least `axes` coordinates, these spellings of its point arrays, and no sets."""
    import meshio

    points = np.pad(mesh.points, [(0, 0), (0, max(0, axes - mesh.points.shape[1]))])
    point_data = {spell(name): values for name, values in mesh.point_data.items()}
    return meshio.Mesh(points, mesh.cells, point_data, mesh.cell_data)


def _vtu(file: Path, mesh: "meshio.Mesh") -> None:
    # meshio escapes nothing in this format, and writes in the locale's encoding.
    def spell(name: str) -> str:
        return escape(name, {'"': "&quot;"}).encode("ascii", "xmlcharrefreplace").decode()

    in_space(mesh, spell).write(file, "vtu", header_type="UInt64")


def _vtk(file: Path, mesh: "meshio.Mesh") -> None:
    in_space(mesh, quote).write(file, "vtk")


def _xdmf(file: Path, mesh: "meshio.Mesh") -> None:
    # XDMF has geometries of two and three coordinates.
    in_space(mesh, str, axes=2).write(file, "xdmf")


def _msh(file: Path, mesh: "meshio.Mesh") -> None:
    """Version 2.2, which lists a cell once for each physical group that it is in."""
    import meshio

    if NETWORK + "length" in mesh.cell_data:
        raise InputError("MSH would lose a network's lengths and ids; export it to .vtu or .xdmf.")
    plain = in_space(mesh, spelled_for_msh)
    blocks, tags = [], []
    names: dict[str, tuple[int, int]] = {}
    for index, block in enumerate(mesh.cells):
        groups = {name: rows[index] for name, rows in mesh.cell_sets.items() if len(rows[index])}
        first = len(names) + 1
        for tag, name in enumerate(groups, first):
            # meshio has one place for each spelling, so a region gives way to a boundary.
            taken = any(map(len, mesh.cell_sets[name][index + 1 :]))
            names[spelled_for_msh(name, "region" if taken else None)] = tag, block.dim
        rows = list(groups.values()) or [np.arange(len(block))]
        blocks.append((block.type, block.data[np.concatenate(rows)]))
        tags.append(np.repeat(first + np.arange(len(rows)), [len(each) for each in rows]))
    physical = tags if names else [np.zeros_like(each) for each in tags]
    data = {"gmsh:physical": physical, "gmsh:geometrical": tags}
    # More programs read text, but meshio's text is not valid where there are point arrays.
    result = meshio.Mesh(plain.points, blocks, plain.point_data, data, names)
    result.write(file, "gmsh22", binary=bool(plain.point_data))


WRITERS = {".vtu": _vtu, ".vtk": _vtk, ".xdmf": _xdmf, ".xmf": _xdmf, ".msh": _msh}


def write_mesh(file: Path, mesh: "meshio.Mesh") -> None:
    """Replace `file`, and for XDMF the .h5 file beside it, once all of it is written."""
    writer = WRITERS[file.suffix.lower()]
    if writer is _xdmf:
        with_data_file(file, lambda scratch: writer(scratch, mesh))
        return
    with atomic_path(file) as scratch:
        writer(scratch, mesh)


def with_data_file(file: Path, write: Callable[[Path], None]) -> None:
    """Replace an XDMF file and its .h5 file by what `write` makes: both, or neither."""
    data = file.with_suffix(".h5")
    _check_replaceable(file, data)
    file.parent.mkdir(parents=True, exist_ok=True)
    # The XML names its data file, so both are first written under their final names elsewhere.
    with tempfile.TemporaryDirectory(prefix=".", dir=file.parent) as folder:
        new_file, new_data, old_data = (
            Path(folder, name) for name in (file.name, data.name, "old")
        )
        write(new_file)
        for each in new_file, new_data:
            with each.open("rb+") as written:
                os.fsync(written.fileno())
        try:
            if data.is_file():
                data.replace(old_data)
            new_data.replace(data)
            new_file.replace(file)
        finally:
            if new_file.exists() and old_data.exists():
                old_data.replace(data)
            elif new_file.exists() and not new_data.exists():
                data.unlink()


def _check_replaceable(file: Path, data: Path) -> None:
    h5py = optional("h5py", "or writing XDMF with HDF5 data")
    if file.is_dir():
        raise InputError(f"{file} is a folder. Choose another path.")
    if not data.exists() or file.exists():
        return
    if data.is_file() and h5py.is_hdf5(data):
        with h5py.File(data, "r") as store:
            if all(re.fullmatch(r"data\d+", key) for key in store):
                return
    raise InputError(
        f"The data would go to {data}, which holds something else. Choose another name."
    )
