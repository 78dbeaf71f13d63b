"""Python values that are slow to make, kept in the cache folder: such as grammars and plans.

An entry is the file `values/KEY`: a checksum, and then a pickle. The key covers what the value is
made from and the source of the code that makes it, and the checksum covers the key and the pickle.
So an entry that is stale, damaged or meant for another key is never unpickled, and is made again.
"""

from __future__ import annotations

import gc
import hashlib
import os
import pickle
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TypeVar

from scfgc.errors import FormatError
from scfgc.runtime.cache import digest, folders

T = TypeVar("T")

WORTH_KEEPING_SECONDS = 0.015
MAX_ENTRIES = 500
MAX_BYTES = 256 << 20
_FOLDER = "values"
_CHECKSUM_BYTES = 32


def cached(make: Callable[[], T], inputs: bytes, packages: tuple[str, ...]) -> T:
    """What `make()` returns, which must depend only on `inputs` and on the code of `packages`.

    A value is kept only if it took a while to make. A cache that cannot be used is no error.
    """
    key = digest(_source_digest(packages) + inputs)
    with collector_paused():
        for folder in folders(create=False):
            if (pickled := _read(folder / _FOLDER / key)) is not None:
                found: T = pickle.loads(pickled)
                return found
        started = time.thread_time()
        value = make()
        if time.thread_time() - started >= WORTH_KEEPING_SECONDS:
            _keep(key, pickle.dumps(value, pickle.HIGHEST_PROTOCOL))
    return value


@contextmanager
def collector_paused() -> Iterator[None]:
    """Python's cycle collector would go over a large value many times while it is being made."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@cache
def _source_digest(packages: tuple[str, ...]) -> bytes:
    found = hashlib.sha256(sys.version.encode())
    for package in packages:
        for root in import_module(package).__path__:
            for folder, subfolders, names in os.walk(root):
                subfolders[:] = sorted(set(subfolders) - {"__pycache__"})
                for name in sorted(names):
                    with suppress(OSError), open(os.path.join(folder, name), "rb") as file:
                        found.update(os.fsencode(name) + file.read())
    return found.digest()


def _checksum(key: str, pickled: bytes) -> bytes:
    found = hashlib.sha256(key.encode())
    found.update(pickled)
    return found.digest()


def _read(entry: Path) -> bytes | None:
    try:
        with open(entry, "rb") as file:
            checksum, pickled = file.read(_CHECKSUM_BYTES), file.read()
    except OSError:
        return None
    if checksum != _checksum(entry.name, pickled):
        return None
    with suppress(OSError):
        os.utime(entry)  # The entries that were used longest ago are removed first.
    return pickled


def _keep(key: str, pickled: bytes) -> None:
    from scfgc.seqio.atomic import atomic_output

    if len(pickled) > MAX_BYTES:
        return
    for folder in folders(create=True):
        with suppress(OSError, FormatError):
            (folder / _FOLDER).mkdir(parents=True, exist_ok=True)
            with atomic_output(folder / _FOLDER / key, "wb") as file:
                file.write(_checksum(key, pickled))
                file.write(pickled)
            _prune(folder / _FOLDER)
            return


def _prune(folder: Path) -> None:
    entries = []
    for entry in folder.iterdir():
        with suppress(OSError):
            status = entry.stat()
            entries.append((status.st_mtime_ns, status.st_size, entry))
    total = 0
    for count, (_, size, entry) in enumerate(sorted(entries, reverse=True), 1):
        total += size
        if count > MAX_ENTRIES or total > MAX_BYTES:
            with suppress(OSError):
                entry.unlink()
