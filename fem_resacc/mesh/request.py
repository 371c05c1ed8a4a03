"""What a solver asks of a domain."""

from collections.abc import Hashable
from dataclasses import dataclass

from .chords import Watched
from .mesh import Mesh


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
    watched: Watched | None = None
    """Starts for each of which the chords of a rim must meet `distortion` too."""
    flat_cuts: bool = False
    """Whether regions must be cut without bending cells: a file cannot hold a curved sliver."""

    @property
    def is_coarsest(self) -> bool:
        return self.size is None and self.fineness == 1

    @property
    def only_accuracy(self) -> "MeshRequest":
        """For the coarsest mesh that follows the geometry as closely."""
        return MeshRequest(distortion=self.distortion, watched=self.watched)

    def is_accurate(self, mesh: Mesh) -> bool:
        """Whether a mesh that was made for another request follows the geometry closely enough."""
        return mesh.distortion <= self.distortion and not self.watched
