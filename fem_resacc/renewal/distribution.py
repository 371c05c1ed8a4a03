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

from typing import Protocol

import numpy as np
from scipy.special import gammaln

from ..util.arrays import Array
from ..util.errors import InputError
from .chains import stationary
from .cycle import Cycles
from .delays import delay_transforms
from .rounds import Rules, without_formula

MOST_PACKETS = 5_000
"""The largest count that one searcher may reach with a probability that matters."""
MOST_IN_TOTAL = 20_000
"""The largest mean over all searchers."""
MOST_WITH_CARGO = 2_000
"""The largest count with cargo, whose chain takes the cube of that."""

_NEGLIGIBLE = 1e-15
_TINY = 1e-200
_CARGO_SPREADS, _CARGO_TAIL = 10, 1e-11
"""The chain of cargo first reaches so many standard deviations up, and then until so little is at
its top. Rounding leaves about a hundredth of that."""


class _Again(Protocol):
    def __call__(self, x: Array, together: bool = False, /) -> Array: ...


def distribution(cycles: Cycles, rules: Rules, target: int, rate: float) -> tuple[Array, Array]:
    """One searcher's P(n) with axes (start, n), and for each start how far it fails its checks."""
    means = cycles.rate[:, target] / rate
    if not (fed := means > 0).any():
        return np.ones((len(means), 1)), np.zeros(len(means))

    def renewals(x: Array, together: bool = False) -> Array:
        """h_kk(xγ), with axes (x, start)."""
        waits = delay_transforms(list(rules.delays.values()), x * rate)
        return cycles.read(
            lambda each: each.again(False)[:, fed, target], x * rate, waits, together
        )

    if rules.cargo is None:
        capacity = np.inf if rules.capacity is None else rules.capacity[target]
        occupied, misses = _of_single_packets(renewals, means[fed], capacity)
    else:
        occupied, misses = _of_cargo(renewals, means[fed], rules)
    empty = 1 - occupied.sum(0)
    probabilities, miss = np.zeros((len(means), len(occupied) + 1)), np.zeros(len(means))
    probabilities[:, 0] = 1
    probabilities[fed] = np.vstack([empty.clip(min=0), occupied]).T
    miss[fed] = np.max([*misses, -empty], axis=0)
    return probabilities, miss


def _top(renewals: _Again, mean: Array, capacity: float) -> int:
    """A count that single packets hardly ever find in the target; or else its capacity."""
    top = 0
    while top < capacity:
        if top == MOST_PACKETS or min(mean.max(), capacity) > MOST_PACKETS:
            raise too_many(min(mean.max(), capacity))
        least = mean.max() + 8 * np.sqrt(mean.max()) + 8
        top = int(min(max(least, 1.4 * top), MOST_PACKETS, capacity))
        if _tail_bound(renewals(np.arange(1.0, top + 1)).clip(min=_TINY)) < _NEGLIGIBLE:
            break
    return top


def _between_deliveries(renewals: _Again, top: int) -> tuple[Array, Array, Array]:
    """h_kk at the levels up to `top`; and a contour's nodes, and its weights times (1 − F̃)/x."""
    nodes, weights = _contour(top)
    found = renewals(np.concatenate([np.arange(1.0, top + 1), nodes]), True)
    return found[:top].real.clip(min=_TINY), nodes, (weights / nodes)[:, None] / (1 + found[top:])


def _of_single_packets(renewals: _Again, mean: Array, capacity: float) -> tuple[Array, list[Array]]:
    """P(n) for n from 1, with axes (n, start); and by how much it fails each check."""
    top = _top(renewals, mean, capacity)
    fills = top == capacity
    again, nodes, weights = _between_deliveries(renewals, top + fills)
    seen, clipped = _before_delivery(again / (1 + again), nodes, weights, fills)
    found = np.arange(len(seen))
    # A delivery leaves one packet more, unless the target is full. Decay then thins the first two
    # factorial moments by known factors, which were not used above.
    left = np.minimum(found + 1, capacity)
    misses = []
    for before, after, h in (
        (found, left, again[0]),
        (found * (found - 1), left * (left - 1), again[1]),
    ):
        imbalance = before @ seen - h / (1 + h) * (after @ seen)
        misses.append(abs(imbalance) * (1 + h.clip(max=capacity)) / (1 + after @ seen))
    return mean * seen[:top] / (1.0 + found[:top, None]), [*misses, clipped]


def _of_cargo(renewals: _Again, mean: Array, rules: Rules) -> tuple[Array, list[Array]]:
    """The same where a delivery brings several packets, so that the chain is solved whole."""
    assert rules.cargo is not None
    (size, pairs), first = rules.cargo_moments, renewals(np.ones(1))[0]
    second_moment = size * mean * (1 + pairs / (2 * size) + size * first)
    spread = np.sqrt(second_moment - (size * mean) ** 2)
    top = int((size * mean + _CARGO_SPREADS * spread).max() + 2 * rules.cargo.max())
    chances = np.bincount(rules.cargo) / len(rules.cargo)
    while True:
        if top > MOST_WITH_CARGO:
            raise without_formula(f"the distribution of cargo beyond {MOST_WITH_CARGO:,} packets")
        _, nodes, weights = _between_deliveries(renewals, top)
        seen = np.array([_before_cargo(chances, nodes, each, top) for each in weights.T]).T
        # Deliveries and decays cross each level equally often.
        crossing = np.apply_along_axis(np.convolve, 0, seen, np.cumsum(chances[::-1])[-2::-1])
        counts = np.arange(1.0, len(crossing) + 1)
        occupied = mean * crossing / counts[:, None]
        if seen[top - len(chances) :].sum(0).max() < _CARGO_TAIL:
            return occupied, [abs(counts**2 @ occupied - second_moment) / (1 + second_moment)]
        top = top + top // 2 if top == MOST_WITH_CARGO else min(top + top // 2, MOST_WITH_CARGO)


def _before_cargo(chances: Array, nodes: Array, weights: Array, top: int) -> Array:
    """The law of the count that a delivery finds, from 0 to `top`."""
    at_most, products = np.ones((top + 1, top + 2)), np.ones((top, len(nodes)), dtype=complex)
    at_most[:, 0] = 0
    for held in range(1, top + 1):
        products[:held] *= held / (held - nodes)
        at_most[held, 1 : held + 1] = (products[:held] @ weights).real
    decay, found = np.diff(at_most), np.arange(top + 1)
    sizes = np.flatnonzero(chances)
    return stationary(
        sum((chances[c] * decay[np.minimum(found + c, top)] for c in sizes), 0 * decay)
    )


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


def _before_delivery(stay: Array, nodes: Array, weights: Array, fills: bool) -> tuple[Array, Array]:
    """q with axes (count, start), and the share of it that came out negative.

    If the target `fills`, a delivery adds nothing to the last count.
    """
    top, starts = stay.shape
    seen, clipped = np.zeros((top, starts)), np.zeros(starts)
    seen[-1] = 1
    falling = np.zeros(weights.shape, dtype=complex)
    for j in range(top - 2, -1, -1):
        added = 1.0 if fills and j == top - 2 else ((j + 2) / (j + 2 - nodes))[:, None]
        falling += seen[j + 1] * added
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
