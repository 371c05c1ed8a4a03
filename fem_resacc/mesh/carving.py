"""Cutting a mesh's cells so that each lies wholly inside a set of points, or wholly outside."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..util.arrays import Array
from . import levels
from .cutting import LEEWAY, Inside, whole_cells
from .locating import descend
from .mesh import Mesh
from .misplacement import misplaced
from .quadrics import Quadric, recognised
from .request import MeshRequest
from .splitting import Subdivision, bisected

SURVEY = 200_000
"""So many points all but surely find a piece of 5e-5 of the measure, in a tenth of a second."""
_MOST_ADDED = 20_000
"""Cells. More would swamp the solver; what is then misplaced counts in the distortion."""
_MOST_HALVINGS = 40
"""Enough to close in on a set 1e-9 of a cell's size."""
_MOST_SEARCHED = 200
"""While nothing of a set is found, the cells that may hide it are halved, up to so many."""
_BULK = 0.8
"""Each round halves the cells that hold this share of what is misplaced."""
_LONGEST = 1.0
"""Only a cell's longest edge is halved, which spreads least into its surroundings."""
_WHEN_BENT = 2.5e-4
"""With curved faces no more is ever misplaced. That is cheap, and serves the default tolerance."""
_WHEN_FLAT = {1: 1e-9, 2: 1e-3, 3: 3e-2}
"""The same with flat facets, by dimension: what is cheap there."""


class Carving(NamedTuple):
    mesh: Mesh
    inside: Array
    """For each cell."""


class Survey(NamedTuple):
    """Points that are spread evenly over a mesh."""

    cells: Array
    points: Array
    """Barycentric."""
    places: Array
    """In the mesh's coordinates, `origin` included."""

    @staticmethod
    def of(mesh: Mesh, count: int = SURVEY) -> "Survey":
        ends = np.cumsum(mesh.volumes)
        cells = np.searchsorted(ends, np.arange(0.5, count) / count * ends[-1])
        points = np.random.default_rng(0).dirichlet(np.ones(mesh.dim + 1), count)
        return Survey(cells, points, mesh.positions(cells, points[:, None])[:, 0] + mesh.origin)


class _Cut(NamedTuple):
    carving: Carving
    roots: Array
    """The cell that each was cut from."""
    suspects: Array
    """Whether the surface may pass through each of those."""
    strained: Array
    """Those among them that were too flat to be bent to it."""


def centres(mesh: Mesh) -> Array:
    """Of the cells, in the user's coordinates."""
    faces = whole_cells(mesh)
    return mesh.coordinates(faces.cells, faces.centre)[:, 0]


def carved_where(mesh: Mesh, request: MeshRequest, inside: Inside) -> Carving:
    """Cut where a condition turns: by curved faces if that is on a quadric, else by flat ones."""
    survey = Survey.of(mesh)
    held = inside(mesh.embed(survey.places))
    if mesh.dim > 1 and (
        quadric := recognised(lambda x: inside(mesh.embed(x)), survey.places, held)
    ):
        return carved_along(mesh, request, inside, [quadric], lambda _, sides: sides[:, 0])
    return _by_edges(_with_all_in_sight(mesh, inside, survey, held), request, inside)


def _by_edges(mesh: Mesh, request: MeshRequest, inside: Inside) -> Carving:
    """Cut edges just where `inside` turns, and join those places by flat facets."""
    allowed = min(LEEWAY * request.distortion, _WHEN_FLAT[mesh.dim])
    return _refined(mesh, allowed, inside, partial(_cut_edges, inside=inside))


def carved_along(
    mesh: Mesh,
    request: MeshRequest,
    inside: Inside,
    quadrics: Sequence[Quadric],
    label: Callable[[Mesh, Array], Array],
) -> Carving:
    """Cut out a set that these surfaces bound.

    `label` says which cells are in it, from whether each is on the inner side of each surface.
    """
    quadrics, most = [q.seen_from(mesh.origin) for q in quadrics], len(mesh.cells) + _MOST_ADDED
    for _ in range(_MOST_HALVINGS):
        wide = np.any([levels.too_wide(mesh, quadric) for quadric in quadrics], axis=0)
        if not wide.any() or len(mesh.cells) > most:
            break
        mesh = bisected(mesh, wide, _LONGEST)
    if request.flat_cuts and any(quadric.bend for quadric in quadrics):
        return _by_edges(mesh, request, inside)
    cut = partial(_cut_levels, quadrics=quadrics, label=label)
    return _refined(mesh, min(LEEWAY * request.distortion, _WHEN_BENT), inside, cut)


