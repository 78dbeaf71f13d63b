"""Output files that appear whole or not at all."""

from __future__ import annotations

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

from scfgc.errors import FormatError


@contextmanager
def atomic_output(path: str | os.PathLike[str], mode: str = "w") -> Iterator[IO[Any]]:
    """Open a file that takes the place of `path` only if the block ends well.

    `mode` is "w" (UTF-8) or "wb". A link is followed, and an earlier file's permissions are kept.
    A device or a pipe is written directly. Failure to write raises `FormatError`.
    """
    text: dict[str, Any] = {} if "b" in mode else {"encoding": "utf-8", "newline": ""}
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            with open(path, mode, **text) as stream:
                yield stream
            return
        target = os.path.realpath(path)
        draft = os.path.join(os.path.dirname(target), f".scfgc-{os.urandom(8).hex()}.tmp")
        try:
            with open(draft, mode.replace("w", "x"), **text) as stream:
                with suppress(OSError):
                    os.chmod(draft, stat.S_IMODE(os.stat(target).st_mode))
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            os.replace(draft, target)
        finally:
            with suppress(OSError):
                os.unlink(draft)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise FormatError(f"cannot write {os.fspath(path)}: {error.strerror or error}") from error
