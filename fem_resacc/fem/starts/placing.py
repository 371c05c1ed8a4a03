"""Finding where on a mesh a user's starts lie."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, vstack

from ...domains.domain import Domain
from ...domains.network import Network
from ...mesh.locating import Locator
from ...mesh.mesh import Mesh
from ...physics.problem import Problem
from ...starts import Node, OnEdge, OnSphere, Start, Uniform
from ...util import checks
from ...util.arrays import Array
from ...util.budget import ErrorBudget
from ...util.errors import InputError
from ..space import Space
from .functionals import OverCells, OverSides, Placed, Points
from .over_sphere import OverSphere

_STRANDED = (
    "{} can reach no target: that part of the domain is not connected to one. "
    "Move the start, or add a target there."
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
        self.placed: list[Placed] = []
        run: list[Points] = []
        for start in [*starts, None]:
            placed = None if start is None else self._place(start)
            if isinstance(placed, Points):
                run.append(placed)
                continue
            if run:
                cells, local = [each.cells for each in run], [each.local for each in run]
                self.placed.append(Points(np.concatenate(cells), np.concatenate(local)))
            self.placed, run = self.placed + ([placed] if placed else []), []

    def functional(self, space: Space) -> csr_array:
        return csr_array(vstack([each.functional(space) for each in self.placed]))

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
            if self.problem.mesh.is_membrane:
                raise InputError("On a membrane, start at points or fr.Uniform, not fr.OnSphere.")
            if not self._whole.reachable.all():
                cells = OverSphere(start, Locator(self._whole.mesh), self._tol).rule(4)[0]
                self._kept(cells, start)
            return OverSphere(start, self._locate, self._tol)
        cells, local = self._locate.find(start)
        for i in np.flatnonzero(cells < 0)[:1]:
            label = f"The start {start[i].tolist()}" + (f" (number {i})" if len(start) > 1 else "")
            if Locator(self._whole.mesh).find(start[[i]])[0][0] >= 0:
                raise InputError(_STRANDED.format(label))
            low, high = self.problem.mesh.box
            raise InputError(
                f"{label} is outside the domain, which lies within about "
                f"{_rounded(low)} to {_rounded(high)} and may have holes."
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
            sizes = mesh.measures * chosen
            # Segmented images leave specks, which change no answer.
            if (
                sizes[~reachable].sum() > ErrorBudget(self._tol).specks * sizes.sum()
                or not sizes.any()
            ):
                share = sizes[~reachable].sum() / (sizes.sum() or 1)
                raise InputError(_STRANDED.format(f"{share:.2%} of the start {start}"))
            return OverCells(chosen[reachable])
        if name not in self._domain.boundaries:
            known = [*self._domain.regions, *self._domain.boundaries]
            raise checks.unknown_name("region or boundary", name, known)
        if isinstance(self._domain, Network):
            sides = np.isin(mesh.cells[:, ::-1], self._domain._vertices(name))
        else:
            sides = mesh.sides(mesh.boundary_facets[name])
        self._kept(np.nonzero(sides)[0], start)
        return OverSides((sides * self._whole.share)[reachable])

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
        if not isinstance(start, np.ndarray) or network._positions is None:
            raise InputError("On this network, start at fr.Node, fr.OnEdge or fr.Uniform.")
        cells, places = zip(*(_nearest_edge(mesh, point) for point in start))
        return Points(self._kept(np.array(cells), start.tolist()), np.array(places))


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
