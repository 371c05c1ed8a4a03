"""Today's code beside an earlier release, on problems that both can state."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

import fem_resacc as fr

from .families import branching
from .measure import DATA, Run, measure, row
from .problems import Array

RATES = np.geomspace(0.01, 10, 100)
DENDRITE = DATA / "dendrite_confocal.off"
NEURON = DATA / "EC3-80604.CNG.swc"
SPINE = DATA / "steps_spine_tets.mesh"
ALLOWED = 1.2
"""Today's time over the release's."""


def _fano(passage: fr.FirstPassage, rates: Array = RATES) -> Array:
    stock = fr.accumulate(passage, rates, fr.Exponential(0.1))
    passage.flux(rates)
    return np.array([stock.mean, stock.fano])[1]


def _shell(rates: Array, **options: Any) -> Array:
    random = np.random.default_rng(0)
    directions, radii = random.normal(size=(1000, 3)), np.cbrt(random.uniform(1, 27, 1000))
    starts = directions * (radii / np.linalg.norm(directions, axis=1))[:, None]
    return _fano(
        fr.Search(fr.shell(1, 3), ["inner", "outer"]).solve(starts, 1e-4, **options), rates
    )


def _disc() -> Array:
    cell = fr.disk([0, 0], 1).with_patch("window", fr.disk([1, 0], 2 * np.sin(0.005)))
    return _fano(fr.Search(cell, ["window"]).solve([[0, 0]], 1e-6))


def _spine() -> Array:
    return _fano(fr.Search(fr.read(SPINE).restrict("3"), ["2"]).solve([fr.Uniform()]))


def _tree(graph: nx.Graph) -> Array:
    return _fano(fr.Search(fr.from_networkx(graph), [0]).solve(fr.Node(20)))


def _neuron() -> Array:
    ids = np.loadtxt(NEURON, usecols=0, dtype=int)
    starts = [
        fr.Node(node) for node in ids[np.linspace(1, len(ids) - 1, 1000).astype(int)].tolist()
    ]
    return _fano(fr.Search(fr.read(NEURON), [int(ids[0])]).solve(starts))


def _dendrite(axis: int, end: float) -> float:
    dendrite = fr.read(DENDRITE).with_boundary("end", lambda x: x[axis] < end)
    return float(fr.Search(dendrite, ["end"]).solve(fr.Uniform(), 1e-2).mfpt)


def dense_surface(release: Path | None) -> None:
    if not DENDRITE.exists():
        print(f"g. is skipped: there is no {DENDRITE}.")
        return
    if release is None:
        print("g. is skipped: name a folder with the release's fem_resacc by --released.")
        return
    print(f"g. {DENDRITE.name}, read and solved to 1e-2, with a twentieth of its length absorbing")
    words = DENDRITE.read_text().split()
    points = np.array(words[4 : 4 + 3 * int(words[1])], dtype=float).reshape(-1, 3)
    axis = int(np.ptp(points, axis=0).argmax())
    arguments = axis, float(points[:, axis].min() + np.ptp(points[:, axis]) / 20)
    old, new = measure(_dendrite, *arguments, package=release), measure(_dendrite, *arguments)
    for label, run in ("the release", old), ("today", new):
        row(label, run, note=f"T = {run.result:.5g}")
    print(f"  → {old.seconds / new.seconds:.3g} × the release's speed (aim: 3, in 2 GB)")


def _report(label: str, old: Run, new: Run) -> None:
    ratio, apart = new.seconds / old.seconds, abs(new.result / old.result - 1).max()
    note = f"{ratio:.2f} times the release's {old.seconds:.2f} s ({old.gigabytes:.2f} GB)"
    note += f"; Fano factors {apart:.0e} apart"
    row(label, new, note=note + "; TOO SLOW" * (ratio > ALLOWED))


def regressions(release: Path | None) -> None:
    if release is None:
        print("released is skipped: name a folder with the release's fem_resacc by --released.")
        return
    print(f"The release's own benchmarks. Aim: at most {ALLOWED} times its time")
    for rates in np.ones(1), RATES:
        label, old = f"3D shell, {len(rates)} γ", measure(_shell, rates, package=release)
        _report(label, old, measure(_shell, rates))
        _report(f"{label}, symmetry=False", old, measure(partial(_shell, symmetry=False), rates))
    cases: dict[str, Callable[[], Array]] = {"disc with an arc": _disc}
    for edges in 20_000, 60_000, 200_000:
        cases[f"tree of {edges:,} edges"] = partial(
            _tree, branching(np.random.default_rng(0), edges)
        )
    for path, case in (SPINE, _spine), (NEURON, _neuron):
        if path.exists():
            cases[path.name] = case
        else:
            print(f"  {path} is missing, and skipped.")
    for label, case in cases.items():
        _report(label, measure(case, package=release), measure(case))
