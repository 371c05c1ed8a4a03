"""Where a search begins, beyond plain points."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .util import checks
from .util.arrays import Array
from .util.errors import InputError
from .util.meaning import Meaning
from .util.portable import Portable

_FARTHEST = 1e100
"""Squares and cubes of coordinates must not overflow."""


def _check_one_name(name: Any, kind: str) -> None:
    try:
        hash(name)
    except TypeError:
        raise InputError(
            f"fr.{kind} takes one name, not {name!r:.80}. For several starts, give a list of "
            f"fr.{kind}."
        ) from None


def _portable(weight: Any) -> Portable | None:
    if not (weight is None or callable(weight)):
        raise InputError(f"weight must be a function of x, not {weight!r:.80}.")
    return weight if isinstance(weight, Portable | None) else Portable(weight)


@dataclass(frozen=True)
class Node:
    """A start at a node of a network.

    Parameters
    ----------
    id
        The node's id, as in the graph or file.

    Examples
    --------
    >>> import fem_resacc as fr
    >>> search = fr.Search(fr.side_branch(1, 1, 3), ["target"])
    >>> print(search.solve(fr.Node("source")).mfpt.round(3))
    5.0
    """

    id: Hashable

    def __post_init__(self) -> None:
        _check_one_name(self.id, "Node")

    def __meaning__(self) -> Meaning:
        return Meaning.of_record(self, "id")


@dataclass(frozen=True)
class OnEdge:
    """A start on an edge of a network.

    Parameters
    ----------
    edge
        (u, v), (u, v, key) among parallel edges, or a region of one edge such as "trunk".
    distance
        From u, or from the region's first node.

    Examples
    --------
    >>> import fem_resacc as fr
    >>> search = fr.Search(fr.side_branch(1, 1, 3), ["target"])
    >>> print(search.solve(fr.OnEdge(("source", "junction"), 0.5)).mfpt.round(3))
    4.875
    """

    edge: Sequence[Hashable] | str
    distance: float

    def __post_init__(self) -> None:
        checks.non_negative(self.distance, "distance")

    def __meaning__(self) -> Meaning:
        return Meaning.of_record(self, "edge", "distance")


@dataclass(frozen=True)
class Uniform:
    """A start spread over the domain, or a part of it; evenly, unless it has a weight.

    Parameters
    ----------
    name
        A region, or else a boundary. By default the whole domain.
    weight
        The density of starts, as a function of x with shape (dim, n). It need not be normalised.

    Examples
    --------
    >>> import fem_resacc as fr
    >>> print(fr.Search(fr.disk([0, 0], 2), ["disk"]).solve(fr.Uniform()).mfpt.round(2))
    0.5
    """

    name: Hashable | None = None
    weight: Callable[[Array], Array] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if callable(self.name):
            raise InputError("fr.Uniform takes a name first; write fr.Uniform(weight=function).")
        _check_one_name(self.name, "Uniform")
        object.__setattr__(self, "weight", _portable(self.weight))

    def __meaning__(self) -> Meaning:
        return Meaning(
            "Uniform", {"name": self.name} | ({"weight": self.weight} if self.weight else {})
        )


@dataclass(frozen=True)
class OnSphere:
    """A start spread over the part of a sphere (a circle in 2D) that lies in the domain.

    Parameters
    ----------
    radius, center
        The sphere, by default around the origin.
    weight
        The density of starts, as a function of x with shape (dim, n). It need not be normalised.

    Examples
    --------
    >>> import fem_resacc as fr
    >>> print(fr.Search(fr.disk([0, 0], 2), ["disk"]).solve(fr.OnSphere(1)).mfpt.round(2))
    0.75
    """

    radius: float
    center: ArrayLike | None = None
    weight: Callable[[Array], Array] | None = None

    def __post_init__(self) -> None:
        checks.positive(self.radius, "radius")
        if self.center is not None:
            center = checks.finite_array(self.center, "center").ravel()
            object.__setattr__(self, "center", tuple(center.tolist()))
        object.__setattr__(self, "weight", _portable(self.weight))

    def __meaning__(self) -> Meaning:
        return Meaning.of_record(self, "radius", "center", "weight")


Start: TypeAlias = Node | OnEdge | Uniform | OnSphere | Array
"""An array holds one point in each row."""
_KINDS = (Node, OnEdge, Uniform, OnSphere)


def parse_starts(start: Any, dim: int, on_network: bool = False) -> tuple[list[Start], bool]:
    """The starts in a user's argument, and whether it was a single one."""
    if on_network and dim != 1 and np.isscalar(start):
        raise InputError(f"On a network, write the start as fr.Node({start!r}).")
    dim = dim or 1
    if isinstance(start, _KINDS):
        return [start], True
    if isinstance(start, list | tuple) and any(isinstance(each, _KINDS) for each in start):
        return [part for each in start for part in parse_starts(each, dim)[0]], False
    if isinstance(start, str):
        raise InputError(
            f"To start at {start!r}, write fr.Node({start!r}) or fr.Uniform({start!r})."
        )
    return _parse_points(checks.finite_array(start, "start"), dim)


def _parse_points(points: Array, dim: int) -> tuple[list[Start], bool]:
    if points.size == 0:
        raise InputError("start is empty; give at least one.")
    if abs(points).max() > _FARTHEST:
        raise InputError(f"A start's coordinates must be below {_FARTHEST:g}; change the units.")
    single = points.shape == (dim,) or (dim == 1 and points.ndim == 0)
    if not (single or points.shape[1:] == (dim,) or (dim == 1 and points.ndim == 1)):
        raise InputError(
            f"start has shape {points.shape}, but here a point has shape ({dim},) "
            f"and n points have shape (n, {dim})."
        )
    return [np.reshape(points, (-1, dim))], single
