"""Recognising a file's format from its first lines. Each format needs evidence of its own."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain, islice, pairwise

from scfgc.seqio.clustal import CLUSTAL, PHYLIP, is_clustal_row
from scfgc.seqio.columns import BPSEQ_ROW, CT_ROW
from scfgc.seqio.flatfile import EMBL, GENBANK, is_seq
from scfgc.seqio.foreign import foreign, holds_reactivities
from scfgc.seqio.lines import holds_nucleotides, is_numbered, is_one_sequence
from scfgc.seqio.negra import is_export
from scfgc.seqio.notation import REACTIVITIES
from scfgc.seqio.residues import nucleotide_share
from scfgc.seqio.source import HEAD_LINES, Source, shown, title_in
from scfgc.seqio.stockholm import HEADER
from scfgc.seqio.structures import is_structure, side_by_side
from scfgc.seqio.table.content import is_sequence
from scfgc.seqio.table.layout import has_header, has_rows
from scfgc.seqio.treebank import PARSES_HEADER

_NODE = re.compile(r"\([^\s()A-Za-z]*[A-Za-z][^\s()]*\s")
_FIELDS = re.compile(r"[\s,;|\"]+")
# A word after a structure that is no part of its energy.
_LABEL = re.compile(r"(?<![\w/])(?!(?i:kcal|dg|mfe|mea|energy|inf|nan|d)\b)[^\W\d]")
_LINES_OF_HEADING = 30  # in which a foreign format's mark is looked for
_LINE_WIDTHS = (60, 70, 80)  # at which programs wrap a sequence


def detect(source: Source) -> str:
    """The format whose reader suits the file. Marks that could be residues decide nothing.

    Raises `FormatError` for a kind of file that is not read, or where two formats are possible.
    """
    residues = source.residues
    first = next((line for line in source.head() if not line.startswith(source.comments)), "")
    if _opens_tree(source, first):
        return "trees"
    if is_export(source):
        return "export"
    if first == PARSES_HEADER:
        return "parses"
    if not residues.molecular:
        if first.startswith(">") and ">" not in residues.letters:
            return "dbn" if residues.kind != "words" and residues.spare("(.)") == "(.)" else "fasta"
        if residues.kind == "words" or residues.spare("(.)1>") != "(.)1>":
            return "table" if _is_table_of_text(source) else "lines"
    return _by_marks(source) or _unmarked(source)


def _opens_tree(source: Source, first: str) -> bool:
    if not first.startswith("(") or (
        source.residues.kind != "words" and not source.residues.spare("(")
    ):
        return False
    opening = " ".join(islice((line for line in source.head() if line[0] != "#"), 3))
    return bool(_NODE.search(opening[:200] + " "))


def _is_table_of_text(source: Source) -> bool:
    """Sentences have commas and may have tabs, so a table needs a header, or names before tabs."""
    if source.columns or has_header(source, wait=False):
        return True
    residues = source.residues
    lines = (line.strip() for _, line in source.head_lines(wait=False))
    rows = [line.split("\t") for line in lines if not source.is_comment(line)]
    if not rows or not residues.letters or "\t" in residues.letters:
        return False
    if any(len(row) != len(rows[0]) or len(row) < 2 or " " in row[0].strip() for row in rows):
        return False
    spaced = residues.kind != "words" or any(" " in cell for row in rows for cell in row)
    return spaced and not all(residues.resembles(row[0]) for row in rows)


def _by_marks(source: Source) -> str | None:
    """The first line that only one format has decides; those above it are a heading."""
    residues = source.residues
    named = sequence_seen = semicolon = False
    previous = ""
    for index, (number, line, below) in enumerate(_with_next(source)):
        if index < _LINES_OF_HEADING and not sequence_seen and (message := foreign(line)):
            raise source.error(number, message)
        if HEADER.match(line) or line.startswith(("#=GF", "#=GC", "#=GR", "#=GS")):
            return "stockholm"
        if line.startswith(source.comments):
            named = named or (line.startswith("#Name") and bool(title_in(line)))
            if line[0] == ";" and not (semicolon or previous) and is_seq(source):
                return "seq"
            semicolon = semicolon or line[0] == ";"
        elif line.isalpha() and line.strip("x") and line != "CLUSTAL":
            sequence_seen = sequence_seen or residues.resembles(line)
            previous = line
        elif not sequence_seen and (format := _by_first_line(source, line, below)):
            return format
        elif line.startswith(">"):
            return "dbn"
        elif CT_ROW.match(line):
            return _unless_reactivities(source, "ct")
        elif BPSEQ_ROW.match(line):
            return _unless_reactivities(source, "bpseq")
        elif len(parts := side_by_side(line)) > 1 and _could_be_sequence(source, parts[0]):
            labelled = _LABEL.search(parts[1].split(None, 1)[-1]) and len(parts[1].split()) > 1
            return "table" if labelled or source.columns or has_header(source) else "dbn"
        elif _has_sequence(source, line):
            sequence_seen, previous = sequence_seen or _has_sequence(source, line, 7), line
        elif _is_marks(line, previous) and (named or _could_be_sequence(source, previous)):
            return "st" if named and _has_loop_types(source) else "dbn"
        else:
            sequence_seen = sequence_seen or residues.resembles(line)
            previous = line
    return None


def _with_next(source: Source) -> Iterator[tuple[int, str, str]]:
    """Each line of the head, and the next that is no comment. A pipe is not read further."""
    for (number, line), (_, below) in pairwise(chain(source.head_lines(), [(0, "")])):
        if below.lstrip().startswith(source.comments) and not source.is_comment(line):
            later = (text for at, text in source.head_lines() if at > number)
            below = next((text for text in later if not source.is_comment(text)), "")
        yield number, line.strip(), below.strip()


def _by_first_line(source: Source, line: str, below: str) -> str | None:
    """The format that begins with this line."""
    if line[0] == ">":
        if BPSEQ_ROW.match(below) and below.split()[0] == "1":
            return _unless_reactivities(source, "bpseq")
        row = _has_sequence(source, line[1:], 10) and (
            not below or _has_sequence(source, below, 10)
        )
        return "table" if row and (not below or below[0] == ">") else "dbn"
    if line[0] == "@" and source.residues.spare("@"):
        plus = any(other[0] == "+" for other in source.head())
        return "fastq" if plus or not _has_sequence(source, line) else None
    if GENBANK.match(line) or (re.match(r"LOCUS\s", line) and _has_line(source, "ORIGIN")):
        return "genbank"
    if EMBL.match(line) or (re.match(r"ID\s", line) and _has_line(source, "SQ ")):
        return "embl"
    if CLUSTAL.match(line) and (line.startswith("CLUSTAL") or is_clustal_row(below)):
        return None if not is_clustal_row(below) and has_header(source) else "clustal"
    if PHYLIP.match(line) and re.search("[A-Za-z]|---", below) and not CT_ROW.match(below):
        ruler = line.split() == ["10", "20"] and is_one_sequence(source.residues, below)
        return None if ruler or holds_reactivities(_content(source)) else "phylip"
    return None


def _has_line(source: Source, start: str) -> bool:
    return any(line.startswith(start) for line in source.head())


def _has_sequence(source: Source, line: str, least: int = 4) -> bool:
    """Whether a line has several fields, of which one is a sequence."""
    fields = _FIELDS.split(line[:10_000])
    return len(fields) > 1 and any(
        len(field) >= least and is_sequence(source.residues, field) for field in fields
    )


def _is_marks(line: str, previous: str) -> bool:
    """Whether a line is a structure or a constraint, and not an empty row or a row's gaps."""
    if not line.strip("x"):
        return len(line) == len(previous) and "x" not in previous
    if any(mark in previous for mark in '\t,;"') and any(mark in line for mark in '\t,;"'):
        return False
    return is_structure(line) and bool(line.strip(',;|"-: \t')) and not _FIELDS.fullmatch(line)


