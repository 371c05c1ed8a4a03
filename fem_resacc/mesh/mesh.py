"""An immutable mesh of curved simplices with named regions and boundaries."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..util.arrays import Array, batches, components, find_rows, holders, row_ids
from . import simplex
from .axis import Axis
from .cessions import Cessions, carried
from .chords import Chords

PYGMSH, GMSH, BUILT_IN, GIVEN = "Gmsh through pygmsh", "Gmsh", "built-in", "given"
"""What `diagnostics` calls the makers of meshes."""

_STRAIGHT = 1e-13, 1e-14
"""Nodes within these shares of a cell's size and of its distance from 0 are off by rounding."""
_IN_CACHE = 100_000
"""Batches of so many numbers stay in the processor's cache."""
_ON_AXIS = 1e-9
"""A facet lies on the axis if its r is below this share of its cell's, which is rounding."""


def entity_ids(cells: Array, size: int) -> Array:
    """Number the sub-simplices with `size` vertices of sorted cells; axes (cell, `subsets`)."""
    dim = cells.shape[1] - 1
    if size == 1:
        return cells
    if size == dim + 1:
        return np.arange(len(cells))[:, None]
    return row_ids(cells[:, simplex.subsets(dim, size)].reshape(-1, size)).reshape(len(cells), -1)


