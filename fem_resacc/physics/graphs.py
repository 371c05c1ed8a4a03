"""Connected components, from lists of links."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..util.arrays import Array


def components(first: Array, second: Array, count: int) -> Array:
    """The component of each of `count` nodes, where `first[i]` is linked to `second[i]`."""
    graph = coo_array((np.ones(len(first), dtype=bool), (first, second)), shape=(count, count))
    return connected_components(graph, directed=False)[1]
