"""Records and scan hits as text. No name can break out of its field."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import Any
from urllib.parse import quote

from scfgc.errors import FormatError
from scfgc.seqio.brackets import LETTER_KINDS, to_brackets
from scfgc.seqio.records import Alignment, Record

GFF3_HEADER = "##gff-version 3"
_HIT_COLUMNS = "name grammar start end strand score evalue truncated structure sequence"
HIT_HEADERS = {"gff3": GFF3_HEADER + "\n", "table": _HIT_COLUMNS.replace(" ", "\t") + "\n"}

_NO_PARSE = "no parse"


def format_record(
    record: Record, format: str = "dbn", log_prob: float | None = None, *, words: bool = False
) -> str:
    """A record in one of `FORMATS`, ending in a newline. A file is such texts, one after another.

    A record whose `pairs` is None is marked as having no parse. With `words`, the residues are the
    words of the sequence.
    """
    if format not in _WRITERS:
        raise FormatError(f"unknown format {format!r}: use one of {', '.join(FORMATS)}")
    residues: Sequence[str] = record.sequence.split() if words else record.sequence
    if format != "dbn" and not words and re.search(r"\s", record.sequence):
        raise FormatError(f"{_name(record.name)}: {format} cannot hold a sequence with white space")
    return "\n".join(_WRITERS[format](record, residues, log_prob)) + "\n"


def format_dbn(record: Record, structure: str, log_prob: float | None) -> str:
    """What `format_record` gives for "dbn", from a structure that is text already."""
    score = "" if log_prob is None else f" ({log_prob:6.2f})"
    return f">{_title(record)}\n{_printable(record.sequence)}\n{structure}{score}\n"


def format_fasta(record: Record) -> str:
    """A record's title and sequence, each on one line."""
    return f">{_title(record)}\n{_printable(record.sequence)}\n"


def _dbn(record: Record, residues: Sequence[str], log_prob: float | None) -> list[str]:
    if record.pairs is None:
        return [format_dbn(record, f"# {_NO_PARSE}", None)[:-1]]
    return [format_dbn(record, to_brackets(record.pairs, len(residues)), log_prob)[:-1]]


def _ct(record: Record, residues: Sequence[str], log_prob: float | None) -> list[str]:
    length = len(residues)
    # Other programs find the title line by the word ENERGY.
    energy = "" if log_prob is None or record.pairs is None else f"ENERGY = {log_prob:.2f}  "
    note = f" ({_NO_PARSE})" if record.pairs is None else ""
    return [f"{length:5d}  {energy}{_title(record)}{note}"] + [
        f"{i:5d} {residue} {i - 1:7d} {(i + 1) % (length + 1):4d} {partner:4d} {i:4d}"
        for i, residue, partner in _rows(record, residues)
    ]


def _bpseq(record: Record, residues: Sequence[str], log_prob: float | None) -> list[str]:
    header = [f"#Name: {_title(record)}", *(f"# {note}" for note in _notes(record, log_prob))]
    return header + [f"{i} {residue} {partner}" for i, residue, partner in _rows(record, residues)]


def _stockholm(record: Record, residues: Sequence[str], log_prob: float | None) -> list[str]:
    """An alignment of one row. Infernal needs the ID, and reads only the consensus structure."""
    if not isinstance(residues, str):
        raise FormatError("Stockholm cannot hold words; use dbn, ct or bpseq")
    name = _row_name(record.name)
    lines = ["# STOCKHOLM 1.0", f"#=GF ID {name}"]
    lines += [f"#=GF CC {note}" for note in _notes(record, log_prob)]
    if description := _printable(record.description).strip():
        lines.append(f"#=GS {name} DE {description}")
    rows = {name: _printable(residues) or "-"}
    if record.pairs is not None:
        structure = to_brackets(record.pairs, len(residues), ("<>", *LETTER_KINDS)) or "."
        # Biopython takes a dot in a row's own annotation for a gap.
        rows |= {f"#=GR {name} SS": structure.replace(".", "-"), "#=GC SS_cons": structure}
    width = max(map(len, rows))
    return [*lines, "", *(f"{label:{width}} {row}" for label, row in rows.items()), "//"]


