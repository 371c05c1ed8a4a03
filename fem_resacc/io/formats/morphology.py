"""Neurons in Neurolucida's ASC and in the H5 morphology format, parsed by MorphIO."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...domains.network import Network, graph_of
from ...util import checks
from ...util.errors import InputError, warn
from ...util.limits import ExpansionLimit, read_bytes
from ..extras import optional
from ..packed import hdf5_bytes
from ..text.decoding import read_text
from .swc import traced_tree

_SOMA = 1
"""Its id, and its type in SWC."""
_ENDINGS = {"incomplete", "normal", "high", "low", "generated", "midpoint", "origin"}
"""Neurolucida's remarks on how a branch ends, which MorphIO lists among the markers."""
_COLOURS = re.compile(r"\x1b\[[\d;]*m")


def is_morphology(path: Path) -> bool:
    """Whether an HDF5 file names the two arrays of a morphology."""
    data = read_bytes(path)
    return b"structure" in data and b"points" in data


def read_morphology(path: Path, radii: bool) -> Network:
    """As an SWC file would give it, but the neurites meet at a soma that has no length."""
    cell = _parsed(path)
    if not len(cell.section_types):
        raise InputError("It holds no axon or dendrite.")
    # Row 0 is the soma, and each point of a section follows its parent.
    offsets = np.asarray(cell.section_offsets, dtype=np.int64) + 1
    has_soma = len(cell.soma.points) > 0
    points = np.vstack([cell.soma.center if has_soma else np.zeros(3), cell.points]).astype(float)
    if not np.isfinite(points).all():
        raise InputError("Its points must be finite.")
    types = np.r_[_SOMA, np.repeat(cell.section_types, np.diff(offsets))]
    parents = np.arange(len(points)) - 1
    for section, children in cell.connectivity.items():
        root = 0 if has_soma else -1
        parents[offsets[children]] = root if section < 0 else offsets[section + 1] - 1
    # A section begins with a copy of its parent's last point.
    kept = (parents <= 0) | (points != points[parents]).any(1)
    kept[0] = has_soma
    while (copied := (parents > 0) & ~kept[parents]).any():
        parents[copied] = parents[parents[copied]]
    number = np.cumsum(kept) - 1
    children = np.flatnonzero(kept & (parents >= 0))
    ends = number[np.column_stack([parents[children], children])]
    # The soma's radius plays no part, as its edges have no length.
    sizes = np.r_[1.0, cell.diameters][kept] / 2 if radii else None
    network = traced_tree(np.arange(kept.sum()) + 1, ends, points[kept], types[kept], sizes)
    if labels := sorted({m.label for m in cell.markers if m.label.lower() not in _ENDINGS}):
        warn(
            f"{path}: the markers and contours {checks.listing(labels)} are left out. "
            "To make nodes of such places, use with_sites."
        )
    if not has_soma:
        return network
    graph = graph_of(network)
    lengths = np.where(ends[:, 0] == 0, 0.0, graph.lengths)
    return Network(replace(graph, lengths=lengths, groups={"soma": np.array([0])}))


def _parsed(path: Path) -> Any:
    morphio = optional("morphio", "Neurolucida and H5 morphologies")
    # The collector keeps MorphIO from printing remarks on conventions that change no geometry.
    quiet = {"warning_handler": morphio.WarningHandlerCollector()}
    try:
        if path.suffix.lower() == ".h5":
            with optional("h5py", "H5 morphologies").File(path) as store:
                ExpansionLimit(path).spend(hdf5_bytes(store))
            return morphio.Morphology(str(path), **quiet)
        text = read_text(path).encode("ascii", "replace").decode()
        return morphio.Morphology(text, "asc", **quiet)
    except morphio.MorphioError as error:
        reason = " ".join(_COLOURS.sub("", str(error)).replace("$STRING$:", "line ").split())
        raise InputError(f"It is damaged, truncated or no morphology: {reason:.300}") from None
