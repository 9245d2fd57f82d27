"""Settings for the whole suite. Kernels run with bounds checking unless NUMBA_BOUNDSCHECK=0."""

import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("NUMBA_BOUNDSCHECK", "1")
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job would ignore it

settings.register_profile(
    "seeded",
    max_examples=int(os.environ.get("PLANARJIT_EXAMPLES", 120)),
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def few_scans(monkeypatch):
    """Give the Monge heaps of small pieces their trees. Only blocks of one or two columns are scanned."""
    monkeypatch.setattr("planarjit.structures.monge.range_minima.SCANNED_COLUMNS", 2)


@pytest.fixture(scope="session")
def data():
    """The folder of real files."""
    if not os.environ.get("PLANARJIT_DATA"):
        pytest.skip("PLANARJIT_DATA is not set")
    return Path(os.environ["PLANARJIT_DATA"]).resolve()
