"""Which mesher and which assembler a search goes through."""

from typing import NamedTuple

from ..domains.geometry import Geometry
from ..fem.assembly import KERNELS, SCIKIT_FEM
from ..mesh.mesh import Mesh
from ..mesh.splitting import Subdivision
from ..meshing.canonical import divided_lines, has_pygmsh
from .options import Options
from .policy import POLICY


class Route(NamedTuple):
    assembler: str
    divides_by_gmsh: bool
    """Whether Gmsh divides the edges of a mesh of one dimension."""
    exact_edges_first: bool
    """Whether a network is solved without elements, as far as that is possible."""
    exact_edges_last: bool
    """Whether it is where the elements fail, as against a drift of over 30 kT."""

    @staticmethod
    def of(geometry: Geometry, options: Options) -> "Route":
        """For the geometry that is meshed, which may be a half-plane."""
        assembler = options.assembler
        if assembler == "auto":
            assembler = SCIKIT_FEM if geometry.is_canonical and geometry.dim < 3 else KERNELS
        by_gmsh = geometry.dim == 1 and assembler == SCIKIT_FEM and has_pygmsh()
        exact = not (options.order or options.mesh_size or options.assembler == SCIKIT_FEM)
        return Route(assembler, by_gmsh, exact and assembler == KERNELS, exact)

    def first_cells(self, mesh: Mesh, size: float | None) -> Subdivision:
        """A mesh of one dimension has a cell for each edge, which is divided here."""
        if mesh.dim > 1:
            return Subdivision.of(mesh)
        size = size or mesh.volumes.sum() / POLICY.first_intervals
        if self.divides_by_gmsh:
            return divided_lines(mesh, size)
        return Subdivision.of(mesh).finer_than(size)
