"""The probability of being in some edges and states, by exact edges.

A sink there, far too weak to change the search, captures in proportion to that probability.
"""

from dataclasses import replace

import numpy as np

from ..fem.starts.placing import Starts
from ..laplace.goal import Estimate
from ..laplace.inversion import invert
from ..physics.coefficients import MeshCoefficient
from ..physics.outcomes import Kind, Outcome
from ..physics.selection import Selection
from ..physics.supports import Sinks, Support
from ..util.arrays import Array
from ..util.errors import warn_accuracy
from .contour import contours
from .law import CONTOUR_GAIN, LINE_NOISE
from .source import FRONT_SHARE, fronts_in_the_way, has_exact_edges, law_of_outcomes

_WEAK = 1e-20
"""The sink's rate times the latest time."""


@np.errstate(all="ignore")
def exact_presence(starts: Starts, selection: Selection, t: Array, tol: float) -> Estimate | None:
    """With axes (t, start), for t > 0. None if there are no exact edges, or they miss `tol`."""
    problem, rate = starts.problem, _WEAK / t.max()
    if not has_exact_edges(starts):
        return None
    cells = np.flatnonzero(selection.sides(problem.mesh)[:, 0])
    constant, ones = MeshCoefficient.constant, np.ones(len(cells), dtype=int)
    sinks = Sinks(Support(cells), constant(rate * ones), len(problem.outcomes) * ones)
    states = list(problem.states)
    for number in selection.states:
        own = states[number].absorption
        states[number] = replace(states[number], absorption=own.joined(sinks) if own else sinks)
    outcomes = (*problem.outcomes, Outcome("seen", Kind.ESCAPE))
    law = law_of_outcomes(replace(problem, states=tuple(states), outcomes=outcomes), starts, tol)

    def transform(s: Array) -> Array:
        flux = law.flux(s)
        again = flux[..., problem.outcome_of(Kind.RESTART)] if problem.physics.resetting else 0
        return flux[..., -1] / rate / (1 - again)

    has_fronts = law.spectrum.front_frequency > 0
    if law.spectrum.suits_contours and not problem.physics.resetting:
        values = np.empty((len(t), len(starts.errors)))
        for members, s, weights in contours(t):
            values[members] = (weights @ transform(s)).real
        errors = np.full(len(t), CONTOUR_GAIN * law.rounding)
    else:
        enough = FRONT_SHARE * tol * has_fronts
        frequencies = law.spectrum.frequencies(t)
        values, errors = invert(
            lambda s, _: transform(s), t, law.damping, frequencies, enough, has_fronts=has_fronts
        )
        errors = errors + enough + max(LINE_NOISE, law.rounding)
    if not errors.max() <= tol:
        if not has_fronts:
            return None
        reason = f"the time course at t = {t[errors.argmax()]:g} is too sharp to invert"
        warn_accuracy(fronts_in_the_way(tol, "the presence", reason))
    return values, np.broadcast_to(errors[:, None], values.shape)
