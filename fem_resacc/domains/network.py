"""Networks of intervals."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..mesh.editing import evaluate_where
from ..mesh.mesh import Mesh
from ..mesh.request import MeshRequest
from ..meshing import exchange
from ..meshing.surfaces.repairs import Repair
from ..util import checks
from ..util.arrays import Array
from ..util.errors import InputError
from .domain import Domain, PatchShape
from .places import cut_edges
from .sites import checked_sites, placed_sites

if TYPE_CHECKING:
    import meshio

# Shorter edges, relative to the longest, are rounding noise in coordinates.
_NEGLIGIBLE = 1e-13
# Sites that coincide hang on stubs of this share of the longest edge, and so stay distinct nodes.
_STUB = 1e-11


class _Origin(NamedTuple):
    """The network that sites were added to."""

    network: "Network"
    edges: Array
    """For each edge now, the one there that it is part of or hangs on."""
    stubs: Array
    """Whether it only holds a site."""


@dataclass(frozen=True, eq=False, repr=False)
class Network(Domain):
    """Edges with lengths and cross-sections, made by `from_networkx` or `read`.

    Its targets are node ids, or names of sets of nodes. An edge of zero length joins its two nodes
    into one.

    Examples
    --------
    >>> import fem_resacc as fr
    >>> network = fr.side_branch(1, 2, 3)
    >>> network.measure, network.tips
    (6.0, ('source', 'target', 'tip'))
    """

    _ids: Sequence[Hashable]
    _ends: Array
    """For each edge, the positions in `_ids` of its first and second node."""
    _lengths: Array
    _log_areas: Array
    _regions: Mapping[str, Array]
    _positions: Array | None = None
    _keys: Sequence[Hashable] | None = None
    """What tells parallel edges apart."""
    _groups: Mapping[str, Array] = field(default_factory=dict)
    """Named sets of nodes."""
    _repairs: tuple[Repair, ...] = ()
    _origin: _Origin | None = None

    @property
    def dim(self) -> int:
        """1, as the edges are intervals."""
        return 1

    @property
    def repairs(self) -> tuple[Repair, ...]:
        """What was changed to mend the network when it was read."""
        return self._repairs

    @cached_property
    def _index(self) -> dict[Hashable, int]:
        return dict(zip(self._ids, range(len(self._ids))))

    @cached_property
    def _real_edges(self) -> Array:
        return self._lengths > _NEGLIGIBLE * self._lengths.max()

    @property
    def _proper_edges(self) -> Array:
        """Whether an edge has a length, and does more than hold a site."""
        return self._real_edges & ~self._origin.stubs if self._origin else self._real_edges

    @cached_property
    def _vertex(self) -> Array:
        """Each node's vertex in the mesh."""
        if self._real_edges.all():
            return np.arange(len(self._ids))
        first, second = self._ends[~self._real_edges].T
        joins = coo_array((np.ones(len(first)), (first, second)), shape=(len(self._ids),) * 2)
        return connected_components(joins, directed=False)[1].astype(np.int64)

    @cached_property
    def _cell_of_edge(self) -> Array:
        return np.where(self._real_edges, np.cumsum(self._real_edges) - 1, -1)

    @cached_property
    def _outline(self) -> Mesh:
        first, second = self._vertex.take(self._ends.compress(self._real_edges, axis=0)).T
        lengths, backward = self._lengths[self._real_edges], first > second
        points = np.zeros((len(self._ids), 0)) if self._positions is None else self._positions
        if not self._real_edges.all():
            # Nodes that are one vertex lie at their centre.
            counts = np.bincount(self._vertex)[:, None]
            first_node = np.unique(self._vertex, return_index=True)[1]
            offsets = np.zeros((len(counts), points.shape[1]))
            np.add.at(offsets, self._vertex, points - points[first_node[self._vertex]])
            points = points[first_node] + offsets / counts
        cells = {name: self._cell_of_edge[edges] for name, edges in self._regions.items()}
        return Mesh(
            points,
            np.column_stack([np.minimum(first, second), np.maximum(first, second)]),
            {name: each[each >= 0] for name, each in cells.items()},
            {},
            np.zeros(points.shape[1]),
            intervals=np.column_stack([lengths * backward, lengths * ~backward]),
            log_area=self._log_areas[self._real_edges],
        )

    def _mesh(self, request: MeshRequest) -> Mesh:
        named = {name: self._vertices(name)[:, None] for name in request.targets}
        return replace(self._outline, boundaries=named)

    @property
    def _space_dim(self) -> int:
        return 0 if self._positions is None else self._positions.shape[1]

    @property
    def boundaries(self) -> Collection[Hashable]:
        """The node ids, and any names given to sets of nodes."""
        return self._names.keys()

    @cached_property
    def _names(self) -> Mapping[Hashable, object]:
        return {**self._index, **self._groups} if self._groups else self._index  # type: ignore[dict-item]

    @cached_property
    def _tips(self) -> Array:
        ends = self._vertex[self._ends[self._proper_edges]]
        degree = np.bincount(ends.ravel(), minlength=self._vertex.max() + 1)
        first = np.unique(self._vertex, return_index=True)[1]
        return np.sort(first[degree == 1])

    @property
    def tips(self) -> tuple[Hashable, ...]:
        """The nodes at which exactly one edge ends."""
        return tuple(self._ids[i] for i in self._tips)

    def _vertices(self, name: Hashable) -> Array:
        """The mesh vertices of a node or a named set of nodes."""
        if name in self._index:
            return self._vertex[[self._index[name]]]
        if name in self._groups:
            return np.unique(self._vertex[self._groups[str(name)]])
        raise checks.unknown_name("node", name, self.boundaries)

    def _vertex_of(self, name: Hashable) -> int:
        """The one mesh vertex that a start names."""
        if name in self._index:
            return self._vertex[self._index[name]]
        vertices = self._vertices(name)
        if len(vertices) != 1:
            raise InputError(f"{name!r} names several nodes; use fr.Uniform({name!r}).")
        return vertices[0]

    @cached_property
    def _edges_by_ends(self) -> tuple[Array, Array]:
        """The sorted codes of the edges' pairs of nodes, and the edges in that order."""
        codes = self._ends[:, 0] * len(self._ids) + self._ends[:, 1]
        order = np.argsort(codes)
        return codes[order], order

    def _edges_from(self, first: int, second: int) -> list[int]:
        codes, edges = self._edges_by_ends
        code = first * len(self._ids) + second
        return edges[codes.searchsorted(code) : codes.searchsorted(code, "right")].tolist()

    def _edge(self, edge: object) -> tuple[int, bool]:
        """The number of the edge (u, v), (u, v, key) or one-edge region; and if it is reversed."""
        if isinstance(edge, str) and len(self._regions.get(edge, ())) == 1:
            return int(self._regions[edge][0]), False
        if not isinstance(edge, tuple | list) or len(edge) not in (2, 3):
            raise InputError(
                f"Unknown edge {edge!r}: give (u, v), (u, v, key) or a region of exactly one edge."
            )
        for node in edge[:2]:
            if not isinstance(node, Hashable) or node not in self._index:
                raise checks.unknown_name("node", node, self._ids)
        ends = self._index[edge[0]], self._index[edge[1]]
        for pair, backward in (ends, False), (ends[::-1], True):
            found = self._edges_from(*pair)
            if len(edge) == 3:
                found = [e for e in found if (self._keys[e] if self._keys else 0) == edge[2]]
            if len(found) > 1:
                raise InputError(f"{len(found)} edges join {edge!r}; say which by (u, v, key).")
            if found:
                return found[0], backward
        cut = " If a site has cut it, name one of the pieces." if self._origin else ""
        raise InputError(f"The network has no edge {edge!r}.{cut}")

    def _cells(self, mesh: Mesh, region: Hashable) -> tuple[Array, float]:
        if not isinstance(region, tuple):
            return super()._cells(mesh, region)
        edges, backward = self._edges_of(region)
        cells = self._cell_of_edge[edges]
        return cells[cells >= 0], -1.0 if backward else 1.0

    def _edges_of(self, name: tuple) -> tuple[Array, bool]:
        """An edge, or the pieces of one that sites have cut; and if it is named in reverse."""
        if self._origin and all(node in self._origin.network._index for node in name[:2]):
            wholes, backward = self._origin.network._edges_of(name)
            order, starts = self._pieces
            found = [order[starts[whole] : starts[whole + 1]] for whole in wholes]
            return np.concatenate([wholes[:0], *found]), backward
        edge, backward = self._edge(name)
        return np.array([edge]), backward

    @cached_property
    def _pieces(self) -> tuple[Array, Array]:
        """The edges in the order of their origins, and where each origin's begin."""
        assert self._origin
        counts = np.bincount(self._origin.edges, minlength=len(self._origin.network._ends))
        return np.argsort(self._origin.edges), np.r_[0, np.cumsum(counts)]

    def to_meshio(self) -> "meshio.Mesh":
        """A line for each edge and a vertex for each node, with their lengths, areas and ids."""
        edges = self._ends, self._lengths, np.exp(self._log_areas), self._regions
        nodes = self._positions, self._keys, self._groups
        return exchange.network_to_meshio(self._ids, *edges, *nodes)

    def with_patch(self, name: str, shape: PatchShape) -> Domain:
        raise InputError("A network has no surface to patch: target a node, or use with_boundary.")

    def with_boundary(self, name: str, where: Callable[[Array], Array]) -> "Network":
        """Gather tips into one target.

        Parameters
        ----------
        name
            What the set is called.
        where
            From the tips' positions, of shape (dim, n), to whether each belongs to it.

        Returns
        -------
        Network
            A copy with the new name.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> network = fr.side_branch(1, 1, 1).with_boundary("far", lambda x: x[0] > 0.5)
        >>> float(fr.Search(network, ["far"]).solve(fr.Node("junction")).mfpt.round(6))
        1.0
        """
        self._check_new_name(name)
        if self._positions is None:
            raise InputError("with_boundary needs the nodes' positions; give every node a 'pos'.")
        chosen = self._tips[evaluate_where(where, self._positions[self._tips])]
        if not len(chosen):
            raise InputError(f"No tip satisfies the condition for {name!r}.")
        return replace(self, _groups={**self._groups, name: chosen})

    def with_sites(self, sites: Mapping[str, ArrayLike]) -> "Network":
        """Add nodes at the places nearest to some points, such as a table of synapses.

        Parameters
        ----------
        sites
            {name: point}. Each name becomes the id of a node, to target or to start from. Sites
            that land on one place share equally what is captured there.

        Returns
        -------
        Network
            A copy with the same length, regions and tips. Edges count as straight in finding the
            places. A coefficient given for an edge holds on all of its pieces.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> network = fr.side_branch(1, 2, 1).with_sites({"a": (0.5, -0.1), "b": (2.5, 0.2)})
        >>> fr.Search(network, ["a", "b"]).solve(fr.Node("junction")).splitting.round(6)
        array([0.75, 0.25])
        """
        if self._positions is None:
            raise InputError("with_sites needs the nodes' positions; give every node a 'pos'.")
        names, points = checked_sites(sites, self._positions, self._names)
        proper = np.flatnonzero(self._proper_edges)
        ends = self._ends[proper]
        new = placed_sites(names, points, self._positions[ends], self._vertex[ends])
        positions = np.vstack([self._positions, new.positions])
        grown = replace(self, _ids=[*self._ids, *new.ids], _positions=positions)
        nodes = len(self._ids) + np.arange(len(new.ids))
        gaps = np.where(new.shared, _STUB * self._lengths.max(), 0)
        joined, origins = grown._attached(nodes, proper[new.edges], new.fractions, gaps)
        hanging = np.isin(joined._ends[:, 1], nodes[new.shared])
        if self._origin:
            hanging[: len(self._ends)] |= self._origin.stubs
        return replace(joined, _origin=_Origin(self, origins, hanging))

    def _attached(
        self, nodes: Array, edges: Array, fractions: Array, gaps: Array
    ) -> tuple["Network", Array]:
        """Link nodes to places on edges, by edges of length `gaps`. Also gives each edge's origin.

        Each place inside an edge needs a node with a gap of 0, which is put there.
        """
        count = len(self._ids)
        pieces = cut_edges(self._ends, count, edges, fractions)
        number = np.arange(max(count, pieces.nodes.max() + 1))
        inside = (pieces.nodes >= count) & (gaps == 0)
        number[pieces.nodes[inside]] = nodes[inside]
        linked = number[pieces.nodes] != nodes
        links = np.column_stack([number[pieces.nodes], nodes])[linked]
        origins = np.r_[pieces.edge, edges[linked]]
        added = np.arange(len(self._ends), len(origins))
        regions = {}
        for name, own in self._regions.items():
            inherited = np.isin(origins[added], own, kind="table")
            regions[name] = np.concatenate([own, added[inherited]])
        network = replace(
            self,
            _ends=np.concatenate([number[pieces.ends], links]),
            _lengths=np.r_[self._lengths[pieces.edge] * pieces.share, gaps[linked]],
            _log_areas=self._log_areas[origins],
            _regions=regions,
            _keys=self._keys and [*self._keys, *(self._keys[edge] for edge in origins[added])],
        )
        return network, origins

    def restrict(self, *regions: str) -> "Network":
        """Keep only some regions.

        Parameters
        ----------
        *regions
            Their names.

        Returns
        -------
        Network
            In it, the nodes that a removed region touched are a set with that region's name.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> fr.side_branch(1, 2, 3).restrict("backbone").measure
        3.0
        """
        self._check_regions(regions)
        keep = np.zeros(len(self._ends), dtype=bool)
        keep[np.concatenate([self._regions[name] for name in regions])] = True
        alive, ends = np.unique(self._ends[keep], return_inverse=True)
        faces = {name: self._ends[edges[~keep[edges]]] for name, edges in self._regions.items()}
        groups = {
            name: np.flatnonzero(np.isin(alive, nodes))
            for name, nodes in {**self._groups, **faces}.items()
        }
        number, origin = np.cumsum(keep) - 1, self._origin
        return Network(
            [self._ids[i] for i in alive],
            ends.reshape(-1, 2),
            self._lengths[keep],
            self._log_areas[keep],
            {name: number[e[keep[e]]] for name, e in self._regions.items() if keep[e].any()},
            None if self._positions is None else self._positions[alive],
            self._keys and [key for key, kept in zip(self._keys, keep) if kept],
            {name: nodes for name, nodes in groups.items() if len(nodes)},
            self._repairs,
            origin and _Origin(origin.network, origin.edges[keep], origin.stubs[keep]),
        )


