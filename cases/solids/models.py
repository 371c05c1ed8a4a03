"""The families of models, and the measures that quadrature gives them."""

from collections import defaultdict
from functools import reduce
from operator import or_, sub
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

import fem_resacc as fr
from fem_resacc.util.arrays import Array

from .parts import Part, ball, box, cylinder, ellipsoid

_STEP = 1e-7
"""From a surface to the points that tell its sides, relative to the body."""
_ZERO = np.zeros(3)


class Model(NamedTuple):
    """A union less some holes, with patches that lie apart."""

    added: list[Part]
    holes: list[Part]
    patches: list[Part]
    targets: list[str]

    def moved(self, turn: Array) -> "Model":
        added, holes, patches = ([part.moved(turn) for part in parts] for parts in self[:3])
        return Model(added, holes, patches, self.targets)

    def domain(self) -> fr.Domain:
        union = reduce(or_, map(Part.shape, self.added))
        domain: fr.Domain = reduce(sub, map(Part.shape, self.holes), union)
        for patch in self.patches:
            domain = domain.with_patch(patch.name, patch.shape())
        return domain

    def holds(self, points: Array) -> Array:
        return _in_any(self.added, points) & ~_in_any(self.holes, points)

    def volumes(self) -> dict[str, float]:
        volumes: dict[str, float] = defaultdict(float)
        for number, part in enumerate(self.added):
            points, weight = part.volume_rule()
            volumes[part.name] += (
                weight * (~_in_any(self.added[number + 1 :] + self.holes, points)).sum()
            )
        return volumes

    def areas(self) -> dict[str, float]:
        areas: dict[str, float] = defaultdict(float)
        for part in self.added + self.holes:
            points, weights = part.surface_rule()
            steps = _STEP * (points - part.centre)
            weights = weights * (self.holds(points - steps) != self.holds(points + steps))
            areas[part.name] += weights[~_in_any(self.patches, points)].sum()
            for patch in self.patches:
                areas[patch.name] += weights[patch.level(points) < 1].sum()
        return areas

    def start(self) -> Array:
        """Of some points inside, the one that is farthest from every surface."""
        points = np.concatenate([part.volume_rule()[0][:200] for part in self.added])
        points = points[self.holds(points)]
        gaps = [abs(part.level(points) - 1) for part in self.added + self.holes]
        return points[np.min(gaps, axis=0).argmax()]


def _in_any(parts: list[Part], points: Array) -> Array:
    return reduce(or_, (part.level(points) < 1 for part in parts), np.zeros(len(points), bool))


def _direction(random: Generator) -> Array:
    """Often near an axis or a plane of the coordinates, where tips, poles and seams lie."""
    direction = random.normal(size=3)
    direction[random.permutation(3)[: random.integers(3)]] *= random.choice([0, 0.05, 0.3])
    return direction / np.linalg.norm(direction)


def _blob(random: Generator, name: str, centre: Array, radius: float) -> Part:
    """A ball, a spheroid or an ellipsoid."""
    if random.random() < 0.4:
        return ball(name, centre, radius)
    radii = radius * random.uniform(0.75, 1.3, 3)
    if random.random() < 0.5:
        radii[1] = radii[0]
    return ellipsoid(name, centre, random.permutation(radii))


def spine(random: Generator) -> Model:
    """A head on a neck on a dendrite, with a synapse that is a patch, a dent or a bouton."""
    shaft, length = random.uniform(0.3, 0.5), random.uniform(0.8, 1.3)
    lean = np.append(random.choice([0, 0.2]) * random.normal(size=2).clip(-1.5, 1.5), 1)
    head = _blob(random, "head", (shaft + length) * lean, random.uniform(0.3, 0.45))
    added = [
        cylinder("dendrite", np.array([-1.0, 0, 0]), np.array([1.0, 0, 0]), shaft),
        cylinder("neck", _ZERO, head.centre, random.uniform(0.07, 0.16)),
        head,
    ]
    direction = _direction(random)
    direction[2] = abs(direction[2])
    synapse = ball("synapse", head.centre + head.axes @ direction, random.uniform(0.08, 0.2))
    end = box("end", [1 - 10 ** random.uniform(-3, -1), -1, -1], [2, 1, 0.6])
    role = random.integers(3)
    holes, patches = [synapse] * int(role == 1), [end] + [synapse] * int(role == 2)
    return Model(added + [synapse] * int(role == 0), holes, patches, ["synapse", "end"])


def cell(random: Generator) -> Model:
    """A nucleus, organelles that may run into it or the membrane, and a pore."""
    membrane = _blob(random, "membrane", _ZERO, 1)
    nucleus = _blob(random, "nucleus", 0.2 * _direction(random), random.uniform(0.25, 0.4))
    holes = [nucleus]
    for host in random.integers(3, size=random.integers(1, 4)):
        around, share = [(nucleus, 1), (membrane, 1), (membrane, 0.7)][host]
        centre = around.centre + share * around.axes @ _direction(random)
        holes.append(_blob(random, "organelle", centre, random.uniform(0.1, 0.2)))
    pore = ball("pore", membrane.axes @ _direction(random), random.uniform(0.28, 0.4))
    return Model([membrane], holes, [pore], ["nucleus", "pore"])


def cleft(random: Generator) -> Model:
    """The space around a bouton and a spine's head that face each other across a gap."""
    gap, holes = random.uniform(0.03, 0.15), []
    for name, sign in ("bouton", 1), ("head", -1):
        blob = _blob(random, name, _ZERO, random.uniform(0.4, 0.6))
        centre = np.append(
            random.choice([0, 0.1]) * random.normal(size=2), sign * (blob.axes[2, 2] + gap / 2)
        )
        holes.append(blob._replace(centre=centre))
    receptors = ball("receptors", holes[1].centre + holes[1].axes[:, 2] - [0, 0, gap], 1.8 * gap)
    half = np.append(random.uniform(0.9, 1.2, 2), random.uniform(0.5, 0.9))
    space = box("space", -half, half) if random.random() < 0.5 else ball("space", _ZERO, half[0])
    return Model([space], holes, [receptors], ["receptors", "space"])


def bed(random: Generator) -> Model:
    """Grains that overlap one another and the walls, under a lid with a thin margin."""
    holes = [
        _blob(random, "grain", random.uniform(0.2, 2.8, 3), random.uniform(0.4, 0.7))
        for _ in range(random.integers(2, 5))
    ]
    for grain in holes[:2]:
        centre = (grain.centre + 1.3 * grain.axes @ _direction(random)).clip(0.1, 2.9)
        holes.append(ball("grain", centre, random.uniform(0.35, 0.6)))
    lid = box("lid", [-1, -1, 3 - 10 ** random.uniform(-3, -1)], [4, 4, 4])
    return Model([box("walls", _ZERO, np.full(3, 3.0))], holes, [lid], ["lid", "grain"])


FAMILIES = spine, cell, cleft, bed


def model(seed: int) -> Model:
    return FAMILIES[seed % len(FAMILIES)](np.random.default_rng(seed))
