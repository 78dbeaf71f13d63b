"""Dot-bracket files, of which FASTA is the case with no structures, and bpRNA's `.st`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from scfgc.seqio.fasta import bare_record, plain_section, sections
from scfgc.seqio.lines import untitled
from scfgc.seqio.source import Line, Result, Source, lines_of, title_in
from scfgc.seqio.structures import (
    are_kinds,
    could_constrain,
    has_energy,
    is_structure,
    marks_in,
    side_by_side,
    structured,
)

# What RNAfold prints besides sequences and structures.
_REMARK = re.compile(
    r"frequency of mfe|(minimum )?free energy|ensemble diversity|length ?= ?\d|Input string \("
    r"|(specified|ud) motif|\.{4},\.{4}1\.{4},|WARNING: |\(?ensemble defect|delta G binding"
)
# Marks that no row of an alignment has.
_NO_GAP = re.compile(r"[][(){}<>|,:_]")
_UNPAIRED = re.compile(r"[x.]+")
_NARROWEST = 40  # of the widths at which programs wrap an alignment


@dataclass(slots=True)
class _Entry:
    """The lines of one record so far. `titled` says that it began with `>`.

    `lines` has them all, and `scored` says that an energy has ended the structure.
    """

    line: int = 0
    title: str = ""
    titled: bool = False
    lines: list[Line] = field(default_factory=list)
    sequence: list[Line] = field(default_factory=list)
    structure: list[Line] = field(default_factory=list)
    width: int = 0
    marked: int = 0
    angles: int = 0
    kinds: str = ""
    scored: bool = False

    def add_structure(self, number: int, line: str) -> None:
        marks = marks_in(line)
        # RNAfold -p and RNAsubopt follow the first structure with others.
        other = bool(self.structure) and len(marks) == self.marked >= self.width
        if not (other and (self.scored or _NO_GAP.search(self.kinds))):
            self.lines.append((number, line))
        if not other:
            self.structure.append((number, marks))
            self.marked += len(marks)
            self.angles += marks.count("<") - marks.count(">")
            self.kinds = "".join({*self.kinds, *marks})
            # A whole number may be a position.
            self.scored = has_energy(line) and not line.split()[-1].isdigit()

    @property
    def unfinished(self) -> bool:
        """Whether it has part of a structure."""
        return bool(self.structure) and self.marked < self.width

    def continues_structure(self, line: str, constraint: bool) -> bool:
        """Whether a line carries on a wrapped structure, whatever else it looks like."""
        # In a constraint `>` needs no partner; but `>x` is a title.
        closes = self.angles > 0 or (constraint and bool(line[1:].strip("x")))
        if not self.unfinished or (line.startswith(">") and not closes):
            return False
        marks = marks_in(line)
        if self.marked + len(marks) > self.width:
            return False
        return is_structure(line) or are_kinds(self.kinds + marks) or could_constrain(marks)

    def takes_marks(self, line: str) -> bool:
        """Whether a line is the structure or the constraint of the sequence above it."""
        if not self.titled and self.sequence and not line.strip("x"):
            return (
                len(line) == len(self.sequence[-1][1].strip()) and "x" not in self.sequence[-1][1]
            )
        return bool(self.sequence or self.titled) and is_structure(line)


def read_dbn(source: Source) -> Iterator[Result]:
    """Records with or without titles and structures. Lines may be wrapped, or come in blocks."""
    residues = source.residues
    quick = residues.molecular
    entry: _Entry | None = None
    for first, titled, text in sections(source):
        if titled and quick and not (entry and entry.unfinished):
            if entry:
                yield from _finish(source, entry)
                entry = None
            if record := plain_section(source, first, text):
                yield record
                continue
        entry = entry or _Entry()
        for number, raw in _one_thing_a_line(lines_of(first, ">" * titled + text)):
            line = raw.strip()
            if line.startswith(source.comments):
                if not entry.titled and (title := title_in(line)):
                    yield from _finish(source, entry)
                    entry = _Entry(title=title)
            elif entry.continues_structure(line, source.constraints):
                entry.add_structure(number, line)
            elif line[0] == ">":
                yield from _finish(source, entry)
                entry = _Entry(number, line[1:], titled=True)
            elif _REMARK.match(line):
                continue
            elif entry.takes_marks(line):
                entry.add_structure(number, line)
            else:
                if entry.structure and (entry.scored or not entry.titled):
                    yield from _finish(source, entry)
                    entry = _Entry()
                entry.lines.append((number, raw))
                entry.sequence.append((number, raw))
                entry.width += len(raw if raw.isalpha() else residues.unnumbered(raw))
    if entry:
        yield from _finish(source, entry, last=True)


def _one_thing_a_line(lines: list[Line]) -> Iterator[Line]:
    for number, line in lines:
        if line.isalpha():
            yield number, line
        else:
            yield from ((number, part) for part in side_by_side(line))


def _finish(source: Source, entry: _Entry, last: bool = False) -> Iterator[Result]:
    if not entry.titled:
        yield from _untitled(source, entry, last)
        return
    sequence, structure = entry.sequence, entry.structure
    if source.residues.molecular and not entry.scored:
        sequence, structure = _sorted_out(source, entry)
    texts = [line for _, line in sequence]
    if structure:
        yield structured(source, entry.line, entry.title, texts, structure)
    else:
        yield bare_record(source, entry.line, entry.title, texts)


def _sorted_out(source: Source, entry: _Entry) -> tuple[list[Line], list[Line]]:
    """The lines of sequence, and of marks. Only the whole record shows what dots and x are.

    A line of dots may be gaps, or unpaired residues; one of x may be masked, or a constraint.
    """
    lines = entry.lines
    if _NO_GAP.search(entry.kinds):
        return (entry.marked != entry.width and _split(source, lines)) or (
            entry.sequence,
            entry.structure,
        )
    end = len(lines)
    while end > 1 and _UNPAIRED.fullmatch(lines[end - 1][1].strip()):
        end -= 1
    above, marks = lines[:end], [(number, line.strip()) for number, line in lines[end:]]
    if any("x" in line for _, line in marks) and not any("x" in line for _, line in above):
        exact = _split(source, lines)
        if exact or source.constraints or (len(lines) == 2 and above[0][1].isupper()):
            return exact or (above, marks)
    if entry.structure and not _has_gaps(entry, source.constraints):
        return entry.sequence, entry.structure
    return lines, []


def _split(source: Source, lines: list[Line]) -> tuple[list[Line], list[Line]] | None:
    """The lines as a sequence and then its marks, if that gives both the same length."""
    widths = [len(source.residues.unnumbered(line)) for _, line in lines]
    left = sum(widths)
    marks: list[Line] = []
    marked = 0
    for end in range(len(lines) - 1, 0, -1):
        number, line = lines[end]
        if line.strip().strip("x") and not is_structure(line):
            break
        marks.append((number, marks_in(line)))
        left, marked = left - widths[end], marked + len(marks[-1][1])
        if left == marked:
            return lines[:end], marks[::-1]
    return None


def _has_gaps(entry: _Entry, constraints: bool) -> bool:
    """Whether the lines with dots, in a record that has no brackets, belong to its sequence."""
    lines, sequence, structure = entry.lines, entry.sequence, entry.structure
    if not sequence or sequence[0] != lines[0] or structure[-1][0] != lines[-1][0]:
        return True
    letters = "".join([marks for _, marks in structure]).replace(".", "")
    if any(letters.count(kind) != letters.count(kind.swapcase()) for kind in set(letters)):
        return True
    if entry.marked == entry.width and len(lines) == len(sequence) + len(structure):
        return any("." in line for _, line in sequence) and not constraints
    # Otherwise it is a structure of the wrong length, unless the lines look wrapped.
    widths = [len("".join(line.split())) for _, line in lines]
    wrapped = len(set(widths[:-1])) == 1 and widths[-1] <= widths[0]
    gapped = any("." in line or "-" in line for _, line in sequence)
    usual = widths[0] >= _NARROWEST and widths[0] % 10 == 0
    return wrapped and not constraints and (gapped or usual or len(lines) > 2)


def _untitled(source: Source, entry: _Entry, last: bool) -> Iterator[Result]:
    """Above the lines that the structure covers may be headings, and sequences that have none."""
    residues = source.residues
    lines, title, width = entry.sequence, entry.title, entry.width
    wrapped = entry.structure and len(residues.unnumbered(lines[-1][1])) != entry.marked
    for index, (number, line) in enumerate(lines):
        heading = not residues.resembles(line)
        covered = index == len(lines) - 1 or width <= entry.marked or (wrapped and not heading)
        if entry.structure and covered:
            texts = [text for _, text in lines[index:]]
            yield structured(source, number, title, texts, entry.structure)
            return
        if heading and (entry.structure or not last):
            yield from source.stray(number, line) if not title_in(line) else ()
            title = title_in(line) or title or (line if len(line.split()) == 1 else "")
        else:
            yield untitled(source, number, title, line)
            title = ""
        width -= len(residues.unnumbered(line))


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
    return structured(source, body[0][0], title, [body[0][1]], [(body[1][0], marks_in(body[1][1]))])
