"""Stockholm alignments."""

from __future__ import annotations

import re
from collections.abc import Iterator

from scfgc.seqio.interleaved import Draft, with_blocks
from scfgc.seqio.residues import Residues
from scfgc.seqio.source import Source
from scfgc.seqio.structures import marks_in

HEADER = re.compile(r"#\s*STOCKHOLM\s+\d", re.IGNORECASE)

_FURTHER = re.compile(r"SS_CONS_\d+")


def stockholm_drafts(source: Source) -> Iterator[Draft]:
    """Each alignment of the file. Its rows may differ in width, as in a set of single RNAs."""
    in_heading = any(HEADER.match(line) for line in source.head())
    draft = None
    for number, line, block in with_blocks(source.lines()):
        if line[0] == "#" and HEADER.match(line):
            if draft and (draft.rows or draft.structures):
                yield draft
            draft, in_heading = Draft(number, closed=False, even=False), False
        elif in_heading:
            for error in source.stray(number, line):
                raise error
        elif line.startswith("//"):
            if draft:
                draft.closed = True
                yield draft
            draft = None
        else:
            draft = draft or Draft(number, closed=False, even=False)
            first, *rest = line.split()
            if not first.startswith("#"):
                draft.add_row(number, first, _unnumbered(rest, source.residues), block)
            elif len(rest) >= 2:
                _annotate(draft, number, first.upper(), rest)
    if draft and (draft.rows or draft.structures):
        yield draft


def _annotate(draft: Draft, number: int, tag: str, words: list[str]) -> None:
    feature = words[1 if tag in ("#=GR", "#=GS") else 0].upper()
    if (tag, feature) == ("#=GR", "SS"):
        draft.structures.setdefault(words[0], []).append((number, _marks(words[2:])))
    elif (tag, feature) == ("#=GC", "SS_CONS"):
        draft.consensus.append((number, _marks(words[1:])))
    elif tag == "#=GC" and _FURTHER.fullmatch(feature):
        draft.further.setdefault(feature, []).append((number, _marks(words[1:])))
    elif (tag, feature) == ("#=GC", "RF"):
        draft.reference.append((number, "".join(words[1:])))
    elif (tag, feature) == ("#=GF", "ID"):
        draft.name = words[1]
    elif (tag, feature) == ("#=GF", "AC"):
        draft.accession = words[1]
    elif (tag, feature) == ("#=GS", "DE"):
        draft.descriptions.setdefault(words[0], " ".join(words[2:]))


def _unnumbered(words: list[str], residues: Residues) -> str:
    """A position stands apart from the residues, before or after them."""
    if len(words) > 1 and residues.molecular:
        words = words[words[0].isdigit() : len(words) - words[-1].isdigit()]
    return "".join(words)


def _marks(words: list[str]) -> str:
    return words[0] if len(words) == 1 else marks_in(" ".join(words))
