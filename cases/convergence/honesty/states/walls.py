"""Sliding along a wall to where it absorbs or to its rims, and gated walls between open ends."""

from dataclasses import replace
from functools import partial

import numpy as np

import fem_resacc as fr
from fem_resacc.util.arrays import Array

from ..drawing import Dice, Frame, Setting
from ..oracles.series import prism, tilted
from ..oracles.webs import Link, Web
from .searchers import SINKS, reactivities, searcher, with_site
from .stating import arguments, beginning, truth, within_reach


@within_reach
def sliding(dice: Dice, dim: int) -> Setting:
    """In a disc or ball, perhaps around a gated core. The wall absorbs more on one side."""
    frame, core, tilt = (
        Frame(dice, dim),
        dice.between(0.2, 0.6) * dice.chance(0.4),
        dice.between(0.2, 0.5),
    )
    drawn = searcher(dice, dim, count=dice.pick(1, 1, 2))
    drawn = with_site(dice, drawn, int(core > 0), dice.chance(0.85), True)
    targets = {"core": reactivities(dice, drawn)} if core else {}
    link = Link(0, 1, core, 1) if core else Link(None, 0, 0, 1)
    web = Web(drawn.media, [link], dict(enumerate(targets.values())), drawn.site, dim)
    count, bound = dice.pick(1, 1, 3), dice.chance(0.3)
    radii = np.ones(count) if bound else core + (1 - core) * dice.shares(count, 0.01)
    directions = np.array([dice.direction(dim) for _ in radii])
    begun, places = beginning(dice, drawn, bound), [(0, r) for r in radii]
    at_starts = partial(tilted, web, tilt, places, np.arccos(directions[:, 0]))
    exact = truth(drawn, begun, at_starts, partial(web.solve, places=web.probes()))
    physics = arguments(dice, drawn, frame, [], targets, bound_on="wall")
    mean = physics["states"]["bound"].absorption[SINKS[1]]
    absorption = {SINKS[1]: lambda x: mean * (1 + tilt * frame.local(x)[0])}
    physics["states"]["bound"] = replace(physics["states"]["bound"], absorption=absorption)

    def domain() -> fr.Domain:
        whole = frame.sphere(np.zeros(dim), 1, "wall")
        return whole - frame.sphere(np.zeros(dim), core, "core") if core else whole

    return Setting(
        f"core of {core:.2g}, {drawn}" + ", resetting" * bool(begun.resetting),
        domain,
        physics | {"resetting": begun.resetting / frame.time},
        frame.place(radii[:, None] * directions),
        exact,
        frame,
        dim,
        state=begun.state,
    )


def _prism(frame: Frame, dim: int, height: float) -> fr.Domain:
    """A rectangle with one side named, or a cylinder. The last coordinate is along it."""

    def level(x: Array) -> Array:
        return frame.local(x)[-1] / height

    body: fr.Domain
    if dim == 2:
        body = frame.box(np.zeros(2), np.array([1, height]), "box")
        body = body.with_boundary("side", lambda x: frame.local(x)[0] > 1 - 1e-9)
    else:
        bottom, top = frame.place([[0, 0, 0], [0, 0, height]])
        body = fr.cylinder(bottom, top, frame.length)
        body = body.with_boundary("side", lambda x: abs(level(x) - 0.5) < 0.5 - 1e-9)
    body = body.with_boundary("bottom", lambda x: level(x) < 1e-9)
    return body.with_boundary("top", lambda x: level(x) > 1 - 1e-9)


@within_reach
def between_ends(dice: Dice, dim: int) -> Setting:
    """Both ends absorb every state, a sliding one at its rims. The side binds, or is a gate."""
    frame, height, binds = Frame(dice, dim), dice.scale(0.5, 2), dice.chance(0.6)
    drawn = searcher(dice, 2, count=dice.pick(1, 1, 2) if binds else 2, sinks=False)
    link = Link(1 if dim == 2 else None, 0, 0, 1)
    if binds:
        drawn = with_site(dice, drawn, 0, dice.chance(0.85), dice.chance(0.4))
    side = {} if binds else {"side": reactivities(dice, drawn)}
    section = Web(drawn.media, [link], dict(enumerate(side.values())), drawn.site, dim - 1)
    count = dice.pick(1, 1, 2, 4)
    across, along = dice.rng.uniform(0.02, 0.6, count), dice.shares(count, 0.01) * height
    begun, middle = beginning(dice, drawn), (np.array([0.1]), np.array([height / 2]))
    oracles = (partial(prism, section, height, *each) for each in ((across, along), middle))
    exact = truth(drawn, begun, *oracles)
    ends = dict.fromkeys(("bottom", "top"), np.full(len(drawn.diffusivity), np.inf))
    physics = arguments(dice, drawn, frame, [], ends | side, bound_on="side")
    sideways = np.array([x * (dice.direction(2) if dim == 3 else np.ones(1)) for x in across])
    return Setting(
        f"height {height:.2g}, {drawn}" + ", resetting" * bool(begun.resetting),
        partial(_prism, frame, dim, height),
        physics | {"resetting": begun.resetting / frame.time},
        frame.place(np.column_stack([sideways, along])),
        exact,
        frame,
        2,
        state=begun.state,
    )
