"""Coefficients that vary along one coordinate: intervals, slabs, discs, balls and membranes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise
from operator import or_
from typing import Any

import networkx as nx
import numpy as np
from scipy.linalg import block_diag

import fem_resacc as fr
from fem_resacc.util.arrays import Array

from ..drawing import Dice, Frame, Setting, arrival_bound, graded_rule
from ..oracles.chains import Chain, Layer, Profile
from ..oracles.truth import Truth

_THINNEST = {1: 1e-3, 2: 1 / 300, 3: 1 / 50}
"""The layers inside one function that the manual promises to find, over the domain's width."""


@dataclass(frozen=True)
class Medium:
    """Values for each layer. The potential is offset + slope × x + ripple × sin(wave × x)."""

    cuts: Array
    diffusivity: Array
    offset: Array
    slope: Array
    ripple: float
    wave: float
    drift: Array
    absorption: Array
    """With axes (layer, volume target)."""
    walls: Array

    def potential(self, i: Any, x: Array) -> Array:
        return self.offset[i] + self.slope[i] * x + self.ripple * np.sin(self.wave * x)

    def layer_at(self, x: Array) -> Array:
        return np.searchsorted(self.cuts[1:-1], x)

    def layers(self) -> list[Layer]:
        pull = self.drift / self.diffusivity
        before = np.r_[0, np.cumsum(pull * np.diff(self.cuts))]

        def layer(i: int) -> Layer:
            return Layer(
                self.cuts[i],
                self.cuts[i + 1],
                lambda x: np.full(np.shape(x), self.diffusivity[i]),
                lambda x: self.potential(i, x) - before[i] - pull[i] * (x - self.cuts[i]),
                self.absorption[i],
                self.walls[i],
            )

        return [layer(i) for i in range(len(pull))]


@dataclass(frozen=True)
class Body:
    """A domain in which only one coordinate matters."""

    name: str
    frame: Frame
    dim: int
    span: tuple[float, float]
    section: Profile
    ends: tuple[str | None, str | None]
    """The boundaries at both ends; None at a centre or pole."""
    domain: Callable[[Array], fr.Domain]
    """With a region between each two of these cuts."""
    coordinate: Callable[[Array], Array]
    """Of points before `frame`, with axes (coordinate, point)."""
    start: Callable[[float, Array], Any]
    """Some start at this coordinate, given the cuts."""
    along: Any = None
    """The direction of a constant drift that keeps the symmetry."""
    regions: bool = True
    functions: bool = True
    jumps: bool = True
    """Whether a function may jump."""
    symmetry: bool = True
    below: Callable[[float], fr.Shape] | None = None
    """A shape that holds all points with a smaller coordinate."""


Filling = Callable[[Dice, Body], Setting]
"""Draws the physics and the starts in a body."""


def region_names(cuts: Array) -> list[str]:
    """Of the regions. The last is named as the boundary that a sphere of that name has."""
    return [*map(str, range(len(cuts) - 2)), "outer"]


def _cuts(dice: Dice, body: Body, by_region: bool) -> Array:
    low, high = body.span
    count = dice.pick(0, 1, 1, 2, 4 if body.dim == 1 else 1) if by_region or body.jumps else 0
    shares = (np.arange(count) + dice.rng.uniform(0.15, 0.85, count)) / max(count, 1)
    thinnest = 0.02 if by_region and body.dim > 1 else 2 * _THINNEST[body.dim]
    if count and dice.chance(0.35) and not (by_region and body.dim == 3):
        width = dice.scale(thinnest, max(0.03, thinnest))
        shares = np.r_[shares, dice.pick(shares[0] + width, shares[0] + width, 1 - width, width)]
    return low + (high - low) * np.unique(np.r_[0, shares, 1])


def _medium(dice: Dice, body: Body, by_region: bool) -> Medium:
    cuts = _cuts(dice, body, by_region)
    count, width = len(cuts) - 1, cuts[-1] - cuts[0]

    def some(chance: float, draw: Callable[[], float], otherwise: float = 0.0) -> Array:
        present = dice.chance(chance)
        return np.array([draw() if present else otherwise for _ in range(count)])

    steepest = {1: 200, 2: 40, 3: 4}[body.dim] / width
    varies = body.functions and dice.chance(0.3 if by_region else 0.7)
    slope = np.full(count, dice.signed(steepest / 40, steepest) * (varies and dice.chance(0.8)))
    ripple = dice.scale(0.3, 8 / body.dim**2) * (varies and dice.chance(0.4))
    highest = dice.pick(2, 6, 15) if body.dim < 3 else 3
    diffusivity = some(0.6, lambda: dice.scale(0.03, 30), 1.0)
    drift = some(0.3 * (body.along is not None), lambda: dice.signed(0.3, steepest)) * diffusivity
    sinks = [
        some(1, lambda: dice.scale(0.03, 300 / body.dim**2) * dice.chance(0.7))
        for _ in range(dice.pick(0, 0, 0, 0, 1, 1, 2))
    ]
    return Medium(
        cuts,
        diffusivity,
        some(0.5, lambda: dice.between(-highest, highest)) - slope * cuts.mean(),
        slope,
        ripple,
        dice.between(2, 16 / body.dim) / width,
        drift,
        np.array([sink for sink in sinks if sink.any()]).reshape(-1, count).T,
        some(0.35 * by_region, lambda: dice.scale(0.01, 1e3), np.inf),
    )


