"""Generated questions about presence and concentration, in a stream of seeds of their own."""

from collections.abc import Callable
from functools import partial

import numpy as np

import fem_resacc as fr

from ..drawing import Dice, Setting
from ..families import layered
from ..generated import is_sure, solver_options
from ..statement import Problem
from ..states.layers import outside
from .settings import box, layers, network
from .watching import Watched, questions

_FAMILIES: dict[str, tuple[float, Callable[[Dice], Setting]]] = {
    "interval": (22, partial(layered.interval, fill=layers)),
    "network": (18, network),
    "slab": (7, partial(layered.slab, dim=2, fill=layers)),
    "rectangle": (11, partial(box, dim=2)),
    "disc": (14, partial(layered.radial, dim=2, fill=layers)),
    "ball": (11, partial(layered.radial, dim=3, fill=layers)),
    "open-plane": (5, partial(outside, dim=2, fill=layers)),
    "open-space": (6, partial(outside, dim=3, fill=layers)),
    "ball-3D": (4, partial(layered.radial, dim=3, symmetry=False, fill=layers)),
    "box-3D": (2, partial(box, dim=3)),
}
_FEATURES = "targets", "potential", "permeability", "resetting"
"""Those that a problem's name lists; its description has the others."""
_TIGHTEST = 1e-7
"""The inversion is sure to about 1e-9, so a tighter `tol` would lose most questions."""


def family(seed: int) -> str:
    weights = np.array([weight for weight, _ in _FAMILIES.values()])
    index = Dice(seed, 8).rng.choice(len(weights), p=weights / weights.sum())
    return f"presence/{list(_FAMILIES)[index]}"


def setting(seed: int) -> Watched:
    drawn = _FAMILIES[family(seed).removeprefix("presence/")][1](Dice(seed, 9))
    assert isinstance(drawn, Watched)
    return drawn


def problem(seed: int) -> Problem:
    drawn = setting(seed)
    options = solver_options(Dice(seed, 10), drawn)
    options["tol"] = max(options["tol"], _TIGHTEST)
    if drawn.state:
        # A 3D system with states is never iterated.
        options.pop("max_memory", None)
    with np.errstate(all="ignore"):
        sure = [each for each in questions(Dice(seed, 11), drawn) if is_sure(each, options["tol"])]
    features = [name for name in _FEATURES if drawn.physics.get(name)]
    name = ", ".join([f"{family(seed)}: {drawn.description}", *features])
    return Problem(
        name, lambda: fr.Search(drawn.domain(), **drawn.physics), drawn.start, options, sure
    )
