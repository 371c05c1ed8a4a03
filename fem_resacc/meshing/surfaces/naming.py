"""What the compartments and boundaries of a surface are called."""

import numpy as np
from scipy.sparse import csr_array

from ...util.arrays import Array
from .compartments import Compartments
from .topology import groups
from .triangles import Triangles

_Labels = dict[str, Array]


def names(surface: Triangles, compartments: Compartments) -> tuple[list[str], dict[str, Array]]:
    """A name for each compartment, and the triangles of every boundary."""
    bounding = compartments.bounding
    plain = bounding & ~surface.mask(*surface.caps)
    members = _members(surface, compartments, plain)
    is_single = sum(len(rows) > 0 for rows in members) == 1
    primary, secondary = _surviving_labels(surface, bounding)
    # A name for a whole file of several objects tells none of them apart.
    labels = {
        name: rows for name, rows in primary.items() if is_single or plain[rows].sum() < plain.sum()
    }
    whole = _named_whole(members, labels, len(plain))
    taken = surface.mask(*labels.values())
    members = _with_strays(members, compartments, plain & ~taken)
    present = [number for number, rows in enumerate(members) if len(rows)]
    stems = ["inner" if depth else "outer" for depth in compartments.depths]
    boundaries = dict(labels)
    largest_first = _by_area(surface, members, present)
    for stem, family in _families(largest_first, stems, whole, labels).items():
        for rank, number in enumerate(family, 1):
            name = stem if len(family) == 1 else _unused(f"{stem} {rank}", boundaries)
            stems[number], rows = name, members[number]
            rows = rows if number in whole else rows[~taken[rows]]
            if len(rows):
                boundaries[name] = np.union1d(boundaries.get(name, rows), rows)
    for name, rows in secondary.items():
        boundaries[_unused(name, boundaries)] = rows
    boundaries |= _openings(surface, bounding, boundaries)
    # A name for the whole file does not keep its triangles from being "outer" or "inner" too.
    partial = [rows for rows in labels.values() if plain[rows].sum() < plain.sum()]
    for name, rows in _by_depth(compartments, plain & ~surface.mask(*partial)).items():
        if len(rows):
            boundaries.setdefault(name, rows)
    return stems, boundaries


def _by_depth(compartments: Compartments, among: Array) -> _Labels:
    """Of the triangles `among`, those that face the outside, and those of bodies within others."""
    depths = np.r_[compartments.depths, -1][compartments.sides]
    inner = depths.max(1) > 0
    outer = (depths.min(1) < 0) & ~inner
    return {"outer": np.flatnonzero(among & outer), "inner": np.flatnonzero(among & inner)}


def _surviving_labels(surface: Triangles, bounding: Array) -> tuple[_Labels, _Labels]:
    """What is left on `bounding` triangles of the labels that may name a region, and the others."""
    primary: _Labels = {}
    secondary: _Labels = {}
    for name, rows in surface.labels.items():
        if bounding[rows].any():
            (secondary if name in surface.secondary else primary)[name] = rows[bounding[rows]]
    return primary, secondary


def _by_area(surface: Triangles, members: list[Array], numbers: list[int]) -> list[int]:
    """These compartments from the largest down. Rounding does not reorder equal ones."""
    areas = np.array([surface.areas[rows].sum() for rows in members])
    return sorted(numbers, key=lambda number: -np.round(areas[number] / areas.max(), 9))


def _families(
    numbers: list[int], stems: list[str], whole: dict[int, str], labels: _Labels
) -> dict[str, list[int]]:
    """These compartments, by the name that each would have if it were alone."""
    families: dict[str, list[int]] = {}
    for number in numbers:
        default = f"unnamed {stems[number]}" if stems[number] in labels else stems[number]
        families.setdefault(whole.get(number, default), []).append(number)
    return families


def _members(surface: Triangles, compartments: Compartments, plain: Array) -> list[Array]:
    """The triangles of each compartment's own body that bound it."""
    count = len(compartments.bodies)
    beside = groups(compartments.sides.ravel() + 1, count + 1)[1:]
    own = [surface.bodies[body] for body in compartments.bodies]
    return [np.intersect1d(rows // 2, body[plain[body]]) for rows, body in zip(beside, own)]


def _with_strays(members: list[Array], compartments: Compartments, due: Array) -> list[Array]:
    """Add the triangles `due` that are nobody's, as of a shred that was merged into a neighbour."""
    strays = np.setdiff1d(np.flatnonzero(due), np.concatenate(members))
    sides = compartments.sides[strays]
    deeper = np.r_[compartments.depths, -1][sides].argmax(1)
    adopted = groups(sides[np.arange(len(strays)), deeper], len(members))
    return [np.r_[rows, strays[more]] for rows, more in zip(members, adopted)]


def _named_whole(members: list[Array], labels: dict[str, Array], count: int) -> dict[int, str]:
    """The narrowest label that covers each compartment."""
    sizes = np.array([len(rows) for rows in members])
    entries = np.concatenate(members), np.repeat(np.arange(len(members)), sizes)
    table = csr_array((np.ones(sizes.sum()), entries), (count, len(members)))
    whole: dict[int, str] = {}
    for name, rows in sorted(labels.items(), key=lambda item: -len(item[1])):
        covered = (table[rows].sum(0) == sizes) & (sizes > 0)
        whole |= dict.fromkeys(np.flatnonzero(covered).tolist(), name)
    return whole


def _openings(surface: Triangles, bounding: Array, taken: dict[str, Array]) -> dict[str, Array]:
    """The caps, together and, if there are several, one by one from the largest down."""
    caps = [rows[bounding[rows]] for rows in surface.caps if bounding[rows].any()]
    if not caps:
        return {}
    caps.sort(key=lambda rows: -np.round(surface.areas[rows].sum() / surface.size**2, 12))
    result = {"opening": np.unique(np.concatenate(caps))}
    if len(caps) > 1:
        result |= {f"opening {rank}": rows for rank, rows in enumerate(caps, 1)}
    return {_unused(name, taken): rows for name, rows in result.items()}


def _unused(name: str, taken: dict[str, Array]) -> str:
    while name in taken:
        name += "'"
    return name
