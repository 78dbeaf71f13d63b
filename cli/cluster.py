"""The connection to a Dask scheduler."""

import contextlib
import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError
from typing import Any

from scfgc.cli import console
from scfgc.errors import ScfgError

_SECONDS_TO_CONNECT = 10


@contextlib.contextmanager
def connect(address: str) -> Iterator[Any]:
    """A Dask client. Within the context, the cluster's failures become `ScfgError`."""
    try:
        import distributed
    except ImportError:
        raise ScfgError("--scheduler needs Dask: pip install 'scfgc[dask]'") from None

    # These log tracebacks for faults that they recover from, or that are reported below.
    for name in ("distributed", "distributed.client", "asyncio", "tornado"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise ScfgError(
            f"cannot reach a Dask scheduler at {address}: {error}. "
            "Give the address that `dask scheduler` prints."
        ) from None
    try:
        if not client.nthreads():
            console.warn(f"waiting for a worker. Start one with `dask worker {address}`.")
        yield client
    except distributed.KilledWorker:
        raise ScfgError(
            "the same records killed several workers, perhaps for lack of memory. "
            "Set --max-memory below the workers' limit."
        ) from None
    except (CancelledError, distributed.comm.CommClosedError):
        raise ScfgError(f"the scheduler at {address} went away, or cancelled the work.") from None
    finally:
        with contextlib.suppress(OSError):
            client.close(timeout=0.5)
