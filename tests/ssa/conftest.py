import pytest

from mcssa_framework._parallel import single_threaded_blas


@pytest.fixture(autouse=True)
def one_thread():
    """On a busy machine, BLAS threads make the many small dense oracles far slower."""
    with single_threaded_blas():
        yield
