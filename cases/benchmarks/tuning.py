"""Each problem's truth, and the peer's fastest settings that reach it. Both are kept on disk."""

import hashlib
import os
import pickle
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from . import network_peer, ngsolve_peer
from .answers import CHECKED, RATES, Answer, error
from .measure import Run, timed, worker
from .netgen_meshes import FINENESS, generate
from .ngsolve_peer import SOLVERS, Settings
from .problems import Array, MeshProblem, NetworkProblem, Problem

CACHE = Path("output/benchmarks")
SETTLED = 0.3
"""A truth differs by less than this share of the error asked from the next coarser solution.
Its own error is then about three times smaller still."""
HIGHEST_ORDER = {2: 14, 3: 9}
MOST_UNKNOWNS = {2: 400_000, 3: 150_000}
"""No finer solution follows one of this size."""


class Trial(NamedTuple):
    seconds: float
    """Processor time on one thread."""
    error: float
    unknowns: int


FAILED = Trial(0, np.inf, 0)


@dataclass
class Tuned:
    truth: Answer | None = None
    uncertainty: float = np.inf
    """The truth's distance from the next coarser solution."""
    trials: dict[tuple[Any, int], Trial] = field(default_factory=dict)
    """By settings and number of γ."""
    best: dict[int, Any] = field(default_factory=dict)
    """The settings, by number of γ."""

    @property
    def mean_time(self) -> float:
        assert self.truth
        return float(self.truth.numbers["mfpt"].mean())

    def error(self, answer: Answer) -> float:
        assert self.truth
        return error(answer, self.truth)


def full_seconds(run: Run, count: int) -> float:
    """The peer's time for `count` γ, from a run with any number of them."""
    answer: Answer = run.result
    missing = count - len(answer.scaled_rates)
    return run.seconds - answer.untimed_seconds + missing * answer.rate_seconds


@cache
def _pool() -> ProcessPoolExecutor:
    return worker(ngsolve_peer.LIBRARIES)


class _Meshes:
    """Makes each mesh of a problem once, and keeps a clock as if it were made each time."""

    def __init__(self) -> None:
        self.problem, self.saved_seconds = "", 0.0
        self.made: dict[tuple[int, int], Run] = {}

    def clock(self) -> float:
        return time.process_time() + self.saved_seconds

    def __call__(self, problem: MeshProblem, fineness: int, layers: int) -> Any:
        began = time.process_time()
        if (digest := _digest(problem)) != self.problem:
            self.problem, self.made = digest, {}
        self.saved_seconds -= time.process_time() - began
        key = fineness, layers if problem.space == "outside" else 0
        if key in self.made:
            self.saved_seconds += self.made[key].seconds
        else:
            self.made[key] = timed(generate, (problem, fineness, layers), time.process_time)
        return self.made[key].result.Copy()


_meshes = _Meshes()


def _on_one_thread(*arguments: Any) -> Run:
    return timed(ngsolve_peer.solve, (*arguments, _meshes.clock, 1, _meshes), _meshes.clock)


def _attempt(problem: MeshProblem, settings: Settings, *rest: Any) -> Run | None:
    """Netgen fails on some coarse meshes, at times by crashing."""
    try:
        return _pool().submit(_on_one_thread, problem, settings, *rest).result()
    except BrokenExecutor:
        _pool.cache_clear()
    except ngsolve_peer.MeshingError:
        pass
    return None


def _ample_layers(problem: MeshProblem) -> int:
    """Each layer divides the error at a rim by 5."""
    if problem.space == "outside":
        return round(-np.log10(problem.tol))
    return round(np.log(problem.tol) / np.log(0.2)) if problem.has_corners else 0


def _is_flat(problem: MeshProblem) -> bool:
    return bool(problem.body) and problem.body[0].kind in ("polygon", "triangles")


def _dim(problem: MeshProblem) -> int:
    return 2 if problem.space == "membrane" else problem.dim


def _lowest_order(problem: MeshProblem) -> int:
    return 2 if _is_flat(problem) else max(2, round(-np.log10(problem.tol)))


def _usual_fineness(problem: MeshProblem) -> int:
    return 2 if _dim(problem) == 2 else 1


def _solvers(problem: MeshProblem) -> tuple[str, ...]:
    """BDDC never pays in 2D, and it fails on walls, whose facets have singular matrices."""
    return SOLVERS if _dim(problem) == 3 and not problem.permeability else SOLVERS[:2]


def _usual_solver(problem: MeshProblem) -> str:
    """BDDC needs many steps on the thin cells that hp-refinement makes."""
    return "bddc" if "bddc" in _solvers(problem) and not problem.has_corners else "condensed"


