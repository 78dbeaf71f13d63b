"""GenBank and EMBL flat files, and RNAstructure's `.seq`. Annotation is not read."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from scfgc.seqio.source import Line, Result, Source

GENBANK = re.compile(r"LOCUS(?:\s+(?P<name>\S+?))??\s+(?P<length>\d{1,12})\s+(?:bp|aa|rc)\b")
EMBL = re.compile(r"ID\s+(?P<name>[^\s;]+);?\s.*?(?P<length>\d{1,12}) (?:BP|AA)\.")

_TERMINATED = re.compile(r"[A-Za-z\s]*1")


@dataclass(frozen=True)
class _Keywords:
    first: str
    counted: re.Pattern[str]  # a first line that gives the length
    description: str
    sequence: str


@dataclass
class _Entry:
    line: int
    name: str
    length: int | None
    description: list[str] = field(default_factory=list)
    sequence: list[str] | None = None
    closed: bool = False


def read_genbank(source: Source) -> Iterator[Result]:
    """Each record is named by its LOCUS line, and must have the length that is given there."""
    return _read(source, _Keywords("LOCUS", GENBANK, "DEFINITION", "ORIGIN"))


def read_embl(source: Source) -> Iterator[Result]:
    """As GenBank, with other keywords. UniProt's text files are of this form too."""
    return _read(source, _Keywords("ID", EMBL, "DE", "SQ"))


def _read(source: Source, keywords: _Keywords) -> Iterator[Result]:
    entry: _Entry | None = None
    describing = False
    indent = 0  # of the keywords; the same words may begin an indented line of prose
    for number, raw in source.lines():
        line = raw.strip()
        word, rest = [*line.split(None, 1), ""][:2]
        depth = len(raw) - len(raw.lstrip())
        counted = keywords.counted.match(line) if word == keywords.first else None
        if counted or (word == keywords.first and (entry is None or depth <= indent)):
            if entry:
                yield _record(source, entry, keywords)
            name = (counted["name"] or "") if counted else "".join(rest.split()[:1]).rstrip(";")
            entry, indent = _Entry(number, name, int(counted["length"]) if counted else None), depth
        elif entry is None:
            if word == keywords.sequence:
                yield source.error(number, f"this sequence has no {keywords.first} line above it")
            else:
                yield from source.stray(number, line)
        elif line == "//" or (line.startswith("//") and depth <= indent):
            entry.closed = True
            yield _record(source, entry, keywords)
            entry = None
        elif entry.sequence is not None and line != keywords.sequence:
            if not source.is_comment(line):
                entry.sequence.append(line)
        elif word == keywords.sequence and (depth <= indent or not rest):
            entry.sequence = []
        elif word == keywords.description and depth <= indent:
            entry.description.append(rest.strip())
            describing = True
            continue
        elif describing and depth > indent:
            entry.description.append(line)
            continue
        describing = False
    if entry:
        yield _record(source, entry, keywords)


def _record(source: Source, entry: _Entry, keywords: _Keywords) -> Result:
    title = entry.name, " ".join(entry.description)
    if not entry.sequence and entry.length != 0:
        cause = (
            f"it has no sequence below an {keywords.sequence} line. Is it cut short, or was it "
            "downloaded without its sequence?"
        )
        return source.bad_record(entry.line, title, cause)
    # No residue of these formats is a digit.
    row = source.residues.row(
        "".join(line.strip("0123456789").split()) for line in entry.sequence or ()
    )
    if entry.length is None and not entry.closed:
        return source.bad_record(entry.line, title, "no '//' ends it; is it cut short?")
    if entry.length not in (None, len(row), len(row) - row.count("-")):
        cause = f"its {keywords.first} line promises {entry.length} residues, but {len(row)} follow"
        return source.bad_record(entry.line, title, cause)
    return source.record(entry.line, title, row)


def is_seq(source: Source) -> bool:
    """Whether `;` comments are followed by a title, and by a sequence that ends in 1."""
    lines = source.head()
    if not next((line for line in lines if line[0] != "#"), "").startswith(";"):
        return False
    title = next((line for line in lines if line[0] != ";"), ">")
    if title[0] in ">@":
        return False
    if _TERMINATED.fullmatch(title) and source.residues.resembles(title[:-1]):
        return True
    count = 0
    for count, line in enumerate(lines, 1):  # noqa: B007
        if _TERMINATED.fullmatch(line):
            return True
        if not "".join(line.split()).isalpha():
            return False
    # Without the 1, these lines are either one sequence or several. `read_seq` will say so.
    return count > 0 and not source.residues.resembles(title) and source.residues.resembles(line)


def read_seq(source: Source) -> Iterator[Result]:
    """Each record is `;` comments, a line with its title, and a sequence that ends in `1`."""
    title: Line | None = None
    lines: list[str] = []
    comment = 0
    for number, line in source.lines():
        line = line.strip()
        if line[0] == ";" or (line[0] == "#" and (title or not comment)):
            if line[0] == ";" and title and lines:
                yield _unterminated(source, title)
                title, lines = None, []
            comment = number if line[0] == ";" else comment
            continue
        if title is None:
            # The title is the line below the comments, and may be blank.
            apart = number != comment + 1 or line.endswith("1")
            blank = apart and len(line) > 6 and source.residues.resembles(line.rstrip("1"))
            title = (number, "" if blank else line)
            if not blank:
                continue
        lines.append(line)
        if line.endswith("1"):
            lines[-1] = line[:-1]
            yield source.record(*title, source.residues.row(lines))
            title, lines, comment = None, [], 0
    if title:
        yield _unterminated(source, title)


def _unterminated(source: Source, title: Line) -> Result:
    cause = (
        "in RNAstructure's .seq format, which ';' above a title suggests, the sequence "
        "ends in 1. Add it; or, if each line is a sequence, give --input-format lines"
    )
    return source.bad_record(*title, cause)
