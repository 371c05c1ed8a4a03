"""Keeping NumPy's and SciPy's linear algebra from competing for the cores.

Their wheels bring a BLAS each, whose idle threads spin. Alternating between the two made 3D solves
1.6 times slower on two cores. SciPy's does the factorising, so it keeps its threads.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

_ALONE = threading.Lock()
"""Held by the solve that set the limit, so that solves in other threads cannot make it last."""


@cache
def _numpy_s_own() -> Any:
    """Empty where the two share a BLAS, as with conda: that one lies outside NumPy's folders."""
    from threadpoolctl import ThreadpoolController

    pools, home = ThreadpoolController(), str(Path(np.__file__).resolve().parent)
    paths = [pool.filepath for pool in pools.lib_controllers]
    return pools.select(filepath=[path for path in paths if path.startswith(home)])


@contextmanager
def one_thread_pool() -> Iterator[None]:
    if not _ALONE.acquire(blocking=False):
        yield
        return
    try:
        with _numpy_s_own().limit(limits=1):
            yield
    finally:
        _ALONE.release()