def _truth_ladder(problem: MeshProblem, fineness: int) -> Iterator[Settings]:
    dim, layers = _dim(problem), _ample_layers(problem)
    step = 2 if dim == 2 else 1
    solver = _usual_solver(problem)
    for rung, order in enumerate(range(_lowest_order(problem) + 1, HIGHEST_ORDER[dim] + 1, step)):
        yield Settings(order, fineness, layers + rung * step if layers else 0, solver)


def _settle(
    problem: MeshProblem, ladder: Iterable[Settings], scaled_rates: Array
) -> tuple[Answer | None, float]:
    """The first solution that differs little from the one before, and by how much."""
    last, change = None, np.inf
    for settings in ladder:
        # The first is only there to be compared with, and the largest γ converges last.
        if not (
            run := _attempt(problem, settings, None, scaled_rates if last else scaled_rates[-1:])
        ):
            return None, np.inf
        # Each solution scales γ by its own T, which converges with the rest.
        change = error(last, run.result) if last else np.inf
        last = run.result
        if change < SETTLED * problem.tol or last.unknowns > MOST_UNKNOWNS[_dim(problem)]:
            break
    return last, change


class _Ladder:
    """A greedy search, in which no run is repeated."""

    def __init__(self, problem: MeshProblem, tuned: Tuned) -> None:
        self.problem, self.tuned = problem, tuned

    def trial(self, settings: Settings, count: int) -> Trial:
        tuned = self.tuned
        if (settings, count) not in tuned.trials:
            # CG's tolerance depends on the smallest γ, so its runs serve one number only.
            counts = [count] if settings.solver == "bddc" else list(RATES)
            # With direct solvers, the error at the smallest γ is that of the splitting and T.
            rates = CHECKED[1:]
            if settings.solver == "bddc":
                rates = CHECKED if count == 100 else RATES[1]
            run = _attempt(self.problem, settings, tuned.mean_time, rates)
            for each in counts:
                tuned.trials[settings, each] = FAILED
                if run and tuned.truth:
                    reached = error(run.result, tuned.truth, RATES[each])
                    found = Trial(full_seconds(run, each), reached, run.result.unknowns)
                    tuned.trials[settings, each] = found
        return tuned.trials[settings, count]

    def ranking(self, count: int) -> list[tuple[float, Settings]]:
        return sorted(
            (trial.seconds, settings)
            for (settings, each), trial in self.tuned.trials.items()
            if each == count and trial.error <= self.problem.tol
        )

    def _passes(self, settings: Settings, count: int) -> bool:
        return self.trial(settings, count).error <= self.problem.tol

    def _is_hopeless(self, settings: Settings, count: int) -> bool:
        """Whether the next order must be slower than the best so far."""
        trial, ranking = self.trial(settings, count), self.ranking(count)
        is_slow = bool(ranking) and 1.2 * trial.seconds > ranking[0][0]
        return trial == FAILED or is_slow or trial.unknowns > MOST_UNKNOWNS[_dim(self.problem)]

    def _lowest_passing(self, settings: Settings, count: int) -> Settings | None:
        """The lowest order that does on this mesh, searched from that of `settings`."""
        while not self._passes(settings, count):
            if settings.order == HIGHEST_ORDER[_dim(self.problem)] or self._is_hopeless(
                settings, count
            ):
                return None
            settings = settings._replace(order=settings.order + 1)
        while settings.order > 1:
            lower = settings._replace(order=settings.order - 1)
            if not self._passes(lower, count):
                break
            settings = lower
        return settings

    def _leaders(self, count: int) -> list[Settings]:
        return [s for _, s in self.ranking(count) if s.solver == _usual_solver(self.problem)]

    def _leader(self, count: int) -> Settings | None:
        return next(iter(self._leaders(count)), None)

    def _walk(self, count: int, knob: str, step: int, limit: int) -> None:
        """Turn one knob, fitting the order to it, for as long as that pays."""
        while (leader := self._leader(count)) and getattr(leader, knob) != limit:
            order = max(1, leader.order - 1) if step > 0 else leader.order
            turned = leader._replace(order=order, **{knob: getattr(leader, knob) + step})
            self._lowest_passing(turned, count)
            if self._leader(count) == leader:
                return

    def _descend(self, count: int) -> None:
        problem = self.problem
        order, layers, solver = (
            _lowest_order(problem),
            _ample_layers(problem),
            _usual_solver(problem),
        )
        for fineness in range(_usual_fineness(problem), len(FINENESS)):
            if not self._leader(count):
                self._lowest_passing(Settings(order, fineness, layers, solver), count)
        self._walk(count, "fineness", -1, 0)
        self._walk(count, "layers", -1, 0)
        self._walk(count, "fineness", 1, len(FINENESS) - 1)
        self._walk(count, "layers", -1, 0)

    def search(self) -> dict[int, Settings]:
        """The best settings by number of γ."""
        self._descend(1)
        if _usual_solver(self.problem) == "bddc":
            # A sweep by CG is dear to try, so the meshes that are best for one γ compete.
            for settings in self._leaders(1)[:2]:
                self.trial(settings._replace(solver="summed"), 100)
            for settings in self._leaders(1)[:1]:
                self.trial(settings._replace(solver="condensed"), 100)
                self.trial(settings, 100)
        if _usual_solver(self.problem) != "bddc" or not self.ranking(100):
            self._descend(100)
        for count in RATES:
            if not self.ranking(count):
                raise RuntimeError(
                    f"NGSolve does not reach the error asked in {self.problem.name}."
                )
            for solver in _solvers(self.problem):
                self.trial(self.ranking(count)[0][1]._replace(solver=solver), count)
        return {count: self.ranking(count)[0][1] for count in RATES}


