"""A path to a stream of text, whatever its compression, encoding and line endings."""

from __future__ import annotations

import codecs
import io
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from scfgc.errors import FormatError

FRAGMENT = 1 << 16

_COMPRESSION = {
    "gz": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00",
    "zst": rb"\x28\xb5\x2f\xfd",
}
# Without a byte-order mark, UTF-16 shows in the zero halves of its ASCII characters.
_ENCODINGS = {
    "utf-32": rb"\xff\xfe\x00\x00|\x00\x00\xfe\xff",
    "utf-16": rb"\xff\xfe|\xfe\xff",
    "utf-16-le": rb"([^\x00]\x00){2}",
    "utf-16-be": rb"(\x00[^\x00]){2}",
}
# Byte-order marks (joined files have them in the middle) and zero-width spaces.
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b"))


def _as_latin1(error: UnicodeError) -> tuple[str, int]:
    """Read a byte that is not UTF-8 as Windows-1252, which extends Latin-1."""
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error("scfgc-latin-1", _as_latin1)


class _Peeked(io.RawIOBase):
    """A stream whose first bytes can be seen before they are read, even if it is a pipe."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream
        self.start: bytes = stream.read(10)

    def match(self, signatures: dict[str, bytes]) -> str | None:
        return next((name for name, mark in signatures.items() if re.match(mark, self.start)), None)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self.start[: len(buffer)] or self._stream.read1(len(buffer))
        self.start = self.start[len(buffer) :]
        buffer[: len(data)] = data
        return len(data)


@contextmanager
def open_fragments(path: str, name: str) -> Iterator[Iterator[str]]:
    """The lines of a file (`-` is standard input), those longer than `FRAGMENT` in several parts.

    Only the last part of a line ends in a newline. Any failure raises `FormatError`.
    """
    with ExitStack() as stack:
        with _reading(name):
            raw = _Peeked(
                sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
            )
            if compression := raw.match(_COMPRESSION):
                from xopen import xopen

                packed: Any = io.BufferedReader(raw)
                raw = _Peeked(stack.enter_context(xopen(packed, "rb", None, 0, format=compression)))
            encoding = raw.match(_ENCODINGS)
            errors = "replace" if encoding else "scfgc-latin-1"
            text = io.TextIOWrapper(io.BufferedReader(raw), encoding or "utf-8", errors)
        yield _fragments(text, name)


def _fragments(text: io.TextIOWrapper[Any], name: str) -> Iterator[str]:
    with _reading(name):
        fragment = "\n"
        while following := text.readline(FRAGMENT):
            fragment = following if following.isascii() else following.translate(_INVISIBLE)
            if "\0" in fragment:
                raise ValueError("it is not a text file, nor one packed by gzip, bzip2, xz or zstd")
            if following[-1] != "\n" and len(following) < FRAGMENT:
                fragment = fragment.rstrip("\x1a") + "\n"  # DOS ends a file with Ctrl-Z
            yield fragment
        if not fragment.endswith("\n"):
            yield "\n"


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # each decompressor has error types of its own
        cause = getattr(error, "strerror", None) or error
        raise FormatError(f"cannot read {name}: {cause}") from error
