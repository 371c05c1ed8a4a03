"""The formats of meshio's that need little more than a look at what it would pass over."""

import re
from pathlib import Path

import numpy as np

from ....meshing.cells.raw import RawMesh
from ....util.errors import InputError, warn
from ....util.limits import ExpansionLimit, read_bytes
from ...extras import optional
from ...meshio_cells import meshio_raw
from ...packed import hdf5_bytes, unzipped
from ...text.decoding import decode, narrowed, read_text
from ...text.numbers import truncated
from ..msh.reader import physical_names
from ..msh.sections import Sections
from .isolation import parsed

# The paths in an HDF5 file that hold names which meshio passes over.
_UNREAD = {"h5m": "^tstt/sets/contents", "cgns": "/ZoneBC/"}
_NETGEN_NAMES = {"materials": 0, "bcnames": 1}
_NETGEN_CELLS = ("edgesegments", "surfaceelements", "volumeelements")
_CARDS_READ = {"CBEAM", "CROD", "CBAR", "CTRIA3", "CTRIAR", "CTRIA6", "CQUAD4", "CQUADR"}
_CARDS_READ |= {"CQUAD8", "CQUAD9", "CSHEAR", "CTETRA", "CPYRAM", "CPYRA", "CPENTA", "CHEXA"}
# Nastran's cards that shape the mesh: elements, and those that bring in, repeat or move others.
_SHAPING_CARDS = re.compile(
    r"^(C(?:TRI|TRA|QUAD|TET|PYR|PEN|HEX|HAC|TUBE|BEAM|BAR|ROD|PLST)\w*\*?"
    r"|CONROD|INCLUDE|GRDSET|BEGIN(?= +SUPER)|=)",
    re.MULTILINE,
)
_LUMPED_CARDS = re.compile(r"^C(ELAS|BUSH|GAP).*\n([+* ].*\n)*", re.MULTILINE)


def _text(file: Path, mark: str, what: str) -> str:
    """The text of a file in which the pattern `mark` must occur."""
    text = decode(unzipped(file))
    if not _has(text, mark):
        raise InputError(f"It is not {what}, or not all of one.")
    return text.rstrip() + "\n"


def _has(text: str, pattern: str) -> bool:
    return bool(re.search(pattern, text, re.MULTILINE | re.IGNORECASE))


def _unread(what: str) -> None:
    warn(f"meshio does not read the file's {what}, so they name nothing. Save it as MSH or VTU.")


def read_nastran(file: Path, labels: str | None) -> RawMesh:
    """Property ids are the labels. meshio passes over the cards that it does not know."""
    text = read_text(file).upper().expandtabs(8)
    if not _has(text, r"^GRID\b"):
        raise InputError("It is not a Nastran mesh: it has no GRID card.")
    if not _has(text, r"^ENDDATA"):
        raise truncated("last cards, which no ENDDATA follows")
    bulk = re.split(r"(?m)^ *BEGIN +BULK.*\n", text, maxsplit=1)[-1]
    for card in sorted(set(_SHAPING_CARDS.findall(bulk)) - _CARDS_READ):
        raise InputError(f"Nastran's {card} cards are not supported. Save the mesh as MSH or VTU.")
    bulk = _LUMPED_CARDS.sub("", re.sub(r"\$.*", "", bulk))
    lines = "".join(line + "\n" for line in bulk.split("\n") if line.strip())
    # A blank first field continues a card, but meshio is sure of that only after a plus.
    lines = re.sub(r"(?m)^(?: (?= {7})|(?=,))", "+", lines)
    mesh = parsed("nastran", {"mesh.nas": f"BEGIN BULK\n{lines}".encode()})
    if np.any(mesh.point_data.get("nastran:ref", 0)):
        raise InputError("Its nodes are in local coordinate systems; save them in the basic one.")
    return meshio_raw(mesh, labels)


