"""Neurons in Neurolucida's ASC and in the H5 morphology format, parsed by MorphIO."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...domains.network import Network, graph_of
from ...util import checks
from ...util.arrays import Array, components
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
_REMARKS = re.compile(r'"[^"\n]*"|;.*')
_SOMA_MARK = re.compile(r"\(\s*Cell ?Body\s*\)", re.IGNORECASE)
_COLOURS = re.compile(r"\x1b\[[\d;]*m")


def is_morphology(path: Path) -> bool:
    """Whether an HDF5 file names the two arrays of a morphology."""
    data = read_bytes(path)
    return b"structure" in data and b"points" in data


def read_morphology(path: Path, radii: bool) -> Network:
    """As an SWC file would give it, but the neurites meet at a soma that has no length."""
    cell, soma = _parsed(path)
    if not len(cell.section_types):
        raise InputError("It holds no axon or dendrite.")
    # Row 0 is the soma, and each point of a section follows its parent.
    offsets = np.asarray(cell.section_offsets, dtype=np.int64) + 1
    has_soma = len(soma) > 0
    points = np.vstack([soma.mean(0) if has_soma else np.zeros(3), cell.points]).astype(float)
    if not np.isfinite(points).all():
        raise InputError("Its points must be finite.")
    types = np.r_[_SOMA, np.repeat(cell.section_types, np.diff(offsets))]
    parents = np.arange(len(points)) - 1
    for section, children in cell.connectivity.items():
        root = 0 if has_soma else -1
        parents[offsets[children]] = root if section < 0 else offsets[section + 1] - 1
    # A section begins with a copy of its parent's last point, but with a diameter of its own.
    previous = parents.copy()
    kept = (parents <= 0) | (points != points[parents]).any(1)
    kept[0] = has_soma
    while (copied := (parents > 0) & ~kept[parents]).any():
        parents[copied] = parents[parents[copied]]
    number = np.cumsum(kept) - 1
    children = np.flatnonzero(kept & (parents >= 0))
    ends = number[np.column_stack([parents[children], children])]
    # The soma's radius plays no part, as its edges have no length.
    rows = np.column_stack([previous[children], children])
    sizes = np.r_[1.0, cell.diameters][rows] / 2 if radii else None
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


def _parsed(path: Path) -> tuple[Any, Array]:
    """The cell, and the points of its soma."""
    morphio = optional("morphio", "Neurolucida and H5 morphologies")
    # The collector keeps MorphIO from printing remarks on conventions that change no geometry.
    quiet = {"warning_handler": morphio.WarningHandlerCollector()}
    try:
        if path.suffix.lower() == ".h5":
            with optional("h5py", "H5 morphologies").File(path) as store:
                ExpansionLimit(path).spend(hdf5_bytes(store))
            cell = morphio.Morphology(str(path), **quiet)
            return cell, cell.soma.points
        text = read_text(path).encode("ascii", "replace").decode()
        # MorphIO takes one contour of the soma, and skips spines.
        bare = _REMARKS.sub(lambda match: " " * len(match[0]), text)
        contours = []
        for start, stop in _soma_contours(bare)[1:]:
            contours.append(morphio.Morphology(text[start:stop], "asc", **quiet).soma.points)
            text = text[:start] + re.sub(".", " ", text[start:stop]) + text[stop:]
        cell = morphio.Morphology(text, "asc", **quiet)
    except morphio.MorphioError as error:
        reason = " ".join(_COLOURS.sub("", str(error)).replace("$STRING$:", "line ").split())
        raise InputError(f"It is damaged, truncated or no morphology: {reason:.300}") from None
    if spines := len(re.findall(r"<\s*\(", bare)):
        warn(
            f"{path}: its spines, {spines:,} in all, are left out. To make nodes of such places, "
            "use with_sites."
        )
    return cell, _one_soma([cell.soma.points, *contours]) if contours else cell.soma.points


def _soma_contours(bare: str) -> list[tuple[int, int]]:
    """Where each outermost list that is marked as a soma starts and stops."""
    spans, depth, start = [], 0, 0
    for bracket in re.finditer(r"[()]", bare):
        start = start if depth else bracket.start()
        depth += 1 if bracket[0] == "(" else -1
        if not depth and _SOMA_MARK.search(bare, start, bracket.end()):
            spans.append((start, bracket.end()))
    return spans


def _one_soma(contours: list[Array]) -> Array:
    """The points of contours at several depths, each of which must lie over another."""
    centres = np.array([contour.mean(0) for contour in contours])
    widths = np.array([np.ptp(contour, axis=0).max() for contour in contours])
    offsets = centres[:, None] - centres
    over = (np.hypot(*offsets.T[:2]) <= widths / 2) & (np.abs(offsets.T[2]) <= widths)
    if components(len(contours), *np.nonzero(over)).any():
        raise InputError("It holds the somata of several cells. Save one cell in each file.")
    return np.vstack(contours)
