"""Deciding which chambers are one compartment, and which belong to the domain."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from ...util.arrays import Array, components
from ...util.errors import InputError
from .bodies import Ownership, find_ownership
from .chambers import OUTSIDE, Chambers, find_chambers
from .islands import CRUMB_AMONG_DEFECTS, MOST_TWIG, Islands, named_among
from .repairs import OVERLAPS, STRAYS, Repair
from .triangles import Triangles

# A chamber below this share of its body's largest is a pocket of that, not a cell of its own.
_POCKET = 1e-2


@dataclass(frozen=True)
class Compartments:
    sides: Array
    """The compartment behind and the one in front of each triangle, or -1 for none."""
    bodies: Array
    """The body of each compartment."""
    depths: Array
    filled: Array
    volumes: Array
    islands: Islands
    repairs: list[Repair]

    @property
    def bounding(self) -> Array:
        return _bounding(self.sides, self.filled)


def find_compartments(surface: Triangles, interiors: bool, damaged: bool) -> Compartments:
    """The compartments of closed bodies whose triangles meet only at edges and corners."""
    chambers = find_chambers(surface.points, surface.topology)
    ownership = find_ownership(surface.bodies, chambers)
    owners = _adopted(surface, chambers, ownership)
    solid = interiors | (ownership.depths % 2 == 0)
    filled = (owners >= 0) & solid[owners]
    if not filled.any():
        raise InputError(
            "The surface encloses no volume. For a search on the surface itself, pass "
            "membrane=True."
        )
    own = _own_sides(surface, chambers, ownership.owners)
    windings = _windings(surface, chambers, ownership.owners, own)
    islands = Islands(surface, chambers, filled, windings < 0)
    crumbs = islands.crumbs(damaged, ownership.depths[owners] > 0)
    rooms = _rooms(surface, chambers, owners, _own_sides(surface, chambers, owners))
    number = _numbered(rooms, np.where(crumbs, -1, owners), chambers.volumes)
    first = np.unique(number, return_index=True)[1][1:]
    sides, bodies = number[chambers.sides], owners[first]
    # The file's signed volume counts each chamber as often as the surface winds around it.
    signs = np.where(solid, 1.0, -1.0)
    clipped, ceded = ownership.losses[ownership.clipped], ownership.losses[~ownership.clipped]
    dropped, turned = (np.flatnonzero(crumbs & mask) for mask in (windings >= 0, windings < 0))
    folded = np.flatnonzero((windings != 1) & ~crumbs)
    losses = {
        "crumbs dropped": (dropped, windings[dropped]),
        "inverted pockets dropped": (turned, windings[turned]),
        "overlaps with itself merged": (folded, (windings[folded] - 1) * signs[owners[folded]]),
        "parts clipped" + _rivals(surface, ownership, clipped): (
            clipped[:, 1],
            signs[clipped[:, 0]],
        ),
        OVERLAPS + _rivals(surface, ownership, ceded): (ceded[:, 1], signs[ceded[:, 0]]),
    }
    repairs = _repairs(surface, chambers, losses, ~_bounding(sides, filled[first]))
    volumes = np.bincount(number + 1, chambers.volumes)[1:]
    depths = ownership.depths[bodies]
    return Compartments(sides, bodies, depths, filled[first], volumes, islands, repairs)


def _bounding(sides: Array, filled: Array) -> Array:
    """Whether each triangle parts two compartments, of which at least one is filled."""
    return np.r_[filled, False][sides].any(1) & (sides[:, 0] != sides[:, 1])


def _adopted(surface: Triangles, chambers: Chambers, ownership: Ownership) -> Array:
    """Owners, with voids between bodies and nameless shreds given to a larger neighbour."""
    owners, volumes = ownership.owners.copy(), chambers.volumes
    wholes = np.where(owners < 0, volumes, np.bincount(owners + 1, volumes)[owners + 1])
    overlapping = np.isin(owners, owners[ownership.losses[:, 1]]) & (owners >= 0)
    slight = wholes < np.where(overlapping, MOST_TWIG, CRUMB_AMONG_DEFECTS) * wholes.max()
    slight[OUTSIDE] = False
    slight &= ~named_among(surface, chambers, slight & (owners >= 0))
    depths = np.where(owners < 0, 0, ownership.depths[owners])
    pairs = np.vstack([chambers.sides, chambers.sides[:, ::-1]])
    pairs = np.unique(pairs[slight[pairs[:, 0]] & (np.ptp(depths[pairs], axis=1) == 0)], axis=0)
    pairs = pairs[np.argsort(-volumes[pairs[:, 1]], kind="stable")]
    while (due := slight[pairs[:, 0]] & ~slight[pairs[:, 1]] & (owners[pairs[:, 1]] >= 0)).any():
        for small, large in pairs[due].tolist():
            if slight[small]:
                whole = small if owners[small] < 0 else slight & (owners == owners[small])
                owners[whole], slight[whole] = owners[large], False
    return owners


def _own_sides(surface: Triangles, chambers: Chambers, owners: Array) -> Array:
    """Whether each triangle is of the body that has the chamber behind it, and that in front."""
    own = np.zeros(chambers.sides.shape, dtype=bool)
    for body, rows in enumerate(surface.bodies):
        own[rows] |= owners[chambers.sides[rows]] == body
    return own


def _windings(surface: Triangles, chambers: Chambers, owners: Array, own: Array) -> Array:
    """How often its body winds around each chamber: 1, unless the body is tangled there."""
    sides, count = chambers.sides, len(chambers.volumes)
    windings = np.zeros(count)
    if not len(surface.tangled):
        return windings + 1
    inner = (owners[sides[:, 0]] == owners[sides[:, 1]])[:, None]
    steps = np.where(own, [1, -1], 0) * surface.areas[:, None]
    origins, links = np.where(inner, sides[:, ::-1], OUTSIDE), inner | own
    ends = origins[links], sides[links]
    graph = csr_array((np.ones(links.sum()), ends), (count, count))
    rises = csr_array((steps[links], ends), (count, count)).todok()
    order, previous = breadth_first_order(graph, OUTSIDE)
    for chamber in order[1:]:
        windings[chamber] = windings[previous[chamber]] + np.sign(rises[previous[chamber], chamber])
    facing = np.sign(np.bincount(owners + 1, windings * chambers.volumes))[owners + 1]
    tangled = np.isin(np.arange(count), sides[surface.tangled]) & (owners >= 0)
    return np.where(tangled, facing * windings, 1)


def _rooms(surface: Triangles, chambers: Chambers, owners: Array, own: Array) -> Array:
    """Number chambers alike unless a true surface parts them."""
    sides, volumes, sheets = chambers.sides, chambers.volumes, surface.topology.sheets
    inner = (owners[sides[:, 0]] == owners[sides[:, 1]]) & (owners[sides[:, 0]] >= 0)
    largest = np.zeros(len(surface.bodies))
    np.maximum.at(largest, owners[owners >= 0], volumes[owners >= 0])
    pocket = (volumes < _POCKET * largest[owners]) & (owners >= 0)
    pocket &= ~named_among(surface, chambers, pocket)
    false = ~own[:, 0] | np.isin(sheets, sheets[surface.tangled]) | pocket[sides].any(1)
    return components(len(volumes), *sides[inner & false].T)


def _numbered(rooms: Array, owners: Array, volumes: Array) -> Array:
    """A compartment for each chamber: its room, but a body's small rooms go with its largest."""
    sizes = np.bincount(rooms, volumes)[rooms]
    order = np.argsort(sizes, kind="stable")
    largest = dict(zip(owners[order].tolist(), order.tolist()))
    main = np.array([largest[owner] for owner in owners.tolist()])
    keys = np.where(sizes < _POCKET * sizes[main], rooms[main], rooms)
    return np.unique(np.where(owners < 0, -1, keys), return_inverse=True)[1] - 1


