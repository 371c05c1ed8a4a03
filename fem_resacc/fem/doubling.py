"""Unknowns on both sides of a wall."""

from typing import NamedTuple

import numpy as np

from ..mesh import simplex
from ..mesh.splitting import Subdivision
from ..physics.supports import Support
from ..physics.walls import Walls
from ..util.arrays import Array, components, row_ids


def parted_ids(ids: list[Array], compartment: Array) -> list[Array]:
    """Number vertices, edges and faces anew: once for each group of cells that no wall parts."""
    dim, facets = len(ids) - 1, ids[-2][:, ::-1]
    result = []
    for size, old in enumerate(ids[:-1], 1):
        # Axes: entity, side.
        on_side = (simplex.subsets(dim, size)[:, :, None] != np.arange(dim + 1)).all(1)
        on_wall = np.zeros(old.max() + 1, dtype=bool)
        on_wall[old[(compartment > 0) @ on_side.T]] = True
        cells, entities = np.nonzero(on_wall[old])
        use, sides = np.nonzero(on_side[entities])
        at = cells[use], sides
        link = row_ids(np.column_stack([old[cells, entities][use], facets[at], compartment[at]]))
        group = components(len(cells) + link.max() + 1, use, len(cells) + link)[: len(cells)]
        new = old.copy()
        new[cells, entities] = len(on_wall) + group
        used = np.bincount(new.ravel()) > 0
        result.append((np.cumsum(used) - 1)[new])
    return [*result, ids[-1]]


class Facing(NamedTuple):
    """Sides of a subdivision's cells that face each other. Axes: near or far, pair."""

    cells: Array
    sides: Array
    places: Array
    """Each pair's number in the problem's walls."""

    @staticmethod
    def of(walls: Walls, cells: Subdivision, facets: Array) -> "Facing":
        def in_order(support: Support) -> Array:
            found = np.hstack(
                [
                    [each.cells, np.full(len(each.cells), each.side), each.places]
                    for each in support.pieces(cells)
                ]
            )
            return found[:, np.lexsort((facets[found[0], found[1]], found[2]))]

        both = np.stack([in_order(walls.near), in_order(walls.far)], axis=1)
        return Facing(both[0], both[1], both[2, 0])
