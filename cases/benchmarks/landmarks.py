"""Single hard problems, each with a ratio to meet. The peer's settings for them are recorded."""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import fem_resacc as fr

from . import network_peer, ours
from .answers import RATES, Answer, error
from .families import clear_starts, spiral, unit_ball
from .measure import DATA, measure, row
from .ngsolve_peer import Settings
from .problems import Array, MeshProblem, Part
from .suite import remarks, run_peer
from .tuning import Tuned, with_truth

NEURON = DATA / "hemibrain_754538881.swc"

# The fastest that reached the error, among a few tried on each problem.
WINDOWS_SETTINGS = Settings(3, 0, 2, "summed")
CAP_SETTINGS = {0.1: Settings(4, 1, 4), 0.01: Settings(3, 1, 3)}
CELL_SETTINGS = Settings(8, 1, 0, "bddc")  # Only just, if at all, which favours the peer.
# A truth and the coarser solution that checks it. Finer ones take minutes and several GB.
WINDOWS_TRUTH = Settings(2, 0, 3), Settings(3, 0, 3)
CELL_TRUTH = Settings(8, 1, 0, "bddc"), Settings(9, 1, 0, "bddc")


def _targets(centres: Array, radii: Array | float) -> tuple[Part, ...]:
    balls = zip(centres, np.broadcast_to(radii, len(centres)).tolist())
    return tuple(Part("ball", f"target {k}", ball) for k, ball in enumerate(balls))


def sunflower(count: int) -> MeshProblem:
    index = np.arange(count) + 0.5
    places = 0.95 * np.sqrt(index / count) * np.exp(1j * np.pi * (1 + np.sqrt(5)) * index)
    holes = _targets(np.c_[places.real, places.imag], 0.005)
    return MeshProblem(f"{count} traps", 1e-3, 2, unit_ball(2), holes)


def porous_ball(count: int = 100) -> MeshProblem:
    windows = _targets(spiral(count), 0.03)
    return MeshProblem("porous ball", 1e-2, 3, unit_ball(3), (), windows, starts=np.zeros((1, 3)))


def capped_ball(half_angle: float, tol: float, dim: int = 3) -> MeshProblem:
    """From the centre. With `dim` 2, the half-plane that stands for it."""
    cap = _targets(np.eye(dim)[1:2], 2 * np.sin(half_angle / 2))
    problem = MeshProblem("cap", tol, dim, unit_ball(dim), (), cap, starts=np.zeros((1, dim)))
    return problem if dim == 3 else replace(problem, space="half-plane")


def cell() -> MeshProblem:
    centres = np.array([[0.3, 0.1, 0.0], [-0.45, 0.35, 0.2], [-0.2, -0.5, -0.3]])
    organelles, random = _targets(centres, np.array([0.3, 0.2, 0.15])), np.random.default_rng(0)

    def draw() -> Array:
        point = random.normal(size=3)
        return 0.94 * np.cbrt(random.random()) * point / np.linalg.norm(point)

    starts = clear_starts(draw, 1000, organelles)
    return MeshProblem("cell", 1e-4, 3, unit_ball(3), organelles, starts=starts)


def _contest(
    problem: MeshProblem, tuned: Tuned, settings: Settings, count: int, peer_tol: float = 0
) -> float:
    """Print both sides, and return our time over the peer's."""
    asked = replace(problem, tol=peer_tol or problem.tol)
    peer = run_peer(asked, settings, tuned.mean_time, count)
    reached = tuned.error(peer.result)
    note = f"{peer.result.unknowns:,} unknowns" + "; MISSES THE ERROR" * (reached > asked.tol)
    row(f"NGSolve {tuple(settings)}, {count} γ", peer, reached, note)
    own = measure(ours.solve, problem, tuned.mean_time, RATES[count])
    label = f"fem_resacc, tol={problem.tol:g}, {count} γ"
    row(label, own, tuned.error(own.result), remarks(problem, tuned, own))
    return own.seconds / peer.seconds