def make_network(
    ids: Sequence[Hashable],
    ends: Array,
    lengths: Array,
    areas: Array | None = None,
    regions: Sequence[str] | Array | None = None,
    positions: Array | None = None,
    keys: Sequence[Hashable] | None = None,
    groups: Mapping[str, Array] | None = None,
) -> Network:
    """Check and build a network. `ends` index `ids`; `regions` has a name or number per edge."""
    areas = np.ones(len(ends)) if areas is None else areas
    for values, valid, rule in (
        (lengths, lengths >= 0, "length must be finite and not negative"),
        (areas, (areas > 0) | (lengths == 0), "area must be finite and positive"),
    ):
        for edge in np.flatnonzero(~(valid & np.isfinite(values)))[:1]:
            pair = tuple(ids[i] for i in ends[edge])
            raise InputError(f"An edge's {rule}, but {pair!r} has {values[edge]:g}.")
    if not (lengths > 0).any():
        raise InputError("The network is empty: it has no edge of positive length.")
    return Network(
        list(ids),
        np.asarray(ends, dtype=np.int64),
        lengths.astype(float),
        np.log(np.where(areas > 0, areas, 1.0)),
        {"domain": np.arange(len(ends))} if regions is None else members(regions),
        positions,
        keys,
        groups or {},
    )


def members(labels: Sequence[str] | Array) -> dict[str, Array]:
    """The positions of each label, in the order in which the labels first appear."""
    if isinstance(labels, np.ndarray):
        codes = labels
    else:
        numbers = {label: i for i, label in enumerate(dict.fromkeys(labels))}
        codes = np.fromiter(map(numbers.__getitem__, labels), np.int64, len(labels))
    order = np.argsort(codes, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(codes) else []
    return {str(labels[rows[0]]): rows for rows in sorted(groups, key=lambda rows: rows[0])}
