import matplotlib
import pytest
import scipy.linalg  # noqa: F401  Its own BLAS must be loaded to be limited.
from hypothesis import settings
from threadpoolctl import threadpool_limits

from field_fixtures import field, result, run  # noqa: F401

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


def set_blas_threads(count):
    threadpool_limits(count, "blas")
    with threadpool_limits(None):  # Until a `with` is left, other threads can set no limit.
        pass


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    """On a busy machine, BLAS threads make the many small dense oracles far slower."""
    set_blas_threads(1)


@pytest.fixture
def two_blas_threads():
    """For the tests of how the package limits them."""
    set_blas_threads(2)
    yield
    set_blas_threads(1)
