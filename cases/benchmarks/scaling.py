"""How time and memory grow with the number of unknowns and of targets."""

import numpy as np

import fem_resacc as fr

from .measure import measure, row


def large(mesh_size: float) -> tuple[int, float]:
    search = fr.Search(fr.shell(1, 3), ["inner", "outer"])
    passage = search.solve(
        [1.5, 0, 0], 1e-2, mesh_size=mesh_size, max_unknowns=10**7, symmetry=False
    )
    fano = fr.accumulate(passage, 1.0).fano
    true = fr.accumulate(fr.exact.shell(1, 3, 1.5), 1.0).fano
    return passage.unknowns, float(abs(fano / true - 1).max())


def crowded(spheres: int, targets: int) -> int:
    cell = fr.box([0, 0, 0], [5, min(5, spheres / 5), max(1, spheres / 25)], "wall")
    for i in range(spheres):
        cell -= fr.ball(np.array([i % 5, i // 5 % 5, i // 25]) + 0.5, 0.2, f"vesicle {i}")
    names = [f"vesicle {i}" for i in range(0, spheres, spheres // targets)]
    passage = fr.Search(cell, names).solve([1, 1, 0.9], 3e-2)
    fr.accumulate(passage, 1.0)
    return passage.unknowns


def run() -> None:
    print("3D shell on a fine mesh, tol=0.01, one γ")
    small, big = (measure(large, size) for size in (0.295, 0.133))
    for each in small, big:
        row(f"{each.result[0]:,} unknowns", each, each.result[1])
    growth = big.result[0] / small.result[0]
    print(f"  {growth:.1f} times the unknowns take {big.seconds / small.seconds:.1f} times as long")
    print("A box of spherical vesicles, tol=0.03, one γ")
    for spheres, targets in (10, 10), (100, 10), (100, 100):
        each = measure(crowded, spheres, targets)
        row(f"{targets} targets among {spheres} vesicles", each, note=f"{each.result:,} unknowns")