def many_targets(cache: Path) -> None:
    print("c. Traps of radius 0.005 in a disc, from a uniform start, one γ, tol=0.001")
    few, many = (measure(ours.solve, sunflower(count), None, RATES[1]) for count in (100, 1000))
    for label, run in ("100 traps", few), ("1,000 traps", many):
        row(label, run, note=f"{run.result.unknowns:,} unknowns {run.result.warning}")
    print(f"  → 1,000 cost {many.seconds / few.seconds:.3g} times what 100 do (aim: 15, in 4 GB)")
    print("   100 windows of radius 0.03 on a ball, from its centre, 1e-2")
    tuned = with_truth(problem := porous_ball(), cache, WINDOWS_TRUTH, RATES[1])
    print(f"  → {_contest(problem, tuned, WINDOWS_SETTINGS, 1):.3g} times NGSolve's time (aim: 2)")


def _exact_neuron(start: int, mean_time: float | None) -> tuple[Answer, list[int]]:
    table = np.loadtxt(NEURON)
    ids, child = table[:, 0].astype(int), np.flatnonzero(table[:, 6] > 0)
    ends = np.array([child, np.searchsorted(ids, table[child, 6])])
    lengths = np.linalg.norm(table[ends[0], 2:5] - table[ends[1], 2:5], axis=1)
    tips = np.flatnonzero(np.bincount(ends.ravel()) == 1)
    starts = np.searchsorted(ids, [start])
    circuit = network_peer.Circuit(ends, lengths, np.ones(len(lengths)), tips, starts, panel=1)
    return network_peer.solve_circuit(circuit, mean_time, RATES[100]), ids[tips].tolist()


def _our_neuron(start: int, mean_time: float, tips: list[int]) -> Answer:
    passage = fr.Search(fr.read(NEURON), tips).solve([fr.Node(start)])
    return ours.read(passage, mean_time, RATES[100])


def neuron() -> None:
    if not NEURON.exists():
        print(f"d. is skipped: there is no {NEURON}.")
        return
    print(f"d. {NEURON.name}, from the file, every tip a target, 100 γ")
    peer = measure(_exact_neuron, start := 10, None, libraries=())
    true, tips = peer.result
    own = measure(_our_neuron, start, float(true.numbers["mfpt"][0]), tips)
    row("exact admittances and SuperLU", peer, note=f"{len(tips)} tips")
    row("fem_resacc, tol=0.001", own, error(own.result, true, RATES[100]))
    print(f"  → {own.seconds / peer.seconds:.3g} times the exact method's time (aim: 2, in 1 GB)")


def caps(cache: Path) -> None:
    for half_angle, settings in CAP_SETTINGS.items():
        print(f"e. A ball with a cap of half-angle {half_angle}: we to 1e-6, NGSolve in 3D to 1e-3")
        tuned = with_truth(capped_ball(half_angle, 1e-6, dim=2), cache)
        ratio = _contest(capped_ball(half_angle, 1e-6), tuned, settings, 1, peer_tol=1e-3)
        print(f"  → {ratio:.3g} times NGSolve's time (aim: under 1)")


def _time_course(problem: MeshProblem) -> float:
    """The seconds that the first solve takes."""
    began = time.perf_counter()
    passage = ours.search(problem).solve(ours.starts(problem)[0], 1e-3)
    mean_time, solved = float(passage.mfpt), time.perf_counter()
    passage.density(np.geomspace(mean_time / 50, 10 * mean_time, 50))
    return solved - began


def organelles(cache: Path) -> None:
    print("f. A 3D cell with three organelles, 1,000 starts, 1e-4")
    tuned = with_truth(problem := cell(), cache, CELL_TRUTH)
    ratio = _contest(problem, tuned, CELL_SETTINGS, 100)
    print(f"  → {1 / ratio:.3g} × NGSolve's speed at 100 γ, its time scaled from 5 (aim: 40)")
    ratio = _contest(problem, tuned, CELL_SETTINGS, 1)
    print(f"  → {ratio:.3g} times NGSolve's time at one γ (aim: 1.5)")
    run = measure(_time_course, problem)
    row("one start, tol=0.001, density at 50 times", run, note=f"first solve {run.result:.2f} s")
    print(
        f"  → the density costs {run.seconds / run.result - 1:.3g} times the first solve (aim: 4)"
    )
