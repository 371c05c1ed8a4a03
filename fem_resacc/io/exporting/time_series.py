"""Fields at several times, as a file that ParaView plays. Each frame has grids of its own."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np

from ...fields import Field
from ...util.arrays import Array
from ...util.atomic import atomic_path
from ...util.errors import InputError
from .field_grid import field_grid, may_share_a_grid, resampled, times_of
from .mesh_files import in_space, with_data_file, write_mesh

if TYPE_CHECKING:
    import meshio

_TOPOLOGIES = "Polyvertex", "Polyline", "Triangle", "Tetrahedron"
_FRAME_ENDING = re.compile(rb'(\.[0-9a-f]{8}\.\d+\.vtu)"')


def write_series(file: Path, fields: Sequence[Field]) -> None:
    """Replace a .pvd or an XDMF file, and the files of its data."""
    if not times_of(fields):
        raise InputError(
            "A .pvd file is a series in time, as from fr.field(passage, 'concentration', t=[...]). "
            "Export other fields to .vtu."
        )
    _check_complete(fields)
    if file.suffix.lower() == ".pvd":
        _pvd(file, fields)
    else:
        with_data_file(file, lambda scratch: _xdmf(scratch, fields))


def _check_complete(fields: Sequence[Field]) -> None:
    """ParaView takes the arrays of the first frame for those of all."""
    counts = Counter((field.name, field.t) for field in fields if field.t is not None)
    times = times_of(fields)
    for (name, t), count in counts.items():
        for other in times:
            if counts[name, other] != count:
                raise InputError(
                    f"Every frame needs the same maps, but there are {count} of {name!r} at "
                    f"t = {t} and {counts[name, other]} at t = {other}. Map all at the same "
                    "times, each time once, or export each series to a file of its own."
                )


def _frames(fields: Sequence[Field]) -> Iterator[tuple[float, list["meshio.Mesh"]]]:
    """Each time, with its parts. A field without a time is in every frame."""
    if not 1 <= fields[0].points.shape[1] <= 3:
        # A network without positions is laid out by its grid, and must not move between frames.
        fields = resampled(fields)
    order = list(dict.fromkeys(field.name for field in fields))
    fields = sorted(fields, key=lambda field: (order.index(field.name), field.t is None))
    frames = {t: [field for field in fields if field.t in (t, None)] for t in times_of(fields)}
    # States in the bulk and on a boundary cannot share a grid, so each gets a part.
    first = next(iter(frames.values()))
    parts = np.array([[may_share_a_grid(a, b) for b in first] for a in first]).argmax(1)
    for t, frame in frames.items():
        groups = (np.flatnonzero(parts == part) for part in np.unique(parts))
        yield t, [field_grid([frame[k] for k in group]) for group in groups]


def _pvd(file: Path, fields: Sequence[Field]) -> None:
    """The frames are named by their content, so those of an older series last until it is gone."""
    digest = hashlib.sha256()
    for field in fields:
        digest.update(ascii((field.name, field.t)).encode())
        for array in field.points, field.cells, field.values, field.error:
            digest.update(array.tobytes())
    root = Element("VTKFile", type="Collection", version="0.1")
    collection, touched = SubElement(root, "Collection"), frames_of(file)
    try:
        for t, meshes in _frames(fields):
            for part, mesh in enumerate(meshes):
                name = f"{file.stem}.{digest.hexdigest()[:8]}.{len(collection):04}.vtu"
                touched.append(file.with_name(name))
                write_mesh(touched[-1], mesh)
                SubElement(collection, "DataSet", timestep=str(t), part=str(part), file=name)
        with atomic_path(file) as scratch:
            _write_xml(scratch, root)
    finally:
        for unused in set(touched) - set(frames_of(file)):
            with suppress(OSError):
                unused.unlink()


def frames_of(file: Path) -> list[Path]:
    """The frames that `export` wrote for a .pvd file, if there is one."""
    endings = _FRAME_ENDING.findall(file.read_bytes()) if file.is_file() else []
    return [file.with_name(file.stem + ending.decode()) for ending in endings]


def _xdmf(file: Path, fields: Sequence[Field]) -> None:
    """meshio's own series has one grid for all times."""
    import h5py

    def add_data(parent: Element, values: Array) -> None:
        key, kind = f"data{len(store)}", "Float" if values.dtype.kind == "f" else "Int"
        store.create_dataset(key, data=values, compression="gzip")
        sizes = {"Dimensions": " ".join(map(str, values.shape)), "Precision": str(values.itemsize)}
        item = SubElement(parent, "DataItem", sizes, DataType=kind, Format="HDF")
        item.text = f"{file.stem}.h5:/{key}"

    def fill(grid: Element, mesh: "meshio.Mesh") -> None:
        cells = mesh.cells[0].data
        sizes = {"NumberOfElements": str(len(cells)), "NodesPerElement": str(cells.shape[1])}
        kind = _TOPOLOGIES[cells.shape[1] - 1]
        add_data(SubElement(grid, "Geometry", GeometryType="XYZ"), mesh.points)
        add_data(SubElement(grid, "Topology", sizes, TopologyType=kind), cells)
        for name, values in mesh.point_data.items():
            add_data(SubElement(grid, "Attribute", Name=name, Center="Node"), values)

    root, collection = Element("Xdmf", Version="3.0"), {"GridType": "Collection"}
    series = SubElement(SubElement(root, "Domain"), "Grid", collection, CollectionType="Temporal")
    with h5py.File(file.with_suffix(".h5"), "w") as store:
        for t, meshes in _frames(fields):
            frame = SubElement(series, "Grid", Name="frame", GridType="Uniform")
            SubElement(frame, "Time", Value=str(t))
            grids = [frame]
            if len(meshes) > 1:
                frame.attrib |= collection | {"CollectionType": "Spatial"}
                grids = [SubElement(frame, "Grid", Name=f"part {k}") for k in range(len(meshes))]
            for grid, mesh in zip(grids, meshes):
                fill(grid, in_space(mesh, str))
    _write_xml(file, root)


def _write_xml(file: Path, root: Element) -> None:
    indent(root)
    ElementTree(root).write(file, "utf-8", xml_declaration=True)
