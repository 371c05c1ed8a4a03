"""Starts placed on a mesh, as linear functionals of a field."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array, vstack

from .. import checks
from ..arrays import Array, batches
from ..domains import simplex
from ..domains.cutting import outer_sides
from ..domains.domain import Domain
from ..domains.locating import Locator, descend
from ..domains.mesh import Mesh
from ..domains.network import Network
from ..domains.splitting import turning_points
from ..errors import InputError
from ..starts import Node, OnEdge, OnSphere, Start, Uniform
from .coefficients import Coefficient
from .element import tabulate
from .facets import side_rules
from .problem import Problem
from .space import Space
from .sphere_rule import circle_rule, sphere_rule

_STRANDED = (
    "{} can reach no target: that part of the domain is not connected to one. "
    "Move the start, or add a target there."
)


class Placed(Protocol):
    def functional(self, space: Space) -> csr_array:
        """One row for each start: applied to a field, it gives the field's mean over the start."""


@dataclass(frozen=True)
class Points:
    """Starts at barycentric points of the mesh's cells."""

    cells: Array
    local: Array

    def functional(self, space: Space) -> csr_array:
        cells, local = descend(space.cells, self.cells, self.local)
        return space.functional(np.arange(len(cells)), cells, space.values_at(local), len(cells))


def _normalised(space: Space, parts: Sequence[tuple[Array, Array]]) -> csr_array:
    total = np.zeros(space.size)
    for cells, values in parts:
        total += np.bincount(space.dofs[cells].ravel(), values.ravel(), space.size)
    return csr_array(total[None] / total.sum())


@dataclass(frozen=True)
class _OverCells:
    chosen: Array

    def functional(self, space: Space) -> csr_array:
        mesh, table = space.cells.geometry, tabulate(space.dim, space.order)
        cells = np.flatnonzero(self.chosen[space.cells.root])
        values = mesh.volumes[cells, None] * (table.weights @ table.values) / table.weights.sum()
        bent = np.flatnonzero(mesh.curved_index[cells] >= 0)
        for part in batches(len(bent), 9 * len(table.weights)):
            volumes = np.abs(simplex.determinant(mesh.tangents(cells[bent[part]], table.points)))
            values[bent[part]] = (volumes * table.weights) @ table.values
        if mesh.log_area is not None:
            values *= np.exp(mesh.log_area[cells, None] - mesh.log_area[cells].max())
        return _normalised(space, [(cells, values)])


@dataclass(frozen=True)
class _OverSides:
    share: Array

    def functional(self, space: Space) -> csr_array:
        share = space.cells.sides(self.share)
        rules = side_rules(space.cells.geometry, share > 0, space.order + 2)
        return _normalised(
            space,
            [
                (cells, (weights * share[cells, side, None]) @ space.values_at(points))
                for side, cells, points, weights in rules
            ],
        )


