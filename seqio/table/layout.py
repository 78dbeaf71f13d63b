"""Finding a table's separator, its header and its first row of data."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice

from scfgc.seqio.residues import Residues
from scfgc.seqio.source import Source
from scfgc.seqio.table.cells import SEPARATORS, Row, cell_at, rows_of
from scfgc.seqio.table.choice import Chooser
from scfgc.seqio.table.content import (
    ROLES,
    is_header,
    is_missing,
    is_note,
    is_sequence,
    may_be_sequence,
    rank_of,
)

_ROWS_TRIED, _CELLS_TRIED = 200, 10_000
_CELL = re.compile(r"[^\s,;|]+")


@dataclass(frozen=True)
class Layout:
    """The data start on line `first`, and most rows have `width` cells. Columns count from 0."""

    separator: str
    header: list[str]
    first: int
    width: int
    sequence: int
    name: int | None
    structure: int | None
    description: int | None


def has_header(source: Source, wait: bool = True) -> bool:
    """Whether a row near the top names a column of sequences. `wait` is that of `head_lines`."""
    residues = source.residues
    separators = residues.spare("\t;,") + " " * residues.molecular
    if residues.kind == "words":
        separators = "\t;,"
    lines = list(islice(source.head_lines(wait), 20))
    for separator in separators:
        for _, cells in rows_of(lines, separator):
            named = [cell for cell in cells if rank_of("sequence", cell) == 0]
            if not named or not is_header(residues, cells) or named[0] in residues.letters:
                continue
            prose = separator == " " or not residues.molecular
            others = [cell for cell in cells if cell not in named]
            if not prose or any(rank_of(role, c) in (0, 1) for role in ROLES for c in others):
                return not (is_note(cells, residues) and separator == " ")
    return False


def separated(source: Source) -> tuple[str, list[Row]]:
    """The separator that gives most rows a sequence beside other cells, and the first rows."""
    residues = source.residues
    lines = list(islice(source.head_lines(), _ROWS_TRIED))
    widest = max((len(_CELL.findall(line)) for _, line in lines), default=0)
    lines = lines[: max(10, _CELLS_TRIED // (widest + 1))]
    if lines and (stated := re.fullmatch(r'\s*"?sep=([\t;,| ])"?[\t;, ]*', lines[0][1])):
        return stated[1], list(rows_of(lines[1:], stated[1]))
    separators: tuple[str, ...] = SEPARATORS[:3] if residues.kind == "words" else SEPARATORS
    if residues.kind == "characters":
        separators = tuple(s for s in separators if s[0] not in residues.letters)
    best: tuple[int, str, list[Row]] = (0, ",", list(rows_of(lines, ",")))
    for separator in separators:
        if not any(separator[0] in line or separator[0] == " " for _, line in lines):
            continue
        rows = list(rows_of(lines, separator))
        score = sum(_score(residues, cells) for _, cells in rows)
        if score > best[0]:
            best = score, separator, rows
    # Blocks of ten below a heading are not columns.
    header = next((cells for _, cells in best[2] if is_header(residues, cells)), None)
    alone = best[1] == " " and header is not None and len(header) == 1
    return (",", list(rows_of(lines, ","))) if alone else best[1:]


def _score(residues: Residues, cells: list[str]) -> int:
    if len(cells) < 2:
        return 0
    if not is_header(residues, cells) and not any(is_sequence(residues, cell) for cell in cells):
        return 0
    return min(2, sum(map(bool, cells)))


def has_rows(source: Source) -> bool:
    """Whether the head of a file has sequences beside other cells, or in quotes."""
    return any(
        is_sequence(source.residues, cell) and len(cell) > 1
        for _, cells in separated(source)[1]
        if not is_note(cells, source.residues)
        for cell in cells
    )


def find_layout(source: Source) -> Layout:
    """The layout of a table, from its head and the user's choices. Doubt raises `FormatError`."""
    residues = source.residues
    separator, rows = separated(source)
    line, header, data = _divided(source, rows)
    body = [cells for _, cells in data if not is_note(cells, residues) and cells != header]
    widths = Counter(len(cells) for cells in body if any(is_sequence(residues, c) for c in cells))
    width = widths.most_common(1)[0][0] if widths else max(map(len, [header, *body]))
    if header and width == len(header) + 1 and all(cells[-1] for cells in body):
        header = _with_row_names(residues, header, body)
    if separator in (" ", "  ") and header and len(header) != width and body:
        header = []  # headings with spaces in them cannot be matched to columns
    columns = Chooser(source, line, header, body)
    sequence = columns.sequence()
    structure = columns.structure(sequence)
    description = columns.headed("description", [])
    name = columns.name(sequence, [sequence, structure, *description])
    first = data[0][0] if data else line + 1
    return Layout(
        separator, header, first, width, sequence, name, structure, next(iter(description), None)
    )


