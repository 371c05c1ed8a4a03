"""What both sides must deliver, and how far apart two answers are."""

from typing import NamedTuple, TypeAlias

import numpy as np

from .problems import Array

Numbers: TypeAlias = dict[str, Array]
"""Splitting (start, target), mfpt (start), and flux, mean and fano (γ, start, target)."""

RATES = {1: np.ones(1), 100: np.geomspace(0.01, 10, 100)}
"""γT, by the number of γ. T is the true mean time, averaged over the starts."""
CHECKED = np.array([0.01, 1, 10])
"""The γT at which the truth is known."""
SAMPLED = RATES[100][[0, 25, 50, 66, 99]]
"""The γT at which NGSolve is timed, in place of all 100. They include those that are checked."""
DELAY = 0.1
"""The mean of the exponential delay, over T."""


class Answer(NamedTuple):
    numbers: Numbers
    scaled_rates: Array
    """γT."""
    unknowns: int
    steps: int = 0
    warning: str = ""
    rate_seconds: float = 0.0
    """What the peer spends on each γ."""
    untimed_seconds: float = 0.0
    """What it spent on making up for the γ that were left out."""


def statistics(splitting: Array, mfpt: Array, flux: Array, rates: Array, delay: float) -> Numbers:
    """The renewal formulas, apart from the package's."""
    gamma = rates[:, None, None]
    mean = splitting / (gamma * (mfpt[:, None] + delay))
    cycle = flux / (1 + gamma * delay)
    fano = 1 + cycle / (1 - cycle.sum(2, keepdims=True)) - mean
    return {"splitting": splitting, "mfpt": mfpt, "flux": flux, "mean": mean, "fano": fano}


def errors(found: Answer, true: Answer, only: Array = CHECKED) -> dict[str, float]:
    """Each quantity's largest error on the scale of `tol`, at the γT that all three share."""
    rates = found.scaled_rates[:, None]
    wanted = np.isclose(rates, only).any(1, keepdims=True)
    own_rows, true_rows = np.nonzero(np.isclose(rates, true.scaled_rates) & wanted)
    largest = {}
    for name, expected in true.numbers.items():
        value = found.numbers[name]
        if expected.ndim == 3:
            value, expected = value[own_rows], expected[true_rows]
        total = expected.sum(-1, keepdims=True)
        scale = {"splitting": 1, "flux": 1, "mean": total}.get(name, expected)
        largest[name] = float(np.nan_to_num(abs((value - expected) / scale), nan=np.inf).max())
    return largest


def error(found: Answer, true: Answer, only: Array = CHECKED) -> float:
    return max(errors(found, true, only).values())
