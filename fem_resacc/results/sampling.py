"""Random searches from one start, by inverting each target's tabulated curve of captures.

Between two times a curve is the cubic in log t with the law's values and slopes. Its derivative is
a mixture of three beta densities, weighted by the steps between its Bézier points. So one uniform
number picks a target, a panel and a density, and no cubic has to be solved.
"""

from typing import NamedTuple

import numpy as np

from ..util.arrays import Array, batches
from .tails import Tail

_LEAST_POWER = 1e-9
"""A curve that is flatter than this at its first time is an atom at t = 0."""
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def bezier_steps(rise: Array, first_slope: Array, last_slope: Array) -> Array:
    """The three steps, on a new first axis, of a cubic over a panel of unit width.

    The slopes are cut down where a step would be negative.
    """
    first, last = first_slope.clip(min=0) / 3, last_slope.clip(min=0) / 3
    kept = np.minimum(rise.clip(min=0), first + last) / np.maximum(first + last, 1e-300)
    return np.array([kept * first, rise - kept * (first + last), kept * last])


def _falling(curves: Array) -> Array:
    """Curves that never rise along the first axis: midway between those just above and below."""
    return (np.minimum.accumulate(curves) + np.maximum.accumulate(curves[::-1])[::-1]) / 2


class Sampler(NamedTuple):
    """The joint law of time and target, in pieces.

    Each target has one before the first time, three for each panel, and one for the tail.
    """

    times: Array
    cumulative: Array
    """The running total of the pieces' probabilities, target after target."""
    powers: Array
    """For each target, the power of t as which its captures grow up to the first time."""
    tail: Tail
    may_escape: bool
    has_mean: bool
    """Whether the searches that end in a capture have a finite mean time."""

    @staticmethod
    def of(
        times: Array,
        splitting: Array,
        later: Array,
        slope: Array,
        tail: Tail,
        *,
        may_escape: bool,
        has_mean: bool,
    ) -> "Sampler":
        """From the probability of capture after each time, and t × the density: (time, target)."""
        splitting = splitting.clip(min=0)
        later, widths = _falling(later).clip(0, splitting), np.diff(np.log(times))[:, None]
        steps = bezier_steps(later[:-1] - later[1:], widths * slope[:-1], widths * slope[1:])
        inner = steps.T.reshape(len(splitting), 3 * len(widths)).clip(min=0)
        earlier = splitting - later[0]
        cumulative = np.cumsum(np.column_stack([earlier, inner, later[-1]]))
        if not may_escape:
            cumulative /= cumulative[-1]
        powers = np.divide(slope[0], earlier, out=np.zeros(len(earlier)), where=earlier > 0)
        return Sampler(times, cumulative, powers.clip(min=_LEAST_POWER), tail, may_escape, has_mean)

    @property
    def mean(self) -> float:
        """E[T; captured], of the times that are drawn."""
        pieces = np.diff(self.cumulative, prepend=0).reshape(len(self.powers), -1)
        x = (_NODES + 1) / 2
        densities = 3 * np.array([(1 - x) ** 2, 2 * x * (1 - x), x**2]) * _WEIGHTS / 2
        t = self.times[:-1, None] * (self.times[1:] / self.times[:-1])[:, None] ** x
        early = self.times[0] * pieces[:, 0] @ (self.powers / (1 + self.powers))
        late = pieces[:, -1].sum() * self.tail.mean if pieces[:, -1].any() else 0.0
        return float(early + pieces[:, 1:-1].sum(0) @ (t @ densities.T).ravel() + late)

    def draw(self, count: int, random: np.random.Generator) -> tuple[Array, Array]:
        """The times and targets of independent searches; inf and −1 for an escape."""
        times, targets = np.zeros(count), np.zeros(count, dtype=np.int64)
        for part in batches(count, 1):
            times[part], targets[part] = self._draw_batch(part.stop - part.start, random)
        return times, targets

    def _draw_batch(self, count: int, random: np.random.Generator) -> tuple[Array, Array]:
        pieces = 3 * len(self.times) - 1
        chosen = np.searchsorted(self.cumulative, random.random(count), "right")
        targets, piece = np.divmod(chosen, pieces)
        captured = chosen < len(self.cumulative)
        early, late = captured & (piece == 0), captured & (piece == pieces - 1)
        inside = captured & ~early & ~late
        times = np.full(count, np.inf)
        times[early] = self.times[0] * random.random(early.sum()) ** (
            1 / self.powers[targets[early]]
        )
        panel, step = np.divmod(piece[inside] - 1, 3)
        low, high = self.times[panel], self.times[panel + 1]
        times[inside] = low * (high / low) ** random.beta(1 + step, 3 - step)
        times[late] = self.tail.draw(int(late.sum()), random)
        return times, np.where(captured, targets, -1)


def at_once(splitting: Array, may_escape: bool) -> Sampler:
    """For a start that is captured at t = 0, or never."""
    nothing = np.zeros((1, len(splitting)))
    tail = Tail.through(np.array([1.0, 2.0]), np.zeros(2), np.zeros(2), has_mean=True)
    return Sampler.of(
        np.ones(1), splitting, nothing, nothing, tail, may_escape=may_escape, has_mean=True
    )._replace(times=np.zeros(1))