def _with_row_names(residues: Residues, header: list[str], body: list[list[str]]) -> list[str]:
    """R writes no heading for its column of row names."""
    at = next((i for i, cell in enumerate(header) if rank_of("sequence", cell) == 0), None)
    row = next(cells for cells in body if len(cells) == len(header) + 1)
    return ["", *header] if at is None or is_sequence(residues, row[at + 1]) else header


def _divided(source: Source, rows: list[Row]) -> tuple[int, list[str], list[Row]]:
    """The header's line, its cells, and the rows below it. What is above it is a title."""
    residues = source.residues
    chosen = {value.lower() for value in source.columns.values() if not value.isdigit()}

    def is_data(cells: list[str]) -> bool:
        found = [len(cell) for cell in cells if is_sequence(residues, cell)]
        return bool(found) and not is_note(cells, residues) and not names(cells)

    def names(cells: list[str]) -> bool:
        return is_header(residues, cells) or any(cell.lower() in chosen for cell in cells)

    # The first row that has a sequence where most rows have theirs.
    places = Counter(
        max(found)[1]
        for _, cells in rows
        if is_data(cells)
        and (found := [(len(c), i) for i, c in enumerate(cells) if is_sequence(residues, c)])
    )
    at = places.most_common(1)[0][0] if places else 0
    start = next(
        (
            index
            for index, (_, cells) in enumerate(rows)
            if is_data(cells) and is_sequence(residues, cell_at(cells, at))
        ),
        len(rows),
    )
    if not residues.molecular:
        start = next((i + 1 for i, (_, cells) in enumerate(rows[:20]) if names(cells)), 0)
    width = len(rows[start][1]) if start < len(rows) else 1
    for index in range(start - 1, -1, -1):
        number, cells = rows[index]
        if names(cells) and (len(cells) >= width - 1 or not is_note(cells, residues)):
            below = rows[index + 1 :]
            return number, [cells[0].lstrip("# ") or cells[0], *cells[1:]], below
    # With no heading that is known, the header is the last row that is not data.
    model = cell_at(rows[start][1], at) if start < len(rows) else ""
    while start and _is_like(residues, cell_at(rows[start - 1][1], at), model):
        start -= 1
    above = [row for row in rows[:start] if not is_note(row[1], residues)]
    if above and cell_at(above[-1][1], at) and model:
        return *above[-1], rows[start:]
    data = rows[start:] if model else rows
    return (data[0][0] if data else 1), [], data


def _is_like(residues: Residues, cell: str, model: str) -> bool:
    """Whether a doubtful cell above the sequence `model` is data, and not a heading."""
    if is_missing(cell):
        return bool(cell)
    if rank_of("sequence", cell) is not None and len(cell) < 12:
        return False
    same_case = cell.isupper() == model.isupper() and (cell.isupper() or len(cell) > 8)
    return may_be_sequence(residues, cell) and (same_case or len(cell) >= 12)
