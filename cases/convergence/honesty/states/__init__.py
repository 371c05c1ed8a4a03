"""Generated searchers with states, in a stream of seeds of their own."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

import fem_resacc as fr

from ..drawing import Dice, Setting
from ..families import layered, membranes
from ..generated import is_sure, solver_options
from ..questions import questions
from ..statement import Problem, Question
from . import layers, networks, walls

_FAMILIES: dict[str, tuple[float, Callable[[Dice], Setting]]] = {
    "interval": (22, partial(layered.interval, fill=layers.fill)),
    "network": (20, networks.network),
    "side-branch": (7, networks.side_branch),
    "slab": (6, partial(layered.slab, dim=2, fill=layers.fill)),
    "disc": (8, partial(layered.radial, dim=2, fill=layers.fill)),
    "ball": (7, partial(layered.radial, dim=3, fill=layers.fill)),
    "tube": (4, partial(membranes.tube, fill=layers.fill)),
    "open-plane": (3, partial(layers.outside, dim=2)),
    "open-space": (4, partial(layers.outside, dim=3)),
    "sliding-circle": (5, partial(walls.sliding, dim=2)),
    "rectangle": (5, partial(walls.between_ends, dim=2)),
    "cylinder": (4, partial(walls.between_ends, dim=3)),
    "sliding-sphere-3D": (1, partial(walls.sliding, dim=3)),
    "slab-3D": (1, partial(layered.slab, dim=3, fill=layers.fill)),
    "ball-3D": (1.5, partial(layered.radial, dim=3, symmetry=False, fill=layers.fill)),
    "open-space-3D": (0.5, partial(layers.outside, dim=3, symmetry=False)),
}
_CAUTION = 5
"""The doubt of an answer is so many times its change when all rounding is different."""


class _Nudged(Dice):
    """Draws the same problem but for the last digits."""

    def scale(self, low: float, high: float) -> float:
        return super().scale(low, high) * (1 + 1e-14)


def family(seed: int) -> str:
    weights = np.array([weight for weight, _ in _FAMILIES.values()])
    index = Dice(seed, 4).rng.choice(len(weights), p=weights / weights.sum())
    return f"states/{list(_FAMILIES)[index]}"


def setting(seed: int, dice: type[Dice] = Dice) -> Setting:
    return _FAMILIES[family(seed).removeprefix("states/")][1](dice(seed, 5))


def _doubted(question: Question, twin: Question) -> Question:
    change = np.where(question.exact == twin.exact, 0, abs(question.exact - twin.exact))
    return replace(question, doubt=question.doubt + _CAUTION * change)


def problem(seed: int) -> Problem:
    with np.errstate(all="ignore"):
        drawn, twin = setting(seed), setting(seed, _Nudged)
        options = solver_options(Dice(seed, 6), drawn)
        # A 3D system with states is never iterated.
        options.pop("max_memory", None)
        asked, again = (questions(Dice(seed, 7), each) for each in (drawn, twin))
        sure = [each for each in map(_doubted, asked, again) if is_sure(each, options["tol"])]
    name = f"{family(seed)}: {drawn.description}, {len(drawn.start)} starts"
    return Problem(
        name, lambda: fr.Search(drawn.domain(), **drawn.physics), drawn.start, options, sure
    )
