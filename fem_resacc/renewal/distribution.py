"""The steady-state distribution of one target's count.

The textbook sum over binomial moments amplifies rounding by e^(2·mean), so it is not used. The
count just before each delivery is a Markov chain that rises by at most one, and the balance across
the cut between j and j + 1 gives its law q from the top down, in positive terms only:

    q_j F̃((j + 1)γ) = Σ_{i > j} q_i P(i + 1 packets decay to j or fewer between two deliveries),

where F̃ is the transform of the time between deliveries. By Parseval's theorem that probability is
the integral of (1 − F̃(s))/s · Π_{l = j+1}^{i+1} lγ/(lγ − s) around the poles lγ. On a circle that
nearly touches the imaginary axis no factor is large, so errors in F̃ are not amplified. Deliveries
and decays cross each level equally often, which gives P(n) = mean · q_{n−1} / n.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import gammaln

from ..laplace.law import Law
from ..util.arrays import Array
from ..util.errors import InputError
from .cycle import mean_cycle
from .delays import Delay, delay_transforms

MOST_PACKETS = 5_000
"""The largest count that one searcher may reach with a probability that matters."""
MOST_IN_TOTAL = 20_000
"""The largest mean over all searchers."""

_NEGLIGIBLE = 1e-15
_TINY = 1e-200


def distribution(
    law: Law, delays: Sequence[Delay], target: int, rate: float
) -> tuple[Array, Array]:
    """One searcher's P(n) with axes (start, n), and for each start how far it fails its checks."""

    def between_deliveries(x: Array, together: bool) -> tuple[Array, Array]:
        """F̃ and (1 − F̃)/x at s = xγ."""
        flux, tail = (each[:, fed] for each in law.transforms(x * rate, together)[:2])
        wait, wait_tail, _ = delay_transforms(delays, x * rate)
        running = rate * (tail + flux * wait_tail).sum(-1)
        hit = (flux * wait)[..., target]
        total = hit + x[:, None] * running
        return hit / total, running / total

    def renewals(x: Array, stay: Array, gap: Array) -> Array:
        return np.maximum(stay.real / (x[:, None] * gap.real), _TINY)

    splitting, period = mean_cycle(law, delays)
    means = splitting[:, target] / period[:, 0] / rate
    fed = means > 0
    if not fed.any():
        return np.ones((len(means), 1)), np.zeros(len(means))
    mean, top = means[fed], 0
    while True:
        if top == MOST_PACKETS or mean.max() > MOST_PACKETS:
            raise too_many(mean.max())
        least = mean.max() + 8 * np.sqrt(mean.max()) + 8
        top = min(int(max(least, 1.4 * top)), MOST_PACKETS)
        levels = np.arange(1.0, top + 1)
        if _tail_bound(renewals(levels, *between_deliveries(levels, False))) < _NEGLIGIBLE:
            break

    nodes, weights = _contour(top)
    stay, gap = between_deliveries(np.concatenate([levels, nodes]), True)
    seen, clipped = _before_delivery(stay[:top].real, nodes, weights[:, None] * gap[top:])
    occupied = mean * seen / levels[:, None]
    empty = 1 - occupied.sum(0)

    # The first two factorial moments of q are known, and were not used above.
    first, second = renewals(levels[:2], stay[:2], gap[:2])
    misses = [
        abs((levels - 1) @ seen - first) / (1 + first),
        abs((levels - 1) * (levels - 2) @ seen / 2 - first * second) / (1 + first * second),
        clipped,
        -empty,
    ]
    probabilities, miss = np.zeros((len(means), top + 1)), np.zeros(len(means))
    probabilities[:, 0] = 1
    probabilities[fed], miss[fed] = np.vstack([empty.clip(min=0), occupied]).T, np.max(misses, 0)
    return probabilities, miss


def too_many(mean: float) -> InputError:
    return InputError(
        f"pmf covers counts up to {MOST_PACKETS:,} per searcher and means up to {MOST_IN_TOTAL:,} "
        f"over all searchers, but this distribution, of mean {mean:.4g}, reaches further. "
        "Use .mean and .variance, or a faster degradation."
    )


def _tail_bound(renewals: Array) -> float:
    """Markov's bound on q's mass from len(renewals) up, by the best binomial moment."""
    top = len(renewals)
    r = np.arange(1, top + 1)
    choices = gammaln(top + 1) - gammaln(r + 1) - gammaln(top - r + 1)
    bounds = np.cumsum(np.log(renewals), axis=0) - choices[:, None]
    return float(np.exp(min(bounds.min(0).max(), 0.0)))


def _contour(top: int) -> tuple[Array, Array]:
    """A rule for ∮ dx/2πi clockwise around 1 … top, as the real part of a sum over its upper half.

    The circle runs from x = ½ to 4·top. A Möbius map makes it concentric with the imaginary axis,
    and the trapezoidal rule there converges as e^(−nodes/centre) for every law.
    """
    centre = np.sqrt(2 * top)
    count = int(20 * centre)
    w = (centre - 0.5) / (centre + 0.5) * np.exp(1j * np.pi * (np.arange(count) + 0.5) / count)
    return centre * (1 + w) / (1 - w), -2 * centre * w / (1 - w) ** 2 / count


def _before_delivery(stay: Array, nodes: Array, weights: Array) -> tuple[Array, Array]:
    """q with axes (count, start), and the share of it that came out negative."""
    top, starts = stay.shape
    seen, clipped = np.zeros((top, starts)), np.zeros(starts)
    seen[-1] = 1
    falling = np.zeros(weights.shape, dtype=complex)
    for j in range(top - 2, -1, -1):
        falling += seen[j + 1] * ((j + 2) / (j + 2 - nodes))[:, None]
        falling *= ((j + 1) / (j + 1 - nodes))[:, None]
        value = np.einsum("ns,ns->s", weights, falling).real / np.maximum(stay[j], _TINY)
        seen[j], clipped = value.clip(min=0), clipped - value.clip(max=0)
        if value.max() > 1e30:
            scale = 1 / np.maximum(value, 1)
            for each in seen[j:], falling, clipped:
                each *= scale
    total = seen.sum(0)
    return seen / total, clipped / total


def sum_of_copies(probabilities: Array, copies: int) -> Array:
    """The distribution of a sum of independent counts, by repeated squaring."""

    def add(first: Array, second: Array) -> Array:
        both = np.convolve(first, second)
        both = both[: np.flatnonzero(both > 1e-30)[-1] + 1]
        return np.where(both > 1e-100, both, 0.0) / both.sum()

    total = probabilities
    for bit in bin(copies)[3:]:
        total = add(total, total)
        if bit == "1":
            total = add(total, probabilities)
    return total
