"""Domains without end, which the solver cuts off as far out as each question needs."""

from abc import abstractmethod
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ..mesh.pieces import Partition
from ..starts import Node, OnSphere, Start
from ..util.arrays import Array
from ..util.errors import InputError
from .geometry import Geometry

_OPEN_BEYOND = 0.75
"""Of the enclosure's radius: between the bodies, at half of it, and its coarsest facets."""


class FarField(NamedTuple):
    """The limits of the coefficients."""

    diffusivity: float
    """The largest in any direction."""
    speed: float
    """The size of the drift; on a network, with its sign."""
    absorption: float
    anisotropy: float = 1.0
    """The largest diffusivity over the smallest."""
    onset: float = 0.0
    """The distance from the centre beyond which the coefficients are as good as constant."""
    shares: tuple[float, ...] = (1.0,)
    """Each state's diffusivity over the largest."""


@dataclass(frozen=True)
class Requirement:
    """What decides where to cut."""

    tol: float
    rate: float
    """The smallest s > 0 asked for, resetting and far absorption included; inf if there is none."""
    moment: int
    """The highest moment that must be right without the help of a positive s."""
    conditional: bool
    far: FarField
    farthest: float
    """The largest distance of a point or sphere among the starts from the domain's centre."""
    starts: Sequence[Start]
    reactivities: Mapping[Hashable, float]
    """For every boundary target; inf where it absorbs."""
    mortal: bool = False
    """Whether resetting or absorption ends every excursion, so that the cut may just reflect."""


@dataclass(frozen=True)
class Truncation:
    """A finite stand-in, and the condition on its boundary `face` that mimics the rest."""

    geometry: Geometry
    face: str
    extent: float
    """A cut serves every need for which a smaller extent would do."""
    leak: float = 0.0
    """The reactivity with which the searcher escapes for good."""
    leak_shares: tuple[float, ...] = (1.0,)
    """A factor on that for each state."""
    capacity: float = 0.0
    """The volume of the rest per unit area of the face, at equilibrium."""
    finite_moments: float = float("inf")
    """Moments of this order and above diverge."""
    self_similar: bool = False
    """Whether moment j grows as r²ʲ, which gives it an exact Robin condition at r = `extent`."""
    error: float = 0.0
    """The relative error that remains where the cut could not go far enough."""
    obstacle: str = ""
    """Why it could not."""


class Unbounded(Geometry):
    """An infinite domain. Far out, the coefficients must be constant."""

    far_region: str
    measure = np.inf

    @abstractmethod
    def truncated(self, need: Requirement) -> Truncation: ...

    @property
    def finite_parts(self) -> Collection[Hashable]:
        """The regions and boundaries over which a start can be spread."""
        return ()

    @property
    def enclosure(self) -> tuple[Array, float] | None:
        """The centre and radius of a ball beyond which all is open space, if there is one."""
        return None

    @cached_property
    def partition(self) -> Partition:
        partition = Partition(self.cheapest_mesh)
        if len(partition.measures) > 1:
            raise InputError(
                "An infinite domain cannot be taken apart, and this one has pieces that are cut "
                "off from open space. Leave their regions out of keep."
            )
        return partition

    def piece_at(self, point: ArrayLike | Node) -> int:
        if self.enclosure is None:
            raise InputError("This infinite domain is one piece; use it without piece_at.")
        centre, radius = self.enclosure
        position = self.check_point(point)
        if np.linalg.norm(position - centre) > _OPEN_BEYOND * radius:
            return 0
        return super().piece_at(position)

    def _refuse_edit(self, *arguments: Any, **named: Any) -> Geometry:
        raise InputError("An infinite domain cannot be edited; give it a radius or generations.")

    with_patch = with_boundary = with_region = restrict = surface = _refuse_edit

    def to_meshio(self) -> NoReturn:
        raise InputError("An infinite domain has no mesh to give; use a finite one in its place.")


def start_distances(starts: Sequence[Start], centre: Array | float = 0.0) -> Array:
    """0, and the distances from `centre` to the point starts and to each sphere's far side."""
    found = [np.zeros(1)]
    for start in starts:
        if isinstance(start, np.ndarray):
            found.append(np.linalg.norm(start - centre, axis=1))
        elif isinstance(start, OnSphere):
            own = np.asarray(0.0 if start.center is None else start.center)
            # A centre of the wrong length is refused when the start is placed.
            offset = own - centre if own.size in (1, np.size(centre)) else own
            found.append(np.array([start.radius + np.linalg.norm(offset)]))
    return np.concatenate(found)
