"""A problem in terms that belong to neither side. Each builds its own geometry from it."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

import networkx as nx
import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
"""Not the package's own alias, since these modules also run beside an older release."""

BODY = "body"


class Part(NamedTuple):
    kind: Literal["ball", "box", "cylinder", "polygon", "triangles"]
    name: str
    numbers: tuple
    """(centre, radius), (lower, upper), (start, end, radius), (points,) or (points, triangles)."""
    within: str = BODY
    """The region that surrounds a hole or an inclusion."""


@dataclass(frozen=True)
class MeshProblem:
    name: str
    tol: float
    dim: int
    body: tuple[Part, ...]
    """These are fused. The first is called `BODY`, and so is the region that they fill."""
    holes: tuple[Part, ...] = ()
    """Each is a target."""
    windows: tuple[Part, ...] = ()
    """Balls. The body's boundary within each is a target."""
    inclusions: tuple[Part, ...] = ()
    """Each is a region."""
    starts: Array | None = None
    """Points; None is one start, spread uniformly."""
    space: Literal["inside", "membrane", "outside", "half-plane"] = "inside"
    """Outside, there are only holes. A half-plane x > 0 stands for its revolution about x = 0."""
    diffusivity: dict[str, float] = field(default_factory=dict)
    """By inclusion. It is 1 elsewhere."""
    absorption: dict[str, float] = field(default_factory=dict)
    """By inclusion. Each is a target, after the others."""
    permeability: dict[str, float] = field(default_factory=dict)
    """Of the wall around an inclusion."""
    resetting: float = 0.0

    @property
    def targets(self) -> list[str]:
        """Those on the boundary."""
        return [part.name for part in self.holes + self.windows]

    @property
    def has_corners(self) -> bool:
        """Whether the field is singular at a few rims or corners, which hp-refinement resolves."""
        return len(self.body) > 1 or (bool(self.windows) and self.space != "membrane")

    @property
    def reach(self) -> float:
        """The radius of the ball about the origin that has all holes and starts."""
        assert self.starts is not None
        radii = [np.linalg.norm(part.numbers[0]) + part.numbers[1] for part in self.holes]
        return float(max(*radii, np.linalg.norm(self.starts, axis=1).max()))


@dataclass(frozen=True)
class NetworkProblem:
    name: str
    tol: float
    graph: nx.Graph
    """Each edge has a `length`, and may have an `area`."""
    targets: list[int]
    starts: list[int]


Problem: TypeAlias = MeshProblem | NetworkProblem
