"""Capture in the open plane and in open space."""

from dataclasses import replace

import numpy as np
from scipy.special import kve

import fem_resacc as fr
from fem_resacc.util.arrays import Array

from ..drawing import Dice, Frame, Setting
from ..oracles.truth import Steady, Truth


def sphere(dice: Dice, dim: int, symmetry: bool = True) -> Setting:
    frame, reactivity = Frame(dice, dim), dice.reactivity()
    r = 1 + np.array([dice.scale(1e-3 if symmetry else 0.2, 10) for _ in range(dice.count())])
    decay = dice.scale(0.01, 3) * dice.chance(0.2)
    resetting = dice.scale(0.03, 10) / r.max() ** 2 * dice.chance(0.35)

    def transforms(s: Array) -> Array:
        k, order = np.sqrt(s + decay)[:, None], dim / 2 - 1
        flux = r**-order * kve(order, k * r) * np.exp(k * (1 - r))
        flux /= kve(order, k) + k * kve(order + 1, k) / reactivity
        tail = (1 - flux) / k**2
        return np.stack([flux, decay * tail, tail] if decay else [flux, tail], axis=-1)

    truth = Truth(transforms).with_resetting(resetting)
    if decay or resetting:
        values = truth.transforms(np.zeros(1))[0]
        at_zero = Steady(values[:, :-1], values[:, -1])
    else:
        caught = 1 / (r * (1 + 1 / reactivity)) if dim == 3 else np.ones_like(r)
        at_zero = Steady(caught[:, None], np.full(len(r), np.inf))
    physics = {
        "targets": ["body"],
        "diffusivity": frame.diffusivity,
        "reactivity": frame.reactivities({"body": reactivity}),
        "resetting": resetting / frame.time,
        "absorption": {"decay": decay / frame.time} if decay else None,
    }
    start = [
        fr.OnSphere(each * frame.length, frame.origin)
        if dice.chance(0.1)
        else frame.place(each * dice.direction(dim))
        for each in r
    ]
    return Setting(
        f"outside a sphere in {dim}D",
        lambda: fr.outside(frame.sphere(np.zeros(dim), 1, "body")),
        physics,
        start,
        replace(truth, at_zero=at_zero),
        frame,
        2 if symmetry else 3,
        tightest=1e-4,
        symmetry=symmetry,
    )


def _by_images(points: Array, centres: Array, radii: Array) -> Array:
    """The chance of reaching the first of two spheres on the x axis, by Kelvin's images."""
    total, charge, place, side = np.zeros(len(points)), radii[0], centres[0], 1
    while abs(charge) > 1e-16:
        total += charge / np.linalg.norm(points - [place, 0, 0], axis=1)
        ratio = radii[side] / (place - centres[side])
        charge, place, side = -charge * abs(ratio), centres[side] + radii[side] * ratio, 1 - side
    return total


def pair(dice: Dice, dim: int) -> Setting:
    """Two spheres, which are the levels ξ of bipolar coordinates with the foci ±1."""
    frame = Frame(dice, dim)
    levels = np.array([dice.scale(0.2, 4), -dice.scale(0.2, 4)])
    centres, radii = 1 / np.tanh(levels), 1 / abs(np.sinh(levels))
    share = dice.shares(dice.count(), 1e-3)
    around = dice.rng.uniform(0.3, np.pi, len(share))
    z = 1 / np.tanh((levels[1] + share * (levels[0] - levels[1]) + 1j * around) / 2)
    points = np.array([np.r_[each.real, each.imag * dice.direction(dim - 1)] for each in z])
    splitting = np.column_stack([share, 1 - share])
    if dim == 3:
        splitting = np.column_stack([_by_images(points, centres[::k], radii[::k]) for k in (1, -1)])

    def domain() -> fr.Domain:
        a, b = (frame.sphere(x * np.eye(dim)[0], r, n) for x, r, n in zip(centres, radii, "ab"))
        return fr.outside(a | b)

    return Setting(
        f"two spheres in {dim}D, of radii {radii[0]:.2g} and {radii[1]:.2g}",
        domain,
        {"targets": ["a", "b"], "diffusivity": frame.diffusivity},
        frame.place(points),
        Steady(splitting, np.full(len(z), np.inf)),
        frame,
        2,
    )
