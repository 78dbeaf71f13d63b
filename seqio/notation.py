"""Text that has the letters of a sequence, and yet probably means something else."""

from __future__ import annotations

import re

# As in `rG`, `mG*`, `+G`, `dT`, `[mG]`, `(dT)` and `/5Phos/`. R, M and D are ambiguity codes too.
_VENDOR = re.compile(
    r"(?:[rmdf+]?[ACGTUNI]f?\*?|\[\w{2,20}\]|\(\w{2,20}\)|/\w[\w-]{1,20}/)++"
    r"|(?:[rm][acgtu]\*?){6,}+|(?:[RM][ACGTU]\*?){6,}+"
)
_PREFIXED = re.compile(r"[rmdf][ACGTUNI]|[ACGU]f|/\w|\*[ACGTU+]|\+[ACGT]\+|^(?i:[rm][acgtu]){6}")
_STRANDS = re.compile(r"[A-Za-z-]++(?:[&+][A-Za-z-]++)+")
_JOINED = re.compile(r"[ACGTUNacgtun-]*+>\S")
_BACKWARD = re.compile(r"3['′’´`]")
_NUMBERS = re.compile(r"[0-9][-,;][-,;0-9]*[0-9][-,;][0-9]")
_LETTER = re.compile(r"[A-Za-z]")
_DIGIT = re.compile(r"[0-9]")

REACTIVITIES = "give reactivities to --shape or --dms, and the sequences as the file"
STRANDS = "only one strand can be parsed. Join them with a linker such as NNNN"


def objection(row: str, nucleic: bool, lenient: bool, format: str) -> str | None:
    """Why a row of residues and gaps (`-`) should not be taken as it stands, if there is a reason.

    Where the row could be a sequence after all, `lenient` lets it through. Naming `format` does so.
    """
    if _DIGIT.search(row) and (_NUMBERS.search(row) or (len(row) > 1 and not _LETTER.search(row))):
        return f"it has numbers in the place of residues; {REACTIVITIES}"
    if _BACKWARD.match(row):
        return "it is written from 3' to 5'; write it from 5' to 3'"
    if lenient:
        return None
    settle = f"give --input-format {format}"
    if nucleic and _PREFIXED.search(row) and _VENDOR.fullmatch(row.replace("-", "")):
        return (
            "this looks like a vendor's notation for oligos (rG, mG, dT, *). Remove the prefixes "
            f"and modifications; or, if each character is a residue, {settle}"
        )
    if nucleic and _STRANDS.fullmatch(row):
        mark = "&" if "&" in row else "+"
        return (
            f"'{mark}' separates two strands, and {STRANDS}; or, if it is a modified base, "
            f"{settle} and --unknown N"
        )
    if _JOINED.match(row):
        return (
            "'>' in the middle of a line looks like a title, as when files are joined without a "
            f"final newline. Start it on a new line; or, if it is a modified base, {settle}"
        )
    return None
