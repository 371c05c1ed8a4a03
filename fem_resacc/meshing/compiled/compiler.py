"""The two ways in which Numba compiles a function.

Compiled functions neither create nor return arrays: their callers hand them the room that they
need. So references to arrays need no counting, which would take longer than the arithmetic.
"""

import zlib
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
# Numba renews its cache when a kernel's own file changes, but not when those of its parts do.
_SOURCES = zlib.crc32(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py")))))


def _compiled(function: Function, **options: bool) -> Function:
    try:
        numba = import_module("numba")
    except ModuleNotFoundError:  # Where it has no wheel, the same loops run as plain Python.
        return function
    return numba.njit(function, **options, **_OPTIONS)


def kernel(function: Function) -> Function:
    """For what Python calls. It is compiled at its first call, and kept on disk if possible."""
    function.__qualname__ += f"_{_SOURCES:08x}"
    try:
        return _compiled(function, cache=True, nogil=True)
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written to.
        return _compiled(function, nogil=True)


def part(function: Function) -> Function:
    """For what only compiled functions call. It is inlined, which halves the time of a collapse."""
    return _compiled(function, no_cpython_wrapper=True, forceinline=True)