def read_netgen(file: Path, labels: str | None) -> RawMesh:
    """meshio fails on recent sections, and keeps only one of the numbers that share a name."""
    text = re.sub(r"#.*", "", _text(file, r"^mesh3d[\s\S]*^endmesh", "a Netgen mesh"))
    pieces = re.split(r"(?m)^([a-z]\w*)[ \t]*$", text.partition("\nendmesh")[0])
    sections = {key: body.strip() for key, body in zip(pieces[1::2], pieces[2::2])}
    dim = int(sections["dimension"])
    if "curvedelements" in sections:
        warn("meshio does not read Netgen's curved elements, so they are taken as straight.")
    names = {}
    for key, codimension in _NETGEN_NAMES.items():
        for tag, name in re.findall(r"(?m)^ *(\d+)[ \t]+(\S.*?)\s*$", sections.get(key, "")):
            names[dim - codimension, int(tag)] = name
    wanted = ("dimension", "points", *_NETGEN_CELLS[max(dim - 2, 0) :])
    kept = [f"{key}\n{body}\n" for key, body in sections.items() if key.startswith(wanted)]
    data = "".join(["mesh3d\n", *kept, "endmesh\n"]).expandtabs().encode()
    return meshio_raw(parsed("netgen", {"mesh.vol": data}), labels, names)


def read_su2(file: Path, labels: str | None) -> RawMesh:
    """meshio drops the markers' names, so it is given numbers for them."""
    text = re.sub(r"%.*", "", _text(file, r"^\s*NDIME\s*=", "an SU2 mesh"))
    if text.count("NDIME") > 1:
        raise InputError("It has several zones; save each in a file of its own.")
    first, *rest = re.split(r"(?m)^\s*MARKER_TAG\s*=\s*(.*?)\s*$", text)
    text = first + "".join(f"MARKER_TAG={tag}{body}" for tag, body in enumerate(rest[1::2], 1))
    mesh = parsed("su2", {"mesh.su2": text.encode()})
    declared = re.findall(r"(?:NELEM|MARKER_ELEMS)\s*=\s*(\d+)", text)
    markers = re.search(r"NMARK\s*=\s*(\d+)", text)
    cut = markers and int(markers[1]) != len(rest) // 2
    if cut or sum(map(int, declared)) != sum(map(len, mesh.cells)):
        raise truncated("cells")
    names = {(mesh.points.shape[1] - 1, tag): name for tag, name in enumerate(rest[::2], 1)}
    return meshio_raw(mesh, labels, names)


def read_tecplot(file: Path, labels: str | None) -> RawMesh:
    text = _text(file, r"^\s*ZONE\b", "a Tecplot file in text form")
    if len(re.findall(r"(?im)^\s*ZONE\b", text)) > 1:
        raise InputError("It has several zones, of which meshio reads one. Save it as VTU.")
    return meshio_raw(parsed("tecplot", {"mesh.dat": text.encode()}), labels)


def read_kratos(file: Path, labels: str | None) -> RawMesh:
    text = re.sub(r"//.*", "", _text(file, r"^\s*End Nodes", "a Kratos mesh"))
    text = "".join(line.strip() + "\n" for line in text.split("\n") if line.strip())
    nodes = re.findall(r"(?ms)^Begin Nodes\n(.*?)^End Nodes", text)
    ids = np.array([line.split()[0] for body in nodes for line in body.splitlines()], dtype=int)
    if len(nodes) != 1 or not np.array_equal(ids, 1 + np.arange(len(ids))):
        raise InputError("meshio needs its nodes in one list, numbered 1, 2, …; renumber them.")
    mesh = parsed("mdpa", {"mesh.mdpa": text.encode()})
    if _has(text, r"^Begin (SubModelPart|Mesh)\b") or text.count("Begin Properties") > 1:
        _unread("model parts and properties")
    return meshio_raw(mesh, labels)


def read_permas(file: Path, labels: str | None) -> RawMesh:
    text = _text(file, r"^\$COOR[\s\S]*^\$(END|EXIT|FIN)", "a PERMAS mesh")
    if len(re.findall(r"(?im)^\$COOR", text)) > 1 or _has(text, r"^\$COOR.*(CYL|SPH|RSYS)"):
        raise InputError("meshio needs its nodes in one Cartesian list. Save it as MSH or VTU.")
    mesh = parsed("permas", {"mesh.post": text.encode()})
    if _has(text, r"^\$([NE]SET|SURFACE)"):
        _unread("sets")
    return meshio_raw(mesh, labels)


