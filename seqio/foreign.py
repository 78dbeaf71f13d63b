"""Files that are not read, and what to do with each."""

from __future__ import annotations

import re

from scfgc.seqio.notation import REACTIVITIES

_CONVERT = "convert it to FASTA"
_NO_SEQUENCES = "give the sequences that it refers to"
# For each kind: a line that only it has, and advice.
_KINDS = {
    "a MAF alignment": (r"##maf|a score=|s\s+\S+\s+\d+\s+\d+\s+[-+]\s+\d+\s+\S+$", _CONVERT),
    "an MSF alignment": (r"!![NA]A_MULTIPLE|PileUp|[^>#]*\bMSF: *\d+.*\.\.$", _CONVERT),
    "GCG's format": (r"!![NA]A_SEQUENCE|[^>#]*\bLength: *\d+.*Check: *\d+ *\.\.$", _CONVERT),
    "a NEXUS file": (r"(?i:#NEXUS)", _CONVERT),
    "a MEGA alignment": (r"(?i:#mega)$", _CONVERT),
    "an XMFA alignment": (r"#FormatVersion Mauve", _CONVERT),
    "Phred's or Phrap's output": (r"BEGIN_SEQUENCE\s|AS \d+ \d+$", _CONVERT),
    "an EMBOSS alignment": (r"# Program: (needle|water|stretcher|matcher)", _CONVERT),
    "PIR (NBRF)": (r">(P1|F1|D1|DL|DC|RL|RC|N1|N3|XX);", _CONVERT),
    "SAM": (
        r"@(HD\tVN|SQ\tSN|PG\tID|RG\tID):|\S+\t\d+\t\S+\t\d+\t\d+\t(\*|(\d+[MIDNSHP=X])+)\t",
        "convert it with `samtools fasta`",
    ),
    "GFF or GTF": (r"##gff-version|([^\t]+\t){3}\d+\t\d+\t\S+\t[-+.?]\t[012.]\t", _NO_SEQUENCES),
    "VCF": (r"##fileformat=VCF|#CHROM\tPOS", _NO_SEQUENCES),
    "a BLAST report": (r"T?BLAST[NPX] \d|# T?BLAST[NPX] \d", _NO_SEQUENCES),
    "a 3D structure (PDB or mmCIF)": (
        r"HEADER {4}\S|(ATOM|HETATM) +\d+ +\S+ .*\d\.\d{3}|_entry\.id\s",
        "give its sequence as FASTA",
    ),
    "an Infernal or HMMER model": (r"INFERNAL1/|INFERNAL-1|HMMER[23][/.]", "give its alignment"),
    "RDAT, which holds reactivities": (r"RDAT_VERSION", REACTIVITIES),
    "RTF": (r"\{\\rtf", "save it as plain text"),
    "PDF or PostScript": (r"%PDF-|%!PS", "give the sequences as plain text"),
    "HTML": (r"(?i:<(!doctype html|html))", "was it a failed download?"),
    "XML": (r"<\?xml", _CONVERT),
    "JSON": (r"\[?\s*\{\s*\"|\[\s*\"|\"\w+\":\s", "convert it to FASTA or CSV"),
    "a pointer to Git LFS": (r"version https://git-lfs", "fetch the file with `git lfs pull`"),
}
_VALUE = r"(?:[-+]?(?:\d+[.,]?\d*|\.\d+)(?:[eE][-+]?\d+)?|(?i:nan?|null|inf))"
_SEPARATOR = r"[\s,;]+"
# A position, perhaps a residue, and values; or the values alone.
_PROBED = re.compile(
    rf"(?:\d+{_SEPARATOR})?(?:[A-Za-z]{_SEPARATOR}(?:e1\s+)?)?{_VALUE}"
    rf"(?:{_SEPARATOR}{_VALUE})*+(?:{_SEPARATOR}[A-Za-z])?[,;]*"
)
_MEASURED = re.compile(r"\d[.,]\d|-999|(?i:\bnan?\b)")
_ROWS_TRIED = 200


def foreign(line: str) -> str | None:
    """A message, if a line at the head of a file shows it to be of a kind that is not read."""
    if line.isalpha() and line != "PileUp":
        return None
    for kind, (pattern, advice) in _KINDS.items():
        if re.match(pattern, line[:1000]):
            return f"this is {kind}, which cannot be read; {advice}"
    return None


def holds_reactivities(lines: list[str]) -> bool:
    """Whether nearly all the lines are measurements, as in `.shape` and `.map` files."""
    tried = [line[:1000].replace('"', "") for line in lines[:_ROWS_TRIED]]
    rows = [line for line in tried if _PROBED.fullmatch(line.rstrip("-+.eE") or line)]
    others = len(tried) - len(rows)
    return others <= min(len(rows) // 2, 3) and any(map(_MEASURED.search, rows))
