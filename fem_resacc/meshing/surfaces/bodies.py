"""Telling apart the closed objects of a surface, and finding which lies in which."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ...util.arrays import Array, components
from .chambers import OUTSIDE, Chambers
from .topology import groups
from .triangles import Triangles

# An object with this share of another's volume is that other over again, not something in it.
_SAME = 0.999


def find_bodies(surface: Triangles) -> tuple[Array, ...]:
    """The connected pieces. One that is made of closed, named parts falls into those."""
    topology = surface.topology
    pieces = groups(topology.pieces)
    branched = np.zeros(len(pieces), dtype=bool)
    branched[topology.pieces[(topology.side_degree > 2).any(1)]] = True
    parts: dict[int, list[Array]] = {piece: [] for piece in np.flatnonzero(branched).tolist()}
    if not parts:
        return tuple(pieces)
    capped = surface.mask(*surface.caps)
    covered = np.zeros(len(capped), dtype=bool)
    named = [rows for name, rows in surface.labels.items() if name not in surface.secondary]
    for rows in sorted([*named, *groups(topology.sheets)], key=len):
        rows = rows[branched[topology.pieces[rows]]]
        if covered[rows].all():
            continue
        if capped.any():
            beside = np.isin(topology.sheets, topology.sheets[rows])
            rows = np.union1d(rows, np.flatnonzero(capped & beside))
        for piece in np.unique(topology.pieces[rows]).tolist():
            part = rows[topology.pieces[rows] == piece]
            if _is_closed(surface, part):
                parts[piece].append(part)
                covered[part] = True
    bodies = []
    for piece, rows in enumerate(pieces):
        rest = rows[~covered[rows]]
        if _is_closed(surface, rest):
            bodies += [part for part in (*parts.get(piece, []), rest) if len(part)]
        else:
            bodies.append(rows)
    return tuple(bodies)


def _is_closed(surface: Triangles, rows: Array) -> bool:
    counts = np.unique(surface.topology.edge_of.reshape(-1, 3)[rows], return_counts=True)[1]
    return bool((counts > 1).all())


@dataclass(frozen=True)
class Ownership:
    """A body lies in the smallest larger one that holds most of it, and is clipped to that."""

    parents: Array
    """For each body, the one that it lies in, or -1."""
    depths: Array
    owners: Array
    """For each chamber, the innermost body that has it, or -1. Of equals, the smaller has it."""
    losses: Array
    """Rows of a body and a chamber that it encloses but lost, by clipping or to an equal."""
    clipped: Array
    """Whether each of those is by clipping. What an equal takes stays what it was: in or out."""


def find_ownership(bodies: tuple[Array, ...], chambers: Chambers) -> Ownership:
    enclosed = _enclosed(bodies, chambers)
    body = np.repeat(np.arange(len(bodies)), [len(inside) for inside in enclosed])
    chamber = np.concatenate(enclosed)
    shape = len(bodies), len(chambers.volumes)
    held = csr_array((np.sqrt(chambers.volumes[chamber].clip(0)), (body, chamber)), shape)
    common = (held @ held.T).tocoo()
    volumes = common.diagonal()
    inner, outer = common.coords
    within = (common.data > volumes[inner] / 2) & (volumes[inner] < _SAME * volumes[outer])
    parents = np.full(len(bodies), -1)
    for i, j in sorted(zip(inner[within], outer[within]), key=lambda pair: -volumes[pair[1]]):
        parents[i] = j
    depths, owners = np.zeros(len(bodies), dtype=int), np.full(len(chambers.volumes), -1)
    clipped, ceded = [np.zeros((0, 2), dtype=int)], []
    for i in np.argsort(-volumes, kind="stable"):
        mine = enclosed[i]
        if parents[i] >= 0:
            depths[i] = depths[parents[i]] + 1
            inside = np.isin(mine, enclosed[parents[i]])
            clipped.append(np.column_stack([np.full((~inside).sum(), i), mine[~inside]]))
            enclosed[i] = mine = mine[inside]
        taken = mine[(owners[mine] >= 0) & (depths[owners[mine]] == depths[i])]
        ceded.append(np.column_stack([owners[taken], taken]))
        owners[mine[(owners[mine] < 0) | (depths[owners[mine]] <= depths[i])]] = i
    losses = np.concatenate(clipped + ceded)
    by_clipping = np.arange(len(losses)) < sum(map(len, clipped))
    return Ownership(parents, depths, owners, losses, by_clipping)


def _enclosed(bodies: tuple[Array, ...], chambers: Chambers) -> list[Array]:
    """For each body, the chambers that cannot be reached from outside without crossing it."""
    count = len(chambers.volumes)
    borders, border_of, sizes = np.unique(
        np.sort(chambers.sides, axis=1) @ [count, 1], return_inverse=True, return_counts=True
    )
    first, second = np.divmod(borders, count)
    result = []
    for rows in bodies:
        passable = np.bincount(border_of[rows], minlength=len(borders)) < sizes
        reach = components(count, first[passable], second[passable])
        result.append(np.flatnonzero(reach != reach[OUTSIDE]))
    return result
