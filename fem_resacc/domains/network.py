"""Networks of intervals."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..mesh.editing import evaluate_where
from ..mesh.mesh import Mesh
from ..mesh.request import MeshRequest
from ..util import checks
from ..util.arrays import Array
from ..util.errors import InputError
from .domain import Domain

# Shorter edges, relative to the longest, are rounding noise in coordinates.
_NEGLIGIBLE = 1e-13


@dataclass(frozen=True, eq=False, repr=False)
class Network(Domain):
    """Edges with lengths and cross-sections. Edges of zero length join their two nodes into one."""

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

    @cached_property
    def _index(self) -> dict[Hashable, int]:
        return {node: i for i, node in enumerate(self._ids)}

    @cached_property
    def _real_edges(self) -> Array:
        return self._lengths > _NEGLIGIBLE * self._lengths.max()

    @cached_property
    def _vertex(self) -> Array:
        """Each node's vertex in the mesh."""
        first, second = self._ends[~self._real_edges].T
        joins = coo_array((np.ones(len(first)), (first, second)), shape=(len(self._ids),) * 2)
        return connected_components(joins, directed=False)[1].astype(np.int64)

    @cached_property
    def _cell_of_edge(self) -> Array:
        return np.where(self._real_edges, np.cumsum(self._real_edges) - 1, -1)

    @cached_property
    def _outline(self) -> Mesh:
        ends = self._vertex[self._ends[self._real_edges]]
        order = np.argsort(ends, axis=1, kind="stable")
        positions = np.zeros((len(self._ids), 0)) if self._positions is None else self._positions
        points = np.zeros((self._vertex.max() + 1, positions.shape[1]))
        points[self._vertex] = positions
        cells = {name: self._cell_of_edge[edges] for name, edges in self._regions.items()}
        return Mesh(
            points,
            np.take_along_axis(ends, order, axis=1),
            {name: each[each >= 0] for name, each in cells.items()},
            {},
            np.zeros(points.shape[1]),
            intervals=order * self._lengths[self._real_edges, None],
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
        return (self._index | self._groups).keys() if self._groups else self._index.keys()  # type: ignore[operator]

    @cached_property
    def _tips(self) -> Array:
        degree = np.bincount(self._outline.cells.ravel(), minlength=self._vertex.max() + 1)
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

    @cached_property
    def _edges_by_ends(self) -> dict[tuple[int, int], list[int]]:
        found: dict[tuple[int, int], list[int]] = {}
        for edge, (first, second) in enumerate(self._ends.tolist()):
            found.setdefault((first, second), []).append(edge)
        return found

    def _edge(self, edge: Any) -> tuple[int, bool]:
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
            found = self._edges_by_ends.get(pair, [])
            if len(edge) == 3:
                found = [e for e in found if (self._keys[e] if self._keys else 0) == edge[2]]
            if len(found) > 1:
                raise InputError(f"{len(found)} edges join {edge!r}; say which by (u, v, key).")
            if found:
                return found[0], backward
        raise InputError(f"The network has no edge {edge!r}.")

    def _cells(self, mesh: Mesh, region: Hashable) -> tuple[Array, float]:
        if not isinstance(region, tuple):
            return super()._cells(mesh, region)
        edge, backward = self._edge(region)
        cells = self._cell_of_edge[[edge]]
        return cells[cells >= 0], -1.0 if backward else 1.0

    def with_patch(self, name: str, shape: Any) -> Domain:
        raise InputError("A network has no surface to patch: target a node, or use with_boundary.")

    def with_boundary(self, name: str, where: Callable[[Array], Array]) -> Domain:
        """A copy in which the tips whose positions satisfy `where(x)` are together `name`."""
        self._check_new_name(name)
        if self._positions is None:
            raise InputError("with_boundary needs the nodes' positions; give every node a 'pos'.")
        chosen = self._tips[evaluate_where(where, self._positions[self._tips])]
        if not len(chosen):
            raise InputError(f"No tip satisfies the condition for {name!r}.")
        return replace(self, _groups={**self._groups, name: chosen})

    def restrict(self, *regions: str) -> Domain:
        self._check_regions(regions)
        keep = np.zeros(len(self._ends), dtype=bool)
        keep[np.concatenate([self._regions[name] for name in regions])] = True
        alive, ends = np.unique(self._ends[keep], return_inverse=True)
        faces = {name: self._ends[edges[~keep[edges]]] for name, edges in self._regions.items()}
        groups = {
            name: np.flatnonzero(np.isin(alive, nodes))
            for name, nodes in {**self._groups, **faces}.items()
        }
        number = np.cumsum(keep) - 1
        return Network(
            [self._ids[i] for i in alive],
            ends.reshape(-1, 2),
            self._lengths[keep],
            self._log_areas[keep],
            {name: number[e[keep[e]]] for name, e in self._regions.items() if keep[e].any()},
            None if self._positions is None else self._positions[alive],
            self._keys and [key for key, kept in zip(self._keys, keep) if kept],
            {name: nodes for name, nodes in groups.items() if len(nodes)},
        )


def make_network(
    ids: Sequence[Hashable],
    ends: Array,
    lengths: Array,
    areas: Array | None = None,
    regions: Sequence[str] | None = None,
    positions: Array | None = None,
    keys: Sequence[Hashable] | None = None,
) -> Network:
    """Check and build a network. `ends` index `ids`; `regions` has one name per edge."""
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
    members: dict[str, list[int]] = {}
    for edge, name in enumerate(["domain"] * len(ends) if regions is None else regions):
        members.setdefault(name, []).append(edge)
    return Network(
        list(ids),
        np.asarray(ends, dtype=np.int64),
        lengths.astype(float),
        np.log(np.where(areas > 0, areas, 1.0)),
        {name: np.array(edges) for name, edges in members.items()},
        positions,
        keys,
    )
