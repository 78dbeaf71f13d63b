"""Writing records, parses, trees, hits and alignments to a file."""

from __future__ import annotations

import csv
import io
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain, islice
from typing import Any, overload

from scfgc.errors import ArgumentError, FormatError
from scfgc.seqio.atomic import atomic_output
from scfgc.seqio.brackets import from_brackets
from scfgc.seqio.records import Alignment, Bracketed, Record
from scfgc.seqio.write import (
    HIT_HEADERS,
    cell,
    format_alignment,
    format_fasta,
    format_hit,
    format_record,
)

Path = str | os.PathLike[str]

_EXTENSIONS = {
    "fasta": (".fa", ".fasta", ".fna", ".faa", ".fas", ".afa"),
    "dbn": (".dbn", ".db", ".dot", ".fold"),
    "ct": (".ct",),
    "bpseq": (".bpseq",),
    "stockholm": (".sto", ".stk", ".sth", ".stockholm"),
    "table": (".tsv",),
    "csv": (".csv",),
    "lines": (),
    "trees": (".mrg", ".ptb", ".trees", ".discbracket"),
    "bed": (".bed",),
    "gff3": (".gff3", ".gff"),
}
FORMATS = tuple(_EXTENSIONS)

# Other programs would take these names at their word.
_ONLY_READ = (".fq", ".fastq", ".gb", ".gbk", ".embl", ".aln", ".phy", ".seq", ".st", ".export")
_COMPRESSED = (".gz", ".bz2", ".xz", ".zst")
_COLUMNS = ("name", "sequence", "structure", "description")
_ESCAPES = str.maketrans({"(": "-LRB-", ")": "-RRB-", " ": "_", "\t": "_", "\n": "_"})


@overload
def write(path: Path, records: Any, *, format: str | None = None) -> int: ...
@overload
def write(records: Iterable[Any], path: Path, /, *, format: str | None = None) -> int: ...
def write(path: Any, records: Any, *, format: str | None = None) -> int:
    """Write one or many records, sequences, parses, trees, hits or alignments; return how many.

    `format` is one of `FORMATS`. By default the path's extension chooses it, or else what is
    written does. `.gz`, `.bz2`, `.xz` or `.zst` compresses, and `-` is standard output. The file
    appears whole or not at all. The records may also come before the path, as in Biopython.
    """
    if not isinstance(path, str | os.PathLike):
        path, records = records, path
    if not isinstance(path, str | os.PathLike):
        raise ArgumentError(f"expected a file's path, or '-', not {type(path).__name__}")
    if format is not None and format not in FORMATS:
        raise FormatError(f"unknown format {format!r}: use one of {', '.join(FORMATS)}")
    single = isinstance(records, str) or hasattr(records, "seq") or hasattr(records, "label")
    items = iter([records] if single or not isinstance(records, Iterable) else records)
    first = list(islice(items, 1))
    stem, compression = os.path.splitext(os.fspath(path).lower())
    if compression not in _COMPRESSED:
        stem, compression = stem + compression, ""
    format = format or _by_extension(path, os.path.splitext(stem)[1]) or _by_content(first)
    count = 0
    with _output(path, compression[1:]) as put:
        put(_heading(format, first))
        for count, item in enumerate(chain(first, items), 1):
            put(_text(item, count, format))
    return count


def _by_extension(path: Path, extension: str) -> str | None:
    if extension in _ONLY_READ:
        raise FormatError(
            f"cannot write {os.fspath(path)}: that format is only read. "
            f"Choose one of {', '.join(FORMATS)}"
        )
    return next((name for name, known in _EXTENSIONS.items() if extension in known), None)


def _by_content(first: list[Any]) -> str:
    item = first[0] if first else None
    if isinstance(item, Alignment):
        return "stockholm"
    if hasattr(item, "strand"):
        return "bed"
    if _is_tree(item) or (isinstance(item, Record) and item.tree):
        return "trees"
    return "dbn"


@contextmanager
def _output(path: Path, compression: str) -> Iterator[Callable[[str], object]]:
    if os.fspath(path) == "-":
        yield sys.stdout.write
        sys.stdout.flush()
        return
    with ExitStack() as stack:
        stream: Any = stack.enter_context(atomic_output(path, "wb"))
        if compression:
            from xopen import xopen

            stream = stack.enter_context(xopen(stream, "wb", None, 0, format=compression))
        yield lambda text: stream.write(text.encode("utf-8", "backslashreplace"))


