"""Is `tol` kept, and is `.error` true? Solve problems with known answers at three tolerances.

python -m cases.convergence.honesty [PATTERN]
"""

import re
import sys
import time
import warnings
from typing import Any, NamedTuple

import numpy as np

import fem_resacc as fr

from .honesty_problems import DELAY, Problem, problems

# Errors below this are those of the known answers themselves.
NOISE = 1e-11


class Outcome(NamedTuple):
    """The largest errors over all quantities, each measured as `tol` is."""

    true: float
    estimated: float
    warned: bool


def tolerances(search: fr.Search) -> tuple[float, ...]:
    return {1: (1e-3, 1e-6, 1e-8), 2: (1e-3, 1e-5, 1e-7), 3: (1e-2, 1e-3, 1e-4)}[search.domain.dim]


def _read(result: Any, key: Any) -> Any:
    return getattr(result, key) if isinstance(key, str) else getattr(result, key[0])(key[1])


def check(problem: Problem, search: fr.Search, tol: float) -> Outcome:
    true = estimated = 0.0
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fr.AccuracyWarning)
        passage = search.solve(problem.start, tol)
        for key, known in problem.known().items():
            result = fr.accumulate(passage, 1.0, DELAY) if key in ("mean", "fano") else passage
            scale = known if key in ("mfpt", "conditional_mfpt", "fano") else 1
            scale = np.sum(known, axis=-1, keepdims=True) if key == "mean" else scale
            true = max(true, np.max(np.nan_to_num(abs(_read(result, key) - known) / scale, nan=1)))
            estimated = max(estimated, np.max(_read(result.error, key) / scale))
    return Outcome(true, estimated, any(w.category is fr.AccuracyWarning for w in caught))


def main(pattern: str = "") -> int:
    print(f"{'problem':30}{'tol':>7}{'true':>10}{'.error':>10}{'true/tol':>10}{'seconds':>9}")
    ratios, faults, runs = [], 0, 0
    chosen = [problem for problem in problems() if re.search(pattern, problem.name)]
    for problem in chosen:
        search = problem.search()
        for tol in tolerances(search):
            began = time.perf_counter()
            true, estimated, warned = check(problem, search, tol)
            fault = problem.smooth if warned else true > tol
            faults, runs = faults + fault, runs + 1
            ratios += [estimated / true] if true > NOISE else []
            print(
                f"{problem.name:30}{tol:7.0e}{true:10.1e}{estimated:10.1e}{true / tol:10.3f}"
                f"{time.perf_counter() - began:9.1f}{'  warned' * warned}{'  FAULT' * int(fault)}",
                flush=True,
            )
    low, median, high = np.quantile(ratios or [np.nan], [0, 0.5, 1])
    within = np.mean([float(0.1 <= ratio <= 10) for ratio in ratios] or [np.nan])
    print(f"\n{len(chosen)} problems, {runs} runs, {faults} faults.")
    print(f".error / true error: median {median:.1f}, from {low:.2f} to {high:.0f};", end=" ")
    print(f"within a factor of 10 in {within:.0%} of the {len(ratios)} runs above {NOISE:g}.")
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
