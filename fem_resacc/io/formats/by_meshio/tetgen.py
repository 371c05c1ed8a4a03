"""TetGen's .node and .ele. meshio does not read the .face file, which names the boundaries."""

import re
from pathlib import Path

import numpy as np

from ....meshing.cells.cell_types import cell_type
from ....meshing.cells.raw import Block, RawMesh, by_value
from ....util.errors import InputError
from ....util.limits import check_count, companion
from ...meshio_cells import meshio_raw
from ...text.decoding import read_text
from ...text.numbers import integers, numbers, truncated
from .isolation import parsed


def read_tetgen(file: Path, labels: str | None) -> RawMesh:
    own = _text(file)
    if not re.match(r"\d+( \d+){2,3}\n", own):
        raise InputError("It is not a TetGen file, which begins with a line of counts.")
    nodes, cells = (
        own if file.suffix.lower() == suffix else _text(companion(file, file.stem + suffix))
        for suffix in (".node", ".ele")
    )
    if nodes.split(None, 2)[1:2] != ["3"] or cells.split(None, 2)[1:2] != ["4"]:
        raise InputError("meshio reads only tetrahedra of 4 nodes from it. Use fr.from_arrays.")
    for text, what in (nodes, "nodes"), (cells, "cells"):
        if check_count(int(text.split(None, 1)[0]), what) != text.count("\n") - 1:
            raise truncated(what)
    # Attributes are real numbers, but meshio takes only integers.
    cells = re.sub(r"\.0*(?=\s)", "", cells)
    mesh = parsed("tetgen", {"mesh.node": nodes.encode(), "mesh.ele": cells.encode()})
    raw = meshio_raw(mesh, labels)
    first = int(nodes.split("\n", 2)[1].split()[0])
    raw.ids = first + np.arange(len(raw.points))
    if file.with_suffix(".face").exists():
        raw.blocks += _faces(_text(companion(file, file.stem + ".face")), first)
    return raw


def _text(file: Path) -> str:
    """Without comments and blank lines, on which meshio fails, and with single spaces."""
    rows = (line.partition("#")[0].split() for line in read_text(file).split("\n"))
    return "".join(" ".join(row) + "\n" for row in rows if row)


def _faces(text: str, first: int) -> list[Block]:
    header, _, body = text.partition("\n")
    count, marked = map(int, [*header.split(), "0"][:2])
    if not count or not marked:
        return []
    if check_count(count, "faces") != body.count("\n"):
        raise truncated(".face file")
    rows = integers(numbers(body), "the nodes of faces").reshape(count, -1)
    rows = rows[rows[:, 4] != 0]
    return [Block(cell_type("triangle"), rows[:, 1:4] - first, by_value(rows[:, 4]))]
