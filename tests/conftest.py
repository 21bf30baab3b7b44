import matplotlib
import pytest
from hypothesis import settings

from field_fixtures import field, result, run  # noqa: F401
from mcssa_framework._base.parallel import single_threaded_blas

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


@pytest.fixture
def one_thread():
    """On a busy machine, BLAS threads make the many small dense oracles far slower."""
    with single_threaded_blas():
        yield
