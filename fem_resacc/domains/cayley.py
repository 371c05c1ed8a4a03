"""Cayley trees, lumped into a line whose cross-section grows by z − 1 at each node."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import exprel

from ..mesh.mesh import Mesh
from ..mesh.request import MeshRequest
from ..starts import Node, OnEdge, Start
from ..util import checks
from ..util.meaning import Meaning
from .domain import Domain
from .graph import Graph
from .network import Network
from .unbounded import Requirement, Truncation, Unbounded

_MOST_GENERATIONS = 50_000
_ROUNDING = 1e-14
"""A drift that is critical to rounding counts as critical."""
_SPARE_FOLDS, _FOLDS_PER_MOMENT = 8, 3
"""The cut's influence falls this many e-folds below `tol`, as powers of the depth multiply it."""
_PREFACTOR = 100
"""Stands for those powers in the error of a cut that is too shallow."""
_FASTEST_FADING = 10.0
"""So that a few generations are always kept."""


def _lumped(z: int, length: float, generations: int) -> Graph:
    edges = np.arange(generations)
    return Graph(
        ["root", *range(1, generations), "tips"],
        np.column_stack([edges, edges + 1]),
        np.full(generations, length),
        edges * np.log(z - 1),
        {"trunk": edges[:1]} | ({"branches": edges[1:]} if generations > 1 else {}),
        length * np.arange(generations + 1.0)[:, None],
        is_canonical=True,
    )


def _named_generations(starts: Sequence[Start]) -> list[int]:
    named = [start.id for start in starts if isinstance(start, Node)]
    named += [node for start in starts if isinstance(start, OnEdge) for node in start.edge]
    return [node for node in named if isinstance(node, int)]


class InfiniteTree(Unbounded):
    is_canonical = True
    far_region = "branches"
    boundaries: Collection[Hashable] = ("root",)
    finite_parts: Collection[Hashable] = "trunk", "root"

    def __init__(self, z: int, length: float) -> None:
        self._z, self._length = z, length

    def __meaning__(self) -> Meaning:
        return Meaning("InfiniteTree", {"z": self._z, "length": self._length})

    def mesh(self, request: MeshRequest) -> Mesh:
        return _lumped(self._z, self._length, 2).mesh(request)

    def truncated(self, need: Requirement) -> Truncation:
        z, length, diffusivity = self._z, self._length, need.far.diffusivity
        peclet = need.far.speed * length / diffusivity
        # The equilibrium content of a generation is e^growth times that of the one before.
        growth = peclet + np.log(z - 1)
        growth = 0.0 if abs(growth) < _ROUNDING * (1 + abs(peclet)) else growth
        slow = need.moment > 1 or (need.conditional and need.moment > 0 and growth > 0)
        rate = 0.0 if slow and growth else need.rate
        fading = self._fading(peclet, growth, rate * length**2 / diffusivity)
        wanted = (_SPARE_FOLDS + _FOLDS_PER_MOMENT * need.moment - np.log(need.tol)) / fading
        deepest = max([need.farthest / length, *_named_generations(need.starts)])
        depth = min(int(2 + deepest + np.ceil(wanted)), _MOST_GENERATIONS)
        cut = Truncation(_lumped(z, length, depth), "tips", depth)
        if wanted > depth:
            error = min(1.0, _PREFACTOR * np.exp(-fading * depth))
            cut = replace(cut, error=error, obstacle="the drift is too near its critical value")
        if growth > 0:
            resistance = length * exprel(-peclet) / (z - 1) / -np.expm1(-growth)
            return replace(cut, leak=diffusivity / resistance)
        if growth < 0:
            return replace(cut, capacity=(z - 1) * length * exprel(peclet) / -np.expm1(growth))
        return replace(cut, finite_moments=1)

    def _fading(self, peclet: float, growth: float, rate: float) -> float:
        """The exponent by which the cut's influence falls per generation, or a little less."""
        # Without drift along edges, the tree spreads no faster than a line.
        spreading = rate * 4 * (self._z - 1) / self._z**2 / (1 + abs(peclet))
        return min(float(np.sqrt(growth**2 + spreading)), _FASTEST_FADING)


def cayley_tree(z: int, length: float = 1.0, generations: int | None = None) -> Domain:
    """A tree that splits into z − 1 edges at every node, with edges directed away from "root".

    All edges of a generation are treated as one: node n stands for all nodes n edges from the
    root, and a point start is a distance from the root.

    Parameters
    ----------
    z
        The number of edges at each branching node.
    length
        Of every edge.
    generations
        The tree ends in the boundary "tips" after so many edges. By default it is infinite.

    Returns
    -------
    Domain
        Its first edge is the region "trunk", and the others are "branches".

    Examples
    --------
    >>> import fem_resacc as fr
    >>> fr.Search(fr.cayley_tree(3), ["root"]).solve(fr.OnEdge("trunk", 0.5)).splitting.round(2)
    array([0.75])
    """
    z, length = checks.whole(z, "z", 2), checks.positive(length, "length")
    if generations is None:
        return Domain(InfiniteTree(z, length))
    return Network(_lumped(z, length, checks.whole(generations, "generations", 1)))
