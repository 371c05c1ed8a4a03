"""A disc of sectors whose diffusivities differ, which is singular where they meet.

Averaged over the angle with the weight D, the equation is that of a uniform disc.
"""

from functools import partial
from itertools import pairwise

import numpy as np

import fem_resacc as fr
from fem_resacc.util.arrays import Array

from ..drawing import Dice, Frame, Setting
from ..oracles.truth import Steady


def sectors(dice: Dice) -> Setting:
    frame, count, contrast = Frame(dice, 2), dice.pick(3, 4, 4, 6), dice.scale(1.5, 300)
    angles = (
        2 * np.pi * (np.arange(count + 1) + np.r_[0, dice.rng.uniform(-0.2, 0.2, count - 1), 0])
    )
    angles /= count
    diffusivity = np.array([contrast ** (k % 2) * dice.scale(0.7, 1.4) for k in range(count)])
    names = [f"sector {k}" for k in range(count)]

    def sector_at(x: Array) -> Array:
        angle = np.angle([1, 1j] @ frame.local(x)) % (2 * np.pi)
        return np.searchsorted(angles[1:-1], angle)

    def in_sector(k: int, x: Array) -> Array:
        return np.equal(sector_at(x), k)

    def domain() -> fr.Domain:
        disc = frame.sphere([0, 0], 1, names[0])
        for name, (low, high) in list(zip(names, pairwise(angles)))[1:]:
            fan = np.linspace(low, high, 3)
            corners = np.vstack([[0, 0], 2 * np.column_stack([np.cos(fan), np.sin(fan)])])
            disc |= frame.sphere([0, 0], 1, name) & fr.polygon(frame.place(corners), name)
        whole: fr.Domain = disc
        for k in range(count):
            whole = whole.with_boundary(f"arc {k}", partial(in_sector, k))
        return whole

    radius = dice.pick(0, dice.scale(0.01, 0.8))
    start: Array | fr.OnSphere = frame.origin
    if radius:
        start = fr.OnSphere(
            radius * frame.length, frame.origin, lambda x: diffusivity[sector_at(x)]
        )
    weights = diffusivity * np.diff(angles)
    mfpt = (1 - radius**2) * np.pi / (2 * weights.sum())
    physics = {
        "targets": [f"arc {k}" for k in range(count)],
        "diffusivity": dict(zip(names, diffusivity * frame.diffusivity)),
    }
    truth = Steady(weights[None] / weights.sum(), np.array([mfpt]))
    name = f"{count} sectors of contrast {contrast:.3g}, start at r = {radius:.2g}"
    return Setting(name, domain, physics, [start], truth, frame, 2, tightest=1e-4)
