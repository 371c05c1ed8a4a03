"""Where a state on a boundary meets a target."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..mesh import simplex
from ..mesh.grading import vertex_masks
from ..mesh.mesh import entity_ids
from ..mesh.splitting import Subdivision
from ..physics.mesh_state import MeshState
from ..physics.supports import Pieces, Support
from ..util.arrays import Array, Groups


@dataclass(frozen=True, eq=False)
class Rims:
    """Ridges of the mesh, each as one side of a side on which a state lives."""

    sides: Support
    ridges: Array
    outcome: Array
    share: Array
    """Each one's part of its ridge, which several sides may border."""

    @staticmethod
    def of(state: MeshState, absorbing: bool) -> "Rims":
        """Those that capture the state at once, or else those with a finite reactivity."""
        mesh, support = state.mesh, state.support
        ids = entity_ids(mesh.cells, mesh.dim - 1)[:, simplex.side_ridges(mesh.dim)]
        kappa = state.reactivity[state.outcome]
        cells, sides = np.nonzero(np.isinf(kappa) if absorbing else (kappa > 0) & (kappa < np.inf))
        pairs = np.column_stack(
            [ids[cells, sides].ravel(), state.outcome[cells, sides].repeat(mesh.dim)]
        )
        pairs, own = np.unique(pairs, axis=0), ids[support.cells, support.sides].ravel()
        use, border = Groups(own, ids.max() + 1).members(pairs[:, 0])
        places, ridges = np.divmod(border, mesh.dim)
        return Rims(support.taken(places), ridges, pairs[use, 1] - 1, 1 / np.bincount(use)[use])

    def pieces(self, subdivision: Subdivision) -> Iterator[Pieces]:
        dim, masks = subdivision.mesh.dim, vertex_masks(subdivision)
        ridges = simplex.subsets(dim, dim - 1)[simplex.side_ridges(dim)]
        wanted = (2 ** ridges[self.sides.sides, self.ridges]).sum(1)
        for whole in self.sides.pieces(subdivision):
            for rim, vertices in enumerate(ridges[whole.side]):
                spanned = np.bitwise_or.reduce(masks[whole.cells][:, vertices], axis=1)
                if (inside := spanned == wanted[whole.places]).any():
                    yield whole.taken(inside)._replace(rim=rim)
