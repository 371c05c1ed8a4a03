"""Our side: from a problem's description to its answer, through the public interface."""

import operator
import warnings
from functools import reduce
from typing import Any

import numpy as np

import fem_resacc as fr

from .answers import DELAY, Answer
from .problems import BODY, Array, MeshProblem, NetworkProblem, Part, Problem


def _shape(part: Part, dim: int) -> fr.Shape:
    kind = "disk" if (part.kind, dim) == ("ball", 2) else part.kind
    return getattr(fr, kind)(*part.numbers, name=part.name)


def _from_triangles(parts: tuple[Part, ...]) -> fr.Domain:
    points, faces = np.empty((0, 3)), {}
    for part in parts:
        faces[part.name] = part.numbers[1] + len(points)
        points = np.r_[points, part.numbers[0]]
    return fr.from_arrays(points, np.concatenate(list(faces.values())), boundaries=faces)


def domain(problem: MeshProblem) -> fr.Domain:
    if problem.holes and problem.holes[0].kind == "triangles":
        return _from_triangles(problem.body + problem.holes)
    holes = [_shape(part, problem.dim) for part in problem.holes]
    if problem.space == "outside":
        return fr.outside(reduce(operator.or_, holes))
    filled = [_shape(part, problem.dim) for part in problem.body + problem.inclusions]
    built: fr.Domain = reduce(operator.sub, holes, reduce(operator.or_, filled))
    for part in problem.windows:
        built = built.with_patch(part.name, _shape(part, problem.dim))
    if problem.space == "membrane":
        return built.surface(*(part.name for part in problem.body))
    return built


def search(problem: Problem) -> fr.Search:
    if isinstance(problem, NetworkProblem):
        return fr.Search(fr.from_networkx(problem.graph), problem.targets)
    return fr.Search(
        domain(problem),
        problem.targets,
        diffusivity={BODY: 1.0} | problem.diffusivity if problem.diffusivity else 1.0,
        resetting=problem.resetting,
        absorption={name: {name: rate} for name, rate in problem.absorption.items()} or None,
        permeability={(BODY, name): value for name, value in problem.permeability.items()} or None,
    )


def starts(problem: Problem) -> Any:
    if isinstance(problem, NetworkProblem):
        return [fr.Node(node) for node in problem.starts]
    return [fr.Uniform()] if problem.starts is None else problem.starts


def read(passage: fr.FirstPassage, mean_time: float | None, scaled_rates: Array) -> Answer:
    """Without a mean time to scale the rates by, it takes the passage's own."""
    mean_time = mean_time or float(np.mean(passage.mfpt))
    rates = scaled_rates / mean_time
    stock = fr.accumulate(passage, rates, fr.Exponential(DELAY * mean_time))
    numbers = {"mean": stock.mean, "fano": stock.fano, "flux": passage.flux(rates)}
    numbers |= {"splitting": passage.splitting, "mfpt": passage.mfpt}
    steps = {(step.order, step.unknowns) for step in passage.diagnostics}
    return Answer(numbers, scaled_rates, passage.unknowns, len(steps))


def solve(problem: Problem, mean_time: float | None, scaled_rates: Array) -> Answer:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fr.AccuracyWarning)
        answer = read(search(problem).solve(starts(problem), problem.tol), mean_time, scaled_rates)
    return answer._replace(warning=str(caught[0].message) if caught else "")
