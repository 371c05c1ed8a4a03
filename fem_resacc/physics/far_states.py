"""What a searcher with states is like far out in open space: much like one without."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import eigvals, null_space
from scipy.sparse.csgraph import connected_components, shortest_path

from ..domains.unbounded import FarField
from ..util.arrays import Array
from ..util.errors import InputError
from .statement import Physics

_ROUNDING = 1e-13
"""Relative to the fastest rate or speed, what counts as none."""


def averaged(
    physics: Physics, states: Sequence[FarField], drifts: Array, rates: Array, allowed: float
) -> FarField:
    """From each state's limits and drift, and the rates between them, with axes (from, to).

    `allowed` is the error that the cut may cause.
    """
    kept = _free_states(physics, states, rates)
    onset = max(state.onset for state in states)
    diffusivities = np.array([state.diffusivity for state in states])
    if not len(kept):
        return FarField(diffusivities.max() or 1.0, 0.0, max(rates.max(), 1.0), onset=onset)
    losses = np.array([state.absorption for state in states]) + np.delete(rates, kept, 1).sum(1)
    among = rates[np.ix_(kept, kept)]
    generator = np.diag(among.sum(1) + losses[kept]) - among
    decays = np.linalg.eigvals(generator).real
    lasting = decays <= _ROUNDING * np.abs(generator).max()
    # Runs in changing directions spread the searcher as diffusion does (Taylor, 1953).
    spread = np.linalg.norm(np.ptp(drifts[kept], axis=0)) ** 2 / decays[~lasting].min(
        initial=np.inf
    )
    diffusivity = diffusivities[kept].max() + spread
    squares = eigvals(generator, np.diag(diffusivities[kept]))
    squares = squares[np.isfinite(squares)]
    # The states' fields differ by modes that fade over these lengths.
    fading = np.sqrt(squares[np.argsort(abs(squares))][lasting.sum() :]).real
    reach = max(
        1 / fading[fading > 0].min(initial=np.inf),
        np.sqrt(spread / decays[~lasting].min(initial=np.inf)),
    )
    anisotropy = max(state.anisotropy for state in states) * diffusivity / diffusivities[kept].max()
    far = FarField(diffusivity, 0.0, 0.0, anisotropy, max(onset, -reach * np.log(allowed)))
    far = far._replace(shares=tuple(diffusivities / diffusivities[kept].max()))
    if not lasting.any():
        return far._replace(
            speed=np.linalg.norm(drifts[kept], axis=1).max(), absorption=decays.min()
        )
    return far._replace(speed=_mean_speed(generator, drifts[kept]))


def _free_states(physics: Physics, states: Sequence[FarField], rates: Array) -> Array:
    """The bulk states from which a searcher that is far away may yet be captured."""
    anywhere = np.zeros(rates.shape)
    for pair in physics.switching:
        anywhere[pair] = 1
    hopeful = np.isfinite(shortest_path(anywhere))[
        :, [s.captures or not physics.targets for s in physics.states]
    ].any(1)
    moving = [k for k, state in enumerate(states) if state.diffusivity > 0 and hopeful[k]]
    return np.flatnonzero(np.isfinite(shortest_path(1.0 * (rates > 0)))[:, moving].any(1))


def _mean_speed(generator: Array, drifts: Array) -> float:
    """The least among the sets of states that the searcher never leaves."""
    count, part = connected_components(generator < 0, connection="strong")
    speeds = []
    for own in (np.flatnonzero(part == number) for number in range(count)):
        block = generator[np.ix_(own, own)]
        if block.sum(1).max() <= _ROUNDING * abs(block).max():
            shares = null_space(block.T, _ROUNDING * len(own))[:, 0]
            speeds.append(float(np.linalg.norm(shares @ drifts[own] / shares.sum())))
    drifting = np.array(speeds) > _ROUNDING * abs(drifts).max()
    if drifting.any() and not drifting.all():
        raise InputError(
            "In open space, states that do not switch into one another far from the bodies must "
            "all drift, or none. Search for each apart, or use a finite domain."
        )
    return min(speeds) if drifting.any() else 0.0
