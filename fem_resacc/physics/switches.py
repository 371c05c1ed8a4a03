"""The rates at which the searcher changes its state, on a mesh."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..mesh.mesh import Mesh
from ..util.arrays import Array
from ..util.errors import InputError
from .bounds import largest
from .coefficients import CellsOf, Coefficient, MeshCoefficient
from .mesh_state import MeshState, places_in
from .supports import Support


@dataclass(frozen=True, eq=False)
class Switch:
    """From the state numbered `source` to that numbered `to`."""

    mesh: Mesh
    source: int
    to: int
    support: Support
    """All cells; or if either state is on a boundary, its sides."""
    rate: MeshCoefficient
    share: Array
    """For each place, a factor on the rate: the sides of an inner facet share it."""

    @cached_property
    def fastest(self) -> Array:
        """The largest rate in each place."""
        return largest(self.mesh, self.support, self.rate) * self.share

    def restricted(self, mesh: Mesh, keep: Array) -> "Switch":
        places = keep[self.support.cells]
        support, rate = self.support.restricted(keep, places), self.rate.taken(places)
        return replace(self, mesh=mesh, support=support, rate=rate, share=self.share[places])


def bind_switch(
    states: Sequence[MeshState], pair: tuple[int, int], given: Coefficient, cells_of: CellsOf
) -> Switch:
    source, to = (states[number] for number in pair)
    mesh, support = source.mesh, (source if source.on_surface else to).support
    rate = given.on(mesh, places_in(mesh, support, cells_of), len(support.cells))
    share = np.ones(len(support.cells))
    if support.sides is not None:
        acts = rate.may_be_positive
        if to.on_surface:
            acts &= to.support.numbers(mesh)[support.cells, support.sides] >= 0
        if not acts.any():
            raise InputError(
                f"{given.name} acts nowhere, as the two states share no boundary where it is given."
            )
        facets = mesh.facet_ids[support.cells, support.sides]
        share = acts / np.bincount(facets, acts).clip(min=1)[facets]
    return Switch(mesh, *pair, support, rate, share)
