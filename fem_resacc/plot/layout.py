"""Positions in the plane for a network that has none."""

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from ..util.arrays import Array

_PIVOTS = 40
_MOST_RELAXED = 1200


def placed(points: Array, segments: Array, lengths: Array | None = None) -> Array:
    """`points` if they have 1 to 3 coordinates, or else a layout in which segments fit `lengths`.

    Pivot scaling (Brandes and Pich, 2007), relaxed by stress majorisation where that is cheap.
    """
    if 1 <= points.shape[1] <= 3:
        return points
    graph = _connected(
        len(points), segments, np.ones(len(segments)) if lengths is None else lengths
    )
    places = _scaled(graph)
    return _relaxed(places, dijkstra(graph, False)) if len(points) <= _MOST_RELAXED else places


def _connected(count: int, segments: Array, lengths: Array) -> csr_array:
    pairs, first = np.unique(np.sort(segments, axis=1), axis=0, return_index=True)
    graph = coo_array((lengths[first], tuple(pairs.T)), shape=(count, count))
    heads = np.unique(connected_components(graph, directed=False)[1], return_index=True)[1]
    gaps = np.full(len(heads) - 1, lengths.sum() / np.sqrt(len(lengths) * len(heads)))
    return (graph + coo_array((gaps, (heads[:-1], heads[1:])), shape=graph.shape)).tocsr()


def _scaled(graph: csr_array) -> Array:
    distances = [dijkstra(graph, False, 0)]
    for _ in range(_PIVOTS - 1):
        distances.append(dijkstra(graph, False, np.min(distances, axis=0).argmax()))
    squares = np.square(distances).T
    squares -= squares.mean(0)
    squares -= squares.mean(1, keepdims=True)
    left, weights, _ = np.linalg.svd(squares, full_matrices=False)
    places = left[:, :2] * np.sqrt(weights[:2])
    return places * np.max(distances) / (np.ptp(places) or 1)


def _relaxed(places: Array, distances: Array) -> Array:
    count = len(places)
    if not distances.any():
        return places
    # Scaling puts twins, such as two tips of one fork, in the same place.
    places = places + np.random.default_rng(0).normal(0, 1e-2 * distances.max(), places.shape)
    weights = np.maximum(distances / distances.max(), 1e-3) ** -2.0
    np.fill_diagonal(weights, 0)
    inverse = np.linalg.inv(np.diag(weights.sum(1)) - weights + 1 / count)
    for _ in range(min(300, 50_000_000 // count**2)):
        apart = np.hypot(*(column[:, None] - column for column in places.T))
        pull = weights * distances / np.where(apart > 0, apart, np.inf)
        places = inverse @ (pull.sum(1)[:, None] * places - pull @ places)
    return places @ np.linalg.svd(places, full_matrices=False)[2].T
