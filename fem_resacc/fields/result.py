"""A map as users get it."""

from __future__ import annotations

from dataclasses import dataclass, field
from math import factorial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..mesh import simplex
from ..meshing.exchange import grid_to_meshio
from ..util.arrays import Array, batches
from ..util.meaning import Meaning
from .sampled import Sampled

if TYPE_CHECKING:
    import meshio
    import xarray


class Drawing(NamedTuple):
    """What pictures and exports know of a map beyond its arrays."""

    ball: tuple[Array, float] | None = None
    """In open space, the centre and radius of what is shown."""
    sampled: Sampled | None = None
    """The solution, from which it can be read on other grids."""


@dataclass(frozen=True, eq=False, repr=False)
class Field:
    """One quantity at the points of a grid of straight cells. Made by `field`.

    Attributes
    ----------
    name : str
        The quantity, its target if it has one, and any state asked for: "mfpt (bound)".
    points : (n, dim) array
        Where the quantity jumps, as across a wall, each side has points of its own.
    cells : (m, 1 to 4) array
        The points of each segment, triangle or tetrahedron; of a landing map on a line or a
        network, the single points.
    values, error : (n,) array
        NaN where the quantity is undefined, such as the mean on a target when there is no delay.
        Where a density is singular, the value is a finite stand-in and the error is inf.
    t : float or None
        The time of a concentration.

    Examples
    --------
    >>> import fem_resacc as fr
    >>> passage = fr.Search(fr.shell(0, 2, dim=1), ["inner"]).solve(1.0)
    >>> times = fr.field(passage, "mfpt")
    >>> times.points[times.values.argmax()], float(times.values.max().round(6))
    (array([2.]), 2.0)
    """

    name: str
    points: Array
    cells: Array
    values: Array
    error: Array
    t: float | None = field(default=None, kw_only=True)
    _measures: Array | None = field(default=None, kw_only=True)
    """On a network, each cell's length times its cross-section."""
    _drawing: Drawing = field(default=Drawing(), kw_only=True)

    def __getstate__(self) -> dict[str, Any]:
        """The solution behind the values is large, and holds the user's functions."""
        return vars(self) | {"_drawing": Drawing(self._drawing.ball)}

    def __meaning__(self) -> Meaning:
        arrays = {"points": self.points, "cells": self.cells, "values": self.values}
        rest = {"error": self.error, "measures": self._measures, "ball": self._drawing.ball}
        return Meaning(
            "Field",
            {},
            {"name": self.name} | arrays | rest | ({} if self.t is None else {"t": self.t}),
        )

    @property
    def measures(self) -> Array:
        """Each cell's length, area or volume. On a network, length times cross-section."""
        if self._measures is not None:
            return self._measures
        result, dim = np.empty(len(self.cells)), self.cells.shape[1] - 1
        for part in batches(len(result), 12):
            corners = self.points[self.cells[part]]
            result[part] = simplex.measure(corners[:, 1:] - corners[:, :1]) / factorial(dim)
        return result

    def integral(self) -> float:
        """The integral over the cells, between whose points the values are taken as linear.

        Returns
        -------
        float
            For an occupancy the mean time, for a landing map the splitting probability, and for a
            concentration the survival probability.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> passage = fr.Search(fr.shell(0, 2, dim=1), ["inner"]).solve(1.0)
        >>> round(fr.field(passage, "occupancy").integral(), 3)
        1.5
        """
        return float(self.values[self.cells].mean(1) @ self.measures)

    def to_meshio(self) -> meshio.Mesh:
        """The grid as a `meshio.Mesh`.

        Returns
        -------
        meshio.Mesh
            With the point arrays "NAME" and "NAME error".

        Examples
        --------
        >>> import fem_resacc as fr
        >>> passage = fr.Search(fr.shell(0, 2, dim=1), ["inner"]).solve(1.0)
        >>> list(fr.field(passage, "mfpt").to_meshio().point_data)
        ['mfpt', 'mfpt error']
        """
        arrays = {self.name: self.values, f"{self.name} error": self.error}
        return grid_to_meshio(self.points, self.cells, arrays)

    def to_xarray(self) -> xarray.Dataset:
        """The map with labelled axes.

        Returns
        -------
        xarray.Dataset
            "value" and "error" along "point", which has the coordinates "x", "y" and "z" as far
            as they exist; and "cells" along "cell" and "corner". The attribute "name" is the map's.
            A concentration also has the coordinate "t".

        Examples
        --------
        >>> import fem_resacc as fr
        >>> passage = fr.Search(fr.shell(0, 2, dim=1), ["inner"]).solve(1.0)
        >>> table = fr.field(passage, "mfpt").to_xarray()
        >>> float(table["value"].where(table.x == 2).max().round(6))
        2.0
        """
        import xarray

        variables = {
            "value": ("point", self.values),
            "error": ("point", self.error),
            "cells": (("cell", "corner"), self.cells),
        }
        axes = {name: ("point", column) for name, column in zip("xyz", self.points.T)}
        time = {} if self.t is None else {"t": ((), self.t)}
        return xarray.Dataset(variables, {**axes, **time}, {"name": self.name})

    def __repr__(self) -> str:
        time = "" if self.t is None else f" for t = {self.t:g}"
        return f"<Field {self.name!r}{time} at {len(self.points):,} points>"


def drawing_of(result: Field) -> Drawing:
    return result._drawing  # noqa: SLF001
