"""One BLAS thread for a solve, but for the largest fronts of a factorisation.

Idle threads spin. On a busy machine that stalled small products up to sevenfold, and on an idle one
a second thread gained nothing on them.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_ALONE = threading.Lock()
"""Held by the solve that set the limit, so that solves in other threads cannot make it last."""
_limits: list[Any] = []
"""While it is held: that limit, which knows the user's own setting."""


@cache
def _pools() -> Any:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_thread() -> Iterator[None]:
    if not _ALONE.acquire(blocking=False):
        yield
        return
    try:
        with _pools().limit(limits=1) as limit:
            _limits[:] = [(threading.get_ident(), limit)]
            yield
    finally:
        _limits.clear()
        _ALONE.release()


@contextmanager
def all_threads() -> Iterator[None]:
    """Within `one_thread`, as many as the user allowed before."""
    own = [limit for thread, limit in _limits if thread == threading.get_ident()]
    with _pools().limit(limits=own[0].get_original_num_threads() if own else None):
        yield