def read_avs(file: Path, labels: str | None) -> RawMesh:
    text = _text(file, r"^\s*\d+\s+-?\d+\s+(line|tri|quad|tet|pyr|prism|hex)\s", "an AVS UCD mesh")
    return meshio_raw(parsed("avsucd", {"mesh.avs": text.encode()}), labels)


def read_wkt(file: Path, labels: str | None) -> RawMesh:
    text = _text(file, r"\A\s*TIN\b", "a TIN in well-known text")
    return meshio_raw(parsed("wkt", {"mesh.wkt": text.encode()}), labels)


def read_flac3d(file: Path, labels: str | None) -> RawMesh:
    """Groups are named without their slots. meshio counts their members across all blocks."""
    data = narrowed(read_bytes(file))
    if b"\0" not in data[:8] and not re.search(rb"(?m)^\s*G\s", data):
        raise InputError("It is not a FLAC3D grid: it has no gridpoints.")
    mesh = parsed("flac3d", {"mesh.f3grid": data})
    del mesh.cell_data["cell_ids"]
    starts = np.cumsum([0, *map(len, mesh.cells)])
    sets, mesh.cell_sets = mesh.cell_sets, {}
    for key, members in sets.items():
        name = key.partition(":")[2].rpartition(":")[0]
        known = mesh.cell_sets.get(name, [np.zeros(0, dtype=int)] * len(members))
        mesh.cell_sets[name] = [np.r_[a, b - at] for a, b, at in zip(known, members, starts)]
    return meshio_raw(mesh, labels)


def read_ugrid(file: Path, labels: str | None) -> RawMesh:
    # The suffix before the last says how the numbers are written.
    name = "mesh" + "".join(file.suffixes[-2:]).lower()
    binary = re.search(r"\.l?[br][48]l?\.", name)
    data = read_bytes(file) if binary else _text(file, r"\A\s*(\d+\s+){7}", "a UGRID mesh").encode()
    return meshio_raw(parsed("ugrid", {name: data}), labels)


def is_ansys(file: Path) -> bool:
    return bool(re.match(rb"\s*\(\s*\d", narrowed(read_bytes(file, 4096))))


def read_ansys(file: Path, labels: str | None) -> RawMesh:
    data = narrowed(read_bytes(file))
    if re.search(rb"(?m)^\s*\(\s*(20|30)?13\s*\(", data):
        raise InputError("It is a Fluent mesh, whose cells meshio cannot rebuild. Save it as VTU.")
    return meshio_raw(parsed("ansys", {"mesh.msh": data}), labels)


def is_msh_4_0(file: Path) -> bool:
    return bool(re.match(rb"\s*\$MeshFormat\s+4(\.0)?\s", narrowed(read_bytes(file, 4096))))


def read_msh_4_0(file: Path, labels: str | None) -> RawMesh:
    # Gmsh calls this version "4", which meshio takes for 4.1.
    data = re.sub(rb"(\$MeshFormat\s+)4\s", rb"\g<1>4.0 ", narrowed(read_bytes(file)), count=1)
    by_dim = enumerate(physical_names(Sections(data)))
    names = {(dim, tag): name for dim, own in by_dim for tag, name in own.items()}
    return meshio_raw(parsed("gmsh", {"mesh.msh": data}), labels, names)


def read_hdf5(module: str, file: Path, labels: str | None) -> RawMesh:
    h5py = optional("h5py", f"{file.suffix} files")
    if not h5py.is_hdf5(file):
        raise InputError(f"It is not an HDF5 file, which meshio needs a {file.suffix} to be.")
    paths: list[str] = []
    with h5py.File(file, "r") as store:
        ExpansionLimit(file).spend(size := hdf5_bytes(store))
        store.visit(paths.append)
        if module == "cgns":
            _check_cgns(paths)
    mesh = parsed(module, {"mesh": read_bytes(file)}, size + 1)
    if module in _UNREAD and any(re.search(_UNREAD[module], path) for path in paths):
        _unread("sets")
    return meshio_raw(mesh, labels)


def _check_cgns(paths: list[str]) -> None:
    sections = [path for path in paths if path.endswith("ElementConnectivity")]
    if sections != ["Base/Zone1/GridElements/ElementConnectivity"]:
        raise InputError("meshio reads only CGNS files of one zone and section. Save it as VTU.")
