"""The generated problems, each of which is fixed by its seed."""

from typing import Any

import numpy as np

import fem_resacc as fr

from .drawing import Dice, Setting
from .families import FAMILIES
from .questions import questions
from .statement import Problem, Question

_TOLERANCES = {1: (1e-8, 1e-2), 2: (1e-6, 1e-2), 3: (3e-3, 3e-2)}
_LITTLE_MEMORY = 1e8
"""Bytes that hold a small 3D mesh but not its factors, so that the solver iterates."""
_DOUBT = 0.03
"""A question is dropped unless its exact answer is sure to this share of `tol`."""


def family(seed: int) -> str:
    weights = np.array([weight for weight, _ in FAMILIES.values()])
    return list(FAMILIES)[Dice(seed, 0).rng.choice(len(weights), p=weights / weights.sum())]


def setting(seed: int) -> Setting:
    """The domain, physics, starts and exact transforms of a problem."""
    return FAMILIES[family(seed)][1](Dice(seed, 1))


def solver_options(dice: Dice, drawn: Setting) -> dict[str, Any]:
    tightest, loosest = _TOLERANCES[drawn.dim]
    tightest = max(tightest, drawn.tightest)
    tol = dice.scale(tightest, loosest)
    if drawn.dim == 2 and dice.chance(0.7):
        # Tight tolerances would take most of the study's time.
        tol = max(tol, dice.scale(tightest, loosest))
    options: dict[str, Any] = {"tol": float(f"{tol:.0e}")}
    if dice.chance(0.25 if drawn.dim == 1 else 0.08):
        options["assembler"] = "scikit-fem"
    if drawn.dim == 3 and dice.chance(0.5):
        options["max_memory"] = _LITTLE_MEMORY
    if not drawn.symmetry:
        options["symmetry"] = False
    if drawn.state:
        options["state"] = drawn.state
    return options


def is_sure(question: Question, tol: float) -> bool:
    return bool(np.all(question.doubt <= _DOUBT * tol * question.scale))


def problem(seed: int) -> Problem:
    """Problem number `seed`. `.solve()` gives its passage, and `.questions` hold the truth."""
    drawn, dice = setting(seed), Dice(seed, 2)
    options, start = solver_options(dice, drawn), drawn.start
    with np.errstate(all="ignore"):
        asked = [each for each in questions(dice, drawn) if is_sure(each, options["tol"])]
    features = [name for name, value in drawn.physics.items() if np.any(value)]
    features = [name for name in features if name not in ("targets", "diffusivity")]
    name = ", ".join([f"{family(seed)}: {drawn.description}", *features, f"{len(start)} starts"])
    return Problem(name, lambda: fr.Search(drawn.domain(), **drawn.physics), start, options, asked)
