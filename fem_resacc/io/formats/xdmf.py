"""XDMF, as written by meshio, FEniCS, DOLFINx and ParaView."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ...meshing.cells.raw import RawMesh
from ...util.arrays import Array
from ...util.errors import InputError
from ...util.limits import MOST_BYTES, check_count, companion, read_bytes
from ..extras import optional
from ..labels import label_arrays
from ..text.markup import parse_xml
from ..text.numbers import integers, numbers, record_starts, truncated, unpack
from .vtk.cells import POLYDATA, POLYGON, POLYLINE, TYPES, Piece, from_pieces

_NAMES = {"tri": ("triangle", 3), "quad": ("quad", 4), "tet": ("tetra", 4), "edge": ("line", 2)}
_NAMES |= {"hex": ("hexahedron", 8), "wedge": ("prism", 6), "pyramid": ("pyramid", 5)}
_POLY = {"polyvertex": POLYDATA["verts"], "polyline": POLYLINE, "polygon": POLYGON}
# The codes in a mixed topology. The first three are followed by their number of nodes.
_MIXED = {1: "polyvertex", 2: "polyline", 3: "polygon", 4: "tri", 5: "quad", 6: "tet"}
_MIXED |= {7: "pyramid", 8: "wedge", 9: "hex", 34: "edge_3", 35: "quad_9", 36: "tri_6"}
_MIXED |= {37: "quad_8", 38: "tet_10", 39: "pyramid_13", 40: "wedge_15", 41: "wedge_18"}
_MIXED |= {48: "hex_20", 50: "hex_27"}


def read_xdmf(path: Path, labels: str | None = None, points: Array | None = None) -> RawMesh:
    """`points` stand in where the file has tags alone, and no geometry of its own."""
    file = _File(path)
    grids = list(_grids(file.root))
    if not grids:
        raise InputError("It holds no grid with a topology.")
    scalars = [_cell_attributes(grid) for grid in grids]
    wanted = label_arrays([name for each in scalars for name in each], labels)
    meshes: list[RawMesh] = []
    for grid, attributes in zip(grids, scalars):
        geometry = grid.find("Geometry")
        if geometry is not None and len(geometry):
            points = file.geometry(geometry)
        if points is None:
            raise InputError("It has no geometry. Give it as facets= beside the mesh that it tags.")
        arrays = {
            name: file.array(a[0]).ravel() for name, a in attributes.items() if name in wanted
        }
        cells = file.topology(grid.findall("Topology")[0])
        meshes.append(from_pieces([Piece(points, *cells, arrays)], labels))
    return RawMesh.together(meshes)


def _grids(parent: Element) -> Iterator[Element]:
    """The grids that have cells; of a time series, only the first."""
    children = [child for child in parent if child.tag in ("Domain", "Grid")]
    for child in children[:1] if parent.get("CollectionType") == "Temporal" else children:
        topology = child.find("Topology")
        if topology is not None and len(topology):
            yield child
        yield from _grids(child)


def _cell_attributes(grid: Element) -> dict[str, Element]:
    return {
        each.get("Name", ""): each
        for each in grid.iterfind("Attribute[@Center='Cell'][DataItem]")
        if each.get("AttributeType", "Scalar") in ("Scalar", "None")
    }


def _cell(name: str) -> tuple[int, int]:
    """VTK's code for a kind of cell, and its number of nodes, or 0 if that varies."""
    if name in _POLY:
        return _POLY[name], 0
    for prefix, (shape, corners) in _NAMES.items():
        if match := re.fullmatch(prefix + r"[a-z]*(?:_(\d+))?", name):
            return TYPES[shape][0], int(match[1] or corners)
    raise InputError(f"The topology {name!r} is not supported; save an unstructured mesh.")


class _File:
    def __init__(self, path: Path) -> None:
        self.path, self.root = path, parse_xml(read_bytes(path), "Xdmf")

    def geometry(self, element: Element) -> Array:
        kind = (element.get("GeometryType") or element.get("Type") or "XYZ").upper()
        arrays = [self.array(item) for item in element.iterfind("DataItem")]
        if kind in ("X", "XY", "XYZ"):
            return arrays[0].reshape(-1, len(kind))
        if kind in ("X_Y", "X_Y_Z"):
            return np.column_stack([each.ravel() for each in arrays])
        raise InputError(f"The geometry {kind!r} is not supported; save an unstructured mesh.")

    def topology(self, element: Element) -> tuple[Array, Array, Array]:
        """Each cell's type and size, and their nodes end to end."""
        name = (element.get("TopologyType") or element.attrib["Type"]).lower()
        values = integers(self.array(element.findall("DataItem")[0]), "the nodes of cells")
        base = int(element.get("BaseOffset", 0))
        if name != "mixed":
            code, size = _cell(name)
            size = size or int(element.get("NodesPerElement") or values.shape[-1])
            cells = values.reshape(-1, size)
            return np.full(len(cells), code), np.full(len(cells), size), cells.ravel() - base
        values = values.ravel()
        kinds = {code: _cell(each) for code, each in _MIXED.items()}
        starts = record_starts(
            values, lambda v, at: 1 + (kinds[v[at]][1] or 1 + v[at + 1]), "cells"
        )
        types, sizes = np.array([kinds[code] for code in values[starts].tolist()]).T
        counters = starts[sizes == 0] + 1
        sizes[sizes == 0] = values[counters]
        return types, sizes, np.delete(values, np.r_[starts, counters]) - base

    def array(self, item: Element) -> Array:
        if reference := item.get("Reference"):
            target = (item.text or "") if reference == "XML" else reference
            item = self.root.findall("." + target.strip().removeprefix("/Xdmf"))[0]
        if item.get("ItemType", "Uniform") != "Uniform":
            raise InputError(f"Data items of type {item.get('ItemType')!r} are not supported.")
        shape = [int(size) for size in item.attrib["Dimensions"].split()]
        check_count(8 * math.prod(shape), "bytes in one array", MOST_BYTES)
        form, text = item.get("Format", "XML").upper(), (item.text or "").strip()
        if form == "XML":
            values = numbers(text)
        elif form == "BINARY":
            kind = (item.get("NumberType") or item.get("DataType") or "Float").lower()
            order = ">" if item.get("Endian") == "Big" else "<"
            dtype = order + kind[0].replace("c", "i") + item.get("Precision", "4")
            data = read_bytes(self._beside(text))
            values = unpack(data, int(item.get("Seek", 0)), dtype, math.prod(shape), "data")[0]
        else:
            values = self._dataset(*text.rsplit(":", 1))
        if values.size != math.prod(shape):
            raise truncated("data, which do not have the stated dimensions")
        return values.reshape(shape)

    def _beside(self, name: str) -> Path:
        # Writers record the path that they were given, which goes stale when the files move.
        local = (self.path.parent / name).exists() and not Path(name).is_absolute()
        return companion(self.path, name if local else re.split(r"[/\\]", name)[-1])

    def _dataset(self, name: str, key: str) -> Array:
        h5py = optional("h5py", "XDMF with HDF5 data")
        with h5py.File(self._beside(name), "r") as store:
            dataset = store[key]
            if dataset.file != store or dataset.external or dataset.is_virtual:
                raise InputError(f"The data {key!r} lie outside {name}; write them into it.")
            check_count(dataset.nbytes, "bytes in one array", MOST_BYTES)
            return dataset[()]
