"""Random searchers with states, before any frame."""

from dataclasses import dataclass, replace

import numpy as np

from fem_resacc.util.arrays import Array

from ..drawing import Dice
from ..oracles.modes import Medium
from ..oracles.webs import Site

SINKS = "sink", "bound sink", "lost"
"""The volume targets of every medium. The last stands for a state that is never left."""


@dataclass(frozen=True)
class Searcher:
    media: list[Medium]
    pace: float
    """The size of the switching rates."""
    balanced: bool
    site: Site | None = None

    @property
    def diffusivity(self) -> Array:
        return self.media[0].diffusivity

    @property
    def drifts(self) -> bool:
        return any(medium.drift.any() for medium in self.media)

    @property
    def runs(self) -> bool:
        return bool(self.media[0].drift[self.diffusivity == 0].any())

    @property
    def sinks(self) -> Array:
        """Which of `SINKS` are present."""
        bulk = sum(medium.absorption.sum(0) for medium in self.media)
        return np.greater(bulk + (self.site.absorption if self.site else 0), 0)

    def __str__(self) -> str:
        kinds = [
            ("drifting" if drift else "diffusing")
            if diffusivity
            else "running"
            if drift
            else "immobile"
            for diffusivity, drift in zip(self.diffusivity, self.media[0].drift)
        ]
        if self.site:
            kinds.append("sliding" if self.site.diffusivity else "bound")
        sinks = [name for name, present in zip(SINKS, self.sinks) if present]
        pace = f" at {self.pace:.0e}" * (len(kinds) > 1)
        return ", ".join(["/".join(kinds) + pace, *sinks])


def _switching(dice: Dice, count: int, balanced: bool) -> Array:
    """Every state leads to every other, some of them rarely."""
    rates = np.array([[dice.scale(0.3, 3) for _ in range(count)] for _ in range(count)])
    cycle, extra = np.roll(np.eye(count), 1, axis=1), dice.rng.random((count, count)) < 0.3
    rates *= np.logical_or(cycle, extra) * (1 - np.eye(count))
    if balanced:
        rates = (rates + rates.T) / 2 * [dice.scale(0.3, 3) for _ in range(count)]
    if dice.chance(0.2):
        rates[:, dice.rng.integers(count)] *= dice.scale(1e-4, 0.1)
    return rates


def _medium(dice: Dice, count: int, peclet: float, running: bool, switching: Array) -> Medium:
    alike = dice.chance(0.4)
    diffusivity = np.array([1.0 if alike else dice.scale(0.03, 10) for _ in range(count)])
    diffusivity[1:] *= [dice.chance(0.7) for _ in range(count - 1)]
    drift = diffusivity * [dice.between(-peclet, peclet) * dice.chance(0.7) for _ in range(count)]
    if running:
        # With both directions among them, no state needs to diffuse.
        sign, runners = dice.pick(-1, 1), dice.pick(1, 2, 2)
        for a in range(max(count - runners, 0), count):
            diffusivity[a], drift[a] = 0, sign * (-1) ** a * dice.scale(0.3, 10)
    return Medium(diffusivity, drift, np.zeros(count), switching, np.zeros((count, len(SINKS))))


def _varied(dice: Dice, medium: Medium, rates: bool) -> Medium:
    """Another region, in which each state is of the same kind."""
    factors = np.array([dice.scale(0.2, 5) for _ in medium.drift]) ** dice.chance(0.6)
    medium = medium._replace(diffusivity=medium.diffusivity * factors, drift=medium.drift * factors)
    if not rates:
        return medium
    still = (medium.diffusivity == 0) & (medium.drift == 0)
    switching = medium.switching.copy()
    switching[~still] *= [dice.scale(0.1, 10) * (not each or dice.chance(0.5)) for each in still]
    absorption = medium.absorption * [dice.scale(0.1, 10) * dice.chance(0.6), 1, 1]
    absorption[still] = medium.absorption[still]
    return medium._replace(switching=switching, absorption=absorption)


def searcher(
    dice: Dice,
    dim: int,
    regions: int = 1,
    peclet: float = 0.0,
    *,
    count: int = 0,
    sinks: bool = True,
    loss: bool = True,
) -> Searcher:
    """For a mesh of this dimension, with drifts up to a Péclet number."""
    count, widest = count or dice.pick(2, 2, 3, 4 if dim == 1 else 2), 1e6 if dim < 3 else 1e4
    pace = dice.scale(1 / widest, widest) if dice.chance(0.6) else dice.scale(0.1, 100)
    balanced, running = count < 3 or dice.chance(0.5), dim == 1 and dice.chance(0.3)
    switching = pace * _switching(dice, count, balanced)
    medium = _medium(dice, count, peclet * dice.pick(0, 0, 0.2, 1), running, switching)
    if sinks and dice.chance(0.3):
        medium.absorption[:, 0] = [dice.scale(0.03, 100) * dice.chance(0.6) for _ in range(count)]
    if sinks and loss and count < 4 and dice.chance(0.12):
        medium.absorption[dice.rng.integers(count), -1] = dice.scale(1e-3, 10)
    # Where a runner waits between two regions, the model does not say whose rates hold.
    rates = regions > 1 and not running and dice.chance(0.5)
    media = [medium] + [_varied(dice, medium, rates) for _ in range(regions - 1)]
    return Searcher(media, pace, balanced and not rates)


def with_site(dice: Dice, drawn: Searcher, node: int, slides: bool, absorbs: bool) -> Searcher:
    """With a state on a boundary, which exchanges with some of the states that diffuse."""
    rates = np.array(
        [[dice.scale(0.1, 10) * dice.chance(0.7) for _ in "ab"] for _ in drawn.diffusivity]
    )
    rates[0] = dice.scale(0.03, 30), dice.scale(0.3, 3)
    binding, release = rates.T * drawn.pace * (drawn.diffusivity > 0)
    absorption = np.array([0, dice.scale(0.03, 100) * absorbs, 0])
    site = Site(node, binding, release, absorption, dice.scale(0.01, 30) * slides)
    return replace(drawn, site=site, balanced=drawn.balanced and len(binding) == 1)


def reactivities(dice: Dice, drawn: Searcher) -> Array:
    """Of one target by state: alike, or a gate that is shut in some states."""
    if dice.chance(0.35):
        return np.full(len(drawn.diffusivity), dice.reactivity())
    values = np.array(
        [dice.reactivity() * 1.0 if dice.chance(0.5) else 0 for _ in drawn.diffusivity], float
    )
    mobile = np.flatnonzero((drawn.diffusivity > 0) | (drawn.media[0].drift != 0))
    values[dice.pick(*mobile)] = dice.reactivity()
    return values