def _physics(body: Body, medium: Medium, by_region: bool) -> dict[str, Any]:
    frame, count, names = body.frame, len(medium.offset), region_names(medium.cuts)

    def coordinate(x: Array) -> Array:
        return body.coordinate(frame.local(x))

    def stepwise(values: Array) -> Any:
        if (values == values[0]).all():
            return values[0]
        if by_region:
            return dict(zip(names, values))
        return lambda x: values[medium.layer_at(coordinate(x))].T

    physics = {"diffusivity": stepwise(medium.diffusivity * frame.diffusivity)}
    if not (medium.slope.any() or medium.ripple):
        physics["potential"] = stepwise(medium.offset) if np.ptp(medium.offset) else None
    elif by_region:
        physics["potential"] = {
            names[i]: lambda x, i=i: medium.potential(i, coordinate(x)) for i in range(count)
        }
    else:
        physics["potential"] = lambda x: medium.potential(medium.layer_at(c := coordinate(x)), c)
    if medium.drift.any():
        physics["drift"] = stepwise(np.multiply.outer(medium.drift * frame.speed, body.along))
    if medium.absorption.size:
        sinks = enumerate(medium.absorption.T / frame.time)
        physics["absorption"] = {f"sink {k}": stepwise(rates) for k, rates in sinks}
    if walls := [i for i in range(1, count) if medium.walls[i] < np.inf]:
        physics["permeability"] = {
            (names[i - 1], names[i]): medium.walls[i] * frame.speed for i in walls
        }
    return physics


def _reactivity_profile(body: Body, end: float, value: float) -> Profile:
    """A function that has this value on the target only."""
    return lambda x: value * np.exp(body.coordinate(body.frame.local(x)) - end)


def _described(medium: Medium) -> str:
    span = np.ptp(medium.potential(medium.layer_at(x := np.linspace(*medium.cuts[[0, -1]])), x))
    return f"{len(medium.offset)} layers" + f", {span:.0f} kT" * bool(span)


def layered(dice: Dice, body: Body) -> Setting:
    by_region = body.regions and not (body.functions and dice.chance(0.45))
    low, high = body.span
    while True:
        medium = _medium(dice, body, by_region)
        first, last = (dice.reactivity() if end and dice.chance(0.7) else 0.0 for end in body.ends)
        if first or last or medium.absorption.size:
            anywhere = Chain(medium.layers(), body.section, (first, last), medium.cuts)
            if Truth(anywhere.transforms).is_within_reach():
                break
    cuts = medium.cuts if by_region else medium.cuts[[0, -1]]
    points = low + (high - low) * dice.shares(dice.count(), 1e-4 if body.dim < 3 else 0.02)
    start, weights = [body.start(x, cuts) for x in points], np.eye(len(points))
    gap = min([np.inf] + [abs(points - x).min() for x, k in ((low, first), (high, last)) if k])
    if spread := dice.chance(0.15):
        i = dice.rng.integers(len(medium.offset))
        spans = [medium.cuts[i : i + 2]] if by_region else list(pairwise(medium.cuts))
        x, shares = np.concatenate([graded_rule(*each) for each in spans], axis=1)
        shares *= body.section(x)
        start.append(fr.Uniform(region_names(cuts)[i] if by_region else None))
        points, weights = np.r_[points, x], block_diag(weights, shares / shares.sum())
    chain = Chain(medium.layers(), body.section, (first, last), points)
    resetting = dice.scale(0.1, 30) * medium.diffusivity.min() * dice.chance(0.2)
    truth = Truth(chain.transforms, chain.converges, terms=40).averaged(weights)
    if resetting and not truth.with_resetting(resetting).is_within_reach():
        resetting = 0.0
    targets = {name: value for name, value in zip(body.ends, (first, last)) if value}
    reactivities = body.frame.reactivities(targets)
    physics = _physics(body, medium, by_region) | {
        "targets": list(targets),
        "reactivity": reactivities,
        "resetting": resetting / body.frame.time,
    }
    if body.functions and reactivities and dice.chance(0.3):
        ends = dict(zip(body.ends, body.span))
        physics["reactivity"] = {
            name: _reactivity_profile(body, ends[name], value)
            for name, value in reactivities.items()
        }
    sudden = (
        spread or medium.absorption.size or gap < 0.05 or np.ptp(np.log(medium.diffusivity)) > 3
    )
    return Setting(
        f"{body.name}, {'by region' if by_region else 'one function'}, {_described(medium)}",
        lambda: body.domain(cuts),
        physics,
        start,
        truth.with_resetting(resetting),
        body.frame,
        body.dim,
        None if sudden else arrival_bound(gap, medium.diffusivity.max()),
        symmetry=body.symmetry,
    )


