"""Lines of a table, as cells."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from scfgc.seqio.source import Line

Row = tuple[int, list[str]]

# In order of preference. Two spaces stand for two or more, and one for any white space.
SEPARATORS = ("\t", ";", ",", "|", "  ", " ")

_MOST_LINES_IN_A_CELL = 1000
_WIDE = re.compile(r"\s{2,}|\t")
_QUOTED = re.compile(r'[^\S\t\n]*=?"((?:[^"]++|"")*+)("|\Z)[^\S\t\n]*')
_SPACE = re.compile(r"\s+")


def rows_of(lines: Iterable[Line], separator: str) -> Iterator[Row]:
    """The rows that are not empty. A quoted cell may go on over several lines."""
    source = iter(lines)
    returned: list[Line] = []
    while line := returned.pop() if returned else next(source, None):
        number, text = line
        cells = _cells(text, separator)
        taken: list[Line] = []
        while cells is None and len(taken) < _MOST_LINES_IN_A_CELL:
            if not (more := returned.pop() if returned else next(source, None)):
                break
            taken.append(more)
            if '"' in more[1]:
                cells = _cells("\n".join([text, *(part for _, part in taken)]), separator, True)
        if not cells:  # the quote was never closed, and so is only a character
            returned += reversed(taken)
            cells = _split(text, separator)
        if "'" in text:  # as Python and SQL print text
            cells = [c[1:-1] if len(c) > 1 and c[0] == c[-1] == "'" else c for c in cells]
        if any(cells):
            yield number, cells


def _split(text: str, separator: str) -> list[str]:
    if separator == " ":
        return text.split()
    if separator == "  ":
        return _WIDE.split(text.strip())
    return [cell.strip() for cell in text.split(separator)]


def _cells(text: str, separator: str, strict: bool = False) -> list[str] | None:
    """None if a quoted cell is still open. With `strict`, no cells if one has a stray quote."""
    if '"' not in text:
        return _split(text, separator)
    spaced = separator in (" ", "  ")
    between = {" ": _SPACE, "  ": _WIDE}.get(separator) or re.compile(re.escape(separator))
    text = text if separator == "\t" else text.strip()
    cells, at = [], 0
    while True:
        if quoted := _QUOTED.match(text, at):
            if not quoted[2]:
                return None
            end = quoted.end(2) if spaced else quoted.end()
            after = between.match(text, end)
            if after or end == len(text):
                cells.append(quoted[1].replace('""', '"').strip())
            elif strict:
                return []
            else:
                quoted = None
        if not quoted:
            after = between.search(text, at)
            cells.append(text[at : after.start() if after else None].strip())
        if not after:
            return cells
        at = after.end()


def cell_at(cells: list[str], column: int | None) -> str:
    """A row's cell, which is empty if there is no such column."""
    return cells[column] if column is not None and column < len(cells) else ""