def _cut_levels(
    mesh: Mesh, quadrics: Sequence[Quadric], label: Callable[[Mesh, Array], Array]
) -> _Cut:
    """Curved surfaces come first, while the cells are still of good shapes to bend."""
    suspects = np.any([levels.near(mesh, quadric) for quadric in quadrics], axis=0)
    roots, sides = np.arange(len(mesh.cells)), np.zeros((len(mesh.cells), len(quadrics)), bool)
    strained = []
    for number in np.argsort([not quadric.bend for quadric in quadrics], kind="stable"):
        cut, inner, flat = levels.cut_along(mesh, quadrics[number], sides)
        strained.append(roots[flat])
        mesh, roots, sides = cut.flatten(), roots[cut.root], sides[cut.root]
        sides[:, number] = inner
    return _Cut(Carving(mesh, label(mesh, sides)), roots, suspects, np.concatenate(strained))


def _cut_edges(mesh: Mesh, inside: Inside) -> _Cut:
    whole, shares = Subdivision.of(mesh), whole_cells(mesh).share_inside(inside)
    mixed = (shares > 0) & (shares < 1)
    cut = whole.cut(inside, np.unique(whole.edge_ids[mixed])) if mixed.any() else whole
    result = cut.flatten()
    return _Cut(Carving(result, inside(centres(result))), cut.root, mixed, cut.root[:0])


def _with_all_in_sight(mesh: Mesh, inside: Inside, survey: Survey, held: Array) -> Mesh:
    """With cells so small that their own samples see whatever the survey has found."""
    cells, unseen = Subdivision.of(mesh), np.arange(len(held))
    for _ in range(_MOST_HALVINGS):
        hosts = descend(cells, survey.cells[unseen], survey.points[unseen])[0]
        tried, rows = np.unique(hosts, return_inverse=True)
        blind = whole_cells(cells.geometry)[tried].share_inside(inside)[rows] == ~held[unseen]
        if not blind.any() or len(cells.cells) > len(mesh.cells) + _MOST_ADDED:
            break
        cells, unseen = cells.bisect(np.unique(hosts[blind])), unseen[blind]
    return cells.flatten()


def _refined(mesh: Mesh, allowed: float, inside: Inside, cut: Callable[[Mesh], _Cut]) -> Carving:
    """Halve cells and cut again until little enough is misplaced, and record what is.

    That counts in full against the lesser side, as a rate of absorption goes with the measure.
    """
    most = len(mesh.cells) + _MOST_ADDED
    for _ in range(_MOST_HALVINGS):
        (result, own), roots, suspects, strained = cut(mesh)
        wrong = misplaced(result, own, inside, suspects[roots], mesh.diameters[roots])
        wrong, sizes = np.bincount(roots, wrong), np.bincount(own, result.measures, 2)
        error = min(float(wrong.sum() / (sizes.min() or wrong.sum() or 1)), 1.0)
        coarse = strained[:0]
        if error > allowed:
            # The worst errors lie all around the strained cells, and go when those can be bent.
            coarse = strained if len(strained) else _worst(wrong)
        if not own.any() and not len(coarse) and suspects.sum() < _MOST_SEARCHED:
            coarse = np.flatnonzero(suspects)
        if not len(coarse) or len(result.cells) > most:
            break
        mesh = bisected(mesh, coarse, _LONGEST)
    return Carving(replace(result, distortion=result.distortion + error), own)


def _worst(wrong: Array) -> Array:
    order = np.argsort(-wrong)
    return order[: 1 + np.searchsorted(np.cumsum(wrong[order]), _BULK * wrong.sum())]
