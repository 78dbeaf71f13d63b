import os

import pytest

from scfgc.runtime.build import runnable_isas
from tests.depth import some


@pytest.fixture(autouse=True, scope="module")
def poisoned_memory():
    """The engine fills its tables with NaN before each use, so that a stale read shows."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SCFGC_POISON", "1")
        yield


def instruction_sets():
    """The native build stands for the widest set. "widest" is for a CPU without AVX-512."""
    widest, *narrower = runnable_isas()
    return some(["native", *narrower], [widest]) + ["widest"] * (widest != "avx512")


@pytest.fixture(params=instruction_sets())
def isa(request, monkeypatch):
    """Each instruction set that runs here, and vectors as wide as AVX-512's if it does not."""
    if request.param == "widest":
        flags = os.environ.get("SCFGC_CFLAGS", "")
        monkeypatch.setenv("SCFGC_CFLAGS", f"{flags} -DSCFGC_VECTOR_BYTES=64")
    else:
        monkeypatch.setenv("SCFGC_ISA", request.param)
