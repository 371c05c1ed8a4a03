"""Naming and removing parts of a mesh."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..util.arrays import Array
from ..util.errors import InputError
from .cutting import Inside, cut_boundary, outer_sides, refined_around, sample_sides
from .mesh import Mesh


def evaluate_where(where: Callable[[Array], Array], points: Array) -> Array:
    """A user's condition at points (n, dim)."""
    answer = np.asarray(where(points.T))
    if answer.dtype != bool or answer.shape not in ((), (len(points),)):
        raise InputError(
            f"where(x) must return {len(points)} booleans for x of shape {points.T.shape}, "
            f"not {answer.dtype} of shape {answer.shape}."
        )
    return np.broadcast_to(answer, len(points))


def restrict(mesh: Mesh, _distortion: float, regions: tuple[str, ...]) -> Mesh:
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


def with_boundary(
    mesh: Mesh, distortion: float, name: str, where: Callable[[Array], Array], cut: bool
) -> Mesh:
    inside = partial(evaluate_where, where)
    mesh = cut_boundary(mesh, inside, distortion) if cut and mesh.dim > 1 else mesh
    facets = mesh.facets[_select(mesh, name, inside)]
    return replace(mesh, boundaries={**mesh.boundaries, name: facets})


def with_patch(mesh: Mesh, distortion: float, name: str, contains: Inside, box: Array) -> Mesh:
    mesh = cut_boundary(refined_around(mesh, box), contains, distortion)
    boundaries = {**mesh.boundaries, name: mesh.facets[_select(mesh, name, contains)]}
    return ceded_to_patches(replace(mesh, boundaries=boundaries, patches=(*mesh.patches, name)))


def ceded_to_patches(mesh: Mesh) -> Mesh:
    """`mesh` with the patches' facets taken out of every other boundary."""
    facets = mesh.boundary_facets
    taken = np.concatenate([facets.get(name, np.zeros(0, dtype=int)) for name in mesh.patches])
    kept = {k: f if k in mesh.patches else np.setdiff1d(f, taken) for k, f in facets.items()}
    return replace(mesh, boundaries={name: mesh.facets[f] for name, f in kept.items() if len(f)})


def _select(mesh: Mesh, name: str, inside: Inside) -> Array:
    cells, sides = outer_sides(mesh)
    chosen = sample_sides(mesh, cells, sides, np.full((1, mesh.dim), 1 / mesh.dim), inside)[:, 0]
    if not chosen.any():
        raise InputError(f"{name!r} would be empty: it covers no part of the outer boundary.")
    return np.unique(mesh.facet_ids[cells, sides][chosen])
