"""Reading records from a file of any supported format."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby

from scfgc.errors import FormatError
from scfgc.seqio.columns import read_bpseq, read_ct
from scfgc.seqio.dbn import read_dbn, read_st
from scfgc.seqio.detect import detect
from scfgc.seqio.fasta import read_fasta, read_lines, stream_fasta
from scfgc.seqio.fastq import read_fastq
from scfgc.seqio.negra import read_export
from scfgc.seqio.records import Record
from scfgc.seqio.residues import Alphabet
from scfgc.seqio.source import Result, Source, open_source
from scfgc.seqio.stockholm import read_stockholm
from scfgc.seqio.structures import is_structure
from scfgc.seqio.treebank import read_trees

_READERS: dict[str, Callable[[Source], Iterator[Result]]] = {
    "fasta": read_fasta,
    "fastq": read_fastq,
    "stockholm": read_stockholm,
    "dbn": read_dbn,
    "ct": read_ct,
    "bpseq": read_bpseq,
    "st": read_st,
    "lines": read_lines,
    "trees": read_trees,
    "export": read_export,
}
FORMATS = tuple(_READERS)

OnError = Callable[[FormatError], object] | None


def read(
    path: str | os.PathLike[str],
    *,
    alphabet: Alphabet | str | None = None,
    format: str | None = None,
    on_error: OnError = None,
) -> Iterator[Record]:
    """The records of a file, one at a time. It may be compressed, and `-` is standard input.

    `format` is one of `FORMATS`, and by default is recognised from the content. `alphabet` is a
    grammar's alphabet, or "words" or "characters"; it keeps spaces, digits and brackets that are
    part of the sequence. A bad record raises `FormatError` with the file and line; or, given
    `on_error`, that is called with the error and reading goes on. A file that cannot be read at
    all always raises.
    """
    with open_source(path, alphabet) as source:
        yield from _records(source, format or detect(source), on_error)


def read_pieces(
    path: str | os.PathLike[str],
    *,
    alphabet: Alphabet | str | None = None,
    format: str | None = None,
    on_error: OnError = None,
    size: int = 1 << 20,
) -> Iterator[tuple[str, Iterator[str]]]:
    """As `read`, but each record is its name and consecutive pieces of at most `size` residues.

    Memory does not depend on the length of a FASTA record, so use a record's pieces before asking
    for the next record. A sentence is one piece.
    """
    with open_source(path, alphabet) as source:
        format = format or detect(source)
        if _streams(source, format):
            stream = stream_fasta(source, titles=format != "lines")
            for (_, name), parts in groupby(stream, key=lambda part: part[0]):
                yield name, _pieces((text for _, text in parts), size)
            return
        for record in _records(source, format, on_error):
            whole = [record.sequence]
            yield (
                record.name,
                iter(whole) if source.residues.kind == "words" else _pieces(whole, size),
            )


def _records(source: Source, format: str, on_error: OnError) -> Iterator[Record]:
    if format not in _READERS:
        raise FormatError(f"unknown format {format!r}: use one of {', '.join(FORMATS)}")
    expected = any(not line.startswith(source.comments) for line in source.head())
    for result in _READERS[format](source):
        expected = False
        if isinstance(result, Record):
            yield result
        elif on_error is None:
            raise result
        else:
            on_error(result)
    if expected:
        raise source.error(1, f"the file has no record in the {format} format")


def _streams(source: Source, format: str) -> bool:
    """Whether the file is bare sequences, which can be read without holding a record."""
    residues = source.residues
    if residues.kind == "words" or residues.spare(">(.) ") != ">(.) ":
        return False
    if format not in ("fasta", "dbn", "lines") or (format == "lines" and residues.kind is None):
        return False
    return not any(is_structure(line) for line in source.head() if line[0] not in ">#;")


def _pieces(parts: Iterable[str], size: int) -> Iterator[str]:
    held: list[str] = []
    length = 0
    for part in parts:
        held.append(part)
        length += len(part)
        if length >= size:
            text = "".join(held)
            length %= size
            yield from (text[start : start + size] for start in range(0, len(text) - length, size))
            held = [text[len(text) - length :]]
    if length:
        yield "".join(held)
