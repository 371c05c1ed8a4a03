"""Telling a file's format from its first bytes, to explain one that is mislabelled."""

import re

from ..util.errors import InputError
from .text.decoding import decode, wide_encoding

SCRIPT = (
    "It is a Gmsh script (.geo), which can run any command, so it is never opened. If you trust "
    "it, mesh it yourself with `gmsh -3 file.geo` (-2 in the plane) and read the .msh file."
)
_GEO = re.compile(
    r"^\s*(SetFactory|System(Call)?|NonBlockingSystemCall|Merge|Include|Printf)\s*[(\"]"
    r"|^\s*(Point|Line|Circle|Disk|Rectangle|Box|Sphere|Cylinder)\s*\(.*\)\s*=\s*\{",
    re.MULTILINE,
)
_SIGNATURES = {
    ".msh": r"^\$MeshFormat",
    ".mesh": r"^\s*MeshVersionFormatted",
    ".vtk": r"\A# vtk DataFile",
    ".vtu": r"<VTKFile",
    ".xdmf": r"<Xdmf",
    ".xml": r"<dolfin\b",
    ".inp": r"^\*(?i:node|heading)\b",
    ".exo": r"\ACDF[\x01\x02\x05]",
    ".stl": r"\A\s*solid\b.*\s+facet",
    ".off": r"\AC?N?OFF\s",
    ".ply": r"\Aply\s",
    ".obj": r"^v( +[-+.\d]\S*){3}",
    ".step": r"\A\s*ISO-10303-21",
    ".brep": r"^CASCADE Topology",
}
_NOT_DATA = {
    r"\Aversion https://git-lfs": "It is a Git LFS pointer; run `git lfs pull` to get the file.",
    r"(?i)\A\s*<(!doctype )?html": "It is a web page; download the raw file instead.",
    r"\A(PK\x03\x04|\x1f\x8b)": "It is compressed, or a workbook; unpack it, or save it as CSV.",
    r"(?m)^[ \t]*(start_surface|difc|end_file)\b": (
        "It seems to be a Smoldyn model, which is not read. Build its shapes with fr.ball, fr.box "
        "and the like, or save its triangles as STL."
    ),
    r"\A\d+,\d+(,\d+,\d+){3,}(\r|\n|[,\d]{0,12}\Z)": (
        "It seems to be Cellpose's outlines, one in each row, which are not read. Read the masks "
        "that Cellpose saves as PNG or TIFF, or its ROIs. If it is a table, add a header."
    ),
    r"<sbml\b": (
        "It is an SBML model, which is not read. Export its geometry, if it has one, as a label "
        "image or as STL."
    ),
    r"(?im)^DATASET\s+STRUCTURED_POINTS|<VTKFile[^>]*type=.P?ImageData": (
        "It is an image in VTK's format, not a mesh. Save it as NRRD, NIfTI or TIFF, or give its "
        "array to fr.from_image."
    ),
}
_PACKED = (b"PK\x03\x04", b"\x1f\x8b")
_PACKED_SUFFIXES = (".zip", ".npz", ".gz")


def advice(head: bytes, suffixes: tuple[str, ...]) -> str:
    """What a file that could not be read as `suffixes` seems to be instead; empty if nothing."""
    if head.startswith(_PACKED) and any(suffix.endswith(_PACKED_SUFFIXES) for suffix in suffixes):
        return ""
    try:
        text = decode(head) if wide_encoding(head) else head.decode("latin-1")
    except InputError:
        return ""
    for pattern, verdict in _NOT_DATA.items():
        if re.search(pattern, text):
            return verdict
    found = [suffix for suffix, mark in _SIGNATURES.items() if re.search(mark, text, re.MULTILINE)]
    if found:
        return (
            "" if found[0] in suffixes else f"It looks like a {found[0]} file; give it that suffix."
        )
    return SCRIPT if _GEO.search(text) else ""
