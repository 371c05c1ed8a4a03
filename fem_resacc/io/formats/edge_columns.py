"""What the columns of a table of edges, or the attributes in a graph file, mean."""

import re
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from pathlib import Path

import numpy as np

from ...domains.network import members
from ...util import checks
from ...util.arrays import Array
from ...util.errors import InputError, warn
from ..text.headed_table import plain

NODE = "(node|vertex|point)"
INTEGER = re.compile(r"([+-]?\d{1,18})([.,]0{1,2})?")
_PART = "(edge|branch|segment|link|tube|tubule|vessel)?"
_CURVED = "(path|arc|curved?|contour|cable|geodesic)?"
QUANTITIES = {
    "length": f"{_PART}{_CURVED}(length|len|distance|dist)|l",
    "area": f"{_PART}(area|crosssection(al)?(area)?)",
    "radius": f"{_PART}(mean|avg|average)?radius|r",
    "diameter": f"{_PART}(mean|avg|average)?(diameter|diam)",
    "region": "region|label|type|group|compartment",
    "weight": "weight",
}
AXES = {
    axis: f"(pos|position|coord)?{axis}|{axis}(pos|position|coord|coordinate)" for axis in "xyz"
}
_LENGTH_LIKE = re.compile("length|len$|^len|dist")
_STRAIGHT = re.compile("euclid|straight|chord|running")
_WIDTH_LIKE = re.compile("area|section|radi[ui]|^r$|diam|width|thick|calib|weight|csa$|xsec")
_COEFFICIENT_LIKE = re.compile("diffus|drift|veloc|speed")
# Summing a path from its other end changes its length by less than this share.
_SAME_SIZE = 1e-6


def warn_of_unused(
    path: Path, titles: Sequence[str], used: Mapping[str, int], words: Callable[[int], list[str]]
) -> None:
    """Name the columns that look like geometry but play no part. `words` gives a column."""
    unused = []
    for column, title in enumerate(titles):
        if column in used.values():
            continue
        if _LENGTH_LIKE.search(word := plain(title)):
            matters = not ("length" in used and _STRAIGHT.search(word)) and any(words(column))
        elif word == "weight" and "length" not in used:
            matters = not set(words(column)) <= {"", "1", "1.0"}
        else:
            # Only ratios of cross-sections matter.
            sized = used.keys() & {"area", "radius", "diameter"}
            matters = not sized and bool(_WIDTH_LIKE.search(word)) and len(set(words(column))) > 1
        if matters:
            unused.append(title)
    if coefficients := [title for title in titles if _COEFFICIENT_LIKE.search(plain(title))]:
        warn(
            f"{path}: {checks.listing(coefficients)} is not read, as a file gives only the "
            "geometry. Pass diffusivity= and drift= to Search, by edge or by region."
        )
    if unused:
        warn(
            f"{path}: the network does not use {checks.listing(unused)}. Lengths come from a "
            "'length', or else the nodes' positions; cross-sections from an 'area', or with "
            "radii=True a 'radius' or 'diameter'."
        )


def warn_of_doubles(path: Path, ids: Sequence[Hashable], ends: Array, lengths: Array) -> None:
    """Mention nodes that may be one, and edges that are listed in both directions."""
    spellings: dict[int, str] = {}
    for word in ids:
        match = INTEGER.fullmatch(word) if isinstance(word, str) else None
        if match and (other := spellings.setdefault(int(match[1]), match[0])) != word:
            warn(
                f"{path}: ids such as {other!r} and {word!r} are taken for different nodes. "
                "If they are one, write them alike."
            )
            break
    # Two such edges alone are the simplest ring.
    if len(ends) > 2 and len(back := return_edges(ends, lengths[:, None])):
        warn(
            f"{path}: edges such as {tuple(ids[i] for i in ends[back[0]])!r} are listed in both "
            "directions, and so count as two parallel edges. If they are one, list it once."
        )


def return_edges(ends: Array, sizes: Array) -> Array:
    """The edges that run back along an earlier one with the same row of `sizes`, one for one."""
    onward, back = (pairs @ [ends.max(initial=0) + 1, 1] for pairs in (ends, ends[:, ::-1]))
    unpaired: dict[int, list[int]] = {}
    returns = []
    for edge in np.flatnonzero(np.isin(onward, back)).tolist():
        opposite = unpaired.get(back[edge], [])
        alike = (np.abs(sizes[opposite] - sizes[edge]) <= _SAME_SIZE * sizes[edge]).all(1)
        if alike.any():
            del opposite[alike.argmax()]
            returns.append(edge)
        else:
            unpaired.setdefault(onward[edge], []).append(edge)
    # Like loops prove nothing by themselves.
    return np.array(returns if (onward != back)[returns].any() else [], dtype=int)


def measures(radii: bool) -> tuple[str, ...]:
    """The numeric quantities that are read."""
    return ("length", "radius", "diameter") if radii else ("length", "area")


def cross_sections(values: Mapping[str, Array], radii: bool) -> Array | None:
    if not radii:
        return values.get("area")
    for name, factor in ("radius", np.pi), ("diameter", np.pi / 4):
        if name in values:
            return factor * values[name] * np.abs(values[name])
    raise InputError("radii=True needs a column 'radius' or 'diameter'.")


def spans(positions: Array, ends: Array) -> Array:
    return np.linalg.norm(positions[ends[:, 1]] - positions[ends[:, 0]], axis=1)


def node_ids(words: list[str]) -> list[Hashable]:
    """Integers if all the words are, even as "3.0"; else the words."""
    digits = {}
    for word in dict.fromkeys(words):
        if not (match := INTEGER.fullmatch(word)):
            return [*words]
        digits[word] = match[1]
    numbers = dict(zip(digits, map(int, digits.values())))
    # "07" and "7" may be different nodes.
    if len(set(digits.values())) != len(set(numbers.values())):
        return [*words]
    return [numbers[word] for word in words]


def node_sets(labels: Sequence[str], ids: Collection[Hashable]) -> dict[str, Array]:
    """The nodes that share each label, unless it is blank or only repeats an id."""
    taken = {"", *map(str, ids)}
    return {label: nodes for label, nodes in members(labels).items() if label not in taken}


def counted(ends: Array) -> list[Hashable]:
    """0, 1, … among the edges that join the same two nodes."""
    codes = ends.min(1) * (ends.max(initial=0) + 1) + ends.max(1)
    order = np.argsort(codes, kind="stable")
    keys = np.empty(len(ends), dtype=np.int64)
    keys[order] = np.arange(len(ends)) - np.searchsorted(codes[order], codes[order])
    return [*keys.tolist()]
