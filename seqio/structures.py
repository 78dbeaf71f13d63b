"""Lines of dot-bracket text: telling them from sequence, and reading their pairs."""

from __future__ import annotations

import re
from string import ascii_uppercase

from scfgc.seqio.brackets import BracketError, Pair, from_brackets
from scfgc.seqio.source import Line, Mistake

BRACKETS = "()[]{}<>"

_POSITION = re.compile(r"\d+ ")
# As in `(-3.40)`, `( -3.40)`, `-3.4`, `{-3.40 d=1.2}`, `(-inf)` or `dG = -3.4`.
_ENERGY = re.compile(r"(?: [(\[{]? ?(?:[A-Za-z]+ ?[=:] ?)?|\( ?)[-+\u2212]?(?:\d|inf|nan)")
_WITHOUT_MARKS = dict.fromkeys(map(ord, BRACKETS + ".,:_-~|"))
_CONSTRAINT = re.compile(r"(?=.*[.()])(?=.*[x|])[.x|<>()]+")
_BESIDE = re.compile(r"([A-Za-z]+)\s+(\S.*)")


def marks_in(line: str) -> str:
    """A structure line without its spaces, its position number and the energy after it."""
    line = " ".join(line.split())
    if position := _POSITION.match(line):
        line = line[position.end() :]
    if energy := _ENERGY.search(line):
        line = line[: energy.start()]
    return line.replace(" ", "")


def is_structure(line: str) -> bool:
    """Whether a line is dot-bracket text. Letters mark pairs too, and dots may be gaps."""
    if line.isalpha():
        return False
    marks = marks_in(line)
    letters = marks.translate(_WITHOUT_MARKS)
    if not marks:
        return "(" in line  # an empty sequence's, with its energy
    if _CONSTRAINT.fullmatch(marks):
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
    if _CONSTRAINT.fullmatch(text):
        raise Mistake(
            parts[0][0],
            "with x or | this is a constraint, not a structure. "
            "Remove it, and give it to 'scfgc fold --constraint'",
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
