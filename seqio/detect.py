"""Recognising a file's format from its first lines."""

from __future__ import annotations

import re
from itertools import islice

from scfgc.seqio.columns import BPSEQ_ROW, CT_ROW
from scfgc.seqio.fasta import is_heading
from scfgc.seqio.negra import is_export
from scfgc.seqio.residues import nucleotide_share
from scfgc.seqio.source import Source, title_in
from scfgc.seqio.stockholm import HEADER
from scfgc.seqio.structures import is_structure, side_by_side

_NODE = re.compile(r"\([^\s()A-Za-z]*[A-Za-z][^\s()]*\s")
_FOREIGN = {
    "GenBank": r"LOCUS\s+\S+\s+\d+ (bp|aa)",
    "EMBL": r"ID   \S+;",
    "Clustal": r"CLUSTAL\b",
    "SAM": r"@(HD\tVN|SQ\tSN):",
    "GFF": r"##gff-version",
    "RTF": r"\{\\rtf",
    "PDF": r"%PDF-",
    "HTML": r"(?i)<(!doctype html|html)",
}


def detect(source: Source) -> str:
    """The format whose reader suits the file. Marks that could be residues decide nothing."""
    residues = source.residues
    first = next((line for line in source.head() if not line.startswith(source.comments)), "")
    if _opens_tree(source, first):
        return "trees"
    if is_export(source):
        return "export"
    if not residues.molecular:
        if first.startswith(">") and ">" not in residues.letters:
            return "dbn" if residues.kind != "words" and residues.spare("(.)") == "(.)" else "fasta"
        if residues.kind == "words" or residues.spare("(.)1>") != "(.)1>":
            return "lines"
    for name, pattern in _FOREIGN.items():
        if re.match(pattern, next(source.head(), "")):
            raise source.error(1, f"this is {name}, which cannot be read; convert it to FASTA")
    return _by_marks(source)


def _opens_tree(source: Source, first: str) -> bool:
    if not first.startswith("(") or (
        source.residues.kind != "words" and not source.residues.spare("(")
    ):
        return False
    opening = " ".join(islice((line for line in source.head() if line[0] != "#"), 3))
    return bool(_NODE.search(opening[:200] + " "))


def _by_marks(source: Source) -> str:
    """The first line that only one format has decides; those above it are a heading."""
    residues = source.residues
    named = sequence_seen = False
    previous = ""
    for line in source.head():
        if HEADER.match(line) or line.startswith(("#=GF", "#=GC", "#=GR", "#=GS")):
            return "stockholm"
        if line.startswith(source.comments):
            named = named or (line.startswith("#Name") and bool(title_in(line)))
        elif line.startswith(">"):
            return "dbn"
        elif line.startswith("@") and residues.spare("@") and not sequence_seen:
            return "fastq"
        elif CT_ROW.match(line):
            return "ct"
        elif BPSEQ_ROW.match(line):
            return "bpseq"
        elif len(parts := side_by_side(line)) > 1 and _could_be_sequence(source, parts[0]):
            return "dbn"
        elif is_structure(line) and (named or _could_be_sequence(source, previous)):
            return "st" if named and _has_loop_types(source) else "dbn"
        else:
            sequence_seen = sequence_seen or not is_heading(residues, line)
            previous = line
    return "lines"


def _could_be_sequence(source: Source, line: str) -> bool:
    letters = source.residues.clean(line)
    return bool(letters) if source.residues.kind else nucleotide_share(letters) >= 0.6


def _has_loop_types(source: Source) -> bool:
    """Whether bpRNA's line of loop types follows the structure, which its `.dbn` files lack."""
    lines = [line for line in source.head() if not line.startswith("#")]
    return len(lines) > 2 and not lines[2].upper().strip("SHMIBXE")
