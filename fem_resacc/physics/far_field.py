"""What a search is like far out in an infinite domain, and so where that can be cut off."""

from collections.abc import Sequence

import numpy as np

from ..domains.unbounded import FarField, Requirement, Truncation, Unbounded, start_distances
from ..starts import Start, Uniform
from ..util.arrays import Array
from ..util.budget import ErrorBudget
from ..util.errors import InputError
from .coefficients import Coefficient
from .statement import Physics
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
    targets = physics.reactivities
    need = Requirement(tol, rate, moment, conditional, far, farthest, starts, targets, mortal)
    cut = geometry.truncated(need)
    if mortal:
        return Truncation(
            cut.geometry, cut.face, cut.extent, error=cut.error, obstacle=cut.obstacle
        )
    return cut


def far_field(geometry: Unbounded, physics: Physics, tol: float = 1.0) -> FarField:
    """The limits of the coefficients; an `InputError` if they have none."""
    if (enclosure := geometry.enclosure) is None:
        return _constant_far_field(geometry, physics)
    centre, radius = enclosure
    dim = len(centre)
    radii = radius * (_RADII if "function" in physics.features else _RADII[[0, -1]])
    directions = np.random.default_rng(0).normal(size=(_DIRECTIONS, dim))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    points = (centre + radii[:, None, None] * directions).reshape(-1, dim)

    def sampled(coefficient: Coefficient) -> Array:
        return coefficient.at(geometry.far_region, points).reshape(len(radii), _DIRECTIONS, -1)

    def spread(values: Array) -> Array:
        return np.linalg.norm(values - values[-1, 0], axis=2).max(1)

    diffusivity, drift = sampled(physics.diffusivity), sampled(physics.drift)
    absorption = sum(map(sampled, physics.absorption.values()), np.zeros((len(radii), 1, 1)))
    principal = np.linalg.eigvalsh(unflattened(as_matrices(diffusivity[-1, 0], dim**2)))
    allowed = ErrorBudget(tol).truncation
    settled = {
        "diffusivity": spread(diffusivity) <= allowed * principal[0],
        "potential": spread(sampled(physics.potential)) <= allowed,
    }
    limits = {}
    for name, values, power in ("drift", drift, 1), ("absorption", absorption, 2):
        # The Péclet or Damköhler number of all that lies beyond each radius.
        sizes = np.linalg.norm(values, axis=2).max(1)
        negligible = sizes * radii**power <= allowed * principal[0]
        limits[name] = 0.0 if negligible[-1] else float(sizes[-1])
        settled[name] = negligible if negligible[-1] else spread(values) <= _ROUGHLY * limits[name]
    onset = 0.0
    for name, within in settled.items():
        onset = max(onset, radii[~within].max(initial=0))
        if onset > _LATEST_ONSET * radius:
            raise InputError(
                f"In open space the {name} must tend to one constant far from the bodies, in every "
                f"direction{_HOW_FAST.get(name, '')}. If it confines the searcher, use a finite "
                "domain that is large enough, such as fr.ball(...) - body."
            )
    anisotropy = principal[-1] / principal[0]
    return FarField(principal[-1], limits["drift"], limits["absorption"], anisotropy, onset)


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

    absorption = sum(map(value, physics.absorption.values()))
    return FarField(value(physics.diffusivity), value(physics.drift), absorption)
