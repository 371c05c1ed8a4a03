"""What regions have lost to regions that were named later."""

from collections.abc import Callable, Collection, Hashable, Mapping
from typing import NamedTuple

import numpy as np

from ..util.arrays import Array


class Cession(NamedTuple):
    """The cells that two regions would share, had the later one not taken them."""

    giver: str
    taker: str
    cells: Array


Cessions = tuple[Cession, ...]


def carried(cessions: Cessions, heirs: Callable[[Array], Array]) -> Cessions:
    """The same in another numbering, which `heirs` gives for some cells."""
    moved = (cession._replace(cells=heirs(cession.cells)) for cession in cessions)
    return tuple(cession for cession in moved if len(cession.cells))


def extent(
    regions: Mapping[str, Array], cessions: Cessions, name: str, rivals: Collection[Hashable] = ()
) -> Array:
    """A region's cells, with those that it has ceded to any region but the `rivals`."""
    cells = regions.get(name, np.zeros(0, dtype=int))
    own = [cession for cession in cessions if cession.giver == name]
    if not own:
        return cells
    lost = [cession.cells for cession in own if cession.taker in rivals]
    whole = np.concatenate([cells, *(cession.cells for cession in own)])
    return np.setdiff1d(whole, np.concatenate([cells[:0], *lost]))


def taken(
    regions: Mapping[str, Array], cessions: Cessions, name: str, inside: Array
) -> tuple[dict[str, Array], Cessions]:
    """The regions and cessions after a new region has taken the cells where `inside` is true."""
    givers = dict.fromkeys([*regions, *(cession.giver for cession in cessions)])
    claims = tuple(Cession(giver, name, extent(regions, cessions, giver)) for giver in givers)
    left = {giver: cells[~inside[cells]] for giver, cells in regions.items()}
    left = {giver: cells for giver, cells in left.items() if len(cells)}
    ceded = carried(claims, lambda cells: cells[inside[cells]])
    return left | {name: np.flatnonzero(inside)}, cessions + ceded
