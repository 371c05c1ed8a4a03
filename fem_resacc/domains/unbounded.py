"""Domains without end, which the solver cuts off as far out as each question needs."""

from abc import abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..starts import Start
from ..util.errors import InputError
from .domain import Domain


@dataclass(frozen=True)
class Requirement:
    """What decides where to cut."""

    tol: float
    rate: float
    """The smallest s > 0 asked for, resetting included; inf if there is none."""
    moment: int
    """The highest moment that must be right without the help of a positive s."""
    conditional: bool
    diffusivity: float
    speed: float
    farthest: float
    """The largest distance of a point or sphere among the starts from the origin."""
    starts: Sequence[Start]
    reactivities: Mapping[Hashable, float]
    """For every target; inf where it absorbs."""


@dataclass(frozen=True)
class Truncation:
    """A finite stand-in, and the condition on its boundary `face` that mimics the rest."""

    domain: Domain
    face: str
    extent: float
    """A cut serves every need for which a smaller extent would do."""
    leak: float = 0.0
    """The reactivity with which the searcher escapes for good."""
    capacity: float = 0.0
    """The volume of the rest per unit area of the face, at equilibrium."""
    finite_moments: float = float("inf")
    """Moments of this order and above diverge."""
    self_similar: bool = False
    """Whether moment j grows as r²ʲ, which gives it an exact Robin condition at r = `extent`."""
    error: float = 0.0
    """The relative error that remains where the cut could not go far enough."""


class Unbounded(Domain):
    """An infinite domain. Far out, the coefficients must be constant."""

    _far_region: str
    _finite_parts: tuple[str, ...] = ()

    @abstractmethod
    def _truncated(self, need: Requirement) -> Truncation: ...

    @property
    def measure(self) -> float:
        return float("inf")

    def _refuse(self, *arguments: Any, **keywords: Any) -> Domain:
        raise InputError("An infinite domain cannot be edited; give it a radius or generations.")

    with_patch = with_boundary = restrict = _refuse
