import os

import pytest

from scfgc.runtime.build import runnable_isas


@pytest.fixture(autouse=True, scope="module")
def poisoned_memory():
    """The engine fills its tables with NaN before each use, so that a stale read shows."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SCFGC_POISON", "1")
        yield


@pytest.fixture(params=[*runnable_isas(), "widest"])
def isa(request, monkeypatch):
    """Each instruction set that runs here, and the widest vectors on whatever this CPU has."""
    if request.param == "widest":
        flags = os.environ.get("SCFGC_CFLAGS", "")
        monkeypatch.setenv("SCFGC_CFLAGS", f"{flags} -DSCFGC_VECTOR_BYTES=64")
    else:
        monkeypatch.setenv("SCFGC_ISA", request.param)