class _OverSphere:
    """Each order has its own rule, so that the comparison of orders sees the quadrature's error."""

    def __init__(self, start: OnSphere, locate: Locator, tol: float) -> None:
        mesh = locate.mesh
        self.start, self.locate, self.tol = start, locate, tol
        center = np.zeros(mesh.dim) if start.center is None else np.asarray(start.center)
        if center.shape != (mesh.dim,):
            raise InputError(
                f"The center of OnSphere needs {mesh.dim} coordinates: {start.center}."
            )
        self.center = center - mesh.origin
        weight = Coefficient.parse("weight", start.weight or 1.0)
        self.weight = weight.everywhere()
        self._rules: dict[int, tuple[Array, Array, Array]] = {}

    def _density(self, directions: Array) -> Array:
        points = self.center + self.start.radius * directions
        inside = np.flatnonzero(self.locate(points)[0] >= 0)
        density = np.zeros(len(points))
        x = points[None, inside] + self.locate.mesh.origin
        density[inside] = (
            self.weight(np.zeros(1, dtype=int), lambda: x)[0, :, 0] if len(inside) else 0
        )
        return density

    @cached_property
    def _crossings(self) -> Array:
        """The angles at which a circle meets the boundary, so that no narrow arc is missed."""
        mesh = self.locate.mesh
        cells, sides = outer_sides(mesh)
        ends = np.stack([simplex.on_facet(np.eye(2), side) for side in range(3)])[sides]

        def offsets(rows: Array, t: Array) -> Array:
            local = ends[rows, :1] + t[..., None] * (ends[rows, 1:] - ends[rows, :1])
            return (mesh.positions(cells[rows], local) - self.center) @ [1, 1j]

        steps = np.linspace(0, 1, 17)
        gaps = abs(offsets(np.arange(len(cells)), steps[None])) / self.start.radius - 1
        rows, step = np.nonzero((gaps[:, 1:] * gaps[:, :-1] <= 0) & (abs(np.diff(gaps)) > 1e-9))
        if not len(rows):
            return np.zeros(0)

        def along(t: Array) -> Array:
            return offsets(rows, (steps[step] + t / 16)[:, None])[:, 0]

        turns, t = turning_points(lambda t: abs(along(t)) > self.start.radius, len(rows))
        return np.angle(
            along(np.where(turns, t, abs(gaps[rows, step]) > abs(gaps[rows, step + 1])))
        )

    def rule(self, fineness: int) -> tuple[Array, Array, Array]:
        if fineness not in self._rules:
            if (dim := self.locate.mesh.dim) == 1:
                directions = np.array([[-1.0], [1.0]])
                weights = self._density(directions)
            elif dim == 2:
                tol = max(self.tol * 1e-3, 1e-13)
                directions, weights = circle_rule(self._density, self._crossings, 7 * fineness, tol)
            else:
                directions, weights = sphere_rule(self._density, fineness, max(self.tol / 30, 1e-8))
            # Points within rounding of a wall may see the weight just beyond it.
            if -weights[weights < 0].sum() > 1e-7 * weights[weights > 0].sum():
                place = self.center + self.start.radius * directions[weights.argmin()]
                raise InputError(f"weight is negative at {place + self.locate.mesh.origin}.")
            if not weights.any():
                raise InputError(
                    f"The sphere of radius {self.start.radius:g} lies outside the domain, "
                    "or its weight is zero."
                )
            cells, local = self.locate(self.center + self.start.radius * directions[weights > 0])
            self._rules[fineness] = (
                cells[cells >= 0],
                local[cells >= 0],
                weights[weights > 0][cells >= 0],
            )
        return self._rules[fineness]

    def functional(self, space: Space) -> csr_array:
        growth = (len(space.cells.cells) / len(space.cells.mesh.cells)) ** (1 / space.dim)
        roots, local, weights = self.rule(space.order + int(min(growth, 20)))
        cells, local = descend(space.cells, roots, local)
        return _normalised(
            space,
            [
                (cells[part], space.values_at(local[part]) * weights[part, None])
                for part in batches(len(cells), 100)
            ],
        )