def _could_be_sequence(source: Source, line: str) -> bool:
    residues = source.residues
    if residues.molecular and not is_one_sequence(residues, line):
        return False
    letters = residues.clean(line)
    return bool(letters) if residues.kind else nucleotide_share(letters) >= 0.6


def _has_loop_types(source: Source) -> bool:
    """Whether bpRNA's line of loop types follows the structure, which its `.dbn` files lack."""
    lines = [line for line in source.head() if not line.startswith("#")]
    return len(lines) > 2 and not lines[2].upper().strip("SHMIBXE")


def _content(source: Source) -> list[str]:
    return [line for line in source.head() if not source.is_comment(line)]


def _unless_reactivities(source: Source, format: str) -> str:
    lines = _content(source)
    rows = [line for line in lines if line[0].isdigit() and not CT_ROW.match(line)]
    if source.residues.molecular and holds_reactivities(lines if format == "lines" else rows):
        raise source.error(1, f"this looks like SHAPE or DMS data, not sequences; {REACTIVITIES}")
    return format


def _unmarked(source: Source) -> str:
    """A file with no mark of any format is a table, numbered lines, or a sequence on each line."""
    residues = source.residues
    lines = _content(source)
    if not residues.molecular:
        strange = any(
            not residues.resembles(line) and _has_sequence(source, line) for line in lines
        )
        return "table" if source.columns or has_header(source) or strange else "lines"
    _unless_reactivities(source, "lines")
    if source.columns or has_header(source):
        return "table"
    if is_numbered(source, lines):
        return "numbered"
    # With no alphabet to go by, a word such as "cat" is no evidence.
    molecules = residues.kind is not None or any(_has_sequence(source, line, 7) for line in lines)
    if molecules and _has_fields(source, lines) and has_rows(source):
        _refuse_blocks(source, lines)
        return "table"
    if residues.kind is not None or holds_nucleotides(source):
        _refuse_doubtful_lines(source, lines)
    return "lines"


