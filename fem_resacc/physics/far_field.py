"""What a search is like far out in an infinite domain, and so where that can be cut off."""

from collections.abc import Sequence

import numpy as np

from ..domains.unbounded import FarField, Requirement, Truncation, Unbounded, start_distances
from ..starts import Start, Uniform
from ..util.arrays import Array
from ..util.budget import ErrorBudget
from ..util.errors import InputError
from .coefficients import Coefficient
from .far_states import averaged
from .statement import Physics, StatePhysics
from .values import as_matrices, unflattened

_RADII = 2.0 ** np.arange(0, 60.1, 0.25)
"""Functions are sampled at these multiples of the enclosure's radius; the last gives the limit."""
_LATEST_ONSET = 2.0**40
"""A potential that falls as 1/r is within 1e-12 of its limit here."""
_DIRECTIONS = 128
_ROUGHLY = 0.2
"""A drift or absorption that stays finite only sets a decay length, so may be this far off."""
_AT_THE_EDGE = 1e-6
"""A decay rate this near the rate of resetting and absorption is taken for the spectrum's edge."""
_HOW_FAST = {
    "drift": ", and if that is 0, faster than 1/r",
    "absorption": ", and if that is 0, faster than 1/r²",
    "switching": ", and if that is 0, faster than 1/r²",
}


def truncation_for(
    geometry: Unbounded,
    physics: Physics,
    starts: Sequence[Start],
    tol: float,
    rates: Array,
    moment: int,
    conditional: bool,
    growth: float = 0.0,
) -> Truncation:
    """A cut that serves these values of |s|, and moments up to this order.

    A reading that weighs late times by e^(`growth` t) needs a cut that is farther out.
    """
    for start in starts:
        if isinstance(start, Uniform) and start.name not in geometry.finite_parts:
            raise InputError(f"{start} would spread the start over an infinite part.")
    far = far_field(geometry, physics, tol)
    killing = physics.resetting + far.absorption
    if growth > 0 and growth >= killing * (1 - _AT_THE_EDGE):
        raise InputError(
            "In this infinite domain the decay rate is the edge of a continuous spectrum, which no "
            "finite part shows. Use fr.exact, or a finite domain."
        )
    rates = np.asarray(rates)
    rate, mortal = rates[rates > 0].min(initial=np.inf), killing > 0
    if mortal:
        rate, moment = killing - growth, 0
    farthest = start_distances(starts, geometry.enclosure[0] if geometry.enclosure else 0.0).max()
    targets = physics.states[0].reactivities
    need = Requirement(tol, rate, moment, conditional, far, farthest, starts, targets, mortal)
    cut = geometry.truncated(need)
    if mortal:
        return Truncation(
            cut.geometry, cut.face, cut.extent, error=cut.error, obstacle=cut.obstacle
        )
    return cut


def far_field(geometry: Unbounded, physics: Physics, tol: float = 1.0) -> FarField:
    """The limits of the coefficients; an `InputError` if they have none."""
    if geometry.enclosure is None:
        return _constant_far_field(geometry, physics)
    space = _OpenSpace(geometry, "function" in physics.features, ErrorBudget(tol).truncation)
    if physics.is_plain:
        return space.limits(physics.states[0])[0]
    states, drifts = zip(*map(space.limits, physics.states))
    rates = np.zeros((len(states), len(states)))
    for (source, to), rate in physics.switching.items():
        if not (physics.states[source].on or physics.states[to].on):
            diffusivity = max(state.diffusivity for state in states)
            rates[source, to], onset = space.limit("switching", space.sampled(rate), diffusivity)
            states = (states[0]._replace(onset=max(states[0].onset, onset)), *states[1:])
    return averaged(physics, states, np.array(drifts), rates, space.allowed)


class _OpenSpace:
    """Points on ever larger spheres around the bodies."""

    def __init__(self, geometry: Unbounded, has_functions: bool, allowed: float) -> None:
        assert geometry.enclosure
        centre, self._radius = geometry.enclosure
        self._region, self._dim, self.allowed = geometry.far_region, len(centre), allowed
        self._radii = self._radius * (_RADII if has_functions else _RADII[[0, -1]])
        directions = np.random.default_rng(0).normal(size=(_DIRECTIONS, self._dim))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        self._points = (centre + self._radii[:, None, None] * directions).reshape(-1, self._dim)

    def sampled(self, coefficient: Coefficient) -> Array:
        """With axes (radius, direction, component)."""
        return coefficient.at(self._region, self._points).reshape(len(self._radii), _DIRECTIONS, -1)

    def _onset(self, name: str, settled: Array) -> float:
        onset = self._radii[~settled].max(initial=0)
        if onset > _LATEST_ONSET * self._radius:
            raise InputError(
                f"In open space the {name} must tend to one constant far from the bodies, in every "
                f"direction{_HOW_FAST.get(name, '')}. If it confines the searcher, use a finite "
                "domain that is large enough, such as fr.ball(...) - body."
            )
        return float(onset)

    def limit(self, name: str, values: Array, diffusivity: float) -> tuple[float, float]:
        """The size that a drift or a rate tends to, and the radius from which it has."""
        # The Péclet or Damköhler number of all that lies beyond each radius.
        sizes, power = np.linalg.norm(values, axis=2).max(1), 1 if name == "drift" else 2
        negligible = sizes * self._radii**power <= self.allowed * diffusivity
        if negligible[-1]:
            return 0.0, self._onset(name, negligible)
        return float(sizes[-1]), self._onset(name, _spread(values) <= _ROUGHLY * sizes[-1])

    def limits(self, state: StatePhysics) -> tuple[FarField, Array]:
        """Those of one state, and its drift."""
        if state.on:
            return FarField(0.0, 0.0, 0.0), np.zeros(self._dim)
        diffusivity, drift = self.sampled(state.diffusivity), self.sampled(state.drift)
        none = np.zeros((len(self._radii), 1, 1))
        absorption = sum(map(self.sampled, state.absorption.values()), none)
        least, *_, most = np.linalg.eigvalsh(
            unflattened(as_matrices(diffusivity[-1, 0], self._dim**2))
        )
        onsets = [
            self._onset("diffusivity", _spread(diffusivity) <= self.allowed * least),
            self._onset("potential", _spread(self.sampled(state.potential)) <= self.allowed),
        ]
        speed, onset_of_drift = self.limit("drift", drift, least)
        rate, onset_of_rate = self.limit("absorption", absorption, least)
        onset = max(*onsets, onset_of_drift, onset_of_rate)
        far = FarField(most, speed, rate, most / least if least else 1.0, onset)
        return far, drift[-1, 0] * (speed > 0)


def _spread(values: Array) -> Array:
    """At each radius, the largest distance from the limit."""
    return np.linalg.norm(values - values[-1, 0], axis=2).max(1)


def _constant_far_field(geometry: Unbounded, physics: Physics) -> FarField:
    for each in physics.coefficients():
        by_edge = any(isinstance(key, tuple) for key in each.pieces)
        if by_edge or each.has_functions or each.has_constant_matrices:
            raise InputError(
                f"On an infinite domain {each.name} must be a constant, or given by region. "
                "For more, give the wedge a radius or the tree a number of generations."
            )

    def value(coefficient: Coefficient) -> float:
        found = coefficient.at(geometry.far_region, np.zeros((1, geometry.dim)))[0]
        return float(found[0] if len(found) == 1 else np.linalg.norm(found))

    (state,) = physics.states
    absorption = sum(map(value, state.absorption.values()))
    return FarField(value(state.diffusivity), value(state.drift), absorption)
