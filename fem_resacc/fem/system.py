"""The discrete system, where meshes and networks meet the solvers."""

from dataclasses import dataclass

from scipy.sparse import csr_array

from ..arrays import Array


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """What an iterative solver needs to know of the space."""

    linear: csr_array
    """The piecewise linear functions, as columns."""
    thin: Array
    """The unknowns of flat cells, on which point smoothing fails."""


@dataclass(frozen=True, eq=False)
class System:
    """The transposed problem (K + sM) u = load − s M_fixed fixed, one u for each outcome.

    u(x) is the Laplace transform of the flux into that outcome, for a start at x.
    """

    stiffness: csr_array
    mass: csr_array
    load: Array
    """Axes (outcome, free unknown). The outcomes' loads add up to K 1."""
    fixed: csr_array
    """Axes (outcome, fixed unknown): 1 on the outcome's own facets, shared where targets touch."""
    fixed_mass: csr_array
    """The block of the mass matrix with free rows and fixed columns."""
    symmetric: bool
    arc_stiffness: csr_array | None = None
    """On a self-similar cut, the matrix of ∫ (2D/R) u w."""
