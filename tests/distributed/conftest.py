import contextlib

import pytest
from distributed import Client, LocalCluster


@contextlib.contextmanager
def _local_client(**options):
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(scheduler_kwargs=scheduler, **loopback, **options) as cluster:
        with Client(cluster, set_as_default=False) as own:
            yield own


@pytest.fixture(scope="module")
def client():
    with _local_client(n_workers=2, threads_per_worker=2) as own:
        yield own


@pytest.fixture
def threaded_client():
    """One worker within this process, so that a test can patch what it runs."""
    with _local_client(n_workers=1, threads_per_worker=2, processes=False, protocol="tcp", memory_limit="1TB") as own:
        yield own
