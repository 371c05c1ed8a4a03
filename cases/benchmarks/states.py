"""What states cost: over one state, on a spine, and beside NGSolve."""

import time
import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import fem_resacc as fr

from ..applications.motor_supply import synapses
from ..applications.neuron_tips import skeleton
from . import ngsolve_peer, ours, states_peer
from .answers import RATES, SAMPLED, Answer, error
from .measure import DATA, OUR_LIBRARIES, Run, measure, row, timed, worker
from .problems import BODY, Array, MeshProblem
from .state_problems import (
    KINDS,
    ONE_STATE,
    TRAPS_2D,
    TRAPS_3D,
    WINDOWS_2D,
    WINDOWS_3D,
    Scheme,
    scheme,
)
from .tuning import full_seconds

SPINE = DATA / "raw_spine_4.off"
COUNTS = (2, 3, 4)
MESHES = (TRAPS_2D, WINDOWS_2D, replace(TRAPS_3D, tol=3e-3), WINDOWS_3D)
"""At their own tol, the twelve runs with traps in 3D would take minutes."""
CONTESTS = (
    (TRAPS_2D, "balanced", 3),
    (TRAPS_2D, "unbalanced", 3),
    (TRAPS_2D, "immobile", 2),
    (TRAPS_2D, "on a boundary", 2),
    (TRAPS_3D, "balanced", 2),
)
NEURON_TOL, SPINE_TOL = 1e-5, 1e-2
SPINE_GIGABYTES = 2
DENSITY_RADIUS = 0.25
"""In µm, as of a large postsynaptic density."""
PEER_THREADS = (1, 2)
"""The faster counts, as threads can slow a small problem."""
REPEATS, REPEAT_SECONDS = 3, 0.3
"""A run shorter than this is noisy, so the best of several counts."""


def _answer(solve: Callable[[], fr.FirstPassage], mean_time: float | None, rates: Array) -> Answer:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fr.AccuracyWarning)
        answer = ours.read(solve(), mean_time, rates)
    missed = [str(each.message) for each in caught if each.category is fr.AccuracyWarning]
    return answer._replace(warning="; ".join(missed[:1]))


def on_mesh(problem: MeshProblem, given: Scheme, mean_time: float | None, rates: Array) -> Answer:
    """From geometry to answer."""
    states = {
        a: fr.State(diffusivity, on=BODY if given.on_wall and a else None)
        for a, diffusivity in enumerate(given.diffusivities)
    }
    switching: dict[tuple[int, int], Any] = dict(given.rates)
    if given.tilt:
        switching[0, 1] = lambda x: given.rates[0, 1] * (1 + given.tilt * x[0])
    search = fr.Search(ours.domain(problem), problem.targets, states=states, switching=switching)
    return _answer(lambda: search.solve(ours.starts(problem), problem.tol), mean_time, rates)


def _neuron_physics(kind: str, count: int) -> dict[str, Any]:
    """In µm and seconds. Targets capture in state 0 alone, with which the others exchange."""
    speeds = (1.0, -0.8, 0.4) if kind == "motor" else (0.0, 0.0, 0.0)
    states = {0: fr.State(0.1, reactivity=0.02)}
    states |= {b: fr.State(0, speeds[b - 1], reactivity=0) for b in range(1, count)}
    switching = {(0, b): 1.5 / b for b in range(1, count)} | {(b, 0): b for b in range(1, count)}
    return {"states": states, "switching": switching}


def _on_neuron(neuron: fr.Domain, targets: list[int], soma: int, kind: str, count: int) -> Answer:
    search = fr.Search(neuron, targets, **_neuron_physics(kind, count))
    return _answer(lambda: search.solve([fr.Node(soma)], NEURON_TOL), None, RATES[100])


