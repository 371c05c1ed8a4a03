"""The physics of a search, apart from any domain or mesh."""

from collections.abc import Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from ..util.meaning import Meaning
from .coefficients import Coefficient


@dataclass(frozen=True)
class Physics:
    """A search without its domain."""

    reactivities: Mapping[Hashable, float]
    """For every boundary target, in order; inf where it absorbs, and 1 where it has a profile."""
    diffusivity: Coefficient
    drift: Coefficient
    potential: Coefficient
    resetting: float
    absorption: Mapping[Hashable, Coefficient] = field(default_factory=dict)
    """The rate of every volume target, in order."""
    permeability: Mapping[tuple[Hashable, Hashable], Coefficient] = field(default_factory=dict)
    """For each pair of regions with a wall between them."""
    reactivity_profiles: Mapping[Hashable, Coefficient] = field(default_factory=dict)
    """The reactivities that are functions of x."""

    def __meaning__(self) -> Meaning:
        return Meaning.of_record(self, "reactivities", "resetting")

    @property
    def targets(self) -> tuple[Hashable, ...]:
        return (*self.reactivities, *self.absorption)

    def coefficients(self) -> Iterator[Coefficient]:
        yield from (self.diffusivity, self.drift, self.potential)
        for each in self.absorption, self.permeability, self.reactivity_profiles:
            yield from each.values()

    def pinned(self) -> "Physics":
        """With its functions as they are now."""

        def pin(part: Any) -> Any:
            if isinstance(part, Mapping):
                return {key: pin(value) for key, value in part.items()}
            return part.pinned() if isinstance(part, Coefficient) else part

        return replace(self, **{part.name: pin(getattr(self, part.name)) for part in fields(self)})

    @property
    def names_regions(self) -> bool:
        by_region = any(key is not None for each in self.coefficients() for key in each.pieces)
        return by_region or bool(self.permeability)

    def surely_fits(self, regions: Collection[Hashable]) -> bool:
        """Whether no mesh could show a mistake in it, if these regions do not overlap."""
        known = {None, *regions}
        if self.permeability or "function" in self.features:
            return False
        if not all(each.pieces.keys() <= known for each in self.coefficients()):
            return False
        if any(None in each.pieces and len(each.pieces) > 1 for each in self.coefficients()):
            return False
        return None in self.diffusivity.pieces or len(self.diffusivity.pieces) == len(regions)

    @property
    def features(self) -> set[str]:
        """What it has beyond diffusion to absorbing targets.

        A method that models only some physics lists those, and refuses the rest; so it never
        ignores a feature that is added later.
        """
        present = {
            "drift": not self.drift.is_zero,
            "potential": not self.potential.is_zero,
            "resetting": self.resetting > 0,
            "reactivity": any(kappa < np.inf for kappa in self.reactivities.values()),
            "absorption": bool(self.absorption),
            "permeability": bool(self.permeability),
            "anisotropy": self.diffusivity.has_constant_matrices,
            "function": any(each.has_functions for each in self.coefficients()),
        }
        return {name for name, has in present.items() if has}
