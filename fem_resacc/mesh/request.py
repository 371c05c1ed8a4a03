"""What a solver asks of a domain."""

from collections.abc import Hashable
from dataclasses import dataclass


@dataclass(frozen=True)
class MeshRequest:
    """What a solver wants of a first mesh."""

    size: float | None = None
    """The edge length; None asks for the coarsest mesh that follows the geometry."""
    distortion: float = 1e-2
    """The relative error that the approximation of curved boundaries may cause."""
    targets: tuple[Hashable, ...] = ()
    """The boundaries that the mesh must name. Only networks leave others out."""
    nearest: float | None = None
    """The least distance from the origin to a start, for meshes that are graded toward it."""
    fineness: float = 1.0
    """A shape's edges are to be shorter than in its coarsest mesh by about this factor."""

    @property
    def is_coarsest(self) -> bool:
        return self.size is None and self.fineness == 1
