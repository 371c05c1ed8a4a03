"""Naming and removing parts of a mesh."""

from collections.abc import Callable, Hashable
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..errors import InputError
from . import simplex
from .mesh import Mesh
from .splitting import Subdivision


def evaluate_where(where: Callable[[Array], Array], points: Array) -> Array:
    """A user's condition at points (n, dim)."""
    answer = np.asarray(where(points.T))
    if answer.dtype != bool or answer.shape not in ((), (len(points),)):
        raise InputError(
            f"where(x) must return {len(points)} booleans for x of shape {points.T.shape}, "
            f"not {answer.dtype} of shape {answer.shape}."
        )
    return np.broadcast_to(answer, len(points))


def restrict(mesh: Mesh, regions: tuple[str, ...]) -> Mesh:
    keep = np.zeros(len(mesh.cells), dtype=bool)
    keep[np.concatenate([mesh.regions[name] for name in regions])] = True
    kept = mesh.subset(keep)
    boundaries = dict(kept.boundaries)
    exposed = np.unique(mesh.facet_ids[keep])
    for name, cells in mesh.regions.items():
        face = mesh.facets[np.intersect1d(exposed, mesh.facet_ids[cells[~keep[cells]]])]
        if not len(face):
            continue
        # Files number regions and boundaries apart, so the name may mean other facets already.
        if name in boundaries and not np.array_equal(np.unique(boundaries[name], axis=0), face):
            boundaries[f"{name} (boundary)"] = boundaries[name]
        boundaries[name] = face
    return replace(kept, boundaries=boundaries)


def with_boundary(mesh: Mesh, name: str, where: Callable[[Array], Array], cut: bool) -> Mesh:
    def inside(points: Array) -> Array:
        return evaluate_where(where, points)

    mesh = _cut_boundary(mesh, inside) if cut and mesh.dim > 1 else mesh
    return replace(mesh, boundaries={**mesh.boundaries, name: mesh.facets[_select(mesh, name, inside)]})


def with_patch(mesh: Mesh, name: str, contains: Callable[[Array], Array]) -> Mesh:
    mesh = _cut_boundary(mesh, contains)
    patch = _select(mesh, name, contains)
    boundaries: dict[Hashable, Array] = {
        other: mesh.facets[np.setdiff1d(facets, patch)]
        for other, facets in mesh.boundary_facets.items()
    }
    boundaries[name] = mesh.facets[patch]
    return replace(mesh, boundaries={key: rows for key, rows in boundaries.items() if len(rows)})


def _sample(mesh: Mesh, points: Array, inside: Callable[[Array], Array]) -> tuple[Array, ...]:
    """The outer facets' cells and sides, and `inside` at these facet points on each."""
    cells, sides = np.nonzero(mesh.facet_degree[mesh.facet_ids] == 1)
    local = np.stack([simplex.on_facet(points, side) for side in range(mesh.dim + 1)])
    positions = mesh.positions(cells, local[sides]) + mesh.origin
    return cells, sides, inside(positions.reshape(-1, mesh.dim)).reshape(len(cells), -1)


def _select(mesh: Mesh, name: str, inside: Callable[[Array], Array]) -> Array:
    cells, sides, chosen = _sample(mesh, np.full((1, mesh.dim), 1 / mesh.dim), inside)
    if not chosen.any():
        raise InputError(f"{name!r} would be empty: it covers no part of the outer boundary.")
    return np.unique(mesh.facet_ids[cells, sides][chosen[:, 0]])


def _cut_boundary(mesh: Mesh, inside: Callable[[Array], Array]) -> Mesh:
    raise NotImplementedError
