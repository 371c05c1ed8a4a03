"""Where a user's named points go on a network."""

from collections.abc import Container, Hashable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..util import checks
from ..util.arrays import Array
from ..util.errors import InputError, warn
from .geometry import check_name
from .places import cut_edges, nearest_places

_DECIMALS = 10
"""A site's fraction along its edge is rounded to these, so that very near ones coincide."""
_FAR = 3.0
"""A site this many times the network's width away from it was probably measured in other units."""


class NewNodes(NamedTuple):
    """New nodes, and the place of each along an edge."""

    ids: list[Hashable]
    positions: Array
    edges: Array
    fractions: Array
    shared: Array
    """Whether other sites have the same place. Inside an edge, they get a node to hang on."""


def checked_sites(
    sites: Mapping[str, ArrayLike], positions: Array, taken: Container[Hashable]
) -> tuple[list[Hashable], Array]:
    """Their names, and their points with as many coordinates as `positions`."""
    if not isinstance(sites, Mapping) or not sites:
        raise InputError(f"sites must be a mapping such as {{'a': (x, y)}}, not {sites!r:.80}.")
    names: list[Hashable] = [n.item() if isinstance(n, np.generic) else n for n in sites]
    for name in names:
        if name in taken:
            raise InputError(f"The node {name!r} exists already; give the site another name.")
        if isinstance(name, str):
            check_name(name)
    points = checks.finite_array(list(sites.values()), "sites").reshape(len(names), -1)
    dim, given = positions.shape[1], points.shape[1]
    # A flat network may be stored with or without its z of 0.
    if (dim, given) == (3, 2) and not positions[:, 2].any():
        return names, np.pad(points, [(0, 0), (0, 1)])
    if (dim, given) == (2, 3) and not points[:, 2].any():
        return names, points[:, :2]
    if given != dim:
        raise InputError(f"Each site needs {dim} coordinates, as the nodes have, not {given}.")
    return names, points


def placed_sites(names: list[Hashable], points: Array, corners: Array, ends: Array) -> NewNodes:
    """On the edges between these vertices, whose `corners` have axes (edge, end, coordinate)."""
    first, second = corners[:, 0], corners[:, 1]
    _, edges, fractions, gaps = nearest_places(first, second, points)
    if gaps.max() > _FAR * (width := np.linalg.norm(np.ptp(corners, axis=(0, 1)))):
        warn(
            f"The site {names[gaps.argmax()]!r} is {gaps.max():.3g} away from a network that "
            f"is {width:.3g} wide. Are both in the same units?"
        )
    fractions, count = fractions.round(_DECIMALS), ends.max() + 1
    places = first[edges] + fractions[:, None] * (second[edges] - first[edges])
    cuts = cut_edges(ends, count, edges, fractions).nodes
    _, one, spot, crowd = np.unique(
        cuts, return_index=True, return_inverse=True, return_counts=True
    )
    hubs = one[(crowd > 1) & (cuts[one] >= count)]
    every = np.r_[np.arange(len(names)), hubs]
    ids = [*names, *(("beside", names[i]) for i in hubs)]
    shared = np.pad(crowd[spot] > 1, (0, len(hubs)))
    return NewNodes(ids, places[every], edges[every], fractions[every], shared)
