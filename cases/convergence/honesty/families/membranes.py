"""Diffusion within the surface of a ball or a cylinder."""

import numpy as np

import fem_resacc as fr
from fem_resacc.util.arrays import Array

from ..drawing import Dice, Frame, Setting
from ..oracles.truth import Steady
from .layered import Body, Filling, layered


def _on_sphere(polar: Array | float, azimuth: Array | float) -> Array:
    ring = np.sin(polar) * np.exp(1j * azimuth)
    return np.stack([ring.real, ring.imag, np.cos(polar)], axis=-1)


def _without_caps(frame: Frame, caps: dict[str, tuple[Array, float]]) -> fr.Domain:
    """The unit sphere, less caps with these poles and half-angles."""
    ball: fr.Domain = frame.sphere(np.zeros(3), 1, "outer")
    for name, (pole, half) in caps.items():
        ball = ball.with_patch(name, frame.sphere(pole, 2 * np.sin(half / 2), name))
    return ball.surface("outer")


def zone(dice: Dice) -> Setting:
    """A sphere less one cap or two opposite ones, with coefficients that vary with latitude."""
    frame, pole = Frame(dice, 3), np.eye(3)[2]
    north, south = dice.scale(0.01, 1.3), dice.scale(0.03, 1.2) * dice.chance(0.5)
    caps = {"north": (pole, north)} | ({"south": (-pole, south)} if south else {})
    body = Body(
        f"sphere with caps of {north:.2g} and {south:.2g}",
        frame,
        2,
        (north, np.pi - south),
        np.sin,
        ("north", "south" if south else None),
        lambda cuts: _without_caps(frame, caps),
        lambda x: np.arctan2(np.hypot(x[0], x[1]), x[2]),
        lambda x, cuts: frame.place(_on_sphere(x, dice.between(0, 7))),
        regions=False,
        functions=south > 0.2 and north > 0.2,
        jumps=False,
    )
    return layered(dice, body)


def tube(dice: Dice, fill: Filling = layered) -> Setting:
    frame, radius = Frame(dice, 3), dice.scale(0.05, 2)

    def domain(cuts: Array) -> fr.Domain:
        low, high = frame.place([[0, 0, 0], [0, 0, 1]])
        solid: fr.Domain = fr.cylinder(low, high, radius * frame.length, "side")
        for name, z in ("bottom", -1), ("top", 1):
            low, high = frame.place([[0, 0, z], [0, 0, z + 1]])
            solid = solid.with_patch(name, fr.cylinder(low, high, 2 * radius * frame.length))
        return solid.surface("side")

    def start(z: float, cuts: Array) -> Array:
        return frame.place(np.r_[radius * dice.direction(2), z])

    name, ends = f"tube of radius {radius:.2g}", ("bottom", "top")
    along = frame.axes[:, 2]
    body = Body(
        name,
        frame,
        2,
        (0, 1),
        np.ones_like,
        ends,
        domain,
        lambda x: x[2],
        start,
        along,
        False,
        jumps=False,
    )
    return fill(dice, body)


def two_caps(dice: Dice) -> Setting:
    """Caps anywhere: a Möbius map of the sphere makes them opposite."""
    frame, stretch = Frame(dice, 3), dice.between(0, 0.7)
    radii = dice.scale(0.02, 0.6), 1 / dice.scale(0.02, 0.6)

    def lifted(w: Array) -> Array:
        z = (w + stretch) / (1 + stretch * w)
        return _on_sphere(2 * np.arctan(abs(z)), np.angle(z))

    caps = {}
    for name, radius, inside in zip(("north", "south"), radii, (0, 1e9)):
        a, b, c, within = lifted(np.array([radius, 1j * radius, -radius, inside]))
        pole = np.cross(b - a, c - a)
        pole *= np.sign(pole @ (within - a)) / np.linalg.norm(pole)
        caps[name] = pole, 2 * np.arcsin(np.linalg.norm(pole - a) / 2)
    share = dice.shares(dice.count(), 1e-3)
    w = radii[0] ** share * radii[1] ** (1 - share) * np.exp(7j * dice.rng.random(len(share)))
    return Setting(
        "sphere with caps of " + " and ".join(f"{half:.2g}" for _, half in caps.values()),
        lambda: _without_caps(frame, caps),
        {"targets": list(caps), "diffusivity": frame.diffusivity},
        frame.place(lifted(w)),
        Steady(np.column_stack([share, 1 - share])),
        frame,
        2,
    )