@dataclass(frozen=True, eq=False)
class Mesh:
    """Intervals, triangles or tetrahedra. Build one with `make_mesh`.

    Points may have more coordinates than cells have dimensions, as on a membrane, and the measure
    may carry a weight, as on a network or a body of revolution.
    """

    points: Array
    """Vertex positions relative to `origin`, which keeps digits for shapes far from zero."""
    cells: Array
    """Vertex numbers, ascending in each row; cells have either orientation."""
    regions: Mapping[str, Array]
    """Cell numbers by name. Regions may overlap."""
    boundaries: Mapping[Hashable, Array]
    """Facets by name, as rows of ascending vertex numbers. They may overlap, or lie inside."""
    origin: Array
    order: int = 1
    curved: Array = field(default_factory=lambda: np.zeros(0, dtype=int))
    """The ascending numbers of the cells that are not straight."""
    nodes: Array = field(default_factory=lambda: np.zeros((0, 0, 0)))
    """For those cells, the images of `simplex.nodes(dim, order)`."""
    deviation: float = 0.0
    """The largest distance from the true boundary."""
    distortion: float = 0.0
    """The relative error that this distance may cause in a result."""
    patches: tuple[str, ...] = ()
    """The boundaries that were cut out as patches. A later patch does not take from them."""
    intervals: Array | None = None
    """On a network, where each cell's two vertices lie along its edge."""
    log_area: Array | None = None
    """On a network, the logarithm of each cell's cross-section."""
    spans: Array | None = None
    """`edges`, where some cells are too small for their vertices' positions to give them."""
    axis: Axis | None = None
    """Set on the half-plane (r, z) of a body of revolution; see `revolved`."""
    mesher: str = field(default=GIVEN, compare=False)
    chords: Chords | None = field(default=None, compare=False)
    """Where rims were cut as polygons. `distortion` counts only their area."""
    cessions: Cessions = field(default=(), compare=False)
    """What regions have lost to those that were named later."""

    @property
    def dim(self) -> int:
        """The dimension of the cells."""
        return self.cells.shape[1] - 1

    @property
    def space_dim(self) -> int:
        """How many coordinates the user's points have."""
        return self.points.shape[1] if self.axis is None else 3

    @property
    def is_membrane(self) -> bool:
        """Whether the cells lie in a space of more dimensions, which gives their lengths."""
        return self.corners.shape[-1] > self.dim

    def embed(self, points: Array) -> Array:
        """From the mesh's coordinates, `origin` included, to the user's."""
        return points if self.axis is None else self.axis.embed(points)

    def unembed(self, points: Array) -> Array:
        """From any of the user's points to the mesh's coordinates, `origin` included."""
        return points if self.axis is None else self.axis.unembed(points)

    def coordinates(self, cells: Array, points: Array) -> Array:
        """`positions` as the user's functions take them."""
        return self.embed(self.positions(cells, points) + self.origin)

    def log_weight(self, cells: Array, points: Array) -> Array:
        """The logarithm of the measure's weight: a cross-section, or 2πr around an axis.

        Axes: cell, point. One point stands for all where the weight is constant in each cell.
        """
        if self.axis is not None:
            radii = self.positions(cells, points)[..., 0] + self.origin[0]
            return np.log(2 * np.pi * radii.clip(min=np.finfo(float).tiny))
        if self.log_area is not None:
            return self.log_area[cells, None]
        return np.zeros((len(cells), 1))

    @cached_property
    def corners(self) -> Array:
        """Each cell's vertices in the coordinates that measure length: (cell, vertex, axis)."""
        return self.points[self.cells] if self.intervals is None else self.intervals[..., None]

    @cached_property
    def edges(self) -> Array:
        """From each cell's first vertex to its others: (cell, direction, axis)."""
        return self.corners[:, 1:] - self.corners[:, :1] if self.spans is None else self.spans

    @cached_property
    def curved_index(self) -> Array:
        """Each cell's row in `nodes`, or -1."""
        index = np.full(len(self.cells), -1)
        index[self.curved] = np.arange(len(self.curved))
        return index

    @cached_property
    def facet_ids(self) -> Array:
        """The number of the facet opposite each vertex of each cell."""
        return entity_ids(self.cells, self.dim)[:, ::-1]

    @cached_property
    def facets(self) -> Array:
        """The vertices of each facet."""
        table = np.full((self.facet_ids.max() + 1, self.dim), len(self.points))
        table[self.facet_ids] = self.cells[:, simplex.subsets(self.dim, self.dim)[::-1]]
        return table

    @cached_property
    def facet_holders(self) -> Array:
        """For each facet, a cell that has it and the vertex opposite; axes (those two, facet)."""
        return np.array(holders(self.facet_ids))

    @cached_property
    def facet_degree(self) -> Array:
        """How many cells meet at each facet: 1 on the outer boundary."""
        return np.bincount(self.facet_ids.ravel())

    @cached_property
    def on_axis(self) -> Array:
        """Whether each facet lies on the axis of revolution."""
        found = np.zeros(len(self.facets), dtype=bool)
        if self.axis is not None:
            radii = self.positions(np.arange(len(self.cells)), (1 - np.eye(3)) / 2)[..., 0]
            radii = np.abs(radii + self.origin[0])
            found[self.facet_ids[radii <= _ON_AXIS * radii.max(1, keepdims=True)]] = True
        return found

    @cached_property
    def outer(self) -> Array:
        """Whether each facet is on the outer boundary, of which an axis is no part."""
        return (self.facet_degree == 1) & ~self.on_axis

    def reached_from(self, facets: Array, barriers: Array | None = None) -> Array:
        """Whether a path leads to each cell from numbered `facets`, crossing none of `barriers`."""
        passable = np.ones(len(self.facets), dtype=bool)
        if barriers is not None:
            passable[barriers] = False
        cells, sides = np.nonzero(passable[self.facet_ids])
        size = len(self.cells) + len(self.facets)
        part = components(size, cells, len(self.cells) + self.facet_ids[cells, sides])
        return np.isin(part[: len(self.cells)], part[len(self.cells) + facets])

    def sides(self, facets: Array) -> Array:
        """Whether the facet opposite each vertex of each cell is among the numbered `facets`."""
        chosen = np.zeros(len(self.facets), dtype=bool)
        chosen[facets] = True
        return chosen[self.facet_ids]

    @cached_property
    def boundary_facets(self) -> dict[Hashable, Array]:
        """`boundaries` as facet numbers; -1 for a row that is no facet."""
        groups = list(self.boundaries.values())
        if not groups:
            return {}
        found = find_rows(np.concatenate(groups), self.facets)
        return dict(zip(self.boundaries, np.split(found, np.cumsum([len(g) for g in groups]))))

    def positions(self, cells: Array, points: Array) -> Array:
        """Map barycentric points (cell, point, dim + 1), or ones common to all cells, to space."""
        shared = points.ndim == 2
        result = points @ self.points[self.cells[cells]]
        bent = np.flatnonzero(self.curved_index[cells] >= 0)
        if shared and len(bent):
            nodes = self.nodes[self.curved_index[cells[bent]]]
            are_nodes = points is simplex.nodes(self.dim, self.order)
            result[bent] = nodes if are_nodes else simplex.basis(self.order, points) @ nodes
            return result
        for part in batches(len(bent), points.shape[-2] * self.nodes.shape[1], _IN_CACHE):
            own = self.curved_index[cells[bent[part]]]
            offsets = simplex.evaluate(self.order, self._controls[own], points[bent[part]])
            result[bent[part]] = self.nodes[own, :1] + offsets
        return result

    def tangents(self, cells: Array, points: Array) -> Array:
        """Derivatives of that map, with axes (cell, point, direction, axis)."""
        result = np.repeat(self.edges[cells, None], points.shape[-2], axis=1)
        bent = np.flatnonzero(self.curved_index[cells] >= 0)
        if len(bent) and points.ndim == 2:
            slopes = simplex.basis_gradient(self.order, points)
            result[bent] = self._bent_tangents(self.curved_index[cells[bent]], slopes)
            return result
        nodes = self.nodes[self.curved_index[cells[bent]]]
        nodes = nodes - nodes[:, :1]
        for part in batches(len(bent), points.shape[-2] * self.nodes.shape[1] * 4):
            slopes = simplex.basis_gradient(self.order, points[bent[part]])
            result[bent[part]] = slopes @ nodes[part, None]
        return result

    def _bent_tangents(self, rows: Array | slice, slopes: Array) -> Array:
        """`tangents` for rows of `nodes`, from `basis_gradient`. Points are adjacent in memory."""
        nodes = self.nodes[rows]
        return np.tensordot(nodes - nodes[:, :1], slopes.T, (1, 0)).transpose(0, 3, 2, 1)

    @cached_property
    def _controls(self) -> Array:
        return simplex.control_points(self.dim, self.order, self.nodes - self.nodes[:, :1])

    def jets(self, cells: Array, points: Array) -> tuple[Array, Array]:
        """`positions` and `tangents` of curved cells at one point each, for Newton's method."""
        rows = self.curved_index[cells]
        partials = np.empty((len(cells), self.dim + 1, self.nodes.shape[2]))
        for part in batches(len(cells), self.nodes[0].size, _IN_CACHE):
            partials[part] = simplex.partials(self.order, self._controls[rows[part]], points[part])
        offsets = np.einsum("pv,pva->pa", points, partials) / self.order
        return self.nodes[rows, 0] + offsets, partials[:, 1:] - partials[:, :1]

    def bent_measures(self, cells: Array, points: Array) -> Iterator[tuple[slice, Array]]:
        """For batches of curved cells, the measure of their maps at common points."""
        slopes = np.asfortranarray(simplex.basis_gradient(self.order, points))
        for part in batches(len(cells), 9 * len(points), _IN_CACHE):
            yield part, simplex.measure(self._bent_tangents(self.curved_index[cells[part]], slopes))

    @cached_property
    def volumes(self) -> Array:
        """Each cell's length, area or volume, without the weight."""
        result = simplex.measure(self.edges) * simplex.quadrature(self.dim, 1)[1][0]
        points, weights = simplex.quadrature(self.dim, self.order + 1)
        for part, measure in self.bent_measures(self.curved, points):
            result[self.curved[part]] = measure @ weights
        return result

    @cached_property
    def measures(self) -> Array:
        """`volumes`, or around an axis the volumes of the rings that the cells sweep."""
        if self.axis is None:
            return self.volumes
        points, weights = simplex.quadrature(self.dim, 2 * self.order)
        result = np.empty(len(self.cells))
        for part in batches(len(result), 9 * len(weights)):
            cells = np.arange(part.start, part.stop)
            areas = simplex.measure(self.tangents(cells, points))
            result[part] = (areas * np.exp(self.log_weight(cells, points))) @ weights
        return result

    @cached_property
    def diameters(self) -> Array:
        """Each cell's longest edge."""
        first, second = simplex.subsets(self.dim, 2).T
        squares = np.zeros(len(self.cells))
        for i, j in zip(first, second):
            edge = self.edges[:, j - 1] - self.edges[:, i - 1] if i else self.edges[:, j - 1]
            squares = np.maximum(squares, np.einsum("ca,ca->c", edge, edge))
        return np.sqrt(squares)

    @cached_property
    def box(self) -> Array:
        """The lower and upper corner of the box around the vertices, in the user's coordinates."""
        points = self.points[np.unique(self.cells)] + self.origin
        if self.axis is None:
            return np.array([points.min(0), points.max(0)])
        centres = self.axis.embed(points * [0, 1])
        reach = points[:, :1] * np.sqrt((1 - self.axis.direction**2).clip(min=0))
        return np.array([(centres - reach).min(0), (centres + reach).max(0)])

    def jacobian_ratios(self) -> Array:
        """For each curved cell, its least Jacobian over its straight one: negative if folded."""
        points = simplex.nodes(self.dim, self.order + 2)
        result = np.empty(len(self.curved))
        slopes = np.asfortranarray(simplex.basis_gradient(self.order, points))
        for part in batches(len(self.curved), 9 * len(points), _IN_CACHE):
            straight = self.edges[self.curved[part], None]
            result[part] = simplex.orientation(self._bent_tangents(part, slopes), straight).min(1)
        return result

    def scaled(self, factors: Array | float) -> "Mesh":
        """Stretched about `origin`, by one factor or by one for each axis."""
        points, nodes = self.points * factors, self.nodes * factors
        return replace(self, points=points, nodes=nodes, deviation=self.deviation * np.max(factors))

    def subset(self, keep: Array) -> "Mesh":
        """The mesh of the cells where `keep` is true, without names that become empty.

        Vertices keep their numbers.
        """
        number = np.cumsum(keep) - 1
        alive = np.zeros(len(self.facets), dtype=bool)
        alive[self.facet_ids[keep]] = True
        regions = {name: number[cells[keep[cells]]] for name, cells in self.regions.items()}
        boundaries = {name: self.facets[f[alive[f]]] for name, f in self.boundary_facets.items()}
        return replace(
            self,
            cells=self.cells[keep],
            regions={name: cells for name, cells in regions.items() if len(cells)},
            boundaries={name: facets for name, facets in boundaries.items() if len(facets)},
            cessions=carried(self.cessions, lambda cells: number[cells[keep[cells]]]),
            curved=number[self.curved[keep[self.curved]]],
            nodes=self.nodes[keep[self.curved]],
            spans=None if self.spans is None else self.spans[keep],
            intervals=None if self.intervals is None else self.intervals[keep],
            log_area=None if self.log_area is None else self.log_area[keep],
        )


