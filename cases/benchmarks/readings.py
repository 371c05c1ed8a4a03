"""In a 3D label image: later readings over the first solve, and two solves at once."""

import os
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any
from unittest.mock import patch

import numpy as np

import fem_resacc as fr

from ..convergence.honesty.checking import OutOfTime, limited
from . import images
from .measure import OUR_LIBRARIES, measure, worker

WIDTH, SPACING = 96, (3, 1, 1)
GIVE_UP = 30.0
"""Seconds, after which a reading is stopped."""
READINGS: dict[str, tuple[float, int, Callable[[fr.FirstPassage, float], Any]]] = {
    "density at 500 times": (1e-2, 4, lambda p, T: p.density(np.linspace(0, 5 * T, 501)[1:])),
    "build_up at 1,000 times": (
        1e-2,
        4,
        lambda p, T: fr.build_up(p, np.linspace(0, 20 * T, 1000), 0.3 / T, fr.Exponential(T / 10)),
    ),
    "fastest(10_000)": (1e-2, 4, lambda p, _: p.fastest(10_000).mfpt),
    "landing map": (5e-2, 10, lambda p, _: fr.field(p, "landing")),
}
"""Each with its tol, and the ratio that is aimed at."""


def _first_solve(tol: float) -> tuple[fr.FirstPassage, float, float]:
    """To the nucleus, from halfway to the cell's tip. Also the seconds to mesh, and to solve."""
    began = time.perf_counter()
    cytosol = fr.from_image(images.stack(WIDTH), SPACING).restrict("1")
    search, meshed = fr.Search(cytosol, ["2"]), time.perf_counter()
    passage = search.solve([0.22 * WIDTH, 0.5 * WIDTH, 0.27 * WIDTH], tol)
    return passage, meshed - began, time.perf_counter() - meshed


def _reading(name: str) -> str:
    tol, aim, read = READINGS[name]
    (passage, meshing, first), began, remark = _first_solve(tol), time.perf_counter(), ""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fr.AccuracyWarning)
        try:
            with limited(GIVE_UP):
                read(passage, float(passage.mfpt))
        except OutOfTime:
            remark = "; stopped unfinished"
    seconds = time.perf_counter() - began
    remark += "; warned" * any(each.category is fr.AccuracyWarning for each in caught)
    ratios = (
        f"{seconds / first:.1f} times the solve, {seconds / (first + meshing):.1f} with meshing"
    )
    return f"  {name:26}{seconds:6.1f} s: {ratios} (aim: {aim}){remark}"


def later_readings() -> None:
    print("Readings in a 3D label image, over its first solve")
    for name in READINGS:
        print(measure(_reading, name).result, flush=True)


def _solves() -> float:
    return sum(_first_solve(1e-3)[2] for _ in range(2))


def _two_at_once(environment: dict[str, str]) -> float:
    with patch.dict(os.environ, environment), ExitStack() as stack:
        pools = [stack.enter_context(worker(OUR_LIBRARIES)) for _ in range(2)]
        return max(job.result() for job in [pool.submit(_solves) for pool in pools])


def busy_machine() -> None:
    many, one = (_two_at_once({"OPENBLAS_NUM_THREADS": str(n)}) for n in (os.cpu_count(), 1))
    print(f"Two 3D solves at once take {many:.1f} s, and {one:.1f} s with one BLAS thread each")
    print(f"  → {many / one:.2f} times as long (aim: at most 1.3)")
