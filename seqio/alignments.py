"""Whole alignments, from Stockholm, Clustal, PHYLIP or aligned FASTA."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from functools import partial

from scfgc.errors import FormatError
from scfgc.seqio.clustal import clustal_drafts, phylip_drafts
from scfgc.seqio.columns import read_bpseq, read_ct
from scfgc.seqio.dbn import read_dbn, read_st
from scfgc.seqio.detect import detect
from scfgc.seqio.fasta import titled_lines
from scfgc.seqio.interleaved import Draft, alignment_of
from scfgc.seqio.records import Alignment, Record
from scfgc.seqio.source import Line, Mistake, Result, Source, open_source, shown
from scfgc.seqio.stockholm import stockholm_drafts
from scfgc.seqio.structures import BRACKETS, is_structure, marks_in


def read_alignments(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    on_error: Callable[[FormatError], object] | None = None,
) -> Iterator[Alignment]:
    """Each alignment of a file, with or without a consensus structure.

    `format` is "stockholm", "clustal", "phylip" or "fasta", and by default is recognised. A bad
    alignment raises `FormatError`; or, given `on_error`, that is called and reading goes on.
    """
    with open_source(path) as source:
        for draft in _drafts(source, format):
            try:
                yield _alignment(source, draft)
            except FormatError as error:
                if on_error is None:
                    raise
                on_error(error)


def read_alignment(
    path: str | os.PathLike[str], *, name: str | None = None, need_structure: bool = True
) -> Alignment:
    """The one alignment in a file, or the one whose ID or accession is `name`.

    It must have a consensus structure, unless `need_structure` is false.
    """
    with open_source(path) as source:
        drafts = _drafts(source, None)
        named = (
            d for d in drafts if name in (None, d.name, d.accession, d.accession.split(".")[0])
        )
        if (draft := next(named, None)) is None:
            wanted = "" if name is None else f" whose ID or accession is {shown(name)}"
            raise source.error(1, f"the file has no alignment{wanted}")
        alignment = _alignment(source, draft)
        if need_structure and not alignment.has_structure:
            cause = "the alignment has no consensus structure; add a '#=GC SS_cons' line"
            if source.format != "stockholm":
                cause = (
                    "expected '# STOCKHOLM 1.0', or a row of brackets: an alignment with a "
                    "consensus structure is needed, and `scfgc consensus` predicts one"
                )
            raise source.error(draft.line, cause)
        if name is None and (second := next(drafts, None)):
            raise source.error(second.line, "a second alignment starts here; choose one by name")
        return alignment


def _alignment(source: Source, draft: Draft) -> Alignment:
    try:
        return alignment_of(draft, source.name)
    except Mistake as mistake:
        named = f" (in alignment {shown(draft.name)})" if draft.name else ""
        raise source.error(mistake.line, mistake.cause + named) from None


def _drafts(source: Source, format: str | None) -> Iterator[Draft]:
    source.chosen = format is not None
    source.format = format or detect(source)
    if source.format not in _READERS:
        raise source.error(
            1, "expected an alignment: Stockholm, Clustal, PHYLIP, or FASTA with rows of one width"
        )
    if source.format == "dbn" and not any(line.startswith(">") for line in source.head()):
        return _record_drafts(read_dbn, source)
    return _READERS[source.format](source)


def _fasta_drafts(source: Source) -> Iterator[Draft]:
    """A record of brackets, or brackets below the last row, is the consensus structure."""
    draft = Draft(1)
    below: list[list[Line]] = []
    for found in titled_lines(source):
        if isinstance(found, FormatError):
            raise found
        marks: list[Line] = []
        if isinstance(found, Record):
            start, name, row = found.line, found.name, found.aligned or found.sequence
        else:
            start, name = found[0], source.next_name(found[1])[0]
            row, marks = _row_and_marks(source, found[2])
        if marks and not row:
            draft.consensus = draft.consensus or marks
            continue
        if name in draft.rows:
            cause = (
                f"the name {shown(name)} is repeated: it is on line {draft.rows[name][0][0]} too"
            )
            draft.fault = draft.fault or Mistake(start, cause)
        if not row.isalpha() and (objection := source.objection(row)):
            draft.fault = draft.fault or Mistake(start, f"record {shown(name)}: {objection}")
        draft.rows[name] = [(start, row)]
        below.append(marks)
    # Rows that each have a structure have a consensus only if they agree.
    if len({"".join(text for _, text in marks) for marks in below if marks}) == 1 and below[-1]:
        draft.consensus = draft.consensus or below[-1]
    if draft.rows:
        yield draft


def _row_and_marks(source: Source, lines: list[Line]) -> tuple[str, list[Line]]:
    """A line of dots is gaps, unless it is in the half of a record that has brackets."""
    if not any(mark in line and is_structure(line) for _, line in lines for mark in BRACKETS):
        return source.residues.row(line for _, line in lines), []
    marks = [(number, marks_in(line)) for number, line in lines]
    if all(is_structure(line) or not line.strip("-") for _, line in lines):
        return "", marks
    end, marked = len(lines), 0
    while end > 1 and marked < len(source.residues.row(line for _, line in lines[:end])):
        end -= 1
        marked += len(marks[end][1])
    return source.residues.row(line for _, line in lines[:end]), marks[end:]


def _record_drafts(read: Callable[[Source], Iterator[Result]], source: Source) -> Iterator[Draft]:
    """Each sequence with its structure is an alignment of one row."""
    for found in read(source):
        if isinstance(found, FormatError):
            raise found
        line, structure = found.line, found.structure
        rows, marks = {found.name: [(line, found.sequence)]}, [(line, structure or "")]
        yield Draft(line, found.name, rows=rows, consensus=marks if structure else [])


_READERS: dict[str, Callable[[Source], Iterator[Draft]]] = {
    "stockholm": stockholm_drafts,
    "clustal": clustal_drafts,
    "phylip": phylip_drafts,
    "fasta": _fasta_drafts,
    "dbn": _fasta_drafts,
    "ct": partial(_record_drafts, read_ct),
    "bpseq": partial(_record_drafts, read_bpseq),
    "st": partial(_record_drafts, read_st),
}
