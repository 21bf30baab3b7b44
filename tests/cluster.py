"""A small Dask cluster for the tests that need one: `from cluster import client`."""

from contextlib import contextmanager

import pytest


@contextmanager
def local_client():
    """A client of two worker processes, which listen on loopback only."""
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        # Even without a dashboard, the scheduler serves its health routes over HTTP.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    # As the default, the client would take over the computations of unrelated tests.
    with cluster, distributed.Client(cluster, set_as_default=False) as connected:
        yield connected


@pytest.fixture(scope="module")
def client():
    """Not Dask's default scheduler: compute with `scheduler=client`, or pass it as `workers`."""
    with local_client() as connected:
        yield connected
