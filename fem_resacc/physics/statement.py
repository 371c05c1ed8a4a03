"""The physics of a search, apart from any domain or mesh."""

from collections.abc import Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from ..util.meaning import Meaning
from .coefficients import Coefficient


@dataclass(frozen=True)
class StatePhysics:
    """How a searcher moves and is captured in one state."""

    reactivities: Mapping[Hashable, float]
    """For every boundary target, in order; inf where it absorbs, and 1 where it has a profile."""
    diffusivity: Coefficient
    drift: Coefficient
    potential: Coefficient
    absorption: Mapping[Hashable, Coefficient]
    """The rate of every volume target, in order."""
    permeability: Mapping[tuple[Hashable, Hashable], Coefficient]
    """For each pair of regions with a wall between them."""
    reactivity_profiles: Mapping[Hashable, Coefficient]
    """The reactivities that are functions of x."""
    name: Hashable = None
    on: tuple[Hashable, ...] = ()
    """The boundaries on which it lives; none for a state in the bulk."""

    def __meaning__(self) -> Meaning:
        return Meaning.of_record(self, "reactivities", "name", "on")

    @property
    def diffuses(self) -> bool:
        return not self.diffusivity.is_zero

    @property
    def runs(self) -> bool:
        """Whether it has a drift and no diffusion."""
        return not self.diffuses and not self.drift.is_zero

    @property
    def is_immobile(self) -> bool:
        return not self.diffuses and self.drift.is_zero

    @property
    def captures(self) -> bool:
        """Whether any target may take the searcher in this state."""
        in_volume = not all(each.is_zero for each in self.absorption.values())
        return in_volume or any(self.reactivities.values())

    def coefficients(self) -> Iterator[Coefficient]:
        yield from (self.diffusivity, self.drift, self.potential)
        for each in self.absorption, self.permeability, self.reactivity_profiles:
            yield from each.values()


@dataclass(frozen=True)
class Physics:
    """A search without its domain."""

    states: tuple[StatePhysics, ...]
    resetting: float
    switching: Mapping[tuple[int, int], Coefficient] = field(default_factory=dict)
    """The rates from one state to another, by their numbers."""
    has_states: bool = False
    """Whether the user named states. Otherwise there is one, which diffuses in the bulk."""
    surfaces: tuple[Hashable, ...] = ()
    """The boundaries that the states and their rates name."""

    def __meaning__(self) -> Meaning:
        if self.has_states:
            return Meaning.of_record(self, "resetting")
        parts = self.states[0].__meaning__().parts
        given = {"reactivities": parts.pop("reactivities"), "resetting": self.resetting}
        del parts["name"], parts["on"]
        return Meaning("Physics", given, parts)

    @property
    def boundary_targets(self) -> tuple[Hashable, ...]:
        return tuple(self.states[0].reactivities)

    @property
    def targets(self) -> tuple[Hashable, ...]:
        return (*self.boundary_targets, *self.states[0].absorption)

    @property
    def boundaries(self) -> tuple[Hashable, ...]:
        """All that a mesh must name."""
        return tuple(dict.fromkeys((*self.boundary_targets, *self.surfaces)))

    @property
    def is_plain(self) -> bool:
        """Whether it has one state, which diffuses."""
        return len(self.states) == 1 and self.states[0].diffuses

    @property
    def runs(self) -> bool:
        return any(state.runs for state in self.states)

    def coefficients(self) -> Iterator[Coefficient]:
        for state in self.states:
            yield from state.coefficients()
        yield from self.switching.values()

    def pinned(self) -> "Physics":
        """With its functions as they are now."""
        return replace(
            self, states=tuple(map(_pinned, self.states)), switching=_pinned(self.switching)
        )

    @property
    def names_regions(self) -> bool:
        by_region = any(key is not None for each in self.coefficients() for key in each.pieces)
        return by_region or any(state.permeability for state in self.states)

    def surely_fits(self, regions: Collection[Hashable]) -> bool:
        """Whether no mesh could show a mistake in it, if these regions do not overlap."""
        known = {None, *regions}
        if self.surfaces or self.features & {"permeability", "function"}:
            return False
        if not all(each.pieces.keys() <= known for each in self.coefficients()):
            return False
        if any(None in each.pieces and len(each.pieces) > 1 for each in self.coefficients()):
            return False
        given = [state.diffusivity.pieces for state in self.states]
        return all(None in pieces or len(pieces) == len(regions) for pieces in given)

    @property
    def features(self) -> set[str]:
        """What it has beyond diffusion to absorbing targets.

        A method that models only some physics lists those, and refuses the rest; so it never
        ignores a feature that is added later.
        """
        states = self.states
        present = {
            "drift": not all(state.drift.is_zero for state in states),
            "potential": not all(state.potential.is_zero for state in states),
            "resetting": self.resetting > 0,
            "reactivity": any(k < np.inf for state in states for k in state.reactivities.values()),
            "absorption": bool(states[0].absorption),
            "permeability": any(state.permeability for state in states),
            "anisotropy": any(state.diffusivity.has_constant_matrices for state in states),
            "function": any(each.has_functions for each in self.coefficients()),
            "states": not self.is_plain,
            "states on a boundary": any(state.on for state in states),
        }
        return {name for name, has in present.items() if has}


def _pinned(part: Any) -> Any:
    if isinstance(part, StatePhysics):
        return replace(
            part, **{each.name: _pinned(getattr(part, each.name)) for each in fields(part)}
        )
    if isinstance(part, Mapping):
        return {key: _pinned(value) for key, value in part.items()}
    return part.pinned() if isinstance(part, Coefficient) else part
