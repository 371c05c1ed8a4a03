"""Time a study of 40 geometries on one single-threaded worker and on two, start-up included."""

import time

import numpy as np
import xarray

import fem_resacc as fr


def cell(radius: float, offset: float) -> fr.Accumulation:
    shape = fr.ball([0, 0, 0], 3, "membrane") - fr.ball([offset, 0, 0], radius, "nucleus")
    passage = fr.Search(shape, ["nucleus", "membrane"]).solve([-2, 0, 0], symmetry=False)
    return fr.accumulate(passage, degradation=1.0, delay=0.1)


def run() -> None:
    grid = {"radius": np.linspace(0.7, 1.2, 8), "offset": np.linspace(0, 1, 5)}
    seconds, studies = [], []
    for workers in 1, 2:
        began = time.perf_counter()
        studies.append(fr.sweep(cell, grid, workers=workers))
        seconds.append(time.perf_counter() - began)
        print(f"workers={workers}: {studies[-1]['failure'].size} geometries in {seconds[-1]:.1f} s")
    xarray.testing.assert_allclose(*studies, rtol=1e-9)
    print(f"2 workers are {seconds[0] / seconds[1]:.2f} times as fast as 1, with the same results")
