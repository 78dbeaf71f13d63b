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
from scfgc.seqio.packed import SIGNATURES, unpacked

# A line that is longer than this comes in several blocks.
LONG_LINE = 1 << 16

_BYTES_AT_ONCE = 1 << 13
_MOST_LAYERS = 3  # of compression, as when a browser packs a download again
# Without a byte-order mark, UTF-16 shows in the zero halves of its ASCII characters.
_ENCODINGS = {
    "utf-32": rb"\xff\xfe\x00\x00|\x00\x00\xfe\xff",
    "utf-16": rb"\xff\xfe|\xfe\xff",
    "utf-16-le": rb"([^\x00]\x00){2}",
    "utf-16-be": rb"(\x00[^\x00]){2}",
}
_SAVE_AS_TEXT = "Unpack it, or save it as CSV or plain text"
_HAS_NUL = "it has a NUL byte: it is not a text file, nor one packed by gzip, bzip2, xz or zstd"
_BINARY = {
    f"a zip archive, or an Excel (.xlsx) or Word file. {_SAVE_AS_TEXT}": rb"PK\x03\x04",
    "an Excel (.xls) or Word file. Save it as CSV or plain text": rb"\xd0\xcf\x11\xe0",
    "BAM or CRAM. Convert it with `samtools fasta`": rb"BAM\x01|CRAM[\x01-\x04]",
    "2bit. Convert it with twoBitToFa": rb"\x43\x27\x41\x1a|\x1a\x41\x27\x43",
    "a sequencing trace or a SnapGene file. Export it as FASTA": rb"ABIF\x00|\t\0\0\0\x0eSnapG",
}
# Byte-order marks (joined files have them in the middle), zero-width spaces and DOS's Ctrl-Z are
# dropped. Word processors end lines in other ways, which must not join two sequences.
_UNUSUAL = dict.fromkeys("\x1a\ufeff\u200b", "") | dict.fromkeys("\v\f\x85\u2028\u2029", "\n")
# Text that was copied from a terminal has its colours. A plain title is kept as it is.
_COLOUR = re.compile(r"\x1b\[[0-9;]{0,20}[mK]")
_COLOURED = re.compile(r"^[^>@\n].*", re.MULTILINE)


def _as_latin1(error: UnicodeError) -> tuple[str, int]:
    """Read a byte that is not UTF-8 as Windows-1252, which extends Latin-1."""
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error("scfgc-latin-1", _as_latin1)


class _Peeked(io.RawIOBase):
    """A stream whose first bytes can be seen before they are read, even if it is a pipe."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._start = b""
        while len(self._start) < 10 and (chunk := next(chunks, b"")):
            self._start += chunk

    def match(self, signatures: dict[str, bytes]) -> str | None:
        return next(
            (name for name, mark in signatures.items() if re.match(mark, self._start)), None
        )

    def chunk(self) -> bytes:
        """The next bytes that are ready, and none at the end."""
        data, self._start = self._start, b""
        return data or next(self._chunks, b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self.chunk()
        data, self._start = data[: len(buffer)], data[len(buffer) :]
        buffer[: len(data)] = data
        return len(data)


@contextmanager
def open_blocks(path: str, name: str) -> Iterator[Iterator[str]]:
    """The text of a file (`-` is standard input), as soon as it is ready.

    A block is whole lines, each with its newline, or a part of one long line with none. Any
    failure raises `FormatError`.
    """
    with ExitStack() as stack:
        with _reading(name):
            file: Any = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
            raw = _Peeked(iter(lambda: file.read1(_BYTES_AT_ONCE), b""))
            for _ in range(_MOST_LAYERS):
                if compression := raw.match(SIGNATURES):
                    raw = _Peeked(unpacked(io.BufferedReader(raw), compression, _BYTES_AT_ONCE))
            if kind := raw.match(_BINARY):
                raise ValueError(f"it is not a text file, but {kind}")
        yield _blocks(_decoded(raw), name)


def _decoded(raw: _Peeked) -> Iterator[str]:
    encoding = raw.match(_ENCODINGS)
    errors = "replace" if encoding else "scfgc-latin-1"
    decoder = codecs.getincrementaldecoder(encoding or "utf-8")(errors)
    newlines = io.IncrementalNewlineDecoder(decoder, translate=True)
    while chunk := raw.chunk():
        yield newlines.decode(chunk)
    yield newlines.decode(b"", final=True)


def _blocks(texts: Iterator[str], name: str) -> Iterator[str]:
    with _reading(name):
        unfinished, block = "", "\n"
        for text in texts:
            if "\0" in text:
                if text[257:262] == "ustar":
                    raise ValueError("it is not a text file, but a tar archive. Unpack it")
                raise ValueError(_HAS_NUL)
            for old, new in _UNUSUAL.items():
                if old in text:
                    text = text.replace(old, new)
            if end := text.rfind("\n") + 1:
                block, unfinished = unfinished + text[:end], text[end:]
                if "\x1b" in block:
                    block = _COLOURED.sub(lambda line: _COLOUR.sub("", line[0]), block)
                yield block
            elif len(unfinished := unfinished + text) >= LONG_LINE:
                block, unfinished = unfinished, ""
                yield block
        if unfinished or block[-1] != "\n":
            yield unfinished + "\n"


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # each decompressor has error types of its own
        cause = getattr(error, "strerror", None) or error
        raise FormatError(f"cannot read {name}: {cause}") from error
