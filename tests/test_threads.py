import pytest
import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_info, threadpool_limits

from eeld.threads import one_thread


def blas_threads():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


def test_the_callers_threads_come_back_after_an_error():
    with threadpool_limits(2):
        with pytest.raises(KeyError), one_thread():
            assert blas_threads() == {1}
            raise KeyError
        assert blas_threads() == {2}
