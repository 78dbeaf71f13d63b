"""Sequences without titles: one on each line, or in lines that start or end with a position."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import pairwise

from scfgc.seqio.residues import Residues, nucleotide_share
from scfgc.seqio.source import PLAIN, Result, Source, shown

_LISTED = re.compile(r"\s*(\d{1,9})[.:)]?\s+(?=\S)")
_NUMBERED = re.compile(r"\s*(?:(\d{1,12})[.:]?\s*)?([^\W\d][^\d,;]*?|[-.][^\d,;]*?)(\d{1,12})?\s*")
_RULER = re.compile(r"[\d\s|.,:]+|\s*(ORIGIN|//)\s*")
_SEPARATOR = re.compile(r"\S\s*\t\s*\S|[,;\"]")
_LABELLED = re.compile(r"\s*(?=\w*[a-z\d])\w+[:=|][ACGTU]{10,}\s*$")
_LONGEST_BLOCK = 14


def read_lines(source: Source) -> Iterator[Result]:
    """One sequence or sentence on each line."""
    if source.residues.kind is None and not holds_nucleotides(source):
        source.residues = Residues("words")
    quick = source.residues.kind != "words" and (source.residues.molecular or not source.comments)
    for first, paragraph in source.paragraphs():
        for number, line in enumerate(paragraph.split("\n"), first):
            if quick and line and not line.strip(PLAIN):
                yield source.plain(number, ("", ""), line)
            elif line.strip() and not source.is_comment(line):
                yield untitled(source, number, "", line)


def holds_nucleotides(source: Source) -> bool:
    """Whether the head of a file is nucleotides, and not text whose spaces and digits matter."""
    lines = [line for line in source.head() if not line.startswith(source.comments)]
    words = (source.residues.unnumbered(word).strip("-.") for word in " ".join(lines).split())
    blocks = [block for block in words if block]
    letters = "".join(blocks)
    if len(letters) < 3 * len(blocks):
        return False
    share = nucleotide_share(letters.replace("-", "").replace(".", ""))
    return share >= 0.8 or (bool(lines) and all(map(source.residues.resembles, lines)))


def untitled(source: Source, number: int, title: str, line: str) -> Result:
    """The record of a line that should be one sequence and nothing else."""
    residues = source.residues
    if residues.molecular:
        if not any(map(str.isalpha, line)) and any(map(str.isdigit, line)):
            return source.bad_record(number, title, f"{shown(line)} has numbers and no residues")
        if (listed := _LISTED.match(line)) and int(listed[1]) == source.count + 1:
            line = line[listed.end() :]
        if not (source.chosen and source.format == "lines") and not is_one_sequence(residues, line):
            return source.bad_record(
                number,
                title,
                f"{shown(line)} has several fields or words. Give --input-format table for a "
                "table, or --input-format lines if they are parts of one sequence",
            )
    return source.record(number, title, residues.row([line]))


def is_one_sequence(residues: Residues, line: str) -> bool:
    """Whether a molecule's line is a single word, or blocks of sequence, apart from its numbers."""
    if len(line.split(None, 1)) == 1:
        if line.isalpha() or _LABELLED.match(line):
            return line.isalpha()
        return not (_SEPARATOR.search(line) and nucleotide_share(line) >= 0.4)
    words = [word for word in line.split() if any(map(str.isalpha, word))]
    if len(words) < 2:
        return not any(mark in line for mark in ',;"()')
    if _SEPARATOR.search(line[line.index(words[0]) : line.rindex(words[-1]) + 1]):
        return False
    width, last = len(words[0]), len(words[-1])
    even = _are_blocks(words)
    if len(words) == 2 and min(width, last) > _LONGEST_BLOCK:
        return False  # two sequences
    if width < 7 and len(words[1]) >= 10 and _are_blocks(words[1:]):
        return False  # a name such as CAT, and a sequence
    if residues.kind == "protein":
        return even
    return all(map(residues.resembles, words)) or (
        even and (len(words) > 2 or width == 10) and nucleotide_share("".join(words)) >= 0.7
    )


def _are_blocks(words: list[str]) -> bool:
    """Whether the words are of one length, but for a shorter last one."""
    width = len(words[0])
    return len(words[-1]) <= width and all(len(word) == width for word in words[:-1])


def above_titles(source: Source, number: int, line: str) -> Iterator[Result]:
    """A line above the first title is a heading, unless it has a sequence."""
    if source.residues.resembles(line):
        yield untitled(source, number, "", line)
    else:
        yield from source.stray(number, line)


def _numbered(line: str) -> tuple[int, str] | None:
    """The position at which a numbered line starts, and its letters and gaps."""
    match = _NUMBERED.fullmatch(line) if len(line) < 10_000 else None
    if not match or not (match[1] or match[3]):
        return None
    text = "".join(match[2].split()).replace(".", "-")
    return int(match[1]) if match[1] else int(match[3]) - len(text) + 1, text


def _follows(above: tuple[int, str], position: int) -> bool:
    start, text = above
    return position in (start + len(text), start + len(text) - text.count("-"))


def is_numbered(source: Source, lines: list[str]) -> bool:
    """Whether the numbers of these lines are positions in a sequence that goes on over them."""
    lines = [line for line in lines if not _RULER.fullmatch(line)]
    rows = [
        (row, line)
        for line in lines
        if (row := _numbered(line)) and source.residues.resembles(row[1])
    ]
    if len(rows) < 2:
        return len(rows) == 1 and rows[0][0][0] == 1 and _has_blocks(rows[0][1])
    steps = [_follows(above, row[0]) for (above, _), (row, _) in pairwise(rows) if row[0] != 1]
    if steps and 2 * sum(steps) > len(steps):
        return True
    return rows[0][0][0] == 1 and rows[1][0][0] > 10 and _has_blocks(rows[0][1])


def _has_blocks(line: str) -> bool:
    words = line.split()
    return len(words) > 2 and words[0].isdigit() and len(words[1]) == 10 and words[2].isalpha()


def read_numbered(source: Source) -> Iterator[Result]:
    """Lines as in a GenBank record's sequence. A new sequence starts at 1, or below a heading."""
    start, title, fault = 0, "", (0, "")
    rows: list[tuple[int, str]] = []

    def finish() -> Result:
        if fault[0]:
            return source.bad_record(fault[0], title, fault[1])
        return source.record(start, title, "".join([text for _, text in rows]))

    for number, line in source.content():
        if _RULER.fullmatch(line):
            continue
        row = _numbered(line)
        goes_on = bool(row and rows and _follows(rows[-1], row[0]))
        if row and not goes_on and not source.residues.resembles(row[1]):
            row = None
        bare = not row and source.residues.resembles(line)
        if rows and not bare and (not row or (row[0] == 1 and not goes_on)):
            yield finish()
            title, fault, rows = "", (0, ""), []
        if bare and rows:
            fault = fault if fault[0] else (number, f"{shown(line)} has no position")
        elif bare:
            yield untitled(source, number, title, line)
            title = ""
        elif not row:
            yield from source.stray(number, line)
            title = line.strip().lstrip(">") if len(line.split()) == 1 or ">" in line else title
        else:
            if rows and not goes_on and not fault[0]:
                due = rows[-1][0] + len(rows[-1][1])
                fault = number, f"this line starts at {row[0]}, not at {due}; is a line missing?"
            start = start if rows else number
            rows.append(row)
    if rows:
        yield finish()
