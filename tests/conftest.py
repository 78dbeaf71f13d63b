import os
import warnings
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent

# Tests leave the user's cache alone, and share one of their own between runs and workers.
os.environ.setdefault("SCFGC_CACHE", str(ROOT / "build" / "test-cache"))


@pytest.fixture(scope="session")
def cases():
    """The folder of example grammars."""
    return ROOT / "tests" / "cases"


@pytest.fixture
def own_code(monkeypatch):
    """Each parser compiles its grammar's own code, and fails the test if it cannot."""
    monkeypatch.setenv("SCFGC_COMPILE", "always")
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Running on the library alone")
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of public data and baselines beside the checkout. Skips the test without it."""
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("../shared is absent")
    return folder


@pytest.fixture(scope="session")
def dask_client():
    """A client of a real cluster on this machine, with two single-threaded worker processes."""
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            host="127.0.0.1",
            n_workers=2,
            threads_per_worker=1,
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            memory_limit=None,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client
