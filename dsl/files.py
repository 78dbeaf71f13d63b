"""Grammar files: reading any ordinary encoding, and writing without losing an earlier file."""

from __future__ import annotations

import codecs
import os
from os import PathLike

from scfgc.dsl.limits import MAX_TEXT
from scfgc.errors import FormatError, GrammarError

_RESAVE = "Save the grammar as plain text in UTF-8."
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Without a mark, wide encodings show by where the zero bytes of ASCII characters fall.
_ZEROS: dict[tuple[bool, ...], str] = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}


def read_text(path: str | PathLike[str]) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32, Windows-1252 or Latin-1."""
    name = os.fspath(path)
    try:
        with open(path, "rb") as file:
            data = file.read(4 * MAX_TEXT + 5)
    except (OSError, ValueError) as error:
        raise FormatError(f"{name}: cannot read the grammar: {_cause(error)}") from None
    if len(data) > 4 * MAX_TEXT + 4:
        raise too_long(name)
    declared = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    declared = declared or _ZEROS.get(tuple(byte == 0 for byte in data[:4]))
    try:
        text = data.decode(declared or "utf-8")
    except UnicodeDecodeError:
        if declared:
            raise GrammarError(f"{name}: the file is not valid {declared}. {_RESAVE}") from None
        # Byte by byte, so that one pasted character does not spoil the UTF-8 around it.
        text = data.decode("utf-8", "surrogateescape").translate(_legacy_characters())
    if "\0" in text:
        raise GrammarError(f"{name}: the file is binary or compressed, not text. {_RESAVE}")
    return text


def _legacy_characters() -> dict[int, str]:
    """For each escaped byte, its character in Windows-1252, or else in Latin-1."""
    return {
        0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte)
        for byte in range(128, 256)
    }


def too_long(name: str) -> GrammarError:
    return GrammarError(
        f"{name}: the file is too large for a grammar: the limit is {MAX_TEXT:,} characters."
    )


def write_text(path: str | PathLike[str], text: str) -> None:
    """Write UTF-8, atomically."""
    from scfgc.seqio.atomic import atomic_output

    try:
        with atomic_output(path) as file:
            file.write(text)
    except ValueError as error:
        raise FormatError(f"cannot write {os.fspath(path)}: {error}") from None


def _cause(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error)
