"""Deciding which chambers are one compartment, and which belong to the domain."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ...util.arrays import Array
from ...util.errors import InputError
from ..cells.joining import components
from ..cells.raw import place
from .bodies import Nesting, nest
from .chambers import OUTSIDE, Chambers, find_chambers
from .repairs import Repair
from .triangles import Triangles

# All are shares of the largest such thing. A chamber below the first is a pocket of its object,
# not a cell of its own.
_POCKET = 1e-2
# A detached piece below this is a crumb: in a surface that is otherwise sound, and in one not.
_CRUMB, _CRUMB_AMONG_DEFECTS = 5e-4, 5e-3
# Crumbs that add up to more than this are what the file is about.
_MOST_CRUMBS = 0.01


@dataclass(frozen=True)
class Compartments:
    sides: Array
    """The compartment behind and the one in front of each triangle, or -1 for none."""
    bodies: Array
    """The body of each compartment."""
    depths: Array
    filled: Array
    volumes: Array
    repairs: list[Repair]

    @property
    def bounding(self) -> Array:
        """Whether each triangle parts two compartments, of which at least one is filled."""
        return np.r_[self.filled, False][self.sides].any(1) & (np.ptp(self.sides, axis=1) > 0)


def find_compartments(surface: Triangles, interiors: bool, damaged: bool) -> Compartments:
    """The compartments of closed bodies whose triangles meet only at edges and corners."""
    chambers = find_chambers(surface.points, surface.topology)
    nesting = nest(surface.bodies, chambers)
    owners = _adopted(surface, chambers, nesting)
    rooms, twice = _rooms(surface, chambers, owners)
    filled = (owners >= 0) & (interiors | (nesting.depths[owners] % 2 == 0))
    if not filled.any():
        raise InputError(
            "The surface encloses no volume. For a search on the surface itself, pass "
            "membrane=True."
        )
    inverted = _inverted(surface, chambers, owners)
    crumbs = _crumbs(surface, chambers, filled, inverted, nesting.depths[owners] > 0, damaged)
    owners = np.where(crumbs, -1, owners)
    number = _numbered(rooms, owners, chambers.volumes)
    first = np.unique(number, return_index=True)[1][1:]
    volumes = np.bincount(number + 1, chambers.volumes)[1:]
    result = Compartments(
        number[chambers.sides], owners[first], nesting.depths[owners[first]], filled[first], volumes, []
    )
    # The file's signed volume counts an overlap twice, and a pocket that is inside out as negative.
    signs = np.where(interiors | (nesting.depths % 2 == 0), 1.0, -1.0)
    loser, lost = nesting.losses.T
    losses = {
        "crumbs dropped": (np.flatnonzero(crumbs & ~inverted), 1.0),
        "inverted pockets dropped": (np.flatnonzero(crumbs & inverted), -1.0),
        "overlaps of the surface with itself merged": (twice, signs[nesting.owners[twice]]),
        _clipping(surface, nesting): (lost, signs[loser]),
    }
    result.repairs.extend(_repairs(surface, chambers, losses, ~result.bounding))
    return result


def _adopted(surface: Triangles, chambers: Chambers, nesting: Nesting) -> Array:
    """Owners, with voids between walls and nameless shreds given to a larger neighbour."""
    owners, volumes = nesting.owners.copy(), chambers.volumes
    wholes = np.bincount(owners + 1, volumes)[owners + 1]
    wholes[owners < 0] = volumes[owners < 0]
    slight = wholes < _CRUMB_AMONG_DEFECTS * wholes.max()
    slight[OUTSIDE] = False
    slight &= ~_named(surface, chambers, slight) | (owners < 0)
    depths = np.where(owners < 0, 0, nesting.depths[owners])
    pairs = np.unique(np.vstack([chambers.sides, chambers.sides[:, ::-1]])[slight[chambers.sides.T.ravel()]], axis=0)
    for small, large in pairs[np.argsort(volumes[pairs[:, 1]])].tolist():
        if not slight[large] and owners[large] >= 0 and depths[large] == depths[small]:
            owners[small] = owners[large]
    return owners


def _named(surface: Triangles, chambers: Chambers, among: Array) -> Array:
    """The chambers `among` that have a name which lies only on those."""
    result = np.zeros(len(among), dtype=bool)
    beside = among[chambers.sides].any(1)
    for rows in surface.labels.values():
        if beside[rows].all():
            result[chambers.sides[rows]] = True
    return result & among


def _rooms(surface: Triangles, chambers: Chambers, owners: Array) -> tuple[Array, Array]:
    """Number chambers alike unless a true wall parts them; and those that a body wraps twice."""
    sides, volumes, sheets = chambers.sides, chambers.volumes, surface.topology.sheets
    owner = owners[sides[:, 0]]
    inner = (owner == owners[sides[:, 1]]) & (owner >= 0)
    own = np.zeros(len(sides), dtype=bool)
    for body, rows in enumerate(surface.bodies):
        own[rows[owner[rows] == body]] = True
    tangled = inner & own & np.isin(sheets, sheets[surface.tangled])
    largest = np.zeros(len(surface.bodies))
    np.maximum.at(largest, owners[owners >= 0], volumes[owners >= 0])
    pocket = volumes < _POCKET * largest[owners]
    pocket &= ~_named(surface, chambers, pocket)
    dissolved = tangled | (inner & (~own | pocket[sides].any(1)))
    smaller = np.take_along_axis(sides, volumes[sides].argmin(1)[:, None], axis=1)[:, 0]
    twice = np.unique(smaller[tangled & (sides[:, 0] != sides[:, 1])])
    return components(len(volumes), *sides[dissolved].T), twice


def _inverted(surface: Triangles, chambers: Chambers, owners: Array) -> Array:
    """Whether a tangled body's triangles face a chamber the other way than they do its largest."""
    sides, count = chambers.sides, len(chambers.volumes)
    facing = np.bincount(sides.ravel(), np.outer(surface.areas, [1, -1]).ravel(), count)
    usual = np.bincount(owners + 1, np.sign(facing) * chambers.volumes)[owners + 1]
    return (facing * usual < 0) & np.isin(np.arange(count), sides[surface.tangled])