def _has_fields(source: Source, lines: list[str]) -> bool:
    """Whether the lines have more than sequences. Numbers that count them are not names."""
    rows = [line for line in source.head() if line[0] == ";" and _has_sequence(source, line)]
    if rows and len(rows) > len(lines):
        return True  # the first column is empty
    tabbed = all("\t" in line for _, line in source.head_lines() if not source.is_comment(line))
    if tabbed and any(
        "\t" in line and not is_one_sequence(source.residues, line) for line in lines
    ):
        return True  # though most cells may be empty
    plain = 0
    for count, line in enumerate(lines, 1):
        first, *rest = line.split()
        label = first.rstrip(".:)")
        named = len(rest) == 1 and (label != str(count) if label.isdigit() else rest[0].isdigit())
        if not named and is_one_sequence(source.residues, line):
            plain += source.residues.resembles(line)
        elif _has_sequence(source, line, 2):
            plain -= 1
    return plain < 0 or (plain == 0 and bool(lines))


def _refuse_blocks(source: Source, lines: list[str]) -> None:
    """Names that come round again are those of an alignment that has lost its header."""
    rows = [line for line in lines if line.strip("*:. \t")]
    names = [line.split()[0] for line in rows]
    period = len(set(names))
    again = 1 < period < len(names) and names[period:] == names[:-period]
    again = again and len(names) % period == 0 and not any("\t" in line for line in rows)
    if again and all(map(is_clustal_row, rows)) and rows[period:] != rows[:-period]:
        raise source.error(
            1,
            "the names come round again, as in the blocks of an alignment. Give "
            "--input-format clustal to join their rows, or --input-format table not to",
        )


def _refuse_doubtful_lines(source: Source, lines: list[str]) -> None:
    """Refuse rows of residues, names between sequences, prose, and one wrapped sequence."""
    residues = source.residues
    settle = "if each line is a sequence, give --input-format lines"
    like = [residues.resembles(line) for line in lines]
    letters = [residues.clean(line[:1000]) for line in lines]
    widths = list(map(len, letters))
    single = [line for line in lines if sum(map(str.isalpha, line[:1000])) == 1]
    if 2 * sum(len(line.split()) > 2 for line in single) > len(lines):
        cause = "there is a row for each residue, but not that of CT or BPSEQ"
        raise source.error(1, f"{cause}. If this is SHAPE or DMS data, {REACTIVITIES}")
    if residues.nucleic and not all(like):
        named = zip(like[::2], widths[::2], widths[1::2], strict=False)
        alternate = len(lines) % 2 == 0 and all(like[1::2]) and min(widths[1::2]) > 1
        if alternate and all(not sequence or 3 * a <= b for sequence, a, b in named):
            cause = f"{shown(lines[like.index(False)])} looks like the name of the line below it"
            raise source.error(1, f"{cause}. Put '>' before each name, as in FASTA; or, {settle}")
        prose = all(" " in line for line in lines) or nucleotide_share("".join(letters)) < 0.5
        wordy = 3 * sum(" " in line and not seq for line, seq in zip(lines, like, strict=True))
        if (prose and not any(like)) or wordy > 2 * len(lines) > 6:
            cause = f"the format is not recognised, and {shown(lines[0])} is not RNA or DNA"
            raise source.error(1, f"{cause}. Name the format with --input-format; {settle}")
    wrapped = 2 < len(lines) < HEAD_LINES and len(set(widths[:-1])) == 1 and widths[-1] < widths[0]
    if wrapped and widths[0] in _LINE_WIDTHS:
        cause = f"this looks like one sequence, wrapped at {widths[0]} residues"
        raise source.error(1, f"{cause}. Put a title such as '>name' above it; or, {settle}")
