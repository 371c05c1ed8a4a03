"""Time a function and take its peak memory, in a process of its own."""

import importlib
import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

DATA = Path("../shared/data")


class Run(NamedTuple):
    result: Any
    seconds: float
    gigabytes: float


def _peak_gigabytes() -> float:
    # Unlike getrusage, this starts afresh in a new program.
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e9


def _timed(function: Callable[..., Any], arguments: tuple, libraries: tuple[str, ...]) -> Run:
    for library in libraries:
        importlib.import_module(library)
    began = time.perf_counter()
    result = function(*arguments)
    return Run(result, time.perf_counter() - began, _peak_gigabytes())


def measure(
    function: Callable[..., Any], *arguments: Any, libraries: tuple[str, ...] = ("gmsh", "pymetis")
) -> Run:
    """Imports are not timed, on either side."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_timed, function, arguments, libraries).result()


def row(label: str, run: Run, error: float | None = None, note: str = "") -> None:
    accuracy = "" if error is None else f"  true error {error:.1e}"
    print(f"  {label:44}{run.seconds:8.2f} s {run.gigabytes:5.2f} GB{accuracy}  {note}", flush=True)
