"""The limit on NumPy's threads during a solve."""

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from fem_resacc.linalg.threads import one_thread_pool


def threads(package):
    return [each["num_threads"] for each in threadpool_info() if package in each["filepath"]]


def test_only_numpy_is_limited_and_only_meanwhile():
    if not threads("numpy.libs"):
        pytest.skip("NumPy has no BLAS of its own here")
    with threadpool_limits(2):
        with pytest.raises(KeyboardInterrupt), one_thread_pool():
            with one_thread_pool():
                pass
            assert (threads("numpy.libs"), threads("scipy.libs")) == ([1], [2])
            raise KeyboardInterrupt
        assert threads("numpy.libs") == [2]
