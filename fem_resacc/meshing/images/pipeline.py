"""From numbered labels to a mesh: faces, smoothing, coarsening and filling."""

import numpy as np

from ...mesh.mesh import Mesh
from ...util.arrays import Array
from ...util.errors import InputError, warn
from ..compiled.coarsening import coarsened
from ..compiled.collapses import Tolerance
from ..compiled.crossings import Crossings
from ..plane.filling import fill_plane
from ..surfaces.filling import fill
from ..surfaces.repairs import Repair
from .faces import voxel_faces
from .interfaces import CLEARANCE, Interfaces, interfaces
from .labels import Labels, check_segmented
from .sizes import Shells
from .smoothing import smoothed
from .specks import cleaned

# The root-mean-square distance, in voxels, by which coarse facets may leave the smooth surface:
# this slope times their width, between two bounds. A staircase itself is 0.29 away.
_SLOPE = 0.012
_CLOSEST = {2: 0.06, 3: 0.1}
_FARTHEST = 0.35
# On a thick structure a facet counts as this share of the thickness wide, so that noise goes.
_DETAIL = 0.4
# An edge may be this many times as long as the structure under it is thick.
_SLENDERNESS = 5.0
# The shares of that distance to try, should filling fail on a coarser complex.
_RETRIES = (0.8, 0.4, 0.0)
# A region whose size is further than this from its voxels' is reported.
_SIZE_ERROR = 0.03


def image_mesh(
    given: Labels, spacing: Array, repair: bool, smallest: int | None
) -> tuple[Mesh, tuple[Repair, ...]]:
    """The mesh in (x, y, z), for a `spacing` along the image's axes; and what was `cleaned`."""
    faces = voxel_faces(given.codes, given.lower, given.shape)
    check_segmented(given, faces.sides)
    labels, repairs = cleaned(given, faces, spacing, repair, smallest)
    if repairs:
        faces = voxel_faces(labels.codes, labels.lower, labels.shape)
    complex_ = interfaces(faces, spacing)
    # Testing for crossings is slow, so at first only where sheets lie close together.
    attempts = [(complex_.crowded, 1.0)]
    attempts += [(np.ones_like(complex_.crowded), share) for share in _RETRIES]
    for watched, share in attempts:
        try:
            mesh = _attempt(complex_, labels.names, spacing, watched, share)
        except InputError as error:
            failure = error
        else:
            _check_sizes(mesh, labels, spacing)
            return mesh, repairs
    raise InputError(f"The image could not be meshed; smooth its labels a little. {failure}")


def _check_sizes(mesh: Mesh, labels: Labels, spacing: Array) -> None:
    measures = np.array([mesh.measures[mesh.regions[name]].sum() for name in labels.names])
    errors = measures / (labels.sizes[1:] * spacing.prod()) - 1
    worst = np.abs(errors).argmax()
    if abs(errors[worst]) > _SIZE_ERROR:
        warn(
            f"Smoothing changed the size of the region {labels.names[worst]!r} by "
            f"{errors[worst]:+.0%}: it is too fine for the voxels. Take a finer image."
        )


def _attempt(
    complex_: Interfaces, names: tuple[str, ...], spacing: Array, watched: Array, share: float
) -> Mesh:
    dim, shells = len(spacing), Shells.of(complex_)
    points, facets, rows, pinned = coarsened(
        smoothed(complex_, shells, watched),
        complex_.facets,
        complex_.patches,
        Tolerance(share * _SLOPE, share * _CLOSEST[dim], share * _FARTHEST),
        narrowest=_DETAIL * complex_.thickness / spacing.max(),
        scale=spacing,
        longest=_SLENDERNESS * complex_.thickness,
        pinned=complex_.pinned,
        watched=watched,
        clearance=CLEARANCE,
    )
    points = Shells(facets, shells.numbers[rows], shells.targets).restored_apart(points, ~pinned)
    if len(Crossings(points, facets).vertices(points, np.arange(len(points)), 0.0)):
        raise InputError("Its smoothed boundaries cross.")
    beyond = complex_.sides[rows, 1]
    boundaries = {"outer": np.flatnonzero(beyond == 0), "border": np.flatnonzero(beyond < 0)}
    # Reversing the axes is a reflection, which exchanges each facet's sides.
    return (fill_plane if dim == 2 else fill)(
        (points * spacing)[:, ::-1],
        facets,
        complex_.sides[rows, ::-1].clip(min=0).astype(int) - 1,
        {name: code for code, name in enumerate(names)},
        {name: members for name, members in boundaries.items() if len(members)},
    )
