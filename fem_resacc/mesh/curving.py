"""Bending straight cells onto the true boundary, smoothly enough to keep high-order accuracy."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache

import numpy as np

from ..util.arrays import Array, find_rows
from . import simplex
from .mesh import Mesh, with_nodes

Projection = Callable[[Array], Array]
"""From points (n, dim) to nearby points of a curve or surface."""

Carriers = Mapping[int, list[tuple[Array, Projection]]]
"""By vertex count, 2 or 3: edges or triangles as sorted rows, and what they lie on."""


@cache
def _extensions(dim: int, order: int, size: int) -> tuple[Array, Array]:
    """For each sub-simplex: its inner nodes, and the matrix that spreads their shift over the cell.

    The shift is a bubble times a polynomial, and so is its extension (Szabó and Babuška). The part
    of degree k then scales as hᵏ, which is what optimal convergence needs.
    """
    indices, points = simplex.lattice(dim, order), simplex.nodes(dim, order)
    inner, matrices = [], []
    for vertices in simplex.subsets(dim, size):
        own = np.flatnonzero((indices[:, vertices] > 0).all(1) & ((indices > 0).sum(1) == size))
        part = points[:, vertices]
        centred = part + (1 - part.sum(1, keepdims=True)) / size
        smooth = simplex.basis(order - size, centred) if order > size else np.ones((len(part), 1))
        values = part.prod(1, keepdims=True) * smooth
        inner.append(own)
        matrices.append(values @ np.linalg.inv(values[own]))
    return np.array(inner), np.array(matrices)


def _shift(mesh: Mesh, order: int, nodes: Array, size: int, carriers: Carriers) -> None:
    """Project the inner nodes of carried sub-simplices, and let the rest of each cell follow."""
    if order < size or not carriers.get(size):
        return
    inner, matrices = _extensions(mesh.dim, order, size)
    table = np.concatenate([rows for rows, _ in carriers[size]])
    entities = mesh.cells[:, simplex.subsets(mesh.dim, size)]
    found = find_rows(entities.reshape(-1, size), table).reshape(len(mesh.cells), -1)
    cells, local = np.nonzero(found >= 0)
    rows = found[cells, local]
    axes = nodes.shape[-1]
    before = np.zeros((len(table), inner.shape[1], axes))
    before[rows] = nodes[cells[:, None], inner[local]]
    used = np.isin(np.arange(len(table)), rows)
    shifts, start = np.zeros_like(before), 0
    for carried, project in carriers[size]:
        part = start + np.flatnonzero(used[start : start + len(carried)])
        if len(part):
            shifts[part] = project(before[part].reshape(-1, axes)).reshape(before[part].shape)
            shifts[part] -= before[part]
        start += len(carried)
    by_cell = np.zeros((len(nodes), *inner.shape, axes))
    by_cell[cells, local] = shifts[rows]
    nodes += np.hstack(list(matrices)) @ by_cell.reshape(len(nodes), -1, axes)


def inner_nodes(dim: int, order: int, size: int) -> Array:
    """The barycentric points of a sub-simplex that its projection is given, in their order."""
    return simplex.nodes(dim, order)[_extensions(dim, order, size)[0][0], :size]


def curved(mesh: Mesh, order: int, carriers: Carriers, by_cubic: bool = True) -> Mesh:
    """`mesh` with its carried edges and triangles on their carriers. Later carriers win a tie.

    Going `by_cubic` loses whatever higher terms the maps had, apart from those of the carriers.
    """
    touched = [rows.ravel() for group in carriers.values() for rows, _ in group]
    if not touched:
        return mesh
    cells = np.flatnonzero(np.isin(mesh.cells, np.concatenate(touched)).sum(1) > 1)
    if not len(cells := np.union1d(cells, mesh.curved)):
        return mesh
    part = Mesh(mesh.points, mesh.cells[cells], {}, {}, mesh.origin)
    # Projecting from a cubic fit, not from the chord, gives a map with far smaller high terms.
    nodes, previous = mesh.positions(cells, simplex.nodes(mesh.dim, mesh.order)), mesh.order
    for stage in sorted({min(3, order), order}) if by_cubic else [order]:
        nodes = simplex.basis(previous, simplex.nodes(mesh.dim, stage)) @ nodes
        for size in range(2, mesh.dim + 2):
            _shift(part, stage, nodes, size, carriers)
        previous = stage
    return with_nodes(mesh, order, cells, nodes)


def fitted_to(mesh: Mesh, surface: Mesh) -> Mesh:
    """A straight mesh, some of whose facets are the cells of `surface`, bent to fit those."""
    if not len(surface.curved):
        return mesh
    order, bent = surface.order, surface.curved
    cells = np.flatnonzero(np.isin(mesh.cells, surface.cells[bent]).sum(1) > 1)
    part = Mesh(mesh.points, mesh.cells[cells], {}, {}, mesh.origin)
    nodes = simplex.nodes(mesh.dim, order) @ part.corners
    for size in range(2, min(order, mesh.dim) + 1):
        table = surface.cells[bent][:, simplex.subsets(surface.dim, size)].reshape(-1, size)
        given = surface.nodes[:, _extensions(surface.dim, order, size)[0]]
        given = given.reshape(len(table), *given.shape[2:])
        inner, matrices = _extensions(mesh.dim, order, size)
        for vertices, own, matrix in zip(simplex.subsets(mesh.dim, size), inner, matrices):
            found = find_rows(part.cells[:, vertices], table)
            rows = np.flatnonzero(found >= 0)
            nodes[rows] += matrix @ (given[found[rows]] - nodes[rows[:, None], own])
    return with_nodes(mesh, order, cells, nodes)


def _between_nodes(size: int) -> Array:
    """Barycentric points of a simplex with `size` vertices that are nodes of no order."""
    samples = np.array([[0.57, 0.43, 0.0], [0.09, 0.2, 0.71], [0.3, 0.41, 0.29]])[:, :size]
    return samples / samples.sum(1, keepdims=True)


def _distances(
    mesh: Mesh, groups: list[tuple[Array, Projection]], table: Array, cells: Array, points: Array
) -> Iterator[tuple[Array, Array]]:
    """For carried rows of `table`, each of which is sampled at its `points` in its cell."""
    found = find_rows(np.concatenate([rows for rows, _ in groups]), table)
    for rows, (_, project) in zip(np.split(found, np.cumsum([len(g[0]) for g in groups])), groups):
        if len(rows := rows[rows >= 0]):
            places = mesh.positions(cells[rows], points if points.ndim == 2 else points[rows])
            places = places.reshape(-1, mesh.points.shape[1])
            distances = np.linalg.norm(project(places) - places, axis=1)
            yield cells[rows], distances.reshape(len(rows), -1).max(1)


def deviations(mesh: Mesh, carriers: Carriers) -> list[tuple[Array, Array]]:
    """For each carrier of facets or of a membrane's cells: the cells, and their distances."""
    result: list[tuple[Array, Array]] = []
    if groups := carriers.get(mesh.dim + 1):
        cells = np.arange(len(mesh.cells))
        result += _distances(mesh, groups, mesh.cells, cells, _between_nodes(mesh.dim + 1))
    if mesh.dim > 1 and (groups := carriers.get(mesh.dim)):
        samples, (cells, sides) = _between_nodes(mesh.dim), mesh.facet_holders
        on_sides = np.stack([simplex.on_facet(samples, side) for side in range(mesh.dim + 1)])
        result += _distances(mesh, groups, mesh.facets, cells, on_sides[sides])
    return result


def onto_ellipsoid(center: Array, radii: Array | float) -> Projection:
    """Projection along rays from the centre."""

    def project(points: Array) -> Array:
        offsets = (points - center) / radii
        return center + radii * offsets / np.linalg.norm(offsets, axis=-1, keepdims=True)

    return project
