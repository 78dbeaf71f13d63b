import pytest


@pytest.fixture(autouse=True, scope="module")
def poisoned_memory():
    """The engine fills its tables with NaN before each use, so that a stale read shows."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SCFGC_POISON", "1")
        yield
