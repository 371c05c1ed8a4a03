"""Finding where on a mesh a user's starts lie."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache, cached_property
from itertools import groupby
from typing import TypeGuard, cast

import numpy as np
from scipy.sparse import csr_array, vstack

from ...domains.geometry import Geometry
from ...domains.graph import Graph
from ...domains.places import places_at
from ...mesh.locating import Locator, descend
from ...mesh.mesh import Mesh
from ...physics.problem import Problem
from ...starts import Node, OnEdge, OnSphere, Start, Uniform
from ...util import checks
from ...util.arrays import Array
from ...util.budget import ErrorBudget
from ...util.errors import InputError
from ..space import Space
from .functionals import OverCells, OverSides, Placed, Points
from .in_states import at_ends, functional_in, on_surface
from .near_rims import with_rim_errors
from .near_targets import placed_near_targets
from .over_sphere import COARSE_RULE, OverSphere
from .refusals import refuse_hopeless, refuse_on_walls, refuse_sealed
from .weights import cell_shares, weight_of

_AT_NODE = 1e-12
"""A start this far beyond the end of its edge, relative to the length, is at that end."""
_STRANDED = (
    "{} can reach no target: that part of the domain is not connected to one. "
    "Move the start, add a target there, or search one of the domain's pieces: domain.pieces[0] "
    'is the largest, and domain.piece_at(point) holds a point. A case file has piece = "largest".'
)


class Starts:
    """All the starts of a search, on the part of its mesh from which a target can be reached."""

    def __init__(
        self,
        geometry: Geometry,
        problem: Problem,
        starts: Sequence[Start],
        tol: float,
        shares: Sequence[float] = (1.0,),
    ) -> None:
        """`shares` are the probabilities of the states."""
        self._geometry, self._whole, self._tol = geometry, problem, tol
        reachable = problem.reachable
        self.problem = problem if reachable.all() else problem.restricted(reachable)
        self._locate = None if isinstance(geometry, Graph) else Locator(self.problem.mesh)
        self.shares = {state: share for state, share in enumerate(shares) if share > 0}
        self.by_state = self._in_states(starts)
        """For each state that a start can be in."""
        self.placed = self.by_state[min(self.shares, key=lambda k: problem.states[k].on_surface)]
        """Those in the bulk, if there are any."""
        if problem.physics.is_plain:
            refuse_sealed(self.problem, self.placed)
        elif problem.physics.targets:
            refuse_hopeless(self.problem, self.by_state)
        for state in self.shares:
            refuse_on_walls(self.problem.states[state], self.points)

    def _in_states(self, starts: Sequence[Start]) -> dict[int, list[Placed]]:
        problem, by_state = self.problem, {}
        in_bulk = cache(lambda: _in_runs(self._place_all(starts)))
        for state in self.shares:
            if not problem.states[state].on_surface:
                by_state[state] = in_bulk()
            elif problem.mesh.dim == 1:
                by_state[state] = [at_ends(problem, state, each) for each in in_bulk()]
            else:
                by_state[state] = _in_runs(on_surface(problem, state, starts))
        return by_state

    @property
    def errors(self) -> Array:
        """For each start, the relative error from its uncertain distance to a target."""
        return np.concatenate([_errors(each) for each in self.placed])

    @property
    def points(self) -> Points:
        """Those of the starts that are points."""
        none = Points(np.zeros(0, dtype=int), np.zeros((0, self.problem.mesh.dim + 1)))
        return _joined([none, *filter(_is_points, self.placed)])

    def samples(self) -> tuple[Points, Array, Array]:
        """Points that stand for the starts; each one's start, and its share of that.

        A start that fills cells has none, as no part of it hides from the elements.
        """
        dim, first, none = self.problem.mesh.dim, 0, np.zeros(0, dtype=int)
        parts: list[tuple[Array, ...]] = [(none, np.zeros((0, dim + 1)), none, none)]
        for placed in self.placed:
            if isinstance(placed, Points):
                count = len(placed.cells)
                parts.append((placed.cells, placed.local, first + np.arange(count), np.ones(count)))
            elif isinstance(placed, OverSphere):
                cells, local, weights = placed.rule(COARSE_RULE)
                parts.append((cells, local, 0 * cells + first, weights / weights.sum()))
            elif isinstance(placed, OverSides):
                cells, sides = np.nonzero(placed.share)
                local, shares = (1 - np.eye(dim + 1))[sides] / dim, np.ones(len(cells)) / len(cells)
                parts.append((cells, local, 0 * cells + first, shares))
            first += len(_errors(placed))
        cells, local, start, share = map(np.concatenate, zip(*parts))
        return Points(cells, local), start, share

    def functional(self, space: Space) -> csr_array:
        first, *others = (
            share * vstack([functional_in(space, state, each) for each in self.by_state[state]])
            for state, share in self.shares.items()
        )
        return csr_array(sum(others, first))

    def _place_all(self, starts: Sequence[Start]) -> Iterator[Placed]:
        """A run of points, or of a network's nodes, is placed at once."""
        for kind, group in groupby(starts, type):
            run = list(group)
            if issubclass(kind, np.ndarray):
                yield self._place(np.concatenate(list(map(np.asarray, run))))
            elif issubclass(kind, Node) and isinstance(self._geometry, Graph):
                yield self._at_nodes(self._geometry, cast(list[Node], run))
            else:
                yield from map(self._place, run)

    def _place(self, start: Start) -> Placed:
        if isinstance(start, Uniform):
            return self._uniform(start)
        if isinstance(self._geometry, Graph):
            return self._on_network(self._geometry, start)
        if isinstance(start, Node) and self.problem.mesh.dim == 1:
            return self._uniform(Uniform(start.id))
        if isinstance(start, Node | OnEdge):
            raise InputError(f"{start} is a start on a network; here give a point or fr.Uniform.")
        assert self._locate
        if isinstance(start, OnSphere):
            if self.problem.mesh.is_membrane:
                raise InputError("On a membrane, start at points or fr.Uniform, not fr.OnSphere.")
            if not self._whole.reachable.all():
                cells = OverSphere(start, Locator(self._whole.mesh), self._tol).rule(COARSE_RULE)[0]
                self._kept(cells, start)
            return OverSphere(start, self._locate, self._tol, self._near_targets)
        cells, local = self._locate.find(start)
        if self.problem.mesh.is_membrane and self.problem is not self._whole:
            # The nearest place may lie on a piece that was left out.
            found = Locator(self._whole.mesh).find(start)[0]
            cells[~self._whole.reachable[found]] = -1
        for i in np.flatnonzero(cells < 0)[:1]:
            label = f"The start {start[i].tolist()}" + (f" (number {i})" if len(start) > 1 else "")
            if Locator(self._whole.mesh).find(start[[i]])[0][0] >= 0:
                raise InputError(_STRANDED.format(label))
            raise InputError(f"{label} {self._whereabouts()}.")
        return self._near_targets(start, Points(cells, local))

    def _whereabouts(self) -> str:
        mesh = self.problem.mesh
        if self.problem.truncation and mesh.dim > 1 and not self.problem.truncation.self_similar:
            return "is outside the domain: it lies within a body or beyond a wall"
        within = f"which lies within about {_rounded(mesh.box[0])} to {_rounded(mesh.box[1])}"
        if mesh.is_membrane:
            return f"is not on the membrane, {within}; only a start close to it is moved onto it"
        return f"is outside the domain, {within} and may have holes"

    def _near_targets(self, starts: Array, found: Points) -> Points:
        mesh, allowed = self.problem.mesh, ErrorBudget(self._tol).geometry
        targets = np.unique(mesh.facet_ids[self.problem.absorbing])
        contains = self._geometry.membership
        found = placed_near_targets(mesh, targets, starts, found, allowed, contains)
        return with_rim_errors(self.problem, found)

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
        weight = weight_of(start, mesh)
        if name is None or name in mesh.regions:
            chosen = np.full(len(mesh.cells), name is None)
            chosen[mesh.regions.get(str(name), [])] = True
            if reachable.all() and chosen.any():
                return OverCells(chosen, weight)
            sizes = cell_shares(weight, mesh, chosen)
            # Segmented images leave specks, which change no answer.
            if (
                sizes[~reachable].sum() > ErrorBudget(self._tol).specks * sizes.sum()
                or not sizes.any()
            ):
                share = sizes[~reachable].sum() / (sizes.sum() or 1)
                raise InputError(_STRANDED.format(f"{share:.2%} of the start {start}"))
            return OverCells(chosen[reachable], weight)
        if name not in self._geometry.boundaries:
            known = [*self._geometry.regions, *self._geometry.boundaries]
            raise checks.unknown_name("region or boundary", name, known)
        if isinstance(self._geometry, Graph):
            sides = np.isin(mesh.cells[:, ::-1], self._geometry.vertices(name))
        else:
            sides = mesh.sides(mesh.boundary_facets[name])
        self._kept(np.nonzero(sides)[0], start)
        return OverSides((sides * self._whole.share)[reachable], weight)

    @cached_property
    def _end_at_vertex(self) -> Array:
        mesh = self._whole.mesh
        found = np.full(len(mesh.points), -1)
        found[mesh.cells.ravel()] = np.arange(mesh.cells.size)
        return found

    def _at_vertices(self, vertices: Array, starts: Sequence[Start]) -> Points:
        ends = self._end_at_vertex[vertices]
        cells, corner = np.divmod(ends, 2)
        for i in np.flatnonzero((ends < 0) | ~self._whole.reachable[cells])[:1]:
            raise InputError(_STRANDED.format(f"The start {starts[i]}"))
        return Points(self._number[cells], np.eye(2)[corner])

    def _at_nodes(self, network: Graph, starts: Sequence[Node]) -> Points:
        return self._at_vertices(np.array([network.vertex_of(s.id) for s in starts]), starts)

    def _on_network(self, network: Graph, start: Start) -> Placed:
        mesh: Mesh = self._whole.mesh
        if isinstance(start, OnEdge):
            edge, backward, distance = network.place(start.edge, start.distance)
            length, cell = network.lengths[edge], network.cell_of_edge[[edge]]
            whole = length + (start.distance - distance)
            if start.distance > whole * (1 + _AT_NODE):
                raise InputError(f"The start {start} is outside its edge, of length {whole:g}.")
            if cell[0] < 0:
                return self._at_vertices(network.vertex[network.ends[edge, :1]], [start])
            fraction = min(distance / length, 1.0)
            # An edge's cell is one of the network's own mesh, which may since have been refined.
            ancestry = self._whole.ancestry
            intervals = (ancestry.mesh if ancestry else mesh).intervals
            local = np.array([[1 - fraction, fraction]])
            if backward != (intervals is not None and intervals[cell[0], 0] > 0):
                local = local[:, ::-1]
            if ancestry:
                cell, local = descend(ancestry, cell, local)
            return Points(self._kept(cell, start), local)
        if not isinstance(start, np.ndarray) or network.positions is None:
            raise InputError("On this network, start at fr.Node, fr.OnEdge or fr.Uniform.")
        _, cells, fractions, _ = places_at(mesh.points, mesh.cells, start)
        return Points(self._kept(cells, start), np.column_stack([1 - fractions, fractions]))


def _in_runs(placed: Iterable[Placed]) -> list[Placed]:
    """With consecutive points joined."""
    runs: list[Placed] = []
    for are_points, group in groupby(placed, _is_points):
        run = list(group)
        runs += [_joined(list(filter(_is_points, run)))] if are_points else run
    return runs


def _is_points(placed: Placed) -> TypeGuard[Points]:
    return isinstance(placed, Points)


def _errors(placed: Placed) -> Array:
    if isinstance(placed, Points):
        return np.zeros(len(placed.cells)) if placed.errors is None else placed.errors
    return np.array([placed.error if isinstance(placed, OverSphere) else 0.0])


def _joined(run: list[Points]) -> Points:
    parts = [(each.cells, each.local, _errors(each)) for each in run]
    return Points(*map(np.concatenate, zip(*parts)))


def _rounded(point: Array) -> str:
    return "[" + ", ".join(f"{coordinate:.4g}" for coordinate in point) + "]"