def _heading(format: str, first: list[Any]) -> str:
    if format == "csv" or (format == "table" and not (first and hasattr(first[0], "strand"))):
        return _row(_COLUMNS, format)
    return HIT_HEADERS.get(format, "")


def _text(item: Any, number: int, format: str) -> str:
    if isinstance(item, Alignment):
        if format == "stockholm":
            return format_alignment(item)
        bare = map(Record, item.names, item.rows)
        return "".join(
            _text(row, 0, format) for row in (bare if format == "fasta" else item.records())
        )
    if hasattr(item, "strand") and format in ("bed", "gff3", "table"):
        return format_hit(item, format)
    if format in ("bed", "gff3"):
        raise FormatError(f"{format} holds the hits of a scan, not {type(item).__name__}")
    if format == "trees":
        tree = item if _is_tree(item) else getattr(item, "tree", None)
        if tree is None:
            raise FormatError(f"record {number} has no tree to write")
        return _brackets(tree) + "\n"
    record, words = _record(item, number)
    if format in ("table", "csv"):
        return _row(
            (record.name, record.sequence, record.structure or "", record.description), format
        )
    if format == "lines" and not record.sequence.strip():
        raise FormatError(f"record {number} is empty, and would be lost in lines; use fasta")
    if format in ("fasta", "lines") or (format == "dbn" and record.pairs is None):
        text = format_fasta(record)
        return text.partition("\n")[2] if format == "lines" else text
    if record.pairs is None and format != "stockholm":
        raise FormatError(f"record {number} has no structure, which {format} needs; use fasta")
    if record.pairs is None:
        return format_alignment(
            Alignment((record.name,), (record.sequence,), [], has_structure=False)
        )
    return format_record(record, format, getattr(item, "log_prob", None), words=words)


def _is_tree(item: Any) -> bool:
    return hasattr(item, "brackets") or hasattr(item, "label")


def _record(item: Any, number: int) -> tuple[Record, bool]:
    """The item as a record, and whether its residues are words."""
    if isinstance(item, Record):
        return item, " " in item.sequence or item.tree is not None
    if hasattr(item, "seq"):  # Biopython's description starts with the name
        description = item.description.removeprefix(item.id).replace("<unknown description>", "")
        return Record(item.id, str(item.seq), description=description.strip()), False
    sequence = getattr(item, "sequence", item)
    if not isinstance(sequence, str | list) or not all(isinstance(each, str) for each in sequence):
        raise ArgumentError(
            f"record {number} is {type(item).__name__}. Pass scfgc.Record(name, sequence, pairs)."
        )
    name, pairs = str(getattr(item, "name", number)), getattr(item, "pairs", None)
    if hasattr(item, "strand"):
        name, pairs = (
            f"{name}:{item.start}-{item.end}({item.strand})",
            from_brackets(item.structure),
        )
    text = sequence if isinstance(sequence, str) else " ".join(sequence)
    return Record(name, text, pairs), isinstance(sequence, list) or " " in text


def _row(cells: Iterable[str], format: str) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter="," if format == "csv" else "\t", lineterminator="\n").writerow(
        map(cell, cells)
    )
    return text.getvalue()


def _brackets(tree: Any) -> str:
    """A tree on one line: a parser's, a treebank's or NLTK's."""
    if hasattr(tree, "brackets"):
        return str(tree.brackets())
    parts: list[str] = []
    pending: list[Any] = [tree]
    while pending:
        node = pending.pop()
        if isinstance(node, str):
            parts.append(node)
            continue
        ours = isinstance(node, Bracketed)
        places = iter(node.positions if ours else ())
        children = [
            child if hasattr(child, "label") else _leaf(str(child), next(places, None))
            for child in (node.children if ours else node)
        ]
        label = str(node.label if ours else node.label()).translate(_ESCAPES)
        parts.append(f" ({label}" + " " * (not children))
        pending += [")", *reversed(children)]
    return "".join(parts)[1:]


def _leaf(word: str, position: int | None) -> str:
    return f" {'' if position is None else f'{position}='}{word.translate(_ESCAPES)}"
