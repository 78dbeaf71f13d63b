"""Reading records from a file of any supported format."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import chain

from scfgc.errors import ArgumentError, FormatError
from scfgc.seqio.clustal import clustal_drafts, phylip_drafts
from scfgc.seqio.columns import read_bpseq, read_ct
from scfgc.seqio.dbn import read_dbn, read_st
from scfgc.seqio.detect import detect
from scfgc.seqio.fasta import read_fasta, stream_fasta
from scfgc.seqio.fastq import read_fastq
from scfgc.seqio.flatfile import read_embl, read_genbank, read_seq
from scfgc.seqio.interleaved import Draft, records_of
from scfgc.seqio.lines import read_lines, read_numbered
from scfgc.seqio.negra import read_export
from scfgc.seqio.records import Record
from scfgc.seqio.residues import Alphabet
from scfgc.seqio.source import HEAD_LINES, Result, Source, open_source
from scfgc.seqio.stockholm import stockholm_drafts
from scfgc.seqio.structures import BRACKETS
from scfgc.seqio.table.content import ROLES
from scfgc.seqio.table.read import read_table
from scfgc.seqio.treebank import read_parses, read_trees

_Reader = Callable[[Source], Iterator[Result]]


def _rows(drafts: Callable[[Source], Iterator[Draft]]) -> _Reader:
    return lambda source: chain.from_iterable(records_of(source, d) for d in drafts(source))


_READERS: dict[str, _Reader] = {
    "fasta": read_fasta,
    "fastq": read_fastq,
    "stockholm": _rows(stockholm_drafts),
    "clustal": _rows(clustal_drafts),
    "phylip": _rows(phylip_drafts),
    "genbank": read_genbank,
    "embl": read_embl,
    "seq": read_seq,
    "dbn": read_dbn,
    "ct": read_ct,
    "bpseq": read_bpseq,
    "st": read_st,
    "table": read_table,
    "numbered": read_numbered,
    "lines": read_lines,
    "trees": read_trees,
    "export": read_export,
    "parses": read_parses,
}
FORMATS = tuple(_READERS)

OnError = Callable[[FormatError], object] | None
# The column of sequences, or the columns of some of `ROLES`: headings, or numbers from 1.
Columns = str | int | Mapping[str, str | int] | None

# A small file is read a record at a time, with every check, unless one is longer than this.
_SHORT_RECORD = 10_000


def read(
    path: str | os.PathLike[str],
    *,
    alphabet: Alphabet | str | None = None,
    format: str | None = None,
    on_error: OnError = None,
    column: Columns = None,
    constraints: bool = False,
) -> Iterator[Record]:
    """The records of a file, one at a time. It may be compressed, and `-` is standard input.

    `format` is one of `FORMATS`, and by default is recognised from the content. `alphabet` is a
    grammar's alphabet, or "words" or "characters"; it keeps spaces, digits and brackets that are
    part of the sequence. A bad record raises `FormatError` with the file and line; or, given
    `on_error`, that is called with the error and reading goes on. A file that cannot be read at
    all always raises.

    `column` chooses a table's column of sequences, by its heading or its number from 1; or it maps
    any of "sequence", "name" and "structure" to columns. With `constraints`, the line below a
    sequence is read as its `constraint`, and not as its structure.
    """
    with _opened(path, alphabet, format, column) as source:
        source.constraints = constraints
        yield from _records(source, on_error)


def read_pieces(
    path: str | os.PathLike[str],
    *,
    alphabet: Alphabet | str | None = None,
    format: str | None = None,
    on_error: OnError = None,
    column: Columns = None,
    gaps: bool = False,
    size: int = 1 << 20,
) -> Iterator[tuple[str, Iterator[str]]]:
    """As `read`, but each record is its name and consecutive pieces of at most `size` residues.

    Memory does not depend on the length of a FASTA record, so use a record's pieces before asking
    for the next record. A sentence is one piece. With `gaps`, a molecule keeps them, each as `-`.
    """
    with _opened(path, alphabet, format, column) as source:
        if _streams(source):
            bare = source.residues.molecular and not gaps
            for name, parts in stream_fasta(source, titles=source.format != "lines"):
                yield name, _pieces((p.replace("-", "") for p in parts) if bare else parts, size)
            return
        for record in _records(source, on_error):
            whole = [(gaps and record.aligned) or record.sequence]
            yield (
                record.name,
                iter(whole) if source.residues.kind == "words" else _pieces(whole, size),
            )


@contextmanager
def _opened(
    path: str | os.PathLike[str],
    alphabet: Alphabet | str | None,
    format: str | None,
    column: Columns,
) -> Iterator[Source]:
    if format and format not in _READERS:
        raise FormatError(f"unknown format {format!r}: use one of {', '.join(FORMATS)}")
    columns = column if isinstance(column, Mapping) else {"sequence": column}
    if unknown := set(columns).difference(ROLES):
        raise ArgumentError(f"a column is the {', or the '.join(ROLES)}, not {unknown.pop()!r}")
    with open_source(path, alphabet) as source:
        source.columns = {role: str(c).strip() for role, c in columns.items() if c is not None}
        source.chosen = bool(format)
        source.format = format or detect(source)
        yield source


def _records(source: Source, on_error: OnError) -> Iterator[Record]:
    expected = source.format != "table" and not all(map(source.is_comment, source.head()))
    for result in _READERS[source.format](source):
        expected = False
        if isinstance(result, Record):
            yield result
        elif on_error is None:
            raise result
        else:
            on_error(result)
    if expected:
        raise source.error(1, f"the file has no record in the {source.format} format")


def _streams(source: Source) -> bool:
    """Whether the file is bare sequences, of which some are better not held whole."""
    residues, format = source.residues, source.format
    if residues.kind == "words" or residues.spare(">(.) ") != ">(.) ":
        return False
    if format not in ("fasta", "dbn", "lines") or (format == "lines" and residues.kind is None):
        return False
    longest = length = count = 0
    for count, line in enumerate(source.head(), 1):  # noqa: B007
        if line[0] not in ">#;" and not line.isalpha() and any(mark in line for mark in BRACKETS):
            return False
        length = 0 if line[0] == ">" else len(line) + (length if format != "lines" else 0)
        longest = max(longest, length)
    return longest > _SHORT_RECORD or count == HEAD_LINES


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
