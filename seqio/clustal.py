"""Clustal and PHYLIP alignments."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

from scfgc.seqio.interleaved import Draft, with_blocks
from scfgc.seqio.source import Line, Mistake, Source, shown
from scfgc.seqio.structures import BRACKETS, is_structure, marks_in

CLUSTAL = re.compile(
    r"CLUSTAL|(?i:clustal ?[wxo2]\b)"
    r"|(?:MUSCLE|PROBCONS|MSAPROBS|MAFFT|T-COFFEE|PRANK)\b[^\t,;]*\d\."
    r"|[^\t,;>]{0,40}\b(?i:multiple sequence alignment)[^\t,;]*$|Kalign \("
)
PHYLIP = re.compile(r"(\d{1,9})\s+(\d{1,9})(?:\s+[A-Za-z]){0,3}$")

_CONSERVATION = re.compile(r"[*:.\s]+")
_RESIDUES = re.compile(r"[A-Za-z.~?*_-]+")
_STRICT_NAME = 10  # characters


def is_clustal_row(line: str) -> bool:
    """Whether a line is a name, residues and gaps, and perhaps their count."""
    words = line.split()[1:]
    return bool(
        _RESIDUES.fullmatch("".join(words[: -1 if words and words[-1].isdigit() else None]))
    )


def clustal_drafts(source: Source) -> Iterator[Draft]:
    """An alignment starts at each header. A row of brackets is its consensus structure."""
    in_heading = any(CLUSTAL.match(line) for line in source.head())
    draft = None
    for number, line, block in with_blocks(source.lines()):
        name, *words = line.split()
        if len(words) > 1 and words[-1].isdigit():
            words.pop()
        if len(words) > 1 and words[0].isdigit():
            del words[0]
        if CLUSTAL.match(line) and not (len(words) == 1 and source.residues.resembles(words[0])):
            if draft and draft.rows:
                yield draft
            draft, in_heading = Draft(number), False
        elif in_heading:
            for error in source.stray(number, line):
                raise error
        elif not _CONSERVATION.fullmatch(line) and line != "//":
            draft = draft or Draft(number)
            _add(source, draft, number, name, words, block)
    if draft:
        yield draft


def _add(
    source: Source, draft: Draft, number: int, name: str, words: list[str], block: int
) -> None:
    text = "".join(words)
    row = len(words) == 1 and len(name) > 1 and source.residues.resembles(text)
    if name.lower() in ("#s", "ss_cons", "alifold") or (
        name[0] != "#" and any(mark in text for mark in BRACKETS) and is_structure(text)
    ):
        draft.consensus.append((number, marks_in(" ".join(words))))
    elif name.startswith(source.comments) and not (row or name in draft.rows):
        return
    elif not text or (len(words) > 1 and not _are_blocks(source, words)):
        cause = f"expected a name and a row of the alignment, not {shown(' '.join([name, *words]))}"
        draft.fault = draft.fault or Mistake(number, cause)
    else:
        draft.add_row(number, name, text, block)


def _are_blocks(source: Source, words: list[str]) -> bool:
    """Whether the words are all of the row, and none is the rest of a name or prose."""
    even = len({len(word) for word in words[:-1]}) == 1 and len(words[-1]) <= len(words[0])
    text = "".join(words)
    return even and (source.residues.resembles(text) or not text.strip("-."))


def phylip_drafts(source: Source) -> Iterator[Draft]:
    """Each alignment starts with its numbers of rows and columns."""
    header: tuple[int, int, int] | None = None
    lines: list[Line] = []
    for number, line in source.content():
        if counts := PHYLIP.match(line.strip()):
            if header:
                yield _phylip(*header, lines)
            header, lines = (number, int(counts[1]), int(counts[2])), []
        elif header:
            lines.append((number, line))
        else:
            for error in source.stray(number, line):
                raise error
    if header:
        yield _phylip(*header, lines)


_Rows = list[tuple[str, list[Line]]]
_Namer = Callable[[str], tuple[str, str]]


def _phylip(start: int, count: int, width: int, lines: list[Line]) -> Draft:
    """Nothing says which of PHYLIP's four layouts a file has, but its counts rule out the wrong."""
    draft = Draft(start)
    readings: list[_Rows] = []
    for namer in (_relaxed, _strict):
        for layout in (_interleaved, _sequential):
            rows = layout(lines, namer, count, width)
            if len(rows) == count and all(_fits(parts, width) for _, parts in rows):
                readings += [rows] * (rows not in readings)
        if readings:
            break
    if len(readings) != 1:
        fault = "can be read both as interleaved and as sequential" if readings else "does not have"
        counts = "" if readings else f" the {count} rows of {width} columns that this line promises"
        draft.fault = Mistake(start, f"the PHYLIP alignment {fault}{counts}; convert it to FASTA")
        return draft
    for name, parts in readings[0]:
        if name in draft.rows:
            draft.fault = Mistake(parts[0][0], f"the name {shown(name)} is repeated")
        if any("." in text for _, text in parts):
            cause = "in PHYLIP a dot may be a gap or the first row's residue; write out which"
            draft.fault = Mistake(parts[0][0], cause)
        draft.rows[name] = [(parts[0][0], "".join(text for _, text in parts))]
    return draft


def _fits(parts: list[Line], width: int) -> bool:
    row = "".join(text for _, text in parts)
    return len(row) == width and bool(_RESIDUES.fullmatch(row))


def _relaxed(line: str) -> tuple[str, str]:
    name, *words = line.split()
    return name, "".join(words)


def _strict(line: str) -> tuple[str, str]:
    return line[:_STRICT_NAME].strip(), "".join(line[_STRICT_NAME:].split())


def _interleaved(lines: list[Line], namer: _Namer, count: int, width: int) -> _Rows:
    rows: _Rows = []
    for index, (number, line) in enumerate(lines if count else ()):
        if index < count:
            name, text = namer(line)
            rows.append((name, [(number, text)]))
        else:
            rows[index % count][1].append((number, "".join(line.split())))
    return rows


def _sequential(lines: list[Line], namer: _Namer, count: int, width: int) -> _Rows:
    rows: _Rows = []
    missing = 0
    for number, line in lines:
        if missing > 0:
            text = "".join(line.split())
        else:
            name, text = namer(line)
            rows.append((name, []))
            missing = width
        rows[-1][1].append((number, text))
        missing -= len(text)
    return rows
