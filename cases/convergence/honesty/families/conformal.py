"""Plane shapes whose splitting probabilities follow from a conformal map."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np
from scipy.special import roots_jacobi

import fem_resacc as fr
from fem_resacc.util.arrays import Array

from ..drawing import Dice, Frame, Setting
from ..oracles.truth import Steady


def _plane(z: Array | complex) -> Array:
    z = np.asarray(z)
    return np.stack([z.real, z.imag], axis=-1)


def _arc_measure(z: Array, first: Array, second: Array) -> Array:
    """The harmonic measure of the unit circle's arcs between these angles, as (start, arc)."""
    seen = np.angle((np.exp(1j * second) - z[:, None]) / (np.exp(1j * first) - z[:, None]))
    return (seen - (second - first) / 2 + 1e-13) % (2 * np.pi) / np.pi


def _in_disc(dice: Dice, junctions: Array, nearest: float) -> Array:
    """Points of the unit disc, some of them close to the circle or to one of these angles."""
    points = []
    for _ in range(dice.count()):
        gap = dice.scale(nearest, 0.3) if dice.chance(0.5) else dice.between(0.1, 1)
        angle = dice.pick(*junctions) + gap * dice.between(-2, 2)
        points.append((1 - gap) * np.exp(1j * dice.pick(angle, dice.between(0, 2 * np.pi))))
    return np.array(points)


def _setting(
    description: str,
    frame: Frame,
    domain: Callable[[], fr.Domain],
    targets: list[str],
    z: Array,
    truth: Steady,
) -> Setting:
    physics = {"targets": targets, "diffusivity": frame.diffusivity}
    return Setting(description, domain, physics, frame.place(_plane(z)), truth, frame, 2)


def arcs(dice: Dice) -> Setting:
    """An absorbing circle, parted into targets that touch."""
    frame, count = Frame(dice, 2), dice.pick(1, 2, 3, 6)
    middles = 2 * np.pi * (np.arange(count) + dice.rng.uniform(0.4, 0.6, count)) / count
    halves = np.array([dice.scale(1e-3, min(1.5, 2.3 / count)) for _ in middles])
    z = _in_disc(dice, np.r_[middles - halves, middles + halves], 1e-5)
    shares = _arc_measure(z, middles - halves, middles + halves)
    names = [f"arc {k}" for k in range(count)]

    def domain() -> fr.Domain:
        disc: fr.Domain = frame.sphere([0, 0], 1, "rest")
        for name, middle, half in zip(names, middles, halves):
            patch = frame.sphere(_plane(np.exp(1j * middle)), 2 * np.sin(half / 2), name)
            disc = disc.with_patch(name, patch)
        return disc

    truth = Steady(np.column_stack([shares, 1 - shares.sum(1)]), (1 - abs(z) ** 2) / 4)
    return _setting(f"disc with {count} arcs", frame, domain, [*names, "rest"], z, truth)


def window(dice: Dice) -> Setting:
    """Escape through one arc of a reflecting circle (Caginalp and Chen, 2012)."""
    frame, half = Frame(dice, 2), dice.scale(1e-4, 2.5)
    z = _in_disc(dice, np.array([-half, half]), 1e-3)
    root = np.sqrt(1 - z * np.exp(1j * half)) * np.sqrt(1 - z * np.exp(-1j * half))
    mfpt = (1 - abs(z) ** 2) / 4 + np.log(abs(1 - z + root) / (2 * np.sin(half / 2)))

    def domain() -> fr.Domain:
        patch = frame.sphere([1, 0], 2 * np.sin(half / 2), "window")
        return frame.sphere([0, 0], 1, "wall").with_patch("window", patch)

    truth = Steady(np.ones((len(z), 1)), mfpt)
    return _setting(f"window of half-angle {half:.2g}", frame, domain, ["window"], z, truth)


