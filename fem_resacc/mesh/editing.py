"""Naming and removing parts of a mesh."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..util.arrays import Array
from ..util.errors import InputError, warn_accuracy
from ..util.portable import Pinned
from .cutting import (
    Inside,
    cut_faces,
    faces_near,
    outer_faces,
    outer_sides,
    refined_around,
    unseen_pieces,
    whole_cells,
)
from .mesh import Mesh
from .request import MeshRequest

_LEAST_SHARE = 1 / 3
"""Whole facets that a straight rim crosses, with their centres inside, are at least 4/9 inside."""


def evaluate_where(where: Callable[[Array], Array], points: Array) -> Array:
    """A user's condition at points (n, dim)."""
    try:
        answer = np.asarray(where(points.T))
    except InputError:
        raise
    except (ValueError, IndexError, TypeError) as error:
        raise InputError(
            f"where(x) failed for x of shape {points.T.shape}: {error}. Each of x[0] to "
            f"x[{points.shape[1] - 1}] is an array; join conditions as in (x[0] > 0) & (x[0] < 1), "
            "with &, | and ~ for and, or and not."
        ) from error
    if answer.dtype != bool or answer.shape not in ((), (len(points),)):
        raise InputError(
            f"where(x) must return {len(points)} booleans for x of shape {points.T.shape}, "
            f"not {answer.dtype} of shape {answer.shape}."
        )
    return np.broadcast_to(answer, len(points))


def restrict(mesh: Mesh, _request: MeshRequest, regions: tuple[str, ...]) -> Mesh:
    keep = np.zeros(len(mesh.cells), dtype=bool)
    keep[np.concatenate([mesh.regions[name] for name in regions])] = True
    return keep_cells(mesh, keep)


def keep_cells(mesh: Mesh, keep: Array) -> Mesh:
    """The cells where `keep` is true. The face toward a removed region takes its name."""
    kept = mesh.subset(keep)
    boundaries = dict(kept.boundaries)
    exposed = np.zeros(len(mesh.facets), dtype=bool)
    exposed[mesh.facet_ids[keep]] = True
    for name, cells in mesh.regions.items():
        facets = mesh.facet_ids[cells[~keep[cells]]]
        face = mesh.facets[np.unique(facets[exposed[facets]])]
        if not len(face):
            continue
        # Files number regions and boundaries apart, so the name may mean other facets already.
        if name in boundaries and not np.array_equal(np.unique(boundaries[name], axis=0), face):
            boundaries[f"{name} (boundary)"] = boundaries[name]
        boundaries[name] = face
    return replace(kept, boundaries=boundaries)


def without_cavities(mesh: Mesh, name: str) -> Mesh:
    """Of the region `name`, only the part that touches the boundary `name` stays.

    That boundary's facets leave any other.
    """
    own, others = mesh.boundary_facets[name], np.ones(len(mesh.cells), dtype=bool)
    others[mesh.regions[name]] = False
    facets = {n: f if n == name else f[~np.isin(f, own)] for n, f in mesh.boundary_facets.items()}
    named = replace(mesh, boundaries={each: mesh.facets[f] for each, f in facets.items()})
    return named.subset(others | mesh.reached_from(own, mesh.facet_ids[others]))


def with_boundary(
    mesh: Mesh, request: MeshRequest, name: str, where: Callable[[Array], Array], cut: bool
) -> Mesh:
    if isinstance(where, Pinned):
        where.verify()
    inside = partial(evaluate_where, where)
    if cut and mesh.dim > 1:
        mesh = _cut_along(mesh, inside, request)
    return replace(mesh, boundaries={**mesh.boundaries, name: _select(mesh, name, inside)})


def _cut_along(mesh: Mesh, inside: Inside, request: MeshRequest) -> Mesh:
    """In space, again from smaller faces if a piece lay between the samples of large ones."""
    result = cut_faces(mesh, outer_faces, inside, request)
    boxes = unseen_pieces(outer_faces(result), inside) if mesh.dim == 3 else []
    for box in boxes:
        mesh = refined_around(mesh, outer_faces, box)
    return cut_faces(mesh, outer_faces, inside, request) if boxes else result


def with_patch(mesh: Mesh, request: MeshRequest, name: str, contains: Inside, box: Array) -> Mesh:
    if mesh.is_membrane:
        return _with_hole(mesh, request, name, contains, box)
    near = partial(faces_near, outer_faces, box)
    mesh = cut_faces(refined_around(mesh, outer_faces, box), near, contains, request)
    boundaries = {**mesh.boundaries, name: _select(mesh, name, contains)}
    return ceded_to_patches(replace(mesh, boundaries=boundaries, patches=(*mesh.patches, name)))


def ceded_to_patches(mesh: Mesh) -> Mesh:
    """`mesh` with the patches' facets taken out of every other boundary."""
    facets, patches = mesh.boundary_facets, set(mesh.patches)
    taken = np.zeros(len(mesh.facets), dtype=bool)
    for name in patches:
        taken[facets.get(name, [])] = True
    kept = {name: f if name in patches else f[~taken[f]] for name, f in facets.items()}
    return replace(mesh, boundaries={name: mesh.facets[f] for name, f in kept.items() if len(f)})


def _with_hole(mesh: Mesh, request: MeshRequest, name: str, contains: Inside, box: Array) -> Mesh:
    near = partial(faces_near, whole_cells, box)
    mesh = cut_faces(refined_around(mesh, whole_cells, box), near, contains, request)
    faces = whole_cells(mesh)
    hole = faces.sample(faces.centre, contains)[:, 0]
    if not hole.any():
        raise InputError(f"{name!r} would be empty: it covers no part of the surface.")
    if hole.all():
        raise InputError(f"Nothing is left of the membrane: the patch {name!r} covers all of it.")
    rim = mesh.facets[np.intersect1d(mesh.facet_ids[hole], mesh.facet_ids[~hole])]
    if not len(rim):
        raise InputError(f"The patch {name!r} has no rim: it covers whole pieces of the membrane.")
    kept = mesh.subset(~hole)
    return replace(kept, boundaries={**kept.boundaries, name: rim}, patches=(*mesh.patches, name))


def _select(mesh: Mesh, name: str, inside: Inside) -> Array:
    """The vertices of the outer facets whose centres are inside."""
    faces = outer_faces(mesh)
    chosen = faces.sample(faces.centre, inside)[:, 0]
    if not chosen.any():
        hint = " On a membrane that is its rim; with_patch cuts a hole." if mesh.is_membrane else ""
        raise InputError(
            f"{name!r} would be empty: it covers no part of the outer boundary, or too little to "
            f"be found. Cut a tiny patch with a shape of its own size.{hint}"
        )
    if mesh.dim > 1:
        share = np.average(faces[chosen].share_inside(inside), weights=faces[chosen].areas)
        if share < _LEAST_SHARE:
            warn_accuracy(
                f"{name!r} takes whole facets of the mesh, and is over {1 / share:.0f} times as "
                "large as the part that was asked for. with_patch cuts a patch to its true size."
            )
    return mesh.facets[np.unique(mesh.facet_ids[outer_sides(mesh)][chosen])]
