"""What the text of a cell says it is: a heading, a sequence, a note or nothing."""

from __future__ import annotations

import re
from functools import lru_cache

from scfgc.seqio.residues import Residues, nucleotide_share

ROLES = ("sequence", "name", "structure")

# For each role, the headings that name it, the surest first. A heading is compared in lower case,
# with one space between its words.
_HEADINGS = {
    "sequence": (
        r"(seq|sequence|sentence)s?( 5( to)? 3)?|sequenz|s[eé]quence|secuencia|sequenza",
        r"(rna|dna|nt|nucleotide) ?seq(uence)?|rna|dna|text|utterance",
        r".*\b(seq|sequence|sentence)s?\b.*|.*(oligo|primer|guide|spacer|peptide|protein|rna|dna)s?",
    ),
    "name": (
        r"(seq(uence)? ?)?(name|id|identifier)s?|nom|nombre|header",
        r".*\b(name|id|identifier)\b.*|accession|label|title",
        r"(gene|transcript|sample|symbol|entry|locus|construct|target|variant|key)\b.*",
    ),
    "structure": (
        r"(secondary |sec |2d )?struct(ure)?s?|ss|dbn|dot ?brackets?|struktur",
        r".*\b(struct(ure)?s?|ss|dbn|dot ?brackets?|fold)\b.*",
    ),
    "constraint": (r"constraints?", r".*\bconstraints?\b.*"),
    "description": (r"desc(ription)?",),
    "note": (r"(note|comment|remark)s?|date|strand|type|class|family|organism|species",),
}
_MISSING = re.compile(r"(?i:|na|n/a|#n/a|nan|null|none|n\.a\.|n\.d\.|\?|-)")
NUMBER = re.compile(r"[-+\u2212]?[\d.,\s]*\d([eE][-+]?\d+)?%?")
_BREAK = re.compile(r"[\t,;|\"]")
_IUPAC = re.compile(r"[ACGTURYSWKMBDHVNX.\s-]+|[acgturyswkmbdhvnx.\s-]+")
SHORT = 6  # A name, an allele or a codon may look like a sequence that is no longer than this.


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or says so. NA would pass for two residues."""
    return len(cell) < 5 and bool(_MISSING.fullmatch(cell))


def is_sequence(residues: Residues, cell: str) -> bool:
    """Whether a cell is surely a sequence."""
    if residues.molecular:
        cell = cell.lstrip("-.")[:1000] or cell[:1]
        if _BREAK.search(cell) or is_missing(cell):
            return False
        if cell[0].isalpha() and " " in cell and NUMBER.fullmatch(cell.split()[-1]):
            return False
        words = [word for word in cell.split() if any(map(str.isalpha, word))]
        if len(words) > 1 and len(words[0]) != 10 and not all(map(residues.resembles, words)):
            return False
    return residues.resembles(cell)


def may_be_sequence(residues: Residues, cell: str) -> bool:
    """Whether a cell in a column of sequences can be left for the grammar's alphabet to judge."""
    if not residues.molecular or is_sequence(residues, cell):
        return bool(cell)
    if is_missing(cell) or _BREAK.search(cell) or NUMBER.fullmatch(cell):
        return False
    if residues.kind == "protein":
        return cell.isalpha() and not cell.istitle()
    if cell.istitle() and len(cell) < 12:
        return False
    return bool(_IUPAC.fullmatch(cell)) or (nucleotide_share(cell) >= 0.5 and " " not in cell)


def is_note(cells: list[str], residues: Residues) -> bool:
    """Whether a row is a comment. `#1` may be a name, and `#name` the start of a header."""
    if cells[0][:1] != "#" or "#" in residues.letters:
        return False
    if cells[0][1:2].isspace() or not cells[0].strip("#"):
        return True
    return not any(is_sequence(residues, cell) for cell in cells[1:])


@lru_cache(maxsize=4096)
def rank_of(role: str, heading: str) -> int | None:
    """How surely a heading names a role, 0 being the surest."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:100]).lower()
    words = " ".join(re.findall(r"[^\W_]+", spaced))
    patterns = enumerate(_HEADINGS[role])
    return next((rank for rank, pattern in patterns if re.fullmatch(pattern, words)), None)


def is_header(residues: Residues, cells: list[str]) -> bool:
    """Whether a row has a heading that is sure, and is not a record with a name such as `seq`."""
    sure = sum(any(rank_of(role, cell) == 0 for role in ROLES) for cell in cells if len(cell) < 30)
    if not sure:
        return False
    lengths = [len(cell) for cell in cells if is_sequence(residues, cell) and cell.lower() != "tag"]
    if residues.kind in ("protein", "words"):
        return sure > 1 or any(rank_of("sequence", cell) == 0 for cell in cells[1:] or cells)
    return max(lengths, default=0) <= (SHORT if sure > 1 else 0)
