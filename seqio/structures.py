"""Lines of dot-bracket text: telling them from sequence, and reading their pairs."""

from __future__ import annotations

import re
from collections.abc import Iterator
from string import ascii_uppercase

from scfgc.seqio.brackets import BracketError, Pair, from_brackets
from scfgc.seqio.notation import STRANDS
from scfgc.seqio.source import Line, Mistake, Result, Source, Title

BRACKETS = "()[]{}<>"

_POSITION = re.compile(r"\d+ ")
# As in `(-3.40)`, `( -3.40)`, `-3.4`, `{-3.40 d=1.2}`, `(-inf)` or `dG = -3.4`.
_ENERGY = re.compile(r"(?: [(\[{]? ?(?:[A-Za-z]+ ?[=:] ?)?|\( ?)[-+\u2212]?(?:\d|inf|nan)")
_WITHOUT_MARKS = dict.fromkeys(map(ord, BRACKETS + ".,:_-~|+&"))
_CONSTRAINT = re.compile(r"[.x|<>()\[\]{}]+")
# The marks that say something of a residue in a constraint, and could not in a structure.
_DEMAND = re.compile(r"[x|]")
_BESIDE = re.compile(r"([A-Za-z]+)\s+(\S.*)")


def marks_in(line: str) -> str:
    """A structure line without its spaces, its position number and the energy after it."""
    line = " ".join(line.split())
    if position := _POSITION.match(line):
        line = line[position.end() :]
    if energy := _ENERGY.search(line):
        line = line[: energy.start()]
    return line.replace(" ", "")


def has_energy(line: str) -> bool:
    """Whether a number follows the marks of a structure line."""
    return bool(_ENERGY.search(" ".join(line.split())))


def could_constrain(marks: str) -> bool:
    """Whether the marks are all of ViennaRNA's notation for constraints."""
    return bool(_CONSTRAINT.fullmatch(marks))


def is_constraint(marks: str) -> bool:
    """Whether the marks are a constraint, and cannot be a structure."""
    return could_constrain(marks) and bool(_DEMAND.search(marks))


def is_structure(line: str) -> bool:
    """Whether a line is dot-bracket text. Letters mark pairs too, and dots may be gaps."""
    if line.isalpha():
        return False
    marks = marks_in(line)
    letters = marks.translate(_WITHOUT_MARKS)
    if not marks:
        return "(" in line  # an empty sequence's, with its energy
    if is_constraint(marks):
        return True
    if any(bracket in marks for bracket in BRACKETS):
        return 4 * len(letters) <= 3 * len(marks)
    return any(dot in marks for dot in ".:,") and are_kinds(letters)


def side_by_side(line: str) -> list[str]:
    """The sequence and the structure, if the line has one beside the other; or else the line."""
    match = _BESIDE.fullmatch(line.strip())
    if match and len(marks_in(match[2])) == len(match[1]) and is_structure(match[2]):
        return [match[1], match[2]]
    return [line]


def are_kinds(marks: str) -> bool:
    """Whether the letters in `marks` are the first of the alphabet, as those for pairs are."""
    letters = set(marks.translate(_WITHOUT_MARKS).upper())
    return ascii_uppercase.startswith("".join(sorted(letters)))


def pairs_in(parts: list[Line], length: int, text: str | None = None) -> list[Pair]:
    """The pairs of a structure spread over lines, or of `text`, the same in other brackets."""
    if text is None:
        text = "".join(part for _, part in parts)
    if len(text) != length:
        raise Mistake(
            parts[-1][0], f"the structure has length {len(text)}, but the sequence has {length}"
        )
    try:
        return from_brackets(text)
    except BracketError as error:
        offset = error.position
        for number, part in parts:
            if offset < len(part):
                cause = str(error).replace(repr(text[error.position]), repr(part[offset]), 1)
                raise Mistake(number, cause) from None
            offset -= len(part)
        raise


def structured(
    source: Source, start: int, title: Title, lines: list[str], marks: list[Line]
) -> Result:
    """A record from the lines of its sequence, and those of its structure or its constraint."""
    text = "".join([part for _, part in marks])
    rows = _readings(source, lines)
    row = next(rows)
    if len(row) != len(text):
        row = next((other for other in rows if len(other) == len(text)), row)
    try:
        if "&" in text or "+" in text:
            if any(a == b and a in "&+" for a, b in zip(row, text, strict=False)):
                raise Mistake(start, f"it has two strands, and {STRANDS}")
            text = text.replace("+", ".")  # RNAfold's G-quadruplexes, whose residues have no pairs
        if source.constraints:
            return source.record(start, title, row, constraint=_constraint(source, row, marks))
        if is_constraint(text):
            masked = "" if text.strip("x") else "; or, if x is a residue, give --input-format fasta"
            raise Mistake(
                marks[0][0],
                "with x or | this is a constraint, not a structure. Give -C to fold under it, "
                f"or remove it and give it to 'scfgc fold --constraint'{masked}",
            )
        pairs = pairs_in(marks, len(row), text)
    except Mistake as mistake:
        cause = len(row) != len(text) and source.residues.molecular and source.objection(row)
        return source.bad_record(mistake.line, title, cause or mistake.cause)
    return source.record(start, title, row, pairs, None if text.strip("(.)") else [])


def _readings(source: Source, lines: list[str]) -> Iterator[str]:
    """The structure's length shows whether digits and gaps count. The likeliest way is first."""
    residues = source.residues
    yield residues.row(lines)
    if residues.molecular:
        for tidy in (residues.unspaced, residues.unnumbered):
            yield "".join(map(tidy, lines)).replace(".", "-")
        yield residues.row(lines).replace("-", "")


def _constraint(source: Source, row: str, marks: list[Line]) -> str:
    """The constraint on the residues of a row. A pair with an end in a gap is left free."""
    text = "".join([part for _, part in marks])
    if len(text) != len(row):
        cause = f"the constraint has length {len(text)}, but the sequence has {len(row)}"
        raise Mistake(marks[-1][0], cause)
    if not source.residues.molecular or "-" not in row:
        return text
    kept = list(text)
    for i, j in pairs_in(marks, len(row), re.sub(r"[x|<>]", ".", text)):
        if "-" in (row[i], row[j]):
            kept[i] = kept[j] = "."
    return "".join(mark for mark, letter in zip(kept, row, strict=True) if letter != "-")
