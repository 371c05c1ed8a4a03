"""What solvers may know of a discretisation, beyond its matrices."""

from typing import Protocol

from scipy.sparse import csr_array

from ..util.arrays import Array
from .cell_matrix import CellMatrix
from .partition import CellGraph


class Structure(Protocol):
    graph: CellGraph
    hosts: Array
    """For each local matrix, the cell of `graph` that it lies in or beside."""
    cells: int
    """How many of the local matrices, which come first, are whole cells."""
    inner: int
    """How many of a cell's unknowns, which come last, it shares with no other.

    The local matrices that are not whole cells are zero there. Only 2D solvers ask.
    """
    has_coarse_space: bool
    """Whether the rest can be asked for, without which a solver cannot iterate."""

    @property
    def linear(self) -> csr_array:
        """The piecewise linear functions, as columns."""

    @property
    def thin(self) -> Array:
        """The unknowns of flat cells, on which point smoothing fails."""

    def on_linear(self, matrix: CellMatrix) -> CellMatrix:
        """The matrix between the columns of `linear`."""
