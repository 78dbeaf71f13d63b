"""Dot-bracket files, of which FASTA is the case with no structures, and bpRNA's `.st`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from scfgc.seqio.fasta import is_heading
from scfgc.seqio.records import without_gaps
from scfgc.seqio.source import Line, Mistake, Result, Source, title_in
from scfgc.seqio.structures import are_kinds, is_structure, marks_in, pairs_in, side_by_side


@dataclass(slots=True)
class _Entry:
    """The lines of one record so far. `titled` says that it began with `>`."""

    line: int = 0
    title: str = ""
    titled: bool = False
    sequence: list[Line] = field(default_factory=list)
    structure: list[Line] = field(default_factory=list)
    width: int = 0
    marked: int = 0
    angles: int = 0
    kinds: str = ""

    def add_structure(self, number: int, line: str) -> None:
        marks = marks_in(line)
        # RNAfold -p and RNAsubopt follow the first structure with others.
        if not (self.structure and len(marks) == self.marked >= self.width):
            self.structure.append((number, marks))
            self.marked += len(marks)
            self.angles += marks.count("<") - marks.count(">")
            self.kinds = "".join({*self.kinds, *marks})

    def continues_structure(self, line: str) -> bool:
        """Whether a line carries on a wrapped structure, whatever else it looks like."""
        if self.marked >= self.width or (line.startswith(">") and self.angles <= 0):
            return False
        marks = marks_in(line)
        fits = self.marked + len(marks) <= self.width
        return fits and (is_structure(line) or are_kinds(self.kinds + marks))


def read_dbn(source: Source) -> Iterator[Result]:
    """Records with or without titles and structures. Lines may be wrapped, or come in blocks."""
    residues = source.residues
    entry = _Entry()
    for number, raw in _one_thing_a_line(source):
        line = raw.strip()
        if line.startswith(source.comments):
            if not entry.titled and (title := title_in(line)):
                yield from _finish(source, entry)
                entry = _Entry(title=title)
        elif entry.structure and entry.continues_structure(line):
            entry.add_structure(number, line)
        elif line[0] == ">":
            yield from _finish(source, entry)
            entry = _Entry(number, line[1:], titled=True)
        elif is_structure(line) and (entry.sequence or entry.titled):
            entry.add_structure(number, line)
        elif not (entry.structure and line.startswith("frequency of mfe")):
            if entry.structure and not entry.titled:
                yield from _finish(source, entry)
                entry = _Entry()
            entry.sequence.append((number, raw))
            entry.width += len(raw if raw.isalpha() else residues.unnumbered(raw))
    yield from _finish(source, entry, last=True)


def _one_thing_a_line(source: Source) -> Iterator[Line]:
    for number, line in source.lines():
        if line.isalpha():
            yield number, line
        else:
            yield from ((number, part) for part in side_by_side(line))


def _finish(source: Source, entry: _Entry, last: bool = False) -> Iterator[Result]:
    if not entry.titled:
        yield from _untitled(source, entry, last)
    elif entry.structure:
        yield _structured(source, entry.line, entry.title, entry.sequence, entry.structure)
    else:
        sequence = "".join([source.residues.clean(line) for _, line in entry.sequence])
        yield source.record(entry.line, entry.title, sequence)


def _untitled(source: Source, entry: _Entry, last: bool) -> Iterator[Result]:
    """Above the lines that the structure covers may be headings, and sequences that have none."""
    residues = source.residues
    lines, title, width = entry.sequence, entry.title, entry.width
    wrapped = entry.structure and len(residues.unnumbered(lines[-1][1])) != entry.marked
    for index, (number, line) in enumerate(lines):
        heading = is_heading(residues, line)
        covered = index == len(lines) - 1 or width <= entry.marked or (wrapped and not heading)
        if entry.structure and covered:
            yield _structured(source, number, title, lines[index:], entry.structure)
            return
        if heading and (entry.structure or not last):
            title = title_in(line) or title or (line if len(line.split()) == 1 else "")
        else:
            yield source.record(number, title, residues.clean(line))
            title = ""
        width -= len(residues.unnumbered(line))


def _structured(
    source: Source, start: int, title: str, lines: list[Line], structure: list[Line]
) -> Result:
    """A record from its lines. The structure's length shows whether digits and gaps count."""
    residues = source.residues
    length = sum(len(marks) for _, marks in structure)
    for tidy in (residues.unspaced, residues.unnumbered, residues.clean):
        row = "".join([tidy(line) for _, line in lines])
        if len(row) == length:
            break
    try:
        pairs = pairs_in(structure, len(row))
    except Mistake as mistake:
        return source.bad_record(mistake.line, title, mistake.cause)
    if residues.molecular:
        row = row.replace(".", "-")
        row, pairs = row.replace("-", ""), without_gaps(row, pairs)
    one_kind = not any(marks.strip("(.)") for _, marks in structure)
    return source.record(start, title, row, pairs, [] if one_kind else None)


def read_st(source: Source) -> Iterator[Result]:
    """After each `#` header, a sequence and a structure; the lines below only restate them."""
    title = ""
    body: list[Line] = []
    for number, line in source.lines():
        if not line.lstrip().startswith("#"):
            if len(body) < 2:
                body.append((number, line))
        elif name := title_in(line):
            if title:
                yield _st_record(source, number, title, body)
            title, body = name, []
    if title or body:
        yield _st_record(source, number, title, body)


def _st_record(source: Source, end: int, title: str, body: list[Line]) -> Result:
    if len(body) < 2:
        return source.bad_record(end, title, "a sequence and a structure must follow the header")
    return _structured(source, body[0][0], title, body[:1], [(body[1][0], marks_in(body[1][1]))])
