"""FASTA and one sequence a line: whole records, or pieces of them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress

from scfgc.seqio.brackets import BracketError, from_brackets
from scfgc.seqio.residues import Residues, nucleotide_share
from scfgc.seqio.source import Result, Source
from scfgc.seqio.structures import is_structure

_SCORED = re.compile(r"(\S*) \( *-?\d+\.\d\d\)")


def read_fasta(source: Source) -> Iterator[Result]:
    """FASTA in which every line below a title is sequence, but for what `_record` sets apart."""
    residues = source.residues
    start, title = 0, ""
    lines: list[str] = []
    for number, line in source.content():
        if line.lstrip().startswith(">"):
            if start:
                yield _record(source, start, title, lines)
            start, title, lines = number, line.lstrip()[1:], []
        elif start:
            lines.append(line)
        elif not is_heading(residues, line):
            yield source.record(number, "", residues.clean(line))
    if start:
        yield _record(source, start, title, lines)


def _record(source: Source, start: int, title: str, lines: list[str]) -> Result:
    """Where dots and brackets could be residues, a structure is known by its score and length."""
    residues = source.residues
    parts = [residues.clean(line) for line in lines]
    if lines and not residues.molecular and (scored := _SCORED.fullmatch(lines[-1].rstrip())):
        sequence = residues.join(parts[:-1])
        if len(scored[1]) == len(sequence.split() if residues.kind == "words" else sequence):
            with suppress(BracketError):
                return source.record(start, title, sequence, from_brackets(scored[1]))
    return source.record(start, title, residues.join(parts))


def read_lines(source: Source) -> Iterator[Result]:
    """One sequence or sentence on each line."""
    residues = source.residues
    if residues.kind is None and not _holds_nucleotides(source):
        residues = Residues("words")
    for number, line in source.content():
        yield source.record(number, "", residues.clean(line))


def _holds_nucleotides(source: Source) -> bool:
    """Whether the head of a file is nucleotides, and not text whose spaces and digits matter."""
    lines = [line for line in source.head() if not line.startswith(source.comments)]
    blocks = [block for block in map(source.residues.clean, " ".join(lines).split()) if block]
    letters = "".join(blocks)
    return nucleotide_share(letters) >= 0.8 and len(letters) >= 3 * len(blocks)


def is_heading(residues: Residues, line: str) -> bool:
    """Whether a line above the data is prose, and not a sequence that lacks a title."""
    letters = residues.clean(line)
    if not residues.molecular:
        return not residues.letters.issuperset(letters.split() if " " in letters else letters)
    if residues.kind == "protein":
        return not (letters.isalpha() and letters.isupper())
    return nucleotide_share(letters) < (0.9 if len(letters) < 25 else 0.7)


def stream_fasta(source: Source, titles: bool) -> Iterator[tuple[tuple[int, str], str]]:
    """A record's (line, name) with some of its residues, again and again, holding no whole line.

    Without `titles`, each line is a record.
    """
    residues = source.residues
    key = (0, "")
    number = 0
    titled = wanted = continued = False
    for fragment in source.fragments():
        text = fragment.removesuffix("\n")
        if not continued:
            number += 1
            first = text.lstrip()[:1]
            if titles and first == ">":
                key = number, source.next_name(text.lstrip()[1:])[0]
                titled, wanted = True, False
                yield key, ""
            elif not first or first in source.comments:
                wanted = False
            elif titled:
                wanted = not is_structure(text)
            elif wanted := not (titles and is_heading(residues, text)):
                key = number, source.next_name("")[0]
        if wanted:
            yield key, residues.clean(text)
        continued = text == fragment
