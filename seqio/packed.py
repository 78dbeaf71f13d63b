"""Compressed files. Every stream of a file is read, and what follows the last is not ignored."""

from __future__ import annotations

import io
from collections.abc import Iterator
from typing import Any

SIGNATURES = {
    "gz": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00",
    # pzstd starts with a frame that a reader is to skip.
    "zst": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
}


def unpacked(stream: Any, compression: str, size: int) -> Iterator[bytes]:
    """The content of a buffered stream, at most `size` bytes at a time."""
    if compression in ("gz", "zst"):
        from xopen import xopen

        opened: Any = xopen(stream, "rb", None, 0, format=compression)
        with opened:
            yield from iter(lambda: opened.read1(size), b"")
    else:
        yield from _streams(stream, compression, size)


def _streams(stream: io.BufferedReader, compression: str, size: int) -> Iterator[bytes]:
    """`lzma.open` and `bz2.open` stop in silence at padding, or at a damaged later stream."""
    if compression == "xz":
        from lzma import LZMADecompressor as Decompressor
    else:
        from bz2 import BZ2Decompressor as Decompressor  # type: ignore[assignment]

    data = b""
    while data := data or stream.read1(size):
        if not (data := data.lstrip(b"\0")):
            continue
        decompressor = Decompressor()
        while not decompressor.eof:
            if decompressor.needs_input and not (data := data or stream.read1(size)):
                raise EOFError("the compressed data are cut short")
            if content := decompressor.decompress(data, size):
                yield content
            data = b""
        data = decompressor.unused_data
