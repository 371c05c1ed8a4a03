"""Where the solution is singular or has layers, found from the geometry and the conditions."""

from typing import NamedTuple

import numpy as np

from ..fem.starts.functionals import Points
from ..mesh import simplex
from ..mesh.grading import clear_of, feature_table
from ..mesh.mesh import Mesh
from ..mesh.splitting import Subdivision
from ..physics.mesh_state import MeshState
from ..physics.problem import Problem
from ..util.arrays import Array, components
from .corners import corner_ids, find_corners, side_normals
from .exchange_layers import exchange_layers

_REGULAR = 2.0
"""The strength of a linear function, as on a flat boundary or where a target meets it squarely."""
_SLACK = 0.1
"""A strength this near `_REGULAR` is taken for it."""
_CRACK = 0.9
"""Less than the strength of any corner of a reflecting boundary: a crack's is 1."""
_SQUARE_EDGE = 4 / 3
"""The strength at the edge of a cube. On a target, the flux gathers at edges so sharp."""
_MILDEST = {2: 7.0, 3: 1.6}
"""Weaker corners are left to high order. In 3D, layers along an edge are dear."""
_SHARP = 1.7
"""A mere corner of less strength, which is over 210°, usually limits the accuracy."""
_MOST_FOCUSED = 60
"""More corners or edges than this are those of a rough surface, and each matters little."""
_SQUEEZED = 0.01
"""Cells whose Jacobian falls to less than this share at a rim follow its root, as a dome's do."""
_SQUEEZED_SERVES = 5e-3
"""The least tol for which that is enough. It leaves an error of up to 1e-3 that no order sees."""
_WHOLE = 0.02
"""An exponent this near a whole number gives a polynomial."""
_FAST = 8
"""The cell Péclet number above which a drift leaves a layer on the boundary that it comes from."""
_RIM_CONTRAST = 0.01
"""A sink ends where the next cell absorbs less than this share, relative to its diffusion."""
_GRAZING = 1e-6
"""A drift whose normal part is below this share runs along the boundary."""


class Singularities(NamedTuple):
    """Connected sets of singular corners (2D) or edges (3D)."""

    table: Array
    strength: Array
    """Cells of size h at the ridge leave an error of order h to this power."""
    certain: Array
    """Whether it surely matters. A mere corner may be too blunt or remote to."""
    deep: Array
    """Whether it needs, and can take, layers far too small for positions to tell them apart."""
    edges: Array
    """How many edges of the mesh it consists of; 1 for a corner."""
    focused: Array
    """Whether its cells are quarter-point ones. Its strength is then that in their coordinates."""
    squeeze: Array
    """The Jacobian of the mesh's cells at a target's rim, over that at their centres; else 1."""
    slowest: float = np.inf
    """The least strength that a contrast causes. The error falls as the order to twice this."""

    def mapped(self, tol: float) -> Array:
        """Whether the mesh's own cells are focused on it, closely enough to need nothing more."""
        return (self.squeeze < _SQUEEZED) & (tol >= _SQUEEZED_SERVES)

    def with_focus(self, tol: float) -> "Singularities":
        """For cells that are focused on the strong ridges, whose strength that doubles."""
        mere = ~self.certain & (self.strength < _SHARP)
        mere &= self.edges[mere].sum() <= _MOST_FOCUSED
        chosen = (self.certain | mere) & ~self.deep & ~self.mapped(tol)
        return self._replace(strength=np.where(chosen, 2, 1) * self.strength, focused=chosen)

    def cleared(self, cells: Subdivision, points: Points) -> Subdivision:
        """`cells`, bisected so that no start lies deep in the layers of a certain ridge."""
        if not (self.certain.any() and len(points.cells)):
            return cells
        table = np.where(self.certain[self.table], self.table, -1)
        return clear_of(cells, table, points.cells, points.local)


def find_ridges(problem: Problem) -> Singularities:
    mesh, dim = problem.mesh, problem.mesh.dim
    if dim == 1:
        none = np.zeros(0, dtype=int)
        return Singularities(np.full((1, 4), -1), none, none > 0, none > 0, none, none > 0, none)
    local, ids = simplex.subsets(dim, dim - 1), corner_ids(mesh)
    strength, jump, mixed, changes, material, absorbing = find_corners(problem, ids)
    certain = jump | (mixed & (strength < _REGULAR - _SLACK)) | (material & (strength < _CRACK))
    certain |= absorbing & (strength < _SQUARE_EDGE + _SLACK) & (dim == 3)
    rough = strength < _MILDEST[dim]
    if dim == 2:
        exponent = np.where(rough, strength / 2, 0)
        rough &= (abs(exponent - exponent.round()) > _WHOLE) | (exponent < _WHOLE)
    singular = certain | rough | (changes & (strength < _REGULAR + _SLACK) & ~mixed)
    cells, ridge = np.nonzero(singular[ids])
    vertices, chosen = mesh.cells[cells[:, None], local[ridge]], certain[ids[cells, ridge]]
    keep = chosen | ~np.isin(vertices, vertices[chosen]).any(1)
    cells, ridge, vertices, chosen = cells[keep], ridge[keep], vertices[keep], chosen[keep]
    part = components(len(mesh.points), vertices[:, 0], vertices[:, -1])[vertices[:, 0]]
    features, corners = np.unique(part, return_inverse=True)[1], ids[cells, ridge]
    counts = np.bincount(features)
    sources = [c.source for state in problem.bulk for c in (state.diffusivity, state.potential)]
    by_region = np.max(sources, axis=0) < 0
    deep = material[corners] & (strength[corners] < _CRACK) & by_region[cells] & (dim == 2)
    return Singularities(
        feature_table(mesh, cells, (2 ** local[ridge]).sum(1), features),
        np.bincount(features, strength[corners]) / counts,
        np.bincount(features, chosen) > 0,
        np.bincount(features, deep) == counts,
        np.bincount(features[np.unique(corners, return_index=True)[1]]),
        np.zeros(len(counts), dtype=bool),
        _squeezes(mesh, cells, ridge, features, mixed[corners] & (dim == 3)),
        float(strength[material].min(initial=np.inf)),
    )


