"""Networks as users see them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from ..starts import Node
from ..util.arrays import Array
from ..util.errors import InputError
from .domain import Domain, Shape, expression_or_condition, geometry_of
from .graph import Graph
from .graph_regions import with_region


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

    @property
    def tips(self) -> tuple[Hashable, ...]:
        """The nodes at which exactly one edge ends."""
        return graph_of(self).tips

    @property
    def pieces(self) -> Sequence[Network]:
        """The connected pieces, longest first, with their nodes' ids. Lone nodes are in none."""
        return cast(Sequence[Network], super().pieces)

    def piece_at(self, point: ArrayLike | Node) -> Network:
        """The connected piece that holds a point on an edge, or a `Node`."""
        return cast(Network, super().piece_at(point))

    def _piece(self, number: int) -> Network:
        return Network(graph_of(self).piece(number))

    def with_boundary(self, name: str, where: Callable[[Array], Array]) -> Network:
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
        return Network(graph_of(self).with_boundary(name, where))

    def with_region(self, name: str, where: Shape | Callable[[Array], Array]) -> Network:
        """Name the part that lies inside a shape, or where a condition holds.

        Parameters
        ----------
        name
            The new region. It leaves those that it was part of.
        where
            A shape; or a function from points, of shape (dim, n), to whether each is inside.

        Returns
        -------
        Network
            A copy whose edges are cut where, drawn straight, they enter the region. The new nodes
            are "name:0", "name:1", …. A coefficient given for an edge holds on all of its pieces.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> network = fr.side_branch(1, 2, 3).with_region("spot", fr.disk([1, 0], 0.5))
        >>> round(network.restrict("spot").measure, 6)
        1.5
        """
        return Network(with_region(graph_of(self), name, expression_or_condition(where)))

    def with_sites(self, sites: Mapping[str, ArrayLike]) -> Network:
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
        return Network(graph_of(self).with_sites(sites))

    def restrict(self, *regions: str) -> Network:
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
        return Network(graph_of(self).restrict(*regions))


def graph_of(network: Network) -> Graph:
    return cast(Graph, geometry_of(network))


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
    graph = Graph(
        list(ids),
        np.asarray(ends, dtype=np.int64),
        lengths.astype(float),
        np.log(np.where(areas > 0, areas, 1.0)),
        {"domain": np.arange(len(ends))} if regions is None else members(regions),
        positions,
        keys,
        groups or {},
    )
    return Network(graph)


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
