"""Problems with states, in terms that belong to neither side."""

from typing import NamedTuple

import numpy as np

from .problems import BODY, MeshProblem, Part

DIFFUSIVITIES = (1.0, 0.3, 0.6, 0.15)
RATE = 4.0
"""The mean times are of order 1, so a search switches several times and neither limit would do."""
KINDS = ("balanced", "unbalanced", "immobile", "on a boundary")


class Scheme(NamedTuple):
    """States by number. Searches start in state 0, which diffuses in the bulk."""

    diffusivities: tuple[float, ...]
    rates: dict[tuple[int, int], float]
    on_wall: bool = False
    """Whether all other states live on the body's boundary."""
    tilt: float = 0.0
    """The rate from 0 to 1 is multiplied by 1 + tilt × x."""

    @property
    def shares(self) -> list[float] | None:
        """Those at equilibrium, relative to state 0, if the rates are in detailed balance."""
        if self.tilt or any(0 not in pair or pair[::-1] not in self.rates for pair in self.rates):
            return None
        others = range(1, len(self.diffusivities))
        return [1.0, *(self.rates[0, b] / self.rates[b, 0] for b in others)]


ONE_STATE = Scheme(DIFFUSIVITIES[:1], {})


def scheme(kind: str, count: int) -> Scheme:
    """A one-way cycle if unbalanced; otherwise each state exchanges with the first."""
    diffusivities = DIFFUSIVITIES[:count]
    if kind == "unbalanced":
        cycle = {(a, (a + 1) % count): RATE for a in range(count)}
        # Two states with constant rates are always in balance.
        return Scheme(diffusivities, cycle, tilt=0.5 if count == 2 else 0.0)
    rates = {(0, b): RATE for b in range(1, count)} | {(b, 0): RATE * b for b in range(1, count)}
    if kind == "immobile":
        diffusivities = (1.0, *[0.0] * (count - 1))
    return Scheme(diffusivities, rates, on_wall=kind == "on a boundary")


def _balls(*numbers: tuple[list[float], float]) -> tuple[Part, ...]:
    return tuple(
        Part("ball", f"target {k}", (np.array(centre, dtype=float), radius))
        for k, (centre, radius) in enumerate(numbers)
    )


def _cell(
    name: str, tol: float, start: list[float], holes: tuple, windows: tuple = ()
) -> MeshProblem:
    body = Part("ball", BODY, (np.zeros(len(start)), 1.0))
    return MeshProblem(name, tol, len(start), (body,), holes, windows, starts=np.array([start]))


TRAPS_2D = _cell(
    "traps2d", 1e-6, [-0.1, 0.1], _balls(([0.5, 0.1], 0.1), ([-0.4, 0.5], 0.05), ([0, -0.6], 0.07))
)
WINDOWS_2D = _cell("windows2d", 1e-4, [-0.1, 0.1], (), _balls(([1, 0], 0.2), ([-0.6, 0.8], 0.1)))
# No axis passes through both traps and the centre, so these are solved in space.
TRAPS_3D = _cell(
    "traps3d", 1e-3, [-0.1, 0.1, 0.4], _balls(([0.4, 0, 0], 0.25), ([-0.3, -0.4, 0], 0.2))
)
WINDOWS_3D = _cell(
    "windows3d", 1e-2, [-0.1, 0.1, 0.4], (), _balls(([1, 0, 0], 0.4), ([0, 1, 0], 0.3))
)
