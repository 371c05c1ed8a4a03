"""The states that a searcher switches between."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from .util.arrays import Array
from .util.meaning import Meaning

Function: TypeAlias = Callable[[Array], ArrayLike]
"""Of many points at once, with axes (coordinate, point)."""
# Mappings are invariant in their keys: with Hashable, one keyed by str would be refused.
CoefficientLike: TypeAlias = ArrayLike | Function | Mapping[Any, ArrayLike | Function]
"""A constant or a function, everywhere or by region."""
ReactivityLike: TypeAlias = float | Function | Mapping[Any, float | Function]
"""For all targets, or by target."""
SwitchingLike: TypeAlias = Mapping[Any, CoefficientLike]
"""Rates by pairs of states."""
StateLike: TypeAlias = Hashable | Mapping[Any, float]
"""The name of a state, or the probabilities of several."""


@dataclass(frozen=True)
class State:
    """One state of a searcher, for the `states` of a `Search`.

    What it leaves out comes from the `Search`. Mappings by target or by wall override those of the
    `Search` key by key.

    Parameters
    ----------
    diffusivity
        As in `Search`, or 0. Then the searcher stands still, and no boundary captures it; or with a
        drift it runs, which it can on intervals and networks only.
    drift
        As in `Search`. 0 stands for none in any dimension.
    potential, reactivity, absorption, permeability
        As in `Search`.
    on
        One or several boundaries on which the state lives. It then inherits nothing, so it stands
        still unless it is given a diffusivity. A target that borders them captures it at the rim.
        Its coefficients may be given by boundary.

    Examples
    --------
    A searcher that is bound for two thirds of its time takes three times as long:

    >>> import fem_resacc as fr
    >>> states = {"free": fr.State(), "bound": fr.State(diffusivity=0)}
    >>> rates = {("free", "bound"): 10.0, ("bound", "free"): 5.0}
    >>> search = fr.Search(fr.shell(0, 1, dim=1), ["inner"], states=states, switching=rates)
    >>> print(search.solve(1.0).mfpt.round(3))
    1.5
    """

    diffusivity: CoefficientLike | None = None
    drift: CoefficientLike | None = None
    potential: CoefficientLike | None = None
    reactivity: ReactivityLike | None = None
    absorption: Mapping[Any, CoefficientLike] | None = None
    permeability: Mapping[tuple[str, str], float | Function] | None = None
    on: Hashable | Iterable[Hashable] | None = None

    def __meaning__(self) -> Meaning:
        return Meaning.of_record(self, *(each.name for each in fields(self)))
