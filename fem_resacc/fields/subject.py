"""What a map shows, as the sampler and the refiner see it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..adaptive.level import Level
from ..fem.blocks import Block
from ..fem.space import Space
from ..laplace.law import Floor
from ..mesh.locating import descend
from ..util.arrays import Array, batches
from .carrier import Carrier, Lifted, Sites
from .policy import MAPS
from .singular import Singular


class Located(NamedTuple):
    """Points of a mesh, found in the cells that all orders of one layout share."""

    lifted: Lifted
    cells: Array
    local: Array

    @staticmethod
    def of(lifted: Lifted, space: Space) -> "Located":
        return Located(lifted, *descend(space.cells, lifted.cells, lifted.local))

    def taken(self, rows: Array | slice) -> "Located":
        lifted = Lifted(*(each[rows] for each in self.lifted))
        return Located(lifted, self.cells[rows], self.local[rows])

    def interpolation(self, block: Block) -> csr_array:
        """From the unknowns to a block's values here."""
        return block.interpolation(self.cells, self.local)


class Solved(ABC):
    """A subject on one level. It keeps no matrices, so that a `Field` can keep it."""

    space: Space
    floor: Floor
    total: float = np.nan
    """For a density, its integral over the whole domain."""

    @abstractmethod
    def _values(self, at: Located) -> Array: ...

    def values(self, at: Located) -> Array:
        """At each site; the sides of a facet add up."""
        parts = batches(len(at.cells), self.space.stencils.dofs.shape[1], 300_000)
        found = np.concatenate([self._values(at.taken(part)) for part in parts])
        return np.bincount(at.lifted.rows, found)

    @abstractmethod
    def cell_errors(self, level: Level, coarser: "Solved", at: Located, weights: Array) -> Array:
        """Each cell's share of the error in a weighted sum of the values at these points."""


@dataclass(eq=False)
class Subject(ABC):
    carrier: Carrier
    singular: Singular
    shown: Array
    """Which of the carrier's items a picture shows: in open space, those near the bodies."""
    may_jump: bool
    """Whether the two sides of a facet can differ."""
    has_poles: bool = False
    """Whether it grows without bound toward some targets."""
    is_density: bool = False
    """A density is judged against itself and its mean; any other map against its largest value."""

    @abstractmethod
    def solved(self, level: Level) -> Solved: ...

    def distances(self, sites: Sites) -> Array:
        return self.singular.distances(*self.carrier.in_mesh(sites))

    def tolerances(self, distances: Array, tol: float) -> Array:
        """The relative error allowed at these distances from a singular place."""
        if not self.is_density:
            return np.full(len(distances), tol)
        beside = distances < MAPS.beside_singularity[self.carrier.mesh.dim]
        allowed = np.where(beside, max(tol, MAPS.rough), tol)
        return np.where(distances < self.singular.gap, np.inf, allowed)


class MapFunction(NamedTuple):
    """A subject's values at any sites, on the highest order and on the one below it."""

    subject: Subject
    fine: Solved
    coarse: Solved

    def _located(self, sites: Sites) -> Located:
        return Located.of(self.subject.carrier.lifted(sites), self.fine.space)

    def __call__(self, sites: Sites) -> Array:
        return self.fine.values(self._located(sites)) if len(sites.items) else np.zeros(0)

    def with_errors(self, sites: Sites) -> tuple[Array, Array]:
        """The step between the orders stands for the error."""
        at = self._located(sites)
        values = self.fine.values(at)
        with np.errstate(invalid="ignore"):
            return values, np.where(np.isinf(values), 0, np.abs(values - self.coarse.values(at)))