def _rivals(surface: Triangles, ownership: Ownership, losses: Array) -> str:
    """The names of the two bodies in the first of these losses, if they have any."""
    for loser, chamber in losses[:1]:
        rival = ownership.owners[chamber]
        if rival < 0 or ownership.parents[rival] != ownership.parents[loser]:
            rival = ownership.parents[loser]
        names = [_name(surface, surface.bodies[body]) for body in (loser, rival)]
        if all(names) and names[0] != names[1]:
            return f" ({names[0]!r} by {names[1]!r})"
    return ""


def _name(surface: Triangles, rows: Array) -> str:
    mine = surface.mask(rows)
    likeness = {
        name: mine[labelled].sum() / (len(rows) + (~mine[labelled]).sum())
        for name, labelled in surface.labels.items()
    }
    return max((name for name in likeness if likeness[name]), key=lambda n: likeness[n], default="")


def _repairs(
    surface: Triangles, chambers: Chambers, losses: dict[str, tuple[Array, Array]], dropped: Array
) -> list[Repair]:
    """A record for each kind of loss: its chambers, and how many times each one's volume went."""
    sides, repairs = chambers.sides, []
    somewhere = np.zeros((len(chambers.volumes), 3))
    somewhere[sides] = surface.centres[:, None]
    for what, (lost, times) in losses.items():
        if len(lost):
            mine = dropped & np.isin(sides, lost).any(1)
            dropped = dropped & ~mine
            places = somewhere[lost[np.argsort(-chambers.volumes[lost])]]
            volume, area = float(times @ chambers.volumes[lost]), surface.areas[mine].sum()
            repairs.append(Repair(what, len(lost), places, -volume, -area))
    if dropped.any():
        places, area = surface.centres[dropped], surface.areas[dropped].sum()
        repairs.append(Repair(STRAYS, len(places), places, 0.0, -area))
    return repairs
