"""The paper's four systems solved by finite elements, called like their closed forms."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

import fem_resacc as fr
from fem_resacc.util.arrays import Array


@dataclass(frozen=True)
class FiniteElements:
    """Takes the place of `fr.exact` in a figure's script."""

    tol: float = 1e-6
    tol_3d: float = 1e-3

    def shell(self, inner: float, outer: float, start: ArrayLike, dim: int = 3) -> fr.FirstPassage:
        radii = np.asarray(start).tolist()
        key = tuple(radii) if np.ndim(start) else radii
        return _shell(inner, outer, key, dim, self.tol_3d if dim == 3 else self.tol)

    def wedge(self, angle: float, start: Array, radius: float | None = None) -> fr.FirstPassage:
        search = fr.Search(fr.wedge(angle, radius), ["lower", "upper"])
        arcs = [fr.OnSphere(r, weight=sine_weight(angle)) for r in np.atleast_1d(start)]
        return search.solve(arcs if np.ndim(start) else arcs[0], self.tol)

    def side_branch(self, l1: float, l2: float, l3: float, drift: float = 0) -> fr.FirstPassage:
        search = fr.Search(fr.side_branch(l1, l2, l3), ["target"], drift={"backbone": drift})
        return search.solve(fr.Node("source"), self.tol)

    def cayley_tree(self, z: int, start: ArrayLike, drift: float = 0) -> fr.FirstPassage:
        return fr.Search(fr.cayley_tree(z), ["root"], drift=drift).solve(start, self.tol)


def sine_weight(angle: float) -> Callable[[Array], Array]:
    """The wedge's start distribution, sin(πθ/Θ)."""
    return lambda x: np.sin(np.pi * (np.arctan2(x[1], x[0]) % (2 * np.pi)) / angle)


@cache
def _shell(inner: float, outer: float, start: ArrayLike, dim: int, tol: float) -> fr.FirstPassage:
    """Kept, because one solve serves every figure of that shell."""
    search = fr.Search(fr.shell(inner, outer, dim), ["inner", "outer"])
    return search.solve(np.multiply.outer(start, np.eye(dim)[0]), tol)
