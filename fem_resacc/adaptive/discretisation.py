"""A mesh with its orders. It is a value, which holds no coefficient, start or matrix."""

from dataclasses import dataclass, replace

from ..mesh.mesh import Mesh
from .layout import Layout

ORDERS = 3
"""How many orders are solved on a mesh: two differences tell how fast the error falls."""


@dataclass(frozen=True)
class Discretisation:
    """A `Refiner` binds it to any task whose problem is stated on its `mesh`."""

    layout: Layout
    order: int
    """The highest that is solved."""

    @property
    def mesh(self) -> Mesh:
        """The one that its cells subdivide."""
        return self.layout.base.mesh

    @property
    def orders(self) -> range:
        """From the highest down."""
        return range(self.order, max(self.order - ORDERS, 0), -1)

    @property
    def unknowns(self) -> int:
        return self.layout.topology.unknowns(self.order)

    def at_order(self, order: int) -> "Discretisation":
        return replace(self, order=order)

    def with_layout(self, layout: Layout) -> "Discretisation":
        return replace(self, layout=layout)

    def moved(self, mesh: Mesh) -> "Discretisation":
        """With its shape: `mesh` has the cells of ours, and other points."""
        return self.with_layout(replace(self.layout, base=self.layout.base.on(mesh)))
