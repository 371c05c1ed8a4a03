"""What is known of a circuit's modes, which decides how its time courses are inverted."""

from typing import NamedTuple

import numpy as np

from ..laplace.inversion import HIGHEST_FREQUENCY
from ..physics.problem import Problem
from ..util.arrays import Array, components
from ..util.ringing import FADED, Ringing
from .circuit import Circuit

_LARGEST_AMPLITUDE = 1e4
"""The sum along a contour errs by rounding times the modes' amplitudes. Where the cross-section
keeps growing, searchers arrive in a pulse, whose modes are huge and cancel."""
_HARMONICS = 2
"""A series that has passed so many of a regular train of fronts has seen it."""


class Spectrum(NamedTuple):
    is_real: bool
    log_amplitude: float
    """Of the modes, at most."""
    ringing: Ringing
    front_frequency: float = 0.0
    """If a state runs, how often its fronts may pass, as an angular frequency; or else 0."""
    front_decay: float = np.inf
    """The least rate at which a run ends."""

    @staticmethod
    def of(problem: Problem, circuit: Circuit) -> "Spectrum":
        diffusivity, speed, ends = circuit.diffusivity, abs(circuit.speed), circuit.ends
        is_real = not speed.any() and problem.balance.is_detailed
        # By Cauchy and Schwarz, no amplitude passes the root of the whole weight over an edge's.
        weights, shares = circuit.log_weights.ravel(), np.concatenate(problem.balance.log_shares)
        amplitude = (np.logaddexp.reduce(weights) - weights.min() + np.ptp(shares)) / 2
        # A drift alone makes modes oscillate only around a loop.
        count, rate = ends.max() + 1, 0.0
        if problem.switches or len(ends) >= count - components(count, *ends.T).max(initial=-1):
            rate = float((speed**2 / np.where(diffusivity > 0, diffusivity, np.inf)).max())
        spectrum = Spectrum(is_real, amplitude, Ringing(rate, problem.ringing.cycling))
        if not (runs := (diffusivity == 0) & (speed > 0)).any():
            return spectrum
        frequency = 2 * np.pi * _HARMONICS * speed[runs].max() / circuit.lengths.mean()
        ending = circuit.switching.sum(2)[runs].min() + problem.physics.resetting
        return spectrum._replace(front_frequency=frequency, front_decay=ending)

    @property
    def suits_contours(self) -> bool:
        return self.is_real and self.log_amplitude <= np.log(_LARGEST_AMPLITUDE)

    def frequencies(self, t: Array) -> Array:
        """Up to which the time course must be followed; for fronts, as far as that is possible."""
        fronts = np.minimum(self.front_frequency, HIGHEST_FREQUENCY / 2 / t) * (
            self.front_decay * t < FADED
        )
        return np.maximum(self.ringing.frequencies(t), fronts)