def _squeezes(mesh: Mesh, cells: Array, ridge: Array, features: Array, mixed: Array) -> Array:
    """For each feature, the largest among the cells along it."""
    ratios = np.ones(len(cells))
    corners, centre = np.eye(mesh.dim + 1), np.full(mesh.dim + 1, 1 / (mesh.dim + 1))
    for k, vertices in enumerate(simplex.subsets(mesh.dim, mesh.dim - 1)):
        rows = np.flatnonzero(mixed & (ridge == k) & (mesh.curved_index[cells] >= 0))
        points = np.array([corners[vertices].mean(0), centre])
        for part, measures in mesh.bent_measures(cells[rows], points) if len(rows) else ():
            ratios[rows[part]] = measures[:, 0] / measures[:, 1]
    largest = np.zeros(features.max(initial=-1) + 1)
    np.maximum.at(largest, features, ratios)
    return largest


class BoundaryLayers(NamedTuple):
    """The surfaces that carry boundary layers, as one feature."""

    table: Array
    cells: Array
    heights: Array
    """Of each of the cells, above the surface."""


def find_sheet(problem: Problem, with_targets: bool) -> BoundaryLayers:
    """Boundaries from which a strong drift comes, rims of strong sinks, and on request targets.

    With states, also wherever those meet different conditions.
    """
    mesh, targets = problem.mesh, problem.layered
    sides = np.logical_or.reduce(
        [with_targets & targets, *(_upstream(problem, s) for s in problem.diffusing)]
    )
    if problem.truncation and mesh.dim > 1:
        # The cut lies where nothing that happens matters.
        sides &= ~mesh.sides(mesh.boundary_facets[problem.truncation.face])
    sides |= _rims_of_sinks(problem, _FAST**2) | exchange_layers(problem).sides
    cells = np.nonzero(sides)[0]
    return BoundaryLayers(_table_of(mesh, sides), cells, mesh.diameters[cells])


def _upstream(problem: Problem, state: MeshState) -> Array:
    """The sides from which a strong drift comes."""
    mesh, bounds = problem.mesh, state.bounds
    fast = bounds.speed * mesh.diameters > _FAST * bounds.diffusivity
    bounding = mesh.outer[mesh.facet_ids] | (problem.outcome > 0) | (mesh.dim == 1)
    if state.walls:
        bounding |= state.walls.compartment > 0
    sides = bounding & fast[:, None]
    if mesh.dim > 1 and not state.potential.functions and sides.any():
        cells, side = np.nonzero(sides)
        centres = (1 - np.eye(mesh.dim + 1)[side, None]) / mesh.dim
        drift = state.drift(cells, lambda: mesh.coordinates(cells, centres))[:, 0]
        normals = side_normals(mesh, cells, centres)[np.arange(len(side)), side]
        normals = normals if mesh.axis is None else normals @ mesh.axis.basis
        sides[cells, side] = (normals * drift).sum(1) > _GRAZING * np.linalg.norm(drift, axis=1)
    return sides


def layer_table(problem: Problem) -> Array:
    """The surfaces that have a layer if s is large: the targets, and the rims of volume targets."""
    return _table_of(problem.mesh, problem.layered | _rims_of_sinks(problem, 0))


def _table_of(mesh: Mesh, sides: Array) -> Array:
    cells, side = np.nonzero(sides)
    return feature_table(mesh, cells, 2 ** (mesh.dim + 1) - 1 - 2**side, 0 * cells)


def _rims_of_sinks(problem: Problem, damkoehler: float) -> Array:
    """The sides through which searchers enter a cell whose Damköhler number is above this.

    No order that misses a thin layer there lets them in, so the orders agree on a wrong answer.
    """
    mesh, sides = problem.mesh, np.zeros(problem.outcome.shape, dtype=bool)
    for (inverse_length,) in problem.lengths.by_state(np.arange(len(sides)), np.zeros(1)):
        rate = inverse_length**2
        strong = rate * mesh.diameters**2 > damkoehler
        least = np.full(len(mesh.facets), np.inf)
        np.minimum.at(least, mesh.facet_ids, rate[:, None])
        sides |= strong[:, None] & (least[mesh.facet_ids] < _RIM_CONTRAST * rate[:, None])
    return sides
