"""Starts from 1e-2 to 1e-8 off a target, asked at the s and t that their distances set."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import fem_resacc as fr
from fem_resacc.util.arrays import Array

from .drawing import Dice, Frame
from .oracles.truth import Truth
from .statement import Problem, Question

_LONGEST = 0.03
"""Of the layers, so that no other boundary is felt: it is at least 30 times as far."""
_SHORTEST = 1e-8
_TOLERANCES = {1: (1e-7, 1e-2), 2: (1e-5, 1e-2), 3: (3e-3, 3e-2)}


def _hankel(order: float, x: Array) -> Array:
    """Hankel's series for K(x) eˣ √x; with −x, for I(x) e⁻ˣ √x. From |x| = 30 it errs by 1e-13."""
    j = np.arange(1, 12)
    return 1 + np.cumprod((4 * order**2 - (2 * j - 1) ** 2) / (8 * j * x[..., None]), -1).sum(-1)


def _around_sphere(dim: int, side: int, gaps: Array, reactivity: float, k: Array) -> Array:
    """J̃ into the unit sphere at s = k², from inside it if `side` is −1."""
    order, r = dim / 2 - 1, 1 + side * gaps
    on_sphere = _hankel(order, side * k) + k * _hankel(order + 1, side * k) / reactivity
    return r ** (-order - 0.5) * _hankel(order, side * k * r) * np.exp(-k * gaps) / on_sphere


def _sphere(dice: Dice, frame: Frame, dim: int, gaps: Array) -> dict[str, Any]:
    side, reactivity = dice.pick(-1, 1), np.inf if dice.chance(0.7) else dice.scale(1, 1e7)
    body = frame.sphere(np.zeros(dim), 1, "target")
    room = frame.sphere(dice.direction(dim) * dice.pick(0, 0.5), 3, "room")
    start = [
        fr.OnSphere((1 + side * gap) * frame.length, frame.origin)
        if dice.chance(0.2) and dim == 2
        else frame.place((1 + side * gap) * dice.direction(dim))
        for gap in gaps
    ]
    return {
        "domain": body if side < 0 else room - body,
        "start": start,
        "flux": partial(_around_sphere, dim, side, gaps, reactivity),
        "reactivity": frame.reactivities({"target": reactivity}),
    }


def _box(dice: Dice, frame: Frame, dim: int, gaps: Array) -> dict[str, Any]:
    if dim == 1:
        domain = fr.shell(0, 4 * frame.length, 1).with_boundary("target", lambda x: x[0] <= 0)
    else:
        low = np.r_[0, np.full(dim - 1, -2)]
        domain = frame.box(low, low + 4, "target")
    start = frame.place(np.column_stack([gaps, dice.rng.uniform(-1, 1, (len(gaps), dim - 1))]))
    return {"domain": domain, "start": start, "flux": lambda k: np.exp(-k * gaps)}


def problem(seed: int) -> Problem:
    dice = Dice(seed, 3)
    dim = dice.pick(1, 2, 2, 2, 3, 3)
    frame = Frame(dice, dim, turned=dim < 3)
    frame.origin = 0 * frame.origin
    nearest = dice.scale(1e-8, 1e-2)
    gaps = np.array([nearest * dice.scale(1, 3) for _ in range(dice.count() if dim < 3 else 1)])
    draw: Callable[..., dict[str, Any]] = _box if dim == 1 else dice.pick(_box, _sphere, _sphere)
    drawn = draw(dice, frame, dim, gaps)
    flux, start = drawn.pop("flux"), drawn.pop("start")
    lengths = np.clip([nearest * dice.scale(0.1, 300) for _ in "st"], _SHORTEST, _LONGEST)

    def transforms(s: Array) -> Array:
        arrived = flux(np.sqrt(s + 0j)[:, None])
        return np.stack([arrived, (1 - arrived) / s[:, None]], axis=-1)

    s, t = lengths[:1] ** -2, lengths[1:] ** 2
    course, doubt = Truth(transforms).in_time(t)
    arrived = transforms(1 / t)[..., :1].real
    # No mean time is below 0.3 times the gap.
    scale = np.maximum(course[..., :1], np.maximum(arrived / t, 1 / (0.3 * gaps[:, None])))
    asked = [
        Question("flux", transforms(s)[..., :1].real, 1.0, s / frame.time),
        Question("survival", course[..., -1], 1.0, t * frame.time, doubt=doubt[..., -1]),
        Question("density", course[..., :1] / frame.time, scale / 2 / frame.time, t * frame.time),
    ]
    if lengths[1] < gaps.max():
        # Before the first searchers arrive, a density is dear to the promised share of 1/T.
        del asked[2]
    options: dict[str, Any] = {"tol": float(f"{dice.scale(*_TOLERANCES[dim]):.0e}")}
    if dim == 3 and dice.chance(0.5):
        options["symmetry"] = False
    name = f"near/{draw.__name__[1:]}-{dim}D: {len(gaps)} starts, {nearest:.0e} off the target"
    search = partial(fr.Search, targets=["target"], diffusivity=frame.diffusivity, **drawn)
    chosen = dice.rng.permutation(len(asked))[:2]
    return Problem(name, search, start, options, [asked[k] for k in chosen])
