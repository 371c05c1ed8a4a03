"""The tables of branches that skan and Fiji's AnalyzeSkeleton make from a skeletonised image."""

from functools import partial
from pathlib import Path

import numpy as np

from ...domains.network import Network
from ...util.arrays import Array
from ...util.errors import InputError
from ..text.headed_table import HeadedTable, has_header, read_table
from .edge_columns import QUANTITIES, node_ids
from .edge_table import Nodes, end_names, table_network

_SHARED = {name: QUANTITIES[name] for name in ("length", "area", "radius", "diameter")}
_SHARED["region"] = "region|skeleton(id)?"
# The columns of skan.summarize, with either separator. Its axes are the image's: (z,) y, x.
_SKAN = {"source": "nodeidsrc", "target": "nodeiddst", **_SHARED} | {
    name: name
    for axis in range(3)
    for name in (f"coordsrc{axis}", f"coorddst{axis}", f"imagecoordsrc{axis}")
}
_SKAN_NEEDS = ("source", "target", "length")
# The table "Branch information", also as BoneJ writes it.
_FIJI = _SHARED | {f"v{end}{axis}": f"v{end}{axis}" for end in "12" for axis in "xyz"}
_FIJI_NEEDS = ("v1x", "v1y", "v2x", "v2y", "length")

is_skan_table = partial(has_header, synonyms=_SKAN, needed=_SKAN_NEEDS)
is_fiji_table = partial(has_header, synonyms=_FIJI, needed=_FIJI_NEEDS)


def read_skan_table(path: Path, radii: bool) -> Network:
    """Nodes keep their ids, and each skeleton is a region."""
    table = read_table(path, _SKAN, _SKAN_NEEDS)
    ends = node_ids(end_names(table))
    index = {node: i for i, node in enumerate(dict.fromkeys(ends))}
    pairs = np.array([index[node] for node in ends]).reshape(-1, 2)
    axes = [axis for axis in range(3) if f"coordsrc{axis}" in table.columns]
    # An axis beyond the image's is a height, and stays last.
    count = sum(f"imagecoordsrc{axis}" in table.columns for axis in axes) or len(axes)
    axes[:count] = axes[:count][::-1]
    positions = None
    if axes:
        places = _places(table, [f"coord{end}{axis}" for end in ("src", "dst") for axis in axes])
        positions = np.empty((len(index), len(axes)))
        positions[pairs.ravel()] = places
        for i in np.flatnonzero((positions[pairs.ravel()] != places).any(1))[:1]:
            raise InputError(
                f"Line {table.rows[i // 2].line}: the node {ends[i]!r} lies elsewhere in another "
                "row. If the table holds several images, save one table for each."
            )
    return table_network(path, table, Nodes(list(index), positions, {}), pairs, radii)


def read_fiji_table(path: Path, radii: bool) -> Network:
    """Ends at one place are one node, numbered from 1 as they appear. Skeletons are regions."""
    table = read_table(path, _FIJI, _FIJI_NEEDS)
    axes = "xyz" if "v1z" in table.columns else "xy"
    places = _places(table, [f"v{end}{axis}" for end in "12" for axis in axes])
    if not places[:, 2:].any():
        places = places[:, :2]
    index: dict[tuple[float, ...], int] = {}
    ends = [index.setdefault(tuple(place), len(index)) for place in places.tolist()]
    nodes = Nodes(range(1, len(index) + 1), np.array(list(index)), {})
    return table_network(path, table, nodes, np.reshape(ends, (-1, 2)), radii)


def _places(table: HeadedTable, columns: list[str]) -> Array:
    """The first end of each row and then its second, from the columns of both."""
    values = table.numbers(*columns)
    if len(values) < len(columns):
        raise InputError("The two ends of a branch need the same coordinates; a column is missing.")
    return np.column_stack(list(values.values())).reshape(2 * len(table.rows), -1)
