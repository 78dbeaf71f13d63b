"""Sequences of any length, kept as codes in a temporary file to be read more than once."""

from __future__ import annotations

import pickle
import re
import tempfile
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from scfgc.dsl.alphabet import BUILT_IN, Encoder
from scfgc.errors import ScfgError, SequenceError
from scfgc.infer.scan.background import Codes
from scfgc.seqio.gaps import Gaps

_IN_MEMORY = 16 << 20  # bytes
_PIECE = 1 << 18  # residues


def encoded(encoder: Encoder, pieces: Iterable[object]) -> Iterator[Codes]:
    """The codes of each piece. An error counts its position from the start of the first."""
    before = 0
    for piece in pieces:
        try:
            codes = encoder.encode(piece)
        except SequenceError as error:
            parts = re.split(r"(?<= at position )(\d+)", str(error), maxsplit=1)
            parts[1:2] = [str(int(position) + before) for position in parts[1:2]]
            raise SequenceError("".join(parts)) from None
        before += len(codes)
        yield codes


class Stored(NamedTuple):
    """A sequence in a spool. Its gaps are not stored, but count in the coordinates of a hit."""

    name: str
    offset: int
    length: int
    gaps: Gaps


class Spool:
    """A context manager. Add every sequence, and then read them on one thread."""

    def __init__(self, encoder: Encoder) -> None:
        self.residues = 0
        self._encoder, self._count = encoder, 0
        self._type = np.min_scalar_type(len(encoder.alphabet.letters) + 32)
        self._codes = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        self._index = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115

    def __enter__(self) -> Spool:
        return self

    def __exit__(self, *_: object) -> None:
        self._codes.close()
        self._index.close()

    def __len__(self) -> int:
        return self._count

    def add(self, name: str, pieces: Iterable[object]) -> None:
        """Keep a sequence that comes in pieces. If this raises, nothing of it is kept."""
        length, gaps = 0, Gaps()
        if self._encoder.alphabet.kind in BUILT_IN:
            pieces = gaps.removed(pieces)
        self._codes.seek(self.residues * self._type.itemsize)
        for codes in encoded(self._encoder, pieces):
            self._write(self._codes, codes.astype(self._type).tobytes())
            length += len(codes)
        self._write(self._index, pickle.dumps((name, self.residues, length, gaps)))
        self.residues += length
        self._count += 1

    def __iter__(self) -> Iterator[Stored]:
        self._index.seek(0)
        for _ in range(self._count):
            yield Stored(*pickle.load(self._index))

    def read(self, sequence: Stored, start: int, end: int) -> Codes:
        """The codes from `start`, up to `end` or the sequence's end."""
        size = self._type.itemsize
        self._codes.seek((sequence.offset + start) * size)
        data = self._codes.read((min(end, sequence.length) - start) * size)
        return np.frombuffer(data, self._type).astype(np.int32)

    def pieces(self, sequence: Stored) -> Iterator[Codes]:
        return (self.read(sequence, at, at + _PIECE) for at in range(0, sequence.length, _PIECE))

    @staticmethod
    def _write(file: tempfile.SpooledTemporaryFile[bytes], data: bytes) -> None:
        try:
            file.write(data)
            file.flush()
        except OSError as error:
            raise ScfgError(
                f"the input cannot be copied to a temporary file: {error.strerror}. "
                "Set TMPDIR to a folder with a byte free for each residue."
            ) from None
