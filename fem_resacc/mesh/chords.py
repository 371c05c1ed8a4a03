"""The chords that stand for a curved rim, and what they cost a start beside them.

By Hadamard's variational formula, moving a target's rim by δ(s) changes the time from a start by
the share ∫ δ ds / (2π r²), where r is the distance between the two. On a membrane it is twice that.
"""

from typing import NamedTuple

import numpy as np

from ..util.arrays import Array, batches

_PEAK = 1.5
"""A parabolic segment is this much higher in the middle than on average."""


class Watched(NamedTuple):
    """Starts near which a rim must be followed more closely than its area asks."""

    points: tuple[tuple[float, ...], ...]
    blur: float
    """A start that is nearer than this to a rim feels it no more than at this distance."""


class Chords(NamedTuple):
    """Strips of a surface that lie on the wrong side of a rim, in the user's coordinates."""

    ends: Array
    """With axes (chord, end, coordinate)."""
    widths: Array
    """How far each strip reaches from the straight line between its ends."""
    areas: Array

    @property
    def lengths(self) -> Array:
        return np.asarray(np.linalg.norm(self.ends[:, 1] - self.ends[:, 0], axis=1))

    def taken(self, rows: Array) -> "Chords":
        return Chords(*(part[rows] for part in self))

    def after(self, earlier: "Chords | None") -> "Chords":
        return Chords(*map(np.concatenate, zip(earlier, self))) if earlier else self

    def costs(self, points: Array, blur: float, on_membrane: bool) -> Array:
        """The relative error from each chord for a start at each point: (point, chord)."""
        along, offsets = self.ends[:, 1] - self.ends[:, 0], points[:, None] - self.ends[:, 0]
        feet = (np.vecdot(offsets, along) / self.lengths**2).clip(0, 1)
        distances = np.linalg.norm(offsets - feet[..., None] * along, axis=2) - self.widths
        distances = distances.clip(min=blur)
        # This has both limits: area / r² from afar, and π δ / r beside the middle of a long chord.
        squares = distances * (distances + self.lengths / (_PEAK * np.pi))
        areas = self.areas / (np.pi if on_membrane else 2 * np.pi)
        return np.asarray(areas / np.maximum(squares, areas))

    def errors(self, points: Array, blur: float, on_membrane: bool) -> Array:
        """The sum of `costs` for each point."""
        parts = batches(len(points), self.ends.size)
        sums = (self.costs(points[part], blur, on_membrane).sum(1) for part in parts)
        return np.concatenate([[], *sums])