def _crumbs(
    surface: Triangles,
    chambers: Chambers,
    filled: Array,
    inverted: Array,
    nested: Array,
    damaged: bool,
) -> Array:
    """The filled chambers to drop. Refuses a neck that has closed."""
    sides = chambers.sides
    pieces = components(len(filled), *sides[filled[sides].all(1)].T)
    sizes = np.bincount(pieces, chambers.volumes * filled)
    share = _CRUMB_AMONG_DEFECTS if damaged else _CRUMB
    small = filled & (sizes[pieces] < share * sizes.max())
    if not damaged:
        small &= ~nested
    small &= ~np.isin(pieces, pieces[_named(surface, chambers, small)])
    if not damaged and chambers.volumes[small].sum() > _MOST_CRUMBS * sizes.sum():
        small[:] = False
    inside_out = np.bincount(pieces, chambers.volumes * (filled & inverted)) > sizes / 2
    crumbs = small | (inside_out & (sizes < sizes.max()))[pieces]
    if damaged:
        _check_necks(surface, np.where(filled & ~crumbs, pieces, -1)[sides].max(1))
    return crumbs


def _check_necks(surface: Triangles, pieces: Array) -> None:
    """What the file has in one stretch must bound a single piece of the domain."""
    for rows in surface.sheets:
        found = np.unique(pieces[rows][pieces[rows] >= 0])
        if len(found) > 1:
            mine = pieces[rows] == found[0]
            first = surface.points[surface.corners[rows[mine]].ravel()]
            others = surface.points[surface.corners[rows[~mine & (pieces[rows] >= 0)]].ravel()]
            where = first[KDTree(others).query(first)[0].argmin()]
            raise InputError(
                f"Mending it would close a neck near {place(where)}, where the walls meet, and so "
                "cut the inside in two. Widen the neck there, or segment it again."
            )


def _numbered(rooms: Array, owners: Array, volumes: Array) -> Array:
    """A compartment for each chamber: its room, but a body's small rooms go with its largest."""
    sizes = np.bincount(rooms, volumes)[rooms]
    order = np.argsort(sizes, kind="stable")
    largest = dict(zip(owners[order].tolist(), order.tolist()))
    main = np.array([largest[owner] for owner in owners.tolist()])
    keys = np.where(sizes < _POCKET * sizes[main], rooms[main], rooms)
    return np.unique(np.where(owners < 0, -1, keys), return_inverse=True)[1] - 1


def _clipping(surface: Triangles, nesting: Nesting) -> str:
    """What to call the clipping, with the names of the first two bodies involved."""
    if len(nesting.losses):
        loser, chamber = nesting.losses[0]
        outside = nesting.owners[chamber] < 0 or nesting.parents[loser] >= 0
        rival = nesting.owners[chamber]
        if outside and (rival < 0 or nesting.parents[rival] != nesting.parents[loser]):
            rival = nesting.parents[loser]
        names = [_name(surface, surface.bodies[body]) for body in (loser, rival)]
        if all(names):
            return f"parts of objects clipped by others ({names[0]!r} by {names[1]!r})"
    return "parts of objects clipped by others"


def _name(surface: Triangles, rows: Array) -> str:
    mine = surface.mask(rows)
    likeness = {
        name: mine[each].sum() / (len(rows) + (~mine[each]).sum())
        for name, each in surface.labels.items()
    }
    return max((name for name in likeness if likeness[name]), key=lambda n: likeness[n], default="")


def _repairs(
    surface: Triangles,
    chambers: Chambers,
    losses: dict[str, tuple[Array, Array | float]],
    dropped: Array,
) -> list[Repair]:
    """A record for each kind of loss: its chambers, and the sign with which they had counted."""
    sides, repairs = chambers.sides, []
    somewhere = np.zeros((len(chambers.volumes), 3))
    somewhere[sides] = surface.centres[:, None]
    for what, (lost, signs) in losses.items():
        if len(lost):
            mine = dropped & np.isin(sides, lost).any(1)
            dropped = dropped & ~mine
            places = somewhere[lost[np.argsort(-chambers.volumes[lost])]]
            volume, area = (signs * chambers.volumes[lost]).sum(), surface.areas[mine].sum()
            repairs.append(Repair(what, len(lost), places, -float(volume), -float(area)))
    if dropped.any():
        places, area = surface.centres[dropped], float(surface.areas[dropped].sum())
        repairs.append(Repair("triangles that part nothing dropped", len(places), places, 0, -area))
    return repairs
