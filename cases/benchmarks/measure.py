"""Time a function and take its peak memory, in a process of its own."""

import importlib
import multiprocessing
import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

DATA = Path("../shared/data")
OUR_LIBRARIES = (
    *("gmsh", "pymetis", "pyamg", "skfem", "meshio", "networkx"),
    *("scipy.optimize", "scipy.interpolate"),
)
"""Those that the package imports late."""


class Run(NamedTuple):
    result: Any
    seconds: float
    gigabytes: float


def _prepare(libraries: tuple[str, ...], package: Path | None) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Netgen and Smoldyn print from C++.
    if package:
        sys.path.insert(0, str(package.resolve()))
        found = importlib.import_module("fem_resacc").__file__
        assert found and Path(found).is_relative_to(sys.path.pop(0)), f"{package} has no package."
    for library in libraries:
        importlib.import_module(library)


def worker(libraries: tuple[str, ...], package: Path | None = None) -> ProcessPoolExecutor:
    """A new process. `package` is a folder with another version of fem_resacc to use there."""
    context = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(1, context, initializer=_prepare, initargs=(libraries, package))


def _peak_gigabytes() -> float:
    # Unlike getrusage, this starts afresh in a new program.
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e9


def timed(function: Callable[..., Any], arguments: tuple, clock: Callable[[], float]) -> Run:
    began = clock()
    result = function(*arguments)
    return Run(result, clock() - began, _peak_gigabytes())


def measure(
    function: Callable[..., Any],
    *arguments: Any,
    libraries: tuple[str, ...] = OUR_LIBRARIES,
    package: Path | None = None,
) -> Run:
    """Wall time. Imports are not timed, on either side."""
    with worker(libraries, package) as pool:
        return pool.submit(timed, function, arguments, time.perf_counter).result()


def row(label: str, run: Run, error: float | None = None, note: str = "") -> None:
    accuracy = "" if error is None else f"  true error {error:.1e}"
    print(f"  {label:44}{run.seconds:8.2f} s {run.gigabytes:5.2f} GB{accuracy}  {note}", flush=True)
