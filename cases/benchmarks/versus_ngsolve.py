"""From geometry to means and Fano factors, beside NGSolve at equal true error.

The true error is the largest over starts, targets and γ, in J̃ (absolute), the means (relative to
their total) and the Fano factors (relative); with a single start, also in the mean time.
NGSolve's settings are the fastest on a grid that reach the error; `tune` repeats that search.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np

import fem_resacc as fr
from fem_resacc.util.arrays import Array

from . import ngsolve_peer as peer
from .measure import DATA, measure, row

DELAY = 0.1
RATES = np.geomspace(0.01, 10, 100)
HALF_ANGLE = 0.01
SPINE = DATA / "steps_spine_tets.mesh"
Numbers = dict[str, Array]


def shell_starts() -> Array:
    """1,000 points, uniform in the shell's volume."""
    generator = np.random.default_rng(0)
    directions, radii = generator.normal(size=(1000, 3)), np.cbrt(generator.uniform(1, 27, 1000))
    return directions * (radii / np.linalg.norm(directions, axis=1))[:, None]


def _numbers(passage: fr.FirstPassage, rates: Array) -> Numbers:
    stock = fr.accumulate(passage, rates, fr.Exponential(DELAY))
    numbers = {"flux": passage.flux(rates), "mean": stock.mean, "fano": stock.fano}
    return numbers | ({"mfpt": passage.mfpt} if stock.mean.shape[1] == 1 else {})


def _peer_numbers(answer: peer.Answer, rates: Array) -> Numbers:
    gamma = rates[:, None, None]
    mean = answer.splitting / (gamma * (answer.mfpt[:, None] + DELAY))
    cycle = answer.flux / (1 + gamma * DELAY)
    fano = 1 + cycle / (1 - cycle.sum(2, keepdims=True)) - mean
    return {"flux": answer.flux, "mean": mean, "fano": fano, "mfpt": answer.mfpt}


def _error(found: Numbers, true: Numbers, sample: Any = slice(None)) -> float:
    scales = true | {"flux": np.ones(1), "mean": true["mean"].sum(2, keepdims=True)}
    return max(
        float(
            (
                abs((found[key] if key == "mfpt" else found[key][sample]) - true[key]) / scales[key]
            ).max()
        )
        for key in true
    )


def our_shell(rates: Array, tol: float) -> Numbers:
    search = fr.Search(fr.shell(1, 3), ["inner", "outer"])
    return _numbers(search.solve(shell_starts(), tol), rates)


def our_disc(rates: Array, tol: float) -> Numbers:
    cell = fr.disk([0, 0], 1).with_patch("window", fr.disk([1, 0], 2 * np.sin(HALF_ANGLE / 2)))
    return _numbers(fr.Search(cell, ["window"]).solve([[0, 0]], tol), rates)


def our_spine(rates: Array, tol: float) -> Numbers:
    search = fr.Search(fr.read(SPINE).restrict("3"), ["2"])
    return _numbers(search.solve([fr.Uniform()], tol), rates)


def _true_shell(rates: Array) -> Numbers:
    return _numbers(fr.exact.shell(1, 3, np.linalg.norm(shell_starts(), axis=1)), rates)


def _overkill(solve: Callable, settings: tuple, rates: Array) -> Numbers:
    """Without a closed form, the truth is NGSolve's at far finer settings."""
    return _peer_numbers(measure(solve, rates, *settings, libraries=peer.LIBRARIES).result, rates)


@dataclass(frozen=True)
class Contest:
    title: str
    error: float
    rates: Array
    ours: Callable[[Array, float], Numbers]
    theirs: Callable[..., peer.Answer]
    settings: tuple
    grid: tuple
    truth: Callable[[Array], Numbers]
    checked: int
    """At how many values of γ, spread over the range, the truth is computed."""

    def _sample(self, count: int) -> Array:
        return np.unique(np.linspace(0, len(self.rates) - 1, count).astype(int))

    def run(self) -> None:
        print(self.title)
        true = self.truth(self.rates[sample := self._sample(self.checked)])
        theirs = measure(self.theirs, self.rates, *self.settings, libraries=peer.LIBRARIES)
        error = _error(_peer_numbers(theirs.result, self.rates), true, sample)
        row(f"NGSolve {self.settings}", theirs, error, f"{theirs.result.unknowns:,} unknowns")
        # NGSolve's settings were chosen knowing the answer. The later rows do the same for tol.
        for factor in 1, 3, 10:
            ours = measure(self.ours, self.rates, factor * self.error)
            error = _error(ours.result, true, sample)
            if factor > 1 and error > self.error:
                break
            ratio = f"{theirs.seconds / ours.seconds:.3g} × NGSolve's speed"
            row(f"fem_resacc, tol={factor * self.error:g}", ours, error, ratio)

    def tune(self) -> None:
        """Run each setting at the first and last γ, and count in the time of the others."""
        print(self.title)
        true = self.truth(rates := self.rates[self._sample(2)])
        for settings in product(*self.grid):
            run = measure(self.theirs, rates, *settings, libraries=peer.LIBRARIES)
            error = _error(_peer_numbers(run.result, rates), true)
            others = run.result.seconds_per_rate * (len(self.rates) - len(rates))
            run = run._replace(seconds=run.seconds + others)
            row(f"NGSolve {settings}", run, error, "reaches it" * (error <= self.error))


_shell, _disc = partial(peer.shell, shell_starts()), partial(peer.disc, HALF_ANGLE)
_spine = partial(peer.spine, SPINE)
CONTESTS = {
    "a": Contest(
        "a. 3D shell, 1,000 starts, 100 γ, 1e-4; settings (order, inner size, size, CG tol)",
        1e-4,
        RATES,
        our_shell,
        _shell,
        (7, 0.33, 2, 1e-8),
        ((6, 7, 8), (0.3, 0.33, 0.45), (1.1, 2), (0, 1e-8)),
        _true_shell,
        100,
    ),
    "b": Contest(
        "b. The same at γ = 1 alone",
        1e-4,
        np.ones(1),
        our_shell,
        _shell,
        (6, 0.35, 2, 1e-4),
        ((5, 6, 7), (0.3, 0.35, 0.45), (1.1, 2), (0, 1e-4)),
        _true_shell,
        1,
    ),
    "c": Contest(
        "c. Disc with an arc of half-angle 0.01, 100 γ, 1e-6; settings (order, layers, grading)",
        1e-6,
        RATES,
        our_disc,
        _disc,
        (6, 7, 0.3),
        ((5, 6, 7, 8), (6, 7), (0.3, 0.5, 0.9)),
        partial(_overkill, _disc, (14, 13, 0.3)),
        100,
    ),
    "d": Contest(
        "d. Dendritic spine, 100 γ, 1e-3; settings (order, refinements at the rim, CG tol)",
        1e-3,
        RATES,
        our_spine,
        _spine,
        (3, 0, 0),
        ((2, 3), (0, 1, 2), (0, 1e-7)),
        partial(_overkill, _spine, (4, 1, 1e-9)),
        2,
    ),
}
