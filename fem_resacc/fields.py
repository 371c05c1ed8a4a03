"""Results as maps over all starting positions."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .adaptive.everywhere import Everywhere
from .adaptive.source import Solution
from .domains.unbounded import Unbounded
from .meshing.exchange import grid_to_meshio
from .passage import FirstPassage
from .quantities import QUANTITIES
from .readings import splitting_goal
from .renewal.accumulation import Accumulation, accumulate
from .util import checks
from .util.arrays import Array
from .util.errors import InputError

if TYPE_CHECKING:
    import meshio


@dataclass(frozen=True, eq=False, repr=False)
class Field:
    """One quantity as a function of the start, on a grid of straight cells. Made by `field`.

    Attributes
    ----------
    name : str
        The quantity, and its target if it has one.
    points : (n, dim) array
    cells : (m, 2 to 4) array
        The points of each segment, triangle or tetrahedron.
    values, error : (n,) array
        NaN where the quantity is undefined, such as the mean on a target when there is no delay.
    """

    name: str
    points: Array
    cells: Array
    values: Array
    error: Array

    def to_meshio(self) -> "meshio.Mesh":
        """The grid as a `meshio.Mesh`, with the point arrays "NAME" and "NAME error"."""
        arrays = {self.name: self.values, f"{self.name} error": self.error}
        return grid_to_meshio(self.points, self.cells, arrays)

    def __repr__(self) -> str:
        return f"<Field {self.name!r} at {len(self.points):,} points>"


def field(
    result: FirstPassage | Accumulation, quantity: str, target: Hashable | None = None
) -> Field:
    """Map a quantity over all starts, from the solution behind `result`.

    Parameters
    ----------
    result
        From `Search.solve`, or from `accumulate` with a single degradation rate.
    quantity
        "splitting", "mfpt" or "conditional_mfpt"; of an accumulation also "mean", "fano" or "rate".
    target
        Needed if there are several, except for "mfpt".

    Notes
    -----
    The solution is refined if needed, until it meets `tol` relative to the map's largest value at
    points spread through the domain. Next to a singular corner `error` can be larger.
    """
    stock = result if isinstance(result, Accumulation) else None
    passage = stock._passage if stock else result
    if not isinstance(passage, FirstPassage) or not isinstance(passage._source, Solution):
        raise InputError(
            "A field needs the result of Search.solve, or an accumulation of it. "
            "A closed form has no mesh to map on."
        )
    if isinstance(passage._source.domain, Unbounded):
        raise InputError("A field needs a finite domain: give it a radius or generations.")
    known = [name for name, each in QUANTITIES.items() if each.mapped]
    if quantity not in known:
        raise checks.unknown_name("quantity", quantity, known)
    if QUANTITIES[quantity].owner == "passage":
        stock = None
    elif not stock:
        raise InputError(f"To map {quantity!r}, pass the result of accumulate(passage, ...).")
    column = (_column(passage.targets, target),) if QUANTITIES[quantity].per_target else ()
    if stock and stock._degradation.size != 1:
        raise InputError("A field needs one degradation rate; call accumulate with a number.")
    instant = stock is not None and any(delay.mean == 0 for delay in stock._delay.values())
    source = Everywhere(passage._source.refiner(splitting_goal()), skip_targets=instant)
    everywhere: FirstPassage | Accumulation = FirstPassage(passage.targets, source, False)
    if stock and isinstance(everywhere, FirstPassage):
        rate = stock._degradation.item()
        everywhere = accumulate(everywhere, rate, stock._delay, stock._searchers)
    parts = [getattr(each, quantity)[:, *column] for each in (everywhere, everywhere.error)]
    points = source.grid.points
    values, error = (np.r_[part, np.full(len(points) - len(part), np.nan)] for part in parts)
    name = " ".join([quantity, *(str(passage.targets[k]) for k in column)])
    return Field(name, points, source.grid.cells, values, error)


def _column(targets: tuple[Hashable, ...], target: Hashable | None) -> int:
    if target is None and len(targets) > 1:
        raise InputError(f"Say which target to map: {checks.listing(targets)}.")
    if target is not None and target not in targets:
        raise checks.unknown_name("target", target, targets)
    return 0 if target is None else targets.index(target)