def interval(dice: Dice, fill: Filling = layered) -> Setting:
    """A mesh of one dimension, or a path on a network."""
    frame, path = Frame(dice, 1), dice.chance(0.5)
    frame.origin = abs(frame.origin)

    def domain(cuts: Array) -> fr.Domain:
        if not path:
            low, high = frame.place(cuts[:, None])[:, 0]
            return fr.shell(low, high, dim=1)
        graph, nodes = nx.DiGraph(), names(cuts)
        graph.add_nodes_from((n, {"pos": frame.place([x])}) for n, x in zip(nodes, cuts))
        graph.add_edges_from(
            (*e, {"region": n}) for n, e in zip(region_names(cuts), pairwise(nodes))
        )
        return fr.from_networkx(graph)

    def names(cuts: Array) -> list[Any]:
        return ["inner", *range(len(cuts) - 2), "outer"]

    def start(x: float, cuts: Array) -> Any:
        if not path:
            return frame.place([x])
        i = np.searchsorted(cuts, x) - 1
        return fr.OnEdge(tuple(names(cuts)[i : i + 2]), (x - cuts[i]) * frame.length)

    name, ends = "path" if path else "interval", ("inner", "outer")
    body = Body(
        name, frame, 1, (0, 1), np.ones_like, ends, domain, lambda x: x[0], start, 1.0, path
    )
    return fill(dice, body)


def slab(dice: Dice, dim: int, fill: Filling = layered) -> Setting:
    frame, sides = Frame(dice, dim, dim == 2), [dice.scale(0.15, 1.5) for _ in range(dim - 1)]

    def domain(cuts: Array) -> fr.Domain:
        parts = [
            frame.box(np.r_[low, np.zeros(dim - 1)], np.r_[high, sides], name)
            for name, (low, high) in zip(region_names(cuts), pairwise(cuts))
        ]
        whole = reduce(or_, parts).with_boundary("left", lambda x: frame.local(x)[0] < 1e-9)
        return whole.with_boundary("right", lambda x: frame.local(x)[0] > 1 - 1e-9)

    def start(x: float, cuts: Array) -> Array:
        return frame.place(np.r_[x, dice.shares(dim - 1, 1e-3) * sides])

    def below(x: float) -> fr.Shape:
        return frame.box(np.full(dim, -1), np.r_[x, np.add(sides, 1)], "below")

    ends, along = ("left", "right"), frame.axes[:, 0]
    name = f"slab {dim}D"
    body = Body(name, frame, dim, (0, 1), np.ones_like, ends, domain, lambda x: x[0], start, along)
    return fill(dice, replace(body, below=below))


def radial(dice: Dice, dim: int, symmetry: bool = True, fill: Filling = layered) -> Setting:
    """Concentric layers. A ball with constants by region is solved on a half-plane if allowed."""
    frame, centre = Frame(dice, dim), np.zeros(dim)
    core = dice.scale(1e-3 if symmetry else 0.2, 0.7) * dice.chance(0.7)

    def domain(cuts: Array) -> fr.Domain:
        spheres = [frame.sphere(centre, r, name) for r, name in zip(cuts[1:], region_names(cuts))]
        whole = reduce(or_, spheres[::-1])
        return whole - frame.sphere(centre, core, "inner") if core else whole

    def start(x: float, cuts: Array) -> Any:
        if dice.chance(0.1):
            return fr.OnSphere(x * frame.length, frame.origin)
        return frame.place(x * dice.direction(dim))

    body = Body(
        f"radial {dim}D",
        frame,
        2 if symmetry else dim,
        (core, 1),
        lambda r: r ** (dim - 1),
        ("inner" if core else None, "outer"),
        domain,
        lambda x: np.linalg.norm(x, axis=0),
        start,
        functions=bool(core > 0.05) and (dim == 2 or not symmetry),
        jumps=dim == 2 and dice.chance(0.15),
        symmetry=symmetry,
        below=lambda r: frame.sphere(centre, r, "below"),
    )
    # A curved jump inside one function converges slowly.
    return replace(fill(dice, body), tightest=5e-3 if body.jumps else 0.0)
