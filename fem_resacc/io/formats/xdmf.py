"""XDMF, as written by meshio, FEniCS, DOLFINx and ParaView."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, dropwhile
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ...meshing.cells.raw import RawMesh
from ...util.arrays import Array
from ...util.errors import InputError, warn
from ...util.limits import ExpansionLimit, companion, read_bytes
from ..extras import optional
from ..labels import is_label_name, label_arrays
from ..packed import dataset_bytes
from ..text.markup import parse_xml
from ..text.numbers import Unpacker, integers, numbers, record_starts, truncated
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
    """`points` stand in where the file has tags alone, and no geometry of its own.

    meshio reads one grid alone, so neither DOLFINx's tags nor collections, and no sets.
    """
    file = _Xdmf(path)
    grids = list(dropwhile(lambda grid: _own(grid, "Topology") is None, _grids(file.root)))
    if not grids:
        raise InputError("It holds no grid with a topology.")
    scalars = [_cell_attributes(grid) for grid in grids]
    wanted = label_arrays(list(chain(*scalars)), labels)
    pieces: list[Piece] = []
    node_sets: dict[int, dict[str, Array]] = defaultdict(dict)
    for grid, attributes in zip(grids, scalars):
        geometry, topology = _own(grid, "Geometry"), _own(grid, "Topology")
        points = points if geometry is None else file.geometry(geometry)
        if points is None:
            raise InputError("It has no geometry. Give it as facets= beside the mesh that it tags.")
        if topology is not None:
            pieces.append(Piece(points, *file.topology(topology), {}))
        for name, attribute in attributes.items():
            # A grid that borrows its cells mostly holds a solution.
            if name in wanted and (topology is not None or is_label_name(name) or name == labels):
                _attach(name, file.content(attribute), pieces if topology is None else pieces[-1:])
        _fill_sets(file, grid, {"cell": pieces[-1].sets, "node": node_sets[len(pieces) - 1]})
    meshes = (from_pieces([piece], labels) for piece in pieces)
    return RawMesh.together([replace(m, node_sets=node_sets[i]) for i, m in enumerate(meshes)])


def _attach(name: str, values: Array, pieces: list[Piece]) -> None:
    """Give an array to the first of `pieces` that it fits."""
    for piece in pieces:
        if len(values) == len(piece.types):
            piece.arrays.setdefault(name, values)
            return
    # A vector need not say that it is one.
    if not len(values) or all(len(values) % len(piece.types) for piece in pieces):
        raise truncated("cell data")


def _grids(parent: Element) -> Iterator[Element]:
    """The grids that have cells or values; of a time series, only the first."""
    children = [child for child in parent if child.tag in ("Domain", "Grid")]
    for child in children[:1] if parent.get("CollectionType") == "Temporal" else children:
        if _own(child, "Topology") is not None or child.find("Attribute") is not None:
            yield child
        yield from _grids(child)


def _own(grid: Element, tag: str) -> Element | None:
    """The grid's topology or geometry, if it states one itself."""
    return next((each for each in grid.iterfind(tag) if len(each)), None)


def _cell_attributes(grid: Element) -> dict[str, Element]:
    scalars = {}
    for attribute in grid.iterfind("Attribute[DataItem]"):
        name, centre = attribute.get("Name", ""), attribute.get("Center", "Node").lower()
        if centre == "cell" and attribute.get("AttributeType", "Scalar") in ("Scalar", "None"):
            scalars[name] = attribute
        elif centre in ("face", "edge") and is_label_name(name):
            warn(f"The labels {name!r} are left out: XDMF does not say how it numbers {centre}s.")
    return scalars


def _fill_sets(file: "_Xdmf", grid: Element, sets: dict[str, dict[str, Array]]) -> None:
    """Add the grid's own to the `sets` of their kind, by name."""
    for number, element in enumerate(grid.iterfind("Set[DataItem]"), 1):
        name = element.get("Name") or f"set {number}"
        kind = (element.get("SetType") or element.get("Type") or "").lower()
        if kind in sets:
            sets[kind][name] = integers(file.content(element), "members")
        else:
            warn(f"The set {name!r} is left out: only sets of cells and of nodes are read.")


def _cell(name: str) -> tuple[int, int]:
    """VTK's code for a kind of cell, and its number of nodes, or 0 if that varies."""
    if name in _POLY:
        return _POLY[name], 0
    for prefix, (shape, corners) in _NAMES.items():
        if match := re.fullmatch(prefix + r"[a-z]*(?:_(\d+))?", name):
            return TYPES[shape][0], int(match[1] or corners)
    raise InputError(f"The topology {name!r} is not supported; save an unstructured mesh.")


class _Xdmf:
    def __init__(self, path: Path) -> None:
        self.path, self.root = path, parse_xml(read_bytes(path), "Xdmf")
        self.expansion = ExpansionLimit(path)
        if self.root.find("Domain/{*}include") is not None:
            raise InputError("It includes grids from elsewhere; read the files that hold them.")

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
            if order := element.get("Order"):
                cells = cells[:, integers(numbers(order), "the order of nodes")]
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

    def content(self, element: Element) -> Array:
        return self.array(element.findall("DataItem")[0]).ravel()

    def array(self, item: Element) -> Array:
        if reference := item.get("Reference"):
            target = (item.text or "") if reference == "XML" else reference
            item = self.root.findall("." + target.strip().removeprefix("/Xdmf"))[0]
        if item.get("ItemType", "Uniform") != "Uniform":
            raise InputError(f"Data items of type {item.get('ItemType')!r} are not supported.")
        shape = [int(size) for size in item.attrib["Dimensions"].split()]
        form, text = item.get("Format", "XML").upper(), (item.text or "").strip()
        if form == "XML":
            values = numbers(text)
            self.expansion.spend(values.nbytes)
        elif form == "BINARY":
            kind = (item.get("NumberType") or item.get("DataType") or "Float").lower()
            order = ">" if item.get("Endian") == "Big" else "<"
            size = "1" if kind.endswith("char") else item.get("Precision", "4")
            dtype = order + kind[0].replace("c", "i") + size
            stream = Unpacker(read_bytes(self._beside(text)), "data", int(item.get("Seek", 0)))
            self.expansion.spend(8 * math.prod(shape))
            values = stream.unpack(dtype, math.prod(shape))
        else:
            values = self._dataset(*text.rsplit(":", 1))
        if values.size != math.prod(shape):
            raise truncated("data, which do not have the stated dimensions")
        return values.reshape(shape)

    def _beside(self, name: str) -> Path:
        # Writers record the path that they were given, which goes stale when the files move.
        local = (self.path.parent / name).exists() and not Path(name).is_absolute()
        file = companion(self.path, name if local else re.split(r"[/\\]", name)[-1])
        self.expansion.add(file)
        return file

    def _dataset(self, name: str, key: str) -> Array:
        h5py = optional("h5py", "XDMF with HDF5 data")
        with h5py.File(self._beside(name), "r") as store:
            dataset = store[key]
            if dataset.file != store or dataset.external or dataset.is_virtual:
                raise InputError(f"The data {key!r} lie outside {name}; write them into it.")
            if dataset.dtype.kind not in "iufb":
                raise truncated(f"data {key!r}, which are not numbers")
            self.expansion.spend(dataset_bytes(dataset))
            return dataset[()]