class Starts:
    """All the starts of a search, on the part of its mesh from which a target can be reached."""

    def __init__(
        self, domain: Domain, problem: Problem, starts: Sequence[Start], tol: float
    ) -> None:
        self._domain, self._whole, self._tol = domain, problem, tol
        reachable = problem.reachable
        self.problem = problem if reachable.all() else problem.restricted(reachable)
        self._locate = None if isinstance(domain, Network) else Locator(self.problem.mesh)
        self._placed: list[Placed] = []
        run: list[Points] = []
        for start in [*starts, None]:
            placed = None if start is None else self._place(start)
            if isinstance(placed, Points):
                run.append(placed)
                continue
            if run:
                cells, local = [each.cells for each in run], [each.local for each in run]
                self._placed.append(Points(np.concatenate(cells), np.concatenate(local)))
            self._placed, run = self._placed + ([placed] if placed else []), []

    def functional(self, space: Space) -> csr_array:
        return csr_array(vstack([each.functional(space) for each in self._placed]))

    def _place(self, start: Start) -> Placed:
        if isinstance(start, Uniform):
            return self._uniform(start)
        if isinstance(self._domain, Network):
            return self._on_network(self._domain, start)
        if isinstance(start, Node) and self.problem.mesh.dim == 1:
            return self._uniform(Uniform(start.id))
        if isinstance(start, Node | OnEdge):
            raise InputError(f"{start} is a start on a network; here give a point or fr.Uniform.")
        assert self._locate
        if isinstance(start, OnSphere):
            if not self._whole.reachable.all():
                cells = _OverSphere(start, Locator(self._whole.mesh), self._tol).rule(4)[0]
                self._kept(cells, start)
            return _OverSphere(start, self._locate, self._tol)
        cells, local = self._locate(start - self.problem.mesh.origin)
        for i in np.flatnonzero(cells < 0)[:1]:
            label = f"The start {start[i].tolist()}" + (f" (number {i})" if len(start) > 1 else "")
            if Locator(self._whole.mesh)(start[[i]] - self.problem.mesh.origin)[0][0] >= 0:
                raise InputError(_STRANDED.format(label))
            points = (
                self.problem.mesh.corners.reshape(-1, start.shape[1]) + self.problem.mesh.origin
            )
            raise InputError(
                f"{label} is outside the domain, which lies within about "
                f"{_rounded(points.min(0))} to {_rounded(points.max(0))} and may have holes."
            )
        return Points(cells, local)

    @cached_property
    def _number(self) -> Array:
        return np.cumsum(self._whole.reachable) - 1

    def _kept(self, cells: Array, start: object) -> Array:
        """Cells of the whole mesh as cells of the reachable one."""
        if not len(cells) or not self._whole.reachable[cells].all():
            raise InputError(_STRANDED.format(f"The start {start}"))
        return self._number[cells]

    def _uniform(self, start: Uniform) -> Placed:
        mesh, name, reachable = self._whole.mesh, start.name, self._whole.reachable
        if name is None or name in mesh.regions:
            chosen = np.full(len(mesh.cells), name is None)
            chosen[mesh.regions.get(str(name), [])] = True
            sizes = mesh.volumes * chosen
            # Segmented images leave specks, which change no answer.
            if sizes[~reachable].sum() > min(self._tol / 10, 1e-3) * sizes.sum() or not sizes.any():
                share = sizes[~reachable].sum() / (sizes.sum() or 1)
                raise InputError(_STRANDED.format(f"{share:.2%} of the start {start}"))
            return _OverCells(chosen[reachable])
        if name not in self._domain.boundaries:
            known = [*self._domain.regions, *self._domain.boundaries]
            raise checks.unknown_name("region or boundary", name, known)
        if isinstance(self._domain, Network):
            sides = np.isin(mesh.cells[:, ::-1], self._domain._vertices(name))
        else:
            sides = mesh.sides(mesh.boundary_facets[name])
        self._kept(np.nonzero(sides)[0], start)
        return _OverSides((sides * self._whole.share)[reachable])

    @cached_property
    def _end_at_vertex(self) -> Array:
        mesh = self._whole.mesh
        found = np.full(len(mesh.points), -1)
        found[mesh.cells.ravel()] = np.arange(mesh.cells.size)
        return found

    def _at_vertex(self, vertex: Array, start: object) -> Points:
        ends = self._end_at_vertex[vertex]
        cells, corner = np.divmod(ends[ends >= 0], 2)
        return Points(self._kept(cells, start), np.eye(2)[corner])

    def _on_network(self, network: Network, start: Start) -> Placed:
        mesh: Mesh = self._whole.mesh
        if isinstance(start, Node):
            vertices = network._vertices(start.id)
            if len(vertices) > 1:
                raise InputError(f"{start.id!r} names several nodes; use fr.Uniform({start.id!r}).")
            return self._at_vertex(vertices, start)
        if isinstance(start, OnEdge):
            edge, backward = network._edge(start.edge)
            length, cell = network._lengths[edge], network._cell_of_edge[[edge]]
            if start.distance > length * (1 + 1e-12):
                raise InputError(f"The start {start} is outside its edge, of length {length:g}.")
            if cell[0] < 0:
                return self._at_vertex(network._vertex[network._ends[edge, :1]], start)
            fraction = min(start.distance / length, 1.0)
            flipped = backward != (mesh.intervals is not None and mesh.intervals[cell[0], 0] > 0)
            local = np.array([[1 - fraction, fraction]])
            return Points(self._kept(cell, start), local[:, ::-1] if flipped else local)
        if isinstance(start, OnSphere) or network._positions is None:
            raise InputError("On this network, start at fr.Node, fr.OnEdge or fr.Uniform.")
        cells, local = zip(*(_nearest_edge(mesh, point) for point in start))
        return Points(self._kept(np.array(cells), start.tolist()), np.array(local))


def _rounded(point: Array) -> str:
    return "[" + ", ".join(f"{coordinate:.4g}" for coordinate in point) + "]"


def _nearest_edge(mesh: Mesh, point: Array) -> tuple[int, list[float]]:
    """The edge of a network that, drawn straight, passes through `point`."""
    first, second = mesh.points[mesh.cells.T]
    along = second - first
    squares = (along**2).sum(1)
    t = (((point - first) * along).sum(1) / np.where(squares > 0, squares, 1)).clip(0, 1)
    gaps = np.linalg.norm(first + t[:, None] * along - point, axis=1)
    hits = np.flatnonzero(gaps <= 1e-9 * np.sqrt(squares))
    if not len(hits):
        raise InputError(f"The start {point.tolist()} is outside the network; try fr.Node(id).")
    t = np.where(abs(t[hits] - t[hits].round()) < 1e-12, t[hits].round(), t[hits])
    at_nodes = np.isin(t, (0, 1)).all() and len(set(mesh.cells[hits, t.astype(int)])) == 1
    if len(hits) > 1 and not at_nodes:
        raise InputError(f"Several edges pass through {point.tolist()}; use fr.OnEdge or fr.Node.")
    return hits[0], [1 - t[0], t[0]]
