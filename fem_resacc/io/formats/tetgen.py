"""TetGen's .node and .ele. meshio does not read the .face file, which names the boundaries."""

import re
from pathlib import Path

import numpy as np

from ...meshing.cells.cell_types import cell_type
from ...meshing.cells.raw import Block, RawMesh, by_value, positions_of
from ...util.arrays import Array
from ...util.errors import InputError
from ...util.limits import check_count, companion
from ..labels import label_arrays, labels_from
from ..text.decoding import read_text
from ..text.numbers import integers, numbers, truncated


def read_tetgen(file: Path, labels: str | None) -> RawMesh:
    """The attributes of the cells are their labels, under meshio's names for them."""
    # The named file comes first, so that one of another kind is refused as such.
    own = _table(file)
    (axes, nodes), (corners, cells) = (
        own if file.suffix.lower() == suffix else _table(companion(file, file.stem + suffix))
        for suffix in (".node", ".ele")
    )
    if (axes, corners) != (3, 4):
        raise InputError("Only tetrahedra of 4 nodes are read from it. Use fr.from_arrays.")
    ids = integers(nodes[:, 0], "node ids")
    block = Block(cell_type("tetra"), positions_of(integers(cells[:, 1:5], "nodes"), ids))
    attributes = enumerate(integers(cells[:, 5:], "attributes").T, 1)
    arrays = {f"tetgen:ref{n if n > 1 else ''}": values for n, values in attributes}
    block.labels = labels_from({n: arrays[n] for n in label_arrays(list(arrays), labels)}, labels)
    faces = _faces(file, ids) if file.with_suffix(".face").exists() else []
    return RawMesh(nodes[:, 1:4], [block, *faces], ids=ids)


def _table(file: Path) -> tuple[int, Array]:
    """The number that follows the count in the first line of a file, and the rows below."""
    header, _, body = re.sub(r"#.*", "", read_text(file)).strip().partition("\n")
    if not re.fullmatch(r"[\d\s]+", header):
        raise InputError("It is not a TetGen file, which begins with a line of counts.")
    count, second = map(int, [*header.split(), "0"][:2])
    rows = list(filter(str.strip, body.split("\n")))
    if check_count(count, "rows") != len(rows):
        raise truncated(f"{file.suffix} file")
    return second, numbers(body).reshape(count, -1) if rows else np.zeros((0, 5))


def _faces(file: Path, ids: Array) -> list[Block]:
    marked, values = _table(companion(file, file.stem + ".face"))
    if not marked:
        return []
    rows = integers(values[values[:, 4] != 0], "the nodes of faces")
    return [Block(cell_type("triangle"), positions_of(rows[:, 1:4], ids), by_value(rows[:, 4]))]
