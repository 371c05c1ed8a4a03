"""The generated problems, from geometry to answer, beside the peer at equal true error."""

import importlib
import time
from collections.abc import Iterable
from functools import cache, partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

from . import network_peer, ngsolve_peer, ours
from .answers import RATES, SAMPLED, errors
from .measure import OUR_LIBRARIES, Run, measure, timed
from .netgen_meshes import generate
from .ngsolve_peer import LIBRARIES, Settings
from .problems import MeshProblem, NetworkProblem, Problem
from .tuning import SETTLED, Tuned, cached, full_seconds, tune

GRACE = 0.5
"""Seconds. A problem that we answer within them is not held to the worst ratio."""
WORST = 5


class Result(NamedTuple):
    name: str
    is_network: bool
    ours: float
    peer: float
    checking_peer: float = 0.0
    """If the peer also solves at one order less, to estimate its error."""

    @property
    def speed(self) -> float:
        return self.peer / self.ours


def run_peer(problem: Problem, settings: Any, mean_time: float, count: int) -> Run:
    if isinstance(problem, NetworkProblem):
        return measure(network_peer.solve, problem, settings, mean_time, RATES[count], libraries=())
    arguments = problem, settings, mean_time, RATES[1] if count == 1 else SAMPLED
    run = measure(ngsolve_peer.solve, *arguments, libraries=LIBRARIES)
    return run._replace(seconds=full_seconds(run, count))


def _with_lower_order(problem: MeshProblem, settings: Settings, mean_time: float) -> None:
    made = cache(partial(generate, problem))
    for order in settings.order, max(settings.order - 1, 1):
        arguments = problem, settings._replace(order=order), mean_time, RATES[1]
        ngsolve_peer.solve(*arguments, mesher=lambda _, *fineness: made(*fineness).Copy())


def remarks(problem: Problem, tuned: Tuned, own: Run) -> str:
    """What casts doubt on our answer, or on the truth."""
    assert tuned.truth
    found, name = max((value, name) for name, value in errors(own.result, tuned.truth).items())
    notes = [f"OUR {name} IS ABOVE TOL"] if found > problem.tol else []
    if tuned.uncertainty > SETTLED * problem.tol:
        notes.append(f"truth uncertain by {tuned.uncertainty / problem.tol:.2g} tol")
    if own.result.warning:
        notes.append(f"warned: {own.result.warning[:80]}")
    return "; ".join(notes)


def _summary(label: str, results: list[Result]) -> None:
    if not results:
        return
    worst, *_, best = sorted(results * 2, key=lambda result: result.speed)
    print(
        f"  {label} ({len(results)}): geometric mean {geometric_mean(r.speed for r in results):.3g}"
        f" × the peer's speed, worst {worst.speed:.3g} ({worst.name}),"
        f" best {best.speed:.3g} ({best.name})"
    )


def _summarise(results: list[Result], count: int) -> None:
    _summary("meshes", [result for result in results if not result.is_network])
    _summary("networks", [result for result in results if result.is_network])
    checked = [each._replace(peer=each.checking_peer) for each in results if each.checking_peer]
    _summary("meshes, if the peer checks itself by one lower order", checked)
    if count == 1:
        slow = [result for result in results if result.ours > WORST * result.peer]
        late = [f"{r.name} ({1 / r.speed:.1f})" for r in slow if r.ours > GRACE]
        print(f"  more than {WORST} times slower: {', '.join(late) or 'none'}", end="")
        print(f"; and {len(slow) - len(late)} more that take under {GRACE} s, which is the grace")


def compare(problems: Iterable[Problem], count: int, folder: Path) -> None:
    """Wall time, each side in a process of its own."""
    if count == 1:
        print("a. The suite at γ = 1/T. Aim on meshes: a mean of 0.6, and none 5 times slower")
    else:
        print("b. The suite at 100 γ. Aim on meshes: a mean of 8, and none slower")
        print(f"   NGSolve's time per γ is measured at {len(SAMPLED)} of them, and scaled")
    side = f"{'s':>8}{'GB':>6}{'error/tol':>10}"
    print(f"  {'':14}{'tol':>6} | ours{side} | peer{side} |   speed  peer's settings")
    results = []
    for problem in problems:
        tuned = tune(problem, folder)
        peer = run_peer(problem, tuned.best[count], tuned.mean_time, count)
        own = measure(ours.solve, problem, tuned.mean_time, RATES[count])
        is_network = isinstance(problem, NetworkProblem)
        checking = 0.0
        if count == 1 and not is_network:
            arguments = problem, tuned.best[count], tuned.mean_time
            checking = measure(_with_lower_order, *arguments, libraries=LIBRARIES).seconds
        results.append(Result(problem.name, is_network, own.seconds, peer.seconds, checking))
        cells = "".join(
            f" | {run.seconds:12.2f}{run.gigabytes:6.2f}"
            f"{tuned.error(run.result) / problem.tol:10.2f}"
            for run in (own, peer)
        )
        settings = "" if is_network else " ".join(map(str, tuned.best[count]))
        print(
            f"  {problem.name:14}{problem.tol:6.0e}{cells} | {results[-1].speed:7.2f}  {settings}",
            remarks(problem, tuned, own),
            flush=True,
        )
    _summarise(results, count)


def ours_alone(problems: Iterable[Problem], count: int, folder: Path) -> None:
    """Processor time in this process, beside the peer's from when it was tuned on one thread."""
    for library in OUR_LIBRARIES:
        importlib.import_module(library)
    print(f"{count} γ, processor time")
    print(
        f"  {'':14}{'tol':>6} | ours s error/tol steps  unknowns | peer s  unknowns order |  speed"
    )
    results = []
    for problem in problems:
        if not (tuned := cached(problem, folder)).best:
            print(f"  {problem.name:14}is not tuned yet: run `tune`")
            continue
        own = timed(ours.solve, (problem, tuned.mean_time, RATES[count]), time.process_time)
        peer = tuned.trials[tuned.best[count], count]
        is_network = isinstance(problem, NetworkProblem)
        results.append(Result(problem.name, is_network, own.seconds, peer.seconds))
        print(
            f"  {problem.name:14}{problem.tol:6.0e} |{own.seconds:7.2f}"
            f"{tuned.error(own.result) / problem.tol:10.3f}{own.result.steps:6}"
            f"{own.result.unknowns:10,} |{peer.seconds:7.2f}{peer.unknowns:10,}"
            f"{'' if is_network else tuned.best[count].order:6} |{results[-1].speed:7.2f}",
            remarks(problem, tuned, own),
            flush=True,
        )
    _summarise(results, count)


def tune_all(problems: Iterable[Problem], folder: Path) -> None:
    for problem in problems:
        tuned = tune(problem, folder)
        found = [
            f"{count} γ: {tuned.trials[settings, count].seconds:.2f} s with {settings}"
            for count, settings in tuned.best.items()
        ]
        doubt = f"truth within {tuned.uncertainty / problem.tol:.2g} tol"
        print(f"  {problem.name:14}{doubt}", *found, sep="; ", flush=True)