def make_mesh(
    points: Array,
    cells: Array,
    regions: Mapping[str, Array] | None = None,
    boundaries: Mapping[str, Array] | None = None,
    mesher: str = GIVEN,
) -> Mesh:
    """A straight mesh from simplices in any vertex order.

    Unnamed cells form the region "domain", and unnamed outer facets the boundary "boundary".
    """
    cells = cells.astype(np.int64)
    mesh = Mesh(
        np.asarray(points, dtype=float),
        np.sort(cells, axis=1),
        _with_rest(dict(regions or {}), len(cells), "domain"),
        {name: np.sort(rows, axis=1).astype(np.int64) for name, rows in (boundaries or {}).items()},
        np.zeros(np.shape(points)[1]),
    )
    named = {name: np.unique(f[f >= 0]) for name, f in mesh.boundary_facets.items()}
    named = _with_rest(named, len(mesh.facets), "boundary", mesh.facet_degree > 1)
    facets = {name: mesh.facets[f] for name, f in named.items()}
    return replace(mesh, boundaries=facets, mesher=mesher)


def revolved(mesh: Mesh, axis: Axis) -> Mesh:
    """The body that a mesh of (r, z) sweeps around `axis`. Facets on the axis lose their names."""
    mesh = replace(mesh, axis=axis)
    named = {name: f[~mesh.on_axis[f]] for name, f in mesh.boundary_facets.items()}
    return replace(mesh, boundaries={name: mesh.facets[f] for name, f in named.items() if len(f)})


def with_nodes(mesh: Mesh, order: int, cells: Array, nodes: Array) -> Mesh:
    """`mesh` with these cells curved, apart from those that are straight to rounding."""
    corners = mesh.corners[cells]
    offset = np.abs(nodes - simplex.nodes(mesh.dim, order) @ corners).max(axis=(1, 2))
    bent = offset > _STRAIGHT[0] * mesh.diameters[cells] + _STRAIGHT[1] * np.abs(corners).max(
        axis=(1, 2)
    )
    if not bent.any():
        return mesh
    return replace(mesh, order=order, curved=cells[bent], nodes=nodes[bent])


def _with_rest(groups: dict, count: int, name: str, exempt: Array | None = None) -> dict:
    """The groups that are not empty, and one more for whatever is in none."""
    groups = {key: np.asarray(members) for key, members in groups.items() if len(members)}
    covered = np.zeros(count, dtype=bool) if exempt is None else exempt.copy()
    for members in groups.values():
        covered[members] = True
    while name in groups:
        name = "unnamed " + name
    return groups if covered.all() else groups | {name: np.flatnonzero(~covered)}