def _on_spine(path: Path) -> Answer:
    """In µm and seconds. The density caps the end of the long axis that is nearer the centroid."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of the mending
        spine = fr.read(path)
    points = spine.to_meshio().points
    centred = points - points.mean(0)
    heights = centred @ np.linalg.svd(centred, full_matrices=False)[2][0]
    top = min(heights.argmin(), heights.argmax(), key=lambda end: abs(heights[end]))
    search = fr.Search(
        spine.with_patch("density", fr.ball(points[top], DENSITY_RADIUS)),
        ["density"],
        states={"inside": fr.State(1.0), "sliding": fr.State(0.1, on=spine.boundaries)},
        switching={("inside", "sliding"): 0.5, ("sliding", "inside"): 0.5},
    )
    return _answer(lambda: search.solve([fr.Uniform()], SPINE_TOL), None, RATES[1])


def _fastest(function: Callable[..., Answer], arguments: tuple) -> Run:
    runs = [timed(function, arguments, time.perf_counter)]
    while len(runs) < REPEATS and min(run.seconds for run in runs) < REPEAT_SECONDS:
        runs.append(timed(function, arguments, time.perf_counter))
    return min(runs, key=lambda run: run.seconds)


def _best(pool: Executor, function: Callable[..., Answer], *arguments: Any) -> Run:
    return pool.submit(_fastest, function, arguments).result()


def _ratios(name: str, kind: str, single: Run, runs: list[Run]) -> None:
    ratios = [run.seconds / single.seconds for run in runs]
    notes = [f"ABOVE THE AIM at n = {n}" for n, ratio in zip(COUNTS, ratios) if ratio > 2 * n**2]
    notes += [
        f"n = {n} warned: {run.result.warning[:60]}"
        for n, run in zip((1, *COUNTS), (single, *runs))
        if run.result.warning
    ]
    cells = "".join(f"{ratio:8.1f}" for ratio in ratios)
    print(f"  {name:18}{kind:15}{single.seconds:9.2f} s{cells} ", "; ".join(notes), flush=True)


def over_one_state(pool: Executor, neuron: Path) -> None:
    print("The time of n states over that of one, at the same tol and 100 γ. Meshing is included")
    print(f"  {'':33}{'one state':>11}" + "".join(f"{f'n = {n}':>8}" for n in COUNTS))
    print(f"  {'aim: at most 2n²':44}" + "".join(f"{2 * n**2:8}" for n in COUNTS))
    for problem in MESHES:
        # The first run in a process also fills the caches of elements and rules.
        single = min(
            (_best(pool, on_mesh, problem, ONE_STATE, None, RATES[100]) for _ in range(2)),
            key=lambda run: run.seconds,
        )
        for kind in KINDS:
            runs = [
                _best(pool, on_mesh, problem, scheme(kind, n), None, RATES[100]) for n in COUNTS
            ]
            _ratios(f"{problem.name} {problem.tol:.0e}", kind, single, runs)
    if not neuron.exists():
        print(f"  The neuron is skipped: there is no {neuron}. Name one with --neuron.")
        return
    tree, soma = skeleton(neuron)
    given = fr.read(neuron), synapses(tree), soma
    for kind in "motor", "binding":
        single, *runs = (_best(pool, _on_neuron, *given, kind, n) for n in (1, *COUNTS))
        _ratios(f"neuron {NEURON_TOL:.0e}", kind, single, runs)
    print(f"  The neuron is {neuron.name}, with {len(given[1])} synapses. Reading it is not timed")


def on_spine(path: Path) -> None:
    if not path.exists():
        print(f"The spine is skipped: there is no {path}. Name one with --spine.")
        return
    print(f"Receptors slide on {path.name} and exchange with its inside, from the file")
    run = measure(_on_spine, path)
    answer: Answer = run.result
    note = f"{answer.unknowns:,} unknowns, mean time {answer.numbers['mfpt'][0]:.3g} s"
    row(f"tol={SPINE_TOL:g}", run, note=note + f"; warned: {answer.warning}" * bool(answer.warning))
    print(f"  → {run.gigabytes / SPINE_GIGABYTES:.2f} of the aim of {SPINE_GIGABYTES} GB")


def beside_ngsolve(pool: Executor, peer_pool: Executor) -> None:
    print(f"Beside NGSolve's compound spaces. Its time for 100 γ is scaled from {len(SAMPLED)}")
    side = f"{'s':>6}{'error/tol':>10}"
    print(f"  {'':28}{'γ':>4} | ours{side} | peer{side} |   speed  peer's settings")
    for problem, kind, states in CONTESTS:
        given = scheme(kind, states)
        truth, best = peer_pool.submit(states_peer.tune, problem, given).result()
        mean_time = float(truth.numbers["mfpt"][0])
        for count, rates in RATES.items():
            own = _best(pool, on_mesh, problem, given, mean_time, rates)
            sample = rates if count == 1 else SAMPLED
            arguments = problem, given, best[count], mean_time, sample
            runs = [_best(peer_pool, states_peer.solve, *arguments, n) for n in PEER_THREADS]
            runs = [run._replace(seconds=full_seconds(run, count)) for run in runs]
            peer = min(runs, key=lambda run: run.seconds)
            errors = [error(run.result, truth) / problem.tol for run in (own, peer)]
            cells = "".join(
                f" | {run.seconds:10.2f}{e:10.2f}" for run, e in zip((own, peer), errors)
            )
            print(
                f"  {f'{problem.name}, {states} {kind}':28}{count:4}{cells}"
                f" | {peer.seconds / own.seconds:7.2f} ",
                *best[count],
                "WE ARE ABOVE TOL" * (errors[0] > 1),
                flush=True,
            )


def run(neuron: Path, spine: Path) -> None:
    with worker(OUR_LIBRARIES) as pool, worker(ngsolve_peer.LIBRARIES) as peer_pool:
        over_one_state(pool, neuron)
        on_spine(spine)
        beside_ngsolve(pool, peer_pool)
