"""The axis of a body of revolution, which is meshed as the half-plane (r, z) with r ≥ 0."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..util.arrays import Array


@dataclass(frozen=True, eq=False)
class Axis:
    """A line in space. The half-plane's z runs from `origin` along the unit vector `direction`."""

    origin: Array
    direction: Array

    @cached_property
    def basis(self) -> Array:
        """The unit vectors of r and of z in the one half-plane that stands for all."""
        across = np.eye(3)[np.abs(self.direction).argmin()]
        across = across - (across @ self.direction) * self.direction
        return np.array([across / np.linalg.norm(across), self.direction])

    def embed(self, points: Array) -> Array:
        """From (r, z), in the last axis, to space."""
        return self.origin + points @ self.basis

    def unembed(self, points: Array) -> Array:
        """From any points in space to their (r, z)."""
        offsets = points - self.origin
        z = offsets @ self.direction
        r = np.linalg.norm(offsets - z[..., None] * self.direction, axis=-1)
        return np.stack([r, z], axis=-1)