def annulus(dice: Dice) -> Setting:
    """The image of a concentric annulus under a Möbius map of the disc."""
    frame, a, core = Frame(dice, 2), dice.between(0, 0.9), dice.scale(1e-3, 0.85)
    share = dice.shares(dice.count(), 1e-5)
    w = core**share * np.exp(2j * np.pi * dice.rng.random(len(share)))
    left, right = ((x + a) / (1 + a * x) for x in (-core, core))

    def domain() -> fr.Domain:
        hole = frame.sphere([(left + right) / 2, 0], (right - left) / 2, "inner")
        return frame.sphere([0, 0], 1, "outer") - hole

    truth, z = Steady(np.column_stack([share, 1 - share])), (w + a) / (1 + a * w)
    name = f"hole of radius {(right - left) / 2:.2g}, gap {1 - right:.2g}"
    return _setting(name, frame, domain, ["inner", "outer"], z, truth)


def lens(dice: Dice) -> Setting:
    """Between two arcs through ±1, each of which sees that chord at a constant angle."""
    frame = Frame(dice, 2)
    upper = dice.between(0.3, 2.6)
    lower = dice.pick(-dice.between(0.3, 2.6), upper * dice.between(0.3, 0.8))
    if abs(upper - lower - np.pi) < 0.1:
        lower += 0.2
    share = dice.shares(dice.count(), 1e-4)
    along = dice.rng.uniform(-1, 1, len(share)) * dice.pick(1, 2, 8)
    z = np.tanh((along + 1j * (lower + share * (upper - lower))) / 2)

    def domain() -> fr.Domain:
        first, second = (
            frame.sphere([0, -1 / np.tan(angle)], 1 / abs(np.sin(angle)), name)
            for angle, name in ((upper, "upper"), (lower, "lower"))
        )
        if lower > 0:
            return first - second
        return first & second if upper - lower < np.pi else first | second

    truth = Steady(np.column_stack([share, 1 - share]))
    name = f"lens with corners of {upper - lower:.2f}"
    return _setting(name, frame, domain, ["upper", "lower"], z, truth)


def _schwarz_christoffel(w: complex, corners: Array, turns: Array) -> complex:
    """∫ Π (1 − ζ/corner)^(−turn) dζ from 0 to w, on panels that shrink toward w."""
    cuts = np.r_[1 - 0.5 ** np.arange(16), 1]
    at_corner = abs(corners - w) < 1e-12
    total = 0j
    for low, high in pairwise(cuts):
        power = -turns[at_corner].sum() if high == 1 else 0.0
        x, weights = roots_jacobi(12, power, 0) if power else _GAUSS
        zeta = w * (low + (high - low) * (x + 1) / 2)
        values = ((1 - zeta[:, None] / corners) ** -turns).prod(1) / (1 - x) ** power
        total += w * (high - low) / 2 * weights @ values
    return total


_GAUSS = np.polynomial.legendre.leggauss(12)


def polygon(dice: Dice) -> Setting:
    """A Schwarz–Christoffel image of the disc, often with re-entrant corners; a target a side."""
    frame, count = Frame(dice, 2), dice.pick(3, 4, 5, 6, 9)
    while True:
        angles = 2 * np.pi * (np.arange(count) + dice.rng.uniform(0.15, 0.85, count)) / count
        turns = dice.rng.uniform(-0.8, 0.8, count)
        turns += (2 - turns.sum()) / count
        if abs(turns).max() > 0.85:
            continue
        corners = np.exp(1j * angles)
        vertices = np.array([_schwarz_christoffel(w, corners, turns) for w in corners])
        # A polygon that is star-shaped about 0 does not cross itself.
        if (np.angle(np.roll(vertices, -1) / vertices) > 0.02).all():
            break
    w = _in_disc(dice, angles, 1e-2)
    z = np.array([_schwarz_christoffel(each, corners, turns) for each in w])
    names = [f"side {k}" for k in range(count)]

    def domain() -> fr.Domain:
        sides = list(zip(vertices, np.roll(vertices, -1)))

        def on_side(k: int, x: Array) -> Array:
            point = [1, 1j] @ frame.local(x)
            detours = [abs(point - a) + abs(point - b) - abs(a - b) for a, b in sides]
            return np.equal(np.argmin(detours, 0), k)

        shape: fr.Domain = fr.polygon(frame.place(_plane(vertices)))
        for k, name in enumerate(names):
            shape = shape.with_boundary(name, partial(on_side, k))
        return shape

    truth = Steady(_arc_measure(w, angles, np.r_[angles[1:], angles[0] + 2 * np.pi]))
    return _setting(f"{count} sides, widest {1 - turns.min():.2f}π", frame, domain, names, z, truth)