def _tune_network(problem: NetworkProblem, tuned: Tuned) -> None:
    for panel in network_peer.PANEL_SIZES:
        arguments = problem, panel, None, CHECKED, time.process_time
        run = timed(network_peer.solve, arguments, time.process_time)
        tuned.truth, tuned.uncertainty = run.result, 0
        for count in RATES:
            tuned.trials[panel, count] = Trial(full_seconds(run, count), 0, run.result.unknowns)
    for count in RATES:
        tuned.best[count] = min((tuned.trials[p, count], p) for p in network_peer.PANEL_SIZES)[1]


def _digest(problem: Problem) -> str:
    described = dict(vars(problem))
    if isinstance(problem, NetworkProblem):
        described["graph"] = problem.graph.number_of_edges(), problem.graph.size("length")
    with np.printoptions(threshold=10**9, precision=10):
        return hashlib.sha256(repr(described).encode()).hexdigest()[:12]


def _path(problem: Problem, folder: Path) -> Path:
    """Named by the description itself, so that a changed generator never meets a stale truth."""
    return folder / f"{problem.name}-{_digest(problem)}.pickle"


def _save(tuned: Tuned, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.getpid()}")
    partial.write_bytes(pickle.dumps(tuned))
    partial.replace(path)


def cached(problem: Problem, folder: Path = CACHE) -> Tuned:
    """What is known so far, which may be nothing."""
    path = _path(problem, folder)
    return pickle.loads(path.read_bytes()) if path.exists() else Tuned()


def with_truth(
    problem: MeshProblem,
    folder: Path = CACHE,
    ladder: Iterable[Settings] = (),
    scaled_rates: Array = CHECKED,
) -> Tuned:
    """Unless a ladder is given, the order and the layers rise together, on a fine mesh."""
    tuned = cached(problem, folder)
    coarsest = _usual_fineness(problem)
    if _dim(problem) == 2 or not problem.permeability:  # Walls in 3D need Cholesky, which is dear.
        coarsest += 1
    finer = range(coarsest, len(FINENESS))
    if tuned.truth:
        return tuned
    # All orders share a fault in the curving of a mesh, as between thin layers. Two meshes do not.
    confirms = not ladder and bool(problem.inclusions) and problem.dim == 2
    for each in [ladder] if ladder else [_truth_ladder(problem, fineness) for fineness in finer]:
        truth, change = _settle(problem, each, scaled_rates)
        if truth is None:
            continue
        apart = error(tuned.truth, truth) if tuned.truth else np.inf
        tuned.truth, tuned.uncertainty = truth, max(change, apart if confirms else 0)
        if not confirms or apart < SETTLED * problem.tol:
            break
    if tuned.truth is None:
        raise RuntimeError(f"Netgen cannot mesh {problem.name}. Try another seed.")
    _save(tuned, _path(problem, folder))
    return tuned


def tune(problem: Problem, folder: Path = CACHE) -> Tuned:
    """The truth and the peer's best settings, which are found unless they are known."""
    if (tuned := cached(problem, folder)).best:
        return tuned
    if isinstance(problem, NetworkProblem):
        _tune_network(problem, tuned)
    else:
        tuned = with_truth(problem, folder)
        tuned.best = _Ladder(problem, tuned).search()
    _save(tuned, _path(problem, folder))
    return tuned
