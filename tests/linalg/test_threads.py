"""The limit on the BLAS's threads during a solve."""

import pytest
import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_info, threadpool_limits

from fem_resacc.linalg.threads import all_threads, one_thread


def threads():
    mine = (each for each in threadpool_info() if each["user_api"] == "blas")
    return {each["num_threads"] for each in mine if "py.libs" in each["filepath"]}


def test_the_limit_holds_only_meanwhile_and_can_be_lifted():
    if not threads():
        pytest.skip("NumPy and SciPy have no BLAS of their own here")
    with threadpool_limits(2):
        with pytest.raises(KeyboardInterrupt), one_thread():
            with one_thread():
                pass
            assert threads() == {1}
            with all_threads():
                assert threads() == {2}
            assert threads() == {1}
            raise KeyboardInterrupt
        assert threads() == {2}
