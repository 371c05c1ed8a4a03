"""Giving straight simplices the shape of the cells that they came from."""

import numpy as np

from ...mesh import simplex
from ...mesh.mesh import Mesh, with_nodes
from ...util.arrays import Array, find_rows
from ..facets import visible_facets
from .simplices import Split
from .validity import folded, refuse_at


def curved(mesh: Mesh, points: Array, splits: list[Split]) -> Mesh:
    """`mesh` at the lowest order that keeps every boundary exact and no cell folded."""
    kinds = [split.block.kind for split in splits]
    exact = max(kind.facet_degree for kind in kinds)
    whole = max(kind.order * (1 if kind.is_simplex else kind.dim) for kind in kinds)
    if exact == 1:
        return mesh
    if max(kind.order for kind in kinds) == 1:
        result = bent_edges(mesh, *_warped_diagonals(mesh, points, splits))
        if not len(folded(result)):
            return result
    # Thin cells on a curved boundary stay valid only if their insides keep to their own maps.
    for order in sorted({exact, max(exact, min(whole, 6))}):
        result = _sampled(mesh, points, splits, order)
        inverted = folded(result)
        if not len(inverted):
            return result
    refuse_at(
        mesh.corners[inverted].mean(1) + mesh.origin,
        "It has curved cells that are inverted",
        "Optimise the mesh (in Gmsh, Mesh.HighOrderOptimize = 1), or save it at first order.",
    )
    return result


def _sampled(mesh: Mesh, points: Array, splits: list[Split], order: int) -> Mesh:
    nodes = []
    for split in splits:
        ascending = np.take_along_axis(split.local, np.argsort(split.cells, axis=1), axis=1)
        ordered = Split(split.block, split.cells, split.parents, ascending)
        nodes.append(ordered.sample(points, simplex.nodes(mesh.dim, order)))
    return with_nodes(mesh, order, np.arange(len(mesh.cells)), np.concatenate(nodes))


def _warped_diagonals(mesh: Mesh, points: Array, splits: list[Split]) -> tuple[Array, Array]:
    """The diagonals of warped faces on boundaries and interfaces, and those faces' centres.

    A bilinear face is exactly two quadratic triangles whose shared edge runs through its centre.
    """
    quads = np.concatenate([split.block.faces().reshape(-1, 4) for split in splits])
    quads = quads[(np.diff(np.sort(quads, axis=1), axis=1) > 0).all(1)]
    arms = points[quads[:, 1:]] - points[quads[:, :1]]
    quads = quads[np.abs(simplex.determinant(arms)) > 1e-12 * np.abs(arms).max(axis=(1, 2)) ** 3]
    edges = mesh.facets[visible_facets(mesh)][:, simplex.subsets(2, 2)].reshape(-1, 2)
    diagonals = np.sort(np.concatenate([quads[:, ::2], quads[:, 1::2]]), axis=1)
    visible = find_rows(diagonals, edges) >= 0
    return diagonals[visible], np.tile(points[quads].mean(1), (2, 1))[visible]


def bent_edges(mesh: Mesh, edges: Array, middles: Array) -> Mesh:
    """A straight mesh with these edges, as ascending pairs, bent into parabolas."""
    if not len(edges):
        return mesh
    pairs = np.array(
        [np.flatnonzero(node) for node in simplex.lattice(mesh.dim, 2)[mesh.dim + 1 :]]
    )
    edge = find_rows(mesh.cells[:, pairs].reshape(-1, 2), edges).reshape(len(mesh.cells), -1)
    cells = np.flatnonzero((edge >= 0).any(1))
    nodes, edge = simplex.nodes(mesh.dim, 2) @ mesh.corners[cells], edge[cells]
    nodes[:, mesh.dim + 1 :][edge >= 0] = middles[edge[edge >= 0]]
    return with_nodes(mesh, 2, cells, nodes)
