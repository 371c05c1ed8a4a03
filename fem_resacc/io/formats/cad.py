"""Checking that a CAD file is whole and is what its suffix says, before it is loaded here."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

from ...util.errors import InputError
from ...util.limits import read_bytes
from ..text.decoding import narrowed
from ..text.numbers import truncated

# How each format begins, and how it ends.
_MARKS = {
    ".step": (rb"\s*(/\*.*?\*/\s*)?ISO-10303-21\s*;", rb"END-ISO-10303-21\s*;"),
    ".brep": (rb"\s*(DBRep_DrawableShape\s*)?CASCADE Topology", rb"\*\s+[-+ie]1 \d+\s*(0\s*)?\Z"),
}
_TRIAL = """
import sys
try:
    import gmsh
except (ImportError, OSError):
    sys.exit()
gmsh.initialize(readConfigFiles=False)
sys.exit(not gmsh.model.occ.importShapes(sys.argv[1]))
"""
_MOST_SECONDS = 120


def read_cad(path: Path, suffix: str) -> tuple[bytes, str]:
    data = narrowed(read_bytes(path))
    opening, closing = _MARKS[suffix]
    if not re.match(opening, data[:10_000], re.DOTALL):
        raise InputError(f"It does not begin as a {suffix[1:].upper()} file in text form does.")
    if not re.search(closing, data[-10_000:]):
        raise truncated("last lines")
    _try_loading(data, suffix)
    return data, suffix


def _try_loading(data: bytes, suffix: str) -> None:
    """OpenCASCADE crashes or prints on a damaged file, so another process meets it first."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "shape" + suffix)
        copy.write_bytes(data)
        command = [sys.executable, "-P", "-c", _TRIAL, str(copy)]
        try:
            trial = subprocess.run(command, capture_output=True, timeout=_MOST_SECONDS)
        except subprocess.TimeoutExpired:
            raise InputError(f"Loading it took over {_MOST_SECONDS} s; is it damaged?") from None
    if trial.returncode or b"Unresolved Reference" in trial.stdout:
        raise truncated("shapes, which OpenCASCADE cannot load")
