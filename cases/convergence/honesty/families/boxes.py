"""Boxes and cylinders, in which each coordinate moves independently of the others."""

from functools import partial
from typing import Any

import numpy as np

import fem_resacc as fr
from fem_resacc.util.arrays import Array

from ..drawing import Dice, Frame, Setting, arrival_bound
from ..oracles.chains import Chain, Layer
from ..oracles.circuits import Circuit, Edge
from ..oracles.truth import Truth, product

_STRONGEST_DRIFT = 12.0
"""As a Péclet number. The exact time courses lose a factor of e^(Pe/2) of their accuracy."""


def _axis(length: float, diffusivity: float, drift: float, ends: list[float], x: Array) -> Truth:
    edge = Edge(0, 1, length, 1, diffusivity, drift, np.zeros(0))
    circuit = Circuit([edge], {i: value for i, value in enumerate(ends) if value}, [(0, x)])
    return Truth(circuit.transforms, circuit.converges)


def reactive_ends(dice: Dice, chance: float = 0.6) -> list[float]:
    return [dice.reactivity() if dice.chance(chance) else 0.0 for _ in range(2)]


def physics(
    frame: Frame, targets: dict[str, float], diffusivity: Array, drift: Array, resetting: float
) -> dict[str, Any]:
    tensor = frame.axes * diffusivity @ frame.axes.T if np.ptp(diffusivity) else diffusivity[0]
    return {
        "targets": list(targets),
        "diffusivity": tensor * frame.diffusivity,
        "drift": frame.axes @ drift * frame.speed if drift.any() else None,
        "reactivity": frame.reactivities(targets),
        "resetting": resetting / frame.time,
    }


def _resetting(dice: Dice, truth: Truth) -> float:
    return dice.scale(0.1, 3) / truth.mfpt.max() * dice.chance(0.15)


def with_faces(domain: fr.Domain, frame: Frame, faces: dict[str, tuple[int, float]]) -> fr.Domain:
    def on_face(axis: int, level: float, x: Array) -> Array:
        return np.less(abs(frame.local(x)[axis] - level), 1e-9)

    for name, face in faces.items():
        domain = domain.with_boundary(name, partial(on_face, *face))
    return domain


def box(dice: Dice, dim: int) -> Setting:
    frame = Frame(dice, dim, turned=dim == 2)
    sides = np.array([dice.scale(0.7, 1.4) for _ in range(dim)])
    if dice.chance(0.3):
        sides[0] *= dice.scale(0.01, 100) if dim == 2 else dice.scale(0.15, 6)
    diffusivity = (
        np.array([dice.scale(0.2, 5) for _ in sides]) if dice.chance(0.3) else np.ones(dim)
    )
    peclet = dice.rng.uniform(-1, 1, dim) * dice.pick(0, 0, 3, _STRONGEST_DRIFT / (dim - 1) ** 2)
    drift = peclet * diffusivity / sides
    ends = [reactive_ends(dice, 0.6 if dim == 2 else 0.3) for _ in sides]
    ends[0][0] = ends[0][0] if np.any(ends) else np.inf
    count = dice.count() if dim == 2 else dice.pick(1, 2)
    x = np.array([dice.shares(count, 1e-3 if dim == 2 else 0.2) * side for side in sides])
    earliest = min(map(arrival_bound, np.minimum(x, sides[:, None] - x).min(1), diffusivity))
    factors = [_axis(*each) for each in zip(sides, diffusivity, drift, ends, x) if any(each[3])]
    truth = product(factors, earliest)
    open_faces = {f"{'xyz'[i]}{k}": (i, k) for i, k in np.argwhere(ends)}
    targets = {name: ends[i][k] for name, (i, k) in open_faces.items()}
    faces = {name: (i, k * sides[i]) for name, (i, k) in open_faces.items()}
    resetting = _resetting(dice, truth)
    return Setting(
        "box " + " × ".join(f"{side:.2g}" for side in sides),
        lambda: with_faces(frame.box(0 * sides, sides, "box"), frame, faces),
        physics(frame, targets, diffusivity, drift, resetting),
        frame.place(x.T),
        truth.with_resetting(resetting),
        frame,
        dim,
        earliest,
    )


def cylinder(dice: Dice, symmetry: bool = True) -> Setting:
    frame, height = Frame(dice, 3), dice.scale(0.2, 20) if symmetry else dice.scale(1, 3)
    along = dice.scale(0.2, 5) if dice.chance(0.3) else 1.0
    drift = dice.between(-1, 1) * dice.pick(0, 0, 4) * along / height
    side, ends, count = dice.reactivity(), reactive_ends(dice), dice.count()
    r, z = dice.rng.uniform(0, 0.85, count), dice.shares(count, 0.1) * height
    disc = Chain([Layer(0, 1, np.ones_like, np.zeros_like)], np.asarray, (0, side), r)
    factors = [Truth(disc.transforms, disc.converges)]
    factors += [_axis(height, along, drift, ends, z)] if any(ends) else []
    earliest = min(arrival_bound(1 - r.max(), 1), arrival_bound(0.1 * height, along))
    truth, angle = product(factors, earliest), dice.rng.uniform(0, 2 * np.pi, count)
    faces = {f"z{k}": (2, k * height) for k in (0, 1) if ends[k]}
    targets = {"side": side} | {f"z{k}": ends[k] for k in (0, 1) if ends[k]}
    resetting = _resetting(dice, truth)

    def domain() -> fr.Domain:
        bottom, top = frame.place([[0, 0, 0], [0, 0, height]])
        body: fr.Domain = fr.cylinder(bottom, top, frame.length)
        body = body.with_boundary(
            "side", lambda x: abs(frame.local(x)[2] / height - 0.5) < 0.5 - 1e-9
        )
        return with_faces(body, frame, faces)

    return Setting(
        f"cylinder of height {height:.2g}",
        domain,
        physics(frame, targets, np.array([1, 1, along]), np.array([0, 0, drift]), resetting),
        frame.place(np.column_stack([r * np.cos(angle), r * np.sin(angle), z])),
        truth.with_resetting(resetting),
        frame,
        2 if symmetry else 3,
        earliest,
        symmetry=symmetry,
    )
