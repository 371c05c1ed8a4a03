"""The discrete system, where meshes and networks meet the solvers."""

from dataclasses import dataclass

from scipy.sparse import csr_array

from ..util.arrays import Array
from ..util.ringing import Ringing
from .cell_matrix import CellMatrix


@dataclass(frozen=True, eq=False)
class System:
    """The transposed problem (K + sM) u = load, with one u for each outcome.

    u(x) is the Laplace transform of the flux into that outcome, for a start at x. On the fixed
    unknowns it is given by `fixed`.
    """

    stiffness: CellMatrix
    mass: CellMatrix
    load: csr_array
    """Axes (outcome, free unknown)."""
    fixed: csr_array
    """Axes (outcome, fixed unknown): 1 on the outcome's own facets, shared where targets touch."""
    fixed_mass: csr_array
    """Axes (outcome, free unknown): M applied to `fixed`."""
    reaction: Array
    """K applied to 1 on all unknowns, without rounding error: only reactions and resets count."""
    symmetric: bool
    symmetric_mass: bool
    """Whether M gives an inner product. It does unless rows were rescaled, or have no mass."""
    ringing: Ringing
    arc_stiffness: CellMatrix | None = None
    """On a self-similar cut, the matrix of ∫ (2D/R) u w."""
