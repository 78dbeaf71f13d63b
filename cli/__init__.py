"""The command line."""

import gc
import os
import sys
from typing import NoReturn


def main() -> NoReturn:
    """The `scfgc` command."""
    # NumPy's BLAS has little to do here, and starting its threads costs time and address space.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage, so frequent collections would only delay them.
    gc.set_threshold(50_000)
    try:
        from scfgc.cli.app import run

        status = run(sys.argv[1:])
    except KeyboardInterrupt:
        status = 130
    _leave(status)


def _leave(status: int) -> NoReturn:
    """Exit, without waiting for threads whose results nobody will read."""
    import threading

    # Everything that is printed is flushed at once, so nothing is lost.
    if threading.active_count() > 1:
        os._exit(status)
    gc.freeze()
    sys.exit(status)