def format_alignment(alignment: Alignment) -> str:
    """An alignment as Stockholm, in one block. Letters mark the consensus pairs that cross."""
    rows = dict(zip(map(_row_name, alignment.names), map(_printable, alignment.rows), strict=True))
    if len(rows) < len(alignment.rows):
        raise FormatError("Stockholm cannot hold two rows of the same name")
    if alignment.has_structure:
        columns = max(map(len, alignment.rows), default=0)
        rows["#=GC SS_cons"] = to_brackets(alignment.pairs, columns, ("<>", *LETTER_KINDS))
    if alignment.reference:
        rows["#=GC RF"] = _name(alignment.reference)
    features = {"ID": alignment.name, "AC": alignment.accession}
    lines = ["# STOCKHOLM 1.0", *(f"#=GF {k} {_name(v)}" for k, v in features.items() if v), ""]
    width = max(map(len, rows), default=0)
    return "\n".join([*lines, *(f"{label:{width}} {row}" for label, row in rows.items()), "//\n"])


def _row_name(text: str) -> str:
    name = _name(text)
    return "_" + name if name.startswith(("#", "//")) else name


_WRITERS: dict[str, Callable[[Record, Sequence[str], float | None], list[str]]] = {
    "dbn": _dbn,
    "ct": _ct,
    "bpseq": _bpseq,
    "stockholm": _stockholm,
}
FORMATS = tuple(_WRITERS)


def _rows(record: Record, residues: Sequence[str]) -> list[tuple[int, str, int]]:
    """Each residue with its number and its partner's, from 1; 0 stands for no partner."""
    partners = [0] * len(residues)
    for i, j in record.pairs or ():
        partners[i], partners[j] = j + 1, i + 1
    return [(i + 1, _printable(residues[i]), partner) for i, partner in enumerate(partners)]


def _notes(record: Record, log_prob: float | None) -> list[str]:
    if record.pairs is None:
        return [_NO_PARSE]
    return [] if log_prob is None else [f"log_prob {log_prob:.6f}"]


def _title(record: Record) -> str:
    return f"{_name(record.name)} {_printable(record.description)}".rstrip()


def format_hit(hit: Any, format: str) -> str:
    """A scan's `Hit` as a line of "bed", "gff3" or "table", to go below `HIT_HEADERS`."""
    evalue = "" if hit.evalue is None else f"{hit.evalue:.2g}"
    if format == "table":
        fields = [cell(hit.name), cell(hit.grammar), hit.start, hit.end, hit.strand]
        fields += [f"{hit.score:.2f}", evalue or ".", "yes" if hit.truncated else "no"]
        return "\t".join(map(str, [*fields, hit.structure, cell(hit.sequence)])) + "\n"
    columns = hit.name, hit.start, hit.end, hit.strand, hit.score, hit.structure, hit.grammar or "."
    if format == "gff3":
        return gff3_line(*columns, evalue=evalue, truncated="true" * hit.truncated) + "\n"
    return bed_line(*columns) + "\n"


def bed_line(
    name: str,
    start: int,
    end: int,
    strand: str,
    score: float,
    structure: str = "",
    label: str = ".",
) -> str:
    """A hit on the sequence `name` as BED6, with its structure, if any, in a seventh column."""
    fields = [cell(_name(name)), start, end, cell(_name(label)), f"{score:.2f}", strand]
    return "\t".join(map(str, fields + [structure] * bool(structure)))


def gff3_line(
    name: str,
    start: int,
    end: int,
    strand: str,
    score: float,
    structure: str = "",
    label: str = ".",
    **more: str,
) -> str:
    """A hit as GFF3. `start` and `end` are 0-based and half-open, as for `bed_line`.

    `more` are further attributes. Empty ones are left out.
    """
    seqid = quote(name, safe=":^*$@!+?|", errors="replace").replace("~", "%7E") or "_"
    if seqid[0] in "+-@":
        seqid = f"%{ord(seqid[0]):02X}{seqid[1:]}"
    values = {"Name": "" if label == "." else label, "structure": structure, **more}
    attributes = ";".join(f"{key}={_attribute(value)}" for key, value in values.items() if value)
    fields = [seqid, "scfgc", "region", start + 1, end, f"{score:.2f}", strand, "."]
    return "\t".join(map(str, [*fields, attributes or "."]))


def _attribute(value: str) -> str:
    return "".join(
        quote(letter, errors="replace") if letter in ";=&,%" or not letter.isprintable() else letter
        for letter in value
    )


def cell(text: str) -> str:
    r"""A user's text as one field of a tab-separated table.

    Control characters are escaped. An apostrophe goes before what a spreadsheet would take for a
    formula, or a table reader for a quoted field or a comment.

    >>> print(cell("=1+1\tx"))
    '=1+1\tx
    """
    text = _printable(text)
    return "'" + text if text.lstrip().startswith(tuple('=+-@"#')) else text


def _printable(text: str) -> str:
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def _name(text: str) -> str:
    return _printable(text).replace(" ", "_") or "_"
