"""The geometry of a network of intervals."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..mesh.cessions import Cessions, carried
from ..mesh.editing import evaluate_where
from ..mesh.mesh import Mesh
from ..mesh.request import MeshRequest
from ..meshing import exchange
from ..meshing.csg.expression import Expression
from ..meshing.surfaces.repairs import Repair
from ..starts import Node
from ..util import checks
from ..util.arrays import Array, Groups, components
from ..util.errors import InputError
from ..util.meaning import Meaning
from .geometry import Geometry
from .places import cut_edges, places_at
from .sites import NewNodes, checked_sites, placed_sites

if TYPE_CHECKING:
    import meshio

# Shorter edges, relative to the longest, are rounding noise in coordinates.
_NEGLIGIBLE = 1e-13
# Sites that coincide hang on stubs of this share of the longest edge, and so stay distinct nodes.
_STUB = 1e-11
# The pieces of an edge add up to its length within this share, unless one has been removed.
_ALL_PIECES = 1e-12


class _Origin(NamedTuple):
    """The network whose edges were cut, by sites or by a region."""

    graph: "Graph"
    edges: Array
    """For each edge now, the one there that it is part of or hangs on."""
    stubs: Array
    """Whether it only holds a site."""


@dataclass(frozen=True, eq=False, repr=False)
class Graph(Geometry):
    """The geometry of a `Network`. Its mesh has one cell for each edge that has a length."""

    ids: Sequence[Hashable]
    ends: Array
    """For each edge, the positions in `ids` of its first and second node."""
    lengths: Array
    log_areas: Array
    region_edges: Mapping[str, Array]
    positions: Array | None = None
    keys: Sequence[Hashable] | None = None
    """What tells parallel edges apart."""
    groups: Mapping[str, Array] = field(default_factory=dict)
    """Named sets of nodes."""
    repairs: tuple[Repair, ...] = ()
    origin: _Origin | None = None
    is_canonical: bool = False
    cessions: Cessions = ()
    """The edges that regions have lost to those that were named later."""
    dim = 1

    def __meaning__(self) -> Meaning:
        given = {"lengths": self.lengths, "log_areas": self.log_areas}
        nodes = {"ids": self.ids, "positions": self.positions, "groups": self.groups}
        edges = {"ends": self.ends, "regions": self.region_edges, "keys": self.keys}
        history = {"repairs": self.repairs, "origin": self.origin}
        ceded = {"cessions": self.cessions} if self.cessions else {}
        return Meaning("Network", given, nodes | edges | history | ceded)

    @cached_property
    def index(self) -> dict[Hashable, int]:
        return dict(zip(self.ids, range(len(self.ids))))

    @cached_property
    def real_edges(self) -> Array:
        return self.lengths > _NEGLIGIBLE * self.lengths.max()

    @property
    def proper_edges(self) -> Array:
        """Whether an edge has a length, and does more than hold a site."""
        return self.real_edges & ~self.origin.stubs if self.origin else self.real_edges

    @cached_property
    def vertex(self) -> Array:
        """Each node's vertex in the mesh."""
        if self.real_edges.all():
            return np.arange(len(self.ids))
        return components(len(self.ids), *self.ends[~self.real_edges].T)

    @cached_property
    def cell_of_edge(self) -> Array:
        return np.where(self.real_edges, np.cumsum(self.real_edges) - 1, -1)

    @cached_property
    def default_mesh(self) -> Mesh:
        first, second = self.vertex.take(self.ends.compress(self.real_edges, axis=0)).T
        lengths, backward = self.lengths[self.real_edges], first > second
        points = np.zeros((len(self.ids), 0)) if self.positions is None else self.positions
        if not self.real_edges.all():
            # Nodes that are one vertex lie at their centre.
            counts = np.bincount(self.vertex)[:, None]
            first_node = np.unique(self.vertex, return_index=True)[1]
            offsets = np.zeros((len(counts), points.shape[1]))
            np.add.at(offsets, self.vertex, points - points[first_node[self.vertex]])
            points = points[first_node] + offsets / counts
        return Mesh(
            points,
            np.column_stack([np.minimum(first, second), np.maximum(first, second)]),
            {name: self._cells(edges) for name, edges in self.region_edges.items()},
            {},
            np.zeros(points.shape[1]),
            intervals=np.column_stack([lengths * backward, lengths * ~backward]),
            log_area=self.log_areas[self.real_edges],
            cessions=carried(self.cessions, self._cells),
        )

    def _cells(self, edges: Array) -> Array:
        cells = self.cell_of_edge[edges]
        return cells[cells >= 0]

    def mesh(self, request: MeshRequest) -> Mesh:
        named = {name: self.vertices(name)[:, None] for name in request.targets}
        return replace(self.default_mesh, boundaries=named)

    @property
    def space_dim(self) -> int:
        return 0 if self.positions is None else self.positions.shape[1]

    @property
    def boundaries(self) -> Collection[Hashable]:
        return self._names.keys()

    @cached_property
    def _names(self) -> Mapping[Hashable, object]:
        return {**self.index, **self.groups} if self.groups else self.index  # type: ignore[dict-item]

    @cached_property
    def _tips(self) -> Array:
        ends = self.vertex[self.ends[self.proper_edges]]
        degree = np.bincount(ends.ravel(), minlength=self.vertex.max() + 1)
        first = np.unique(self.vertex, return_index=True)[1]
        return np.sort(first[degree == 1])

    @property
    def tips(self) -> tuple[Hashable, ...]:
        return tuple(self.ids[i] for i in self._tips)

    def vertices(self, name: Hashable) -> Array:
        """The mesh vertices of a node or a named set of nodes."""
        if name in self.index:
            return self.vertex[[self.index[name]]]
        if name in self.groups:
            return np.unique(self.vertex[self.groups[str(name)]])
        raise checks.unknown_name("node", name, self.boundaries)

    def vertex_of(self, name: Hashable) -> int:
        """The one mesh vertex that a start names."""
        if name in self.index:
            return self.vertex[self.index[name]]
        vertices = self.vertices(name)
        if len(vertices) != 1:
            raise InputError(f"{name!r} names several nodes; use fr.Uniform({name!r}).")
        return vertices[0]

    @cached_property
    def _edges_by_ends(self) -> tuple[Array, Array]:
        """The sorted codes of the edges' pairs of nodes, and the edges in that order."""
        codes = self.ends[:, 0] * len(self.ids) + self.ends[:, 1]
        order = np.argsort(codes)
        return codes[order], order

    def _edges_from(self, first: int, second: int) -> list[int]:
        codes, edges = self._edges_by_ends
        code = first * len(self.ids) + second
        return edges[codes.searchsorted(code) : codes.searchsorted(code, "right")].tolist()

    def edge(self, edge: object) -> tuple[int, bool]:
        """The number of the edge (u, v), (u, v, key) or one-edge region; and if it is reversed."""
        if isinstance(edge, str) and len(self.region_edges.get(edge, ())) == 1:
            return int(self.region_edges[edge][0]), False
        if not isinstance(edge, tuple | list) or len(edge) not in (2, 3):
            raise InputError(
                f"Unknown edge {edge!r}: give (u, v), (u, v, key) or a region of exactly one edge."
            )
        for node in edge[:2]:
            if not isinstance(node, Hashable) or node not in self.index:
                raise checks.unknown_name("node", node, self.ids)
        ends = self.index[edge[0]], self.index[edge[1]]
        for pair, backward in (ends, False), (ends[::-1], True):
            found = self._edges_from(*pair)
            if len(edge) == 3:
                found = [e for e in found if (self.keys[e] if self.keys else 0) == edge[2]]
            if len(found) > 1:
                raise InputError(f"{len(found)} edges join {edge!r}; say which by (u, v, key).")
            if found:
                return found[0], backward
        cut = " If a site or a region has cut it, name one of the pieces." if self.origin else ""
        raise InputError(f"The network has no edge {edge!r}.{cut}")

    def place(self, edge: object, distance: float) -> tuple[int, bool, float]:
        """A place along an edge that may have been cut: `edge` of its piece, and how far in."""
        if self.origin is None or not self.origin.graph.knows(edge):
            return *self.edge(edge), distance
        whole, backward, distance = self.origin.graph.place(edge, distance)
        pieces = self._pieces.members(np.array([whole]))[1]
        pieces = pieces[~self.origin.stubs[pieces]][:: -1 if backward else 1]
        ends, length = np.cumsum(self.lengths[pieces]), self.origin.graph.lengths[whole]
        if not len(ends) or ends[-1] < length * (1 - _ALL_PIECES):
            raise InputError(f"The edge {edge!r} is not all in this network; name a piece of it.")
        row = min(int(ends.searchsorted(distance)), len(ends) - 1)
        return int(pieces[row]), backward, distance - (ends[row - 1] if row else 0.0)

    def knows(self, edge: object) -> bool:
        """Whether the nodes or the region that name an edge were there before any later cut."""
        if isinstance(edge, str):
            is_single = len(self.region_edges.get(edge, ())) == 1
            return is_single or bool(self.origin and self.origin.graph.knows(edge))
        nodes = edge[:2] if isinstance(edge, tuple | list) else [[]]
        return all(isinstance(node, Hashable) and node in self.index for node in nodes)

    def cells_of(
        self, mesh: Mesh, region: Hashable, keys: Collection[Hashable] | None = None
    ) -> tuple[Array, float]:
        if not isinstance(region, tuple):
            return super().cells_of(mesh, region, keys)
        edges, backward = self.edges_of(region)
        return self._cells(edges), -1.0 if backward else 1.0

    def edges_of(self, name: tuple) -> tuple[Array, bool]:
        """An edge, or the pieces of one that has been cut; and if it is named in reverse."""
        if self.origin and all(node in self.origin.graph.index for node in name[:2]):
            wholes, backward = self.origin.graph.edges_of(name)
            return self._pieces.members(wholes)[1], backward
        edge, backward = self.edge(name)
        return np.array([edge]), backward

    @cached_property
    def _pieces(self) -> Groups:
        assert self.origin
        return Groups(self.origin.edges, len(self.origin.graph.ends))

    def to_meshio(self) -> "meshio.Mesh":
        """A line for each edge and a vertex for each node, with their lengths, areas and ids."""
        edges = self.ends, self.lengths, np.exp(self.log_areas), self.region_edges
        nodes = self.positions, self.keys, self.groups
        return exchange.network_to_meshio(self.ids, *edges, *nodes)

    def with_patch(self, name: str, shape: Expression | None) -> Geometry:
        raise InputError("A network has no surface to patch: target a node, or use with_boundary.")

    def with_boundary(self, name: str, where: Callable[[Array], Array]) -> "Graph":
        self.check_new_name(name)
        if self.positions is None:
            raise InputError("with_boundary needs the nodes' positions; give every node a 'pos'.")
        chosen = self._tips[evaluate_where(where, self.positions[self._tips])]
        if not len(chosen):
            raise InputError(f"No tip satisfies the condition for {name!r}.")
        return replace(self, groups={**self.groups, name: chosen}, is_canonical=False)

    def with_sites(self, sites: Mapping[str, ArrayLike]) -> "Graph":
        if self.positions is None:
            raise InputError("with_sites needs the nodes' positions; give every node a 'pos'.")
        names, points = checked_sites(sites, self.positions, self._names)
        proper = np.flatnonzero(self.proper_edges)
        ends = self.ends[proper]
        new = placed_sites(names, points, self.positions[ends], self.vertex[ends])
        return self.with_nodes(new._replace(edges=proper[new.edges]))

    def with_nodes(self, new: NewNodes) -> "Graph":
        """With these nodes on its edges, which remember what they were part of."""
        assert self.positions is not None
        positions = np.vstack([self.positions, new.positions])
        grown = replace(self, ids=[*self.ids, *new.ids], positions=positions)
        nodes = len(self.ids) + np.arange(len(new.ids))
        gaps = np.where(new.shared, _STUB * self.lengths.max(), 0)
        joined, origins = grown.attached(nodes, new.edges, new.fractions, gaps)
        hanging = np.isin(joined.ends[:, 1], nodes[new.shared])
        if self.origin:
            hanging[: len(self.ends)] |= self.origin.stubs
        return replace(joined, origin=_Origin(self, origins, hanging), is_canonical=False)

    def attached(
        self, nodes: Array, edges: Array, fractions: Array, gaps: Array
    ) -> tuple["Graph", Array]:
        """Link nodes to places on edges, by edges of length `gaps`. Also gives each edge's origin.

        Each place inside an edge needs a node with a gap of 0, which is put there.
        """
        count = len(self.ids)
        pieces = cut_edges(self.ends, count, edges, fractions)
        number = np.arange(max(count, pieces.nodes.max() + 1))
        inside = (pieces.nodes >= count) & (gaps == 0)
        number[pieces.nodes[inside]] = nodes[inside]
        linked = number[pieces.nodes] != nodes
        links = np.column_stack([number[pieces.nodes], nodes])[linked]
        origins = np.r_[pieces.edge, edges[linked]]
        added = np.arange(len(self.ends), len(origins))

        def heirs(own: Array) -> Array:
            return np.concatenate([own, added[np.isin(origins[added], own, kind="table")]])

        graph = replace(
            self,
            ends=np.concatenate([number[pieces.ends], links]),
            lengths=np.r_[self.lengths[pieces.edge] * pieces.share, gaps[linked]],
            log_areas=self.log_areas[origins],
            region_edges={name: heirs(own) for name, own in self.region_edges.items()},
            cessions=carried(self.cessions, heirs),
            keys=self.keys and [*self.keys, *(self.keys[edge] for edge in origins[added])],
        )
        return graph, origins

    def restrict(self, *regions: str) -> "Graph":
        self.check_regions(regions)
        keep = np.zeros(len(self.ends), dtype=bool)
        keep[np.concatenate([self.region_edges[name] for name in regions])] = True
        return self._with_edges(keep)

    def piece(self, number: int) -> "Graph":
        vertices = self.default_mesh.cells[self.partition.of_cells == number]
        return self._with_edges(np.isin(self.vertex[self.ends[:, 0]], vertices))

    def piece_at(self, point: ArrayLike | Node) -> int:
        mesh = self.default_mesh
        if isinstance(point, Node):
            cells = np.nonzero(mesh.cells == self.vertex_of(point.id))[0]
            if not len(cells):
                raise InputError(f"{point} is in no piece: no edge of any length ends there.")
        elif self.positions is None:
            raise InputError("This network's nodes have no positions; give piece_at an fr.Node.")
        else:
            cells = places_at(mesh.points, mesh.cells, self.check_point(point)[None]).segment
        return int(self.partition.of_cells[cells[0]])

    def _with_edges(self, keep: Array) -> "Graph":
        """The nodes that a removed region touched become a set with its name."""
        alive, ends = np.unique(self.ends[keep], return_inverse=True)
        faces = {name: self.ends[edges[~keep[edges]]] for name, edges in self.region_edges.items()}
        faces = {name: nodes for name, nodes in faces.items() if np.isin(nodes, alive).any()}
        groups = {
            name: np.flatnonzero(np.isin(alive, nodes))
            for name, nodes in {**self.groups, **faces}.items()
        }
        number, origin = np.cumsum(keep) - 1, self.origin
        return Graph(
            [self.ids[i] for i in alive],
            ends.reshape(-1, 2),
            self.lengths[keep],
            self.log_areas[keep],
            {name: number[e[keep[e]]] for name, e in self.region_edges.items() if keep[e].any()},
            None if self.positions is None else self.positions[alive],
            self.keys and [key for key, kept in zip(self.keys, keep) if kept],
            {name: nodes for name, nodes in groups.items() if len(nodes)},
            self.repairs,
            origin and _Origin(origin.graph, origin.edges[keep], origin.stubs[keep]),
            cessions=carried(self.cessions, lambda edges: number[edges[keep[edges]]]),
        )
