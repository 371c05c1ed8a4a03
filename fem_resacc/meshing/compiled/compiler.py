"""The two ways in which Numba compiles a function.

Compiled functions create no arrays: their callers hand them the room that they need. So references
to arrays need no counting, which would take longer than the arithmetic.
"""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

try:
    from numba import njit
except ModuleNotFoundError:  # Where it has no wheel, the same loops run as plain Python.

    def njit(function: Any, **options: Any) -> Any:  # type: ignore[no-redef]
        return function


Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
# Numba renews its cache when a kernel's own file changes, but not when those of its parts do.
_SOURCES = zlib.crc32(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py")))))


def kernel(function: Function) -> Function:
    """For what Python calls. It is compiled at its first call, and kept on disk if possible."""
    function.__qualname__ += f"_{_SOURCES:08x}"
    try:
        return njit(function, cache=True, nogil=True, **_OPTIONS)
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written to.
        return njit(function, nogil=True, **_OPTIONS)


def part(function: Function) -> Function:
    """For what only compiled functions call."""
    return njit(function, no_cpython_wrapper=True, forceinline=True, **_OPTIONS)
