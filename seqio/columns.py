"""CT and BPSEQ, which give each residue a row with its number and its partner's."""

from __future__ import annotations

import re
from collections.abc import Iterator

from scfgc.seqio.brackets import Pair
from scfgc.seqio.source import Mistake, Result, Source, shown, title_in

# Each has three groups: the number, the residue, and the partner's number or 0.
CT_ROW = re.compile(r"\s*(\d{1,9})\s+(\S)\s+\d+\s+\d+\s+(\d{1,9})(?:\s+-?\d.*)?\s*$")
BPSEQ_ROW = re.compile(r"\s*(\d{1,9})\s+(\S)\s+(\d{1,9})\s*$")

_COUNTED = re.compile(r"\s*(\d{1,9})(?:\s(.*)|$)")

_Row = tuple[int, str, re.Match[str] | None]


def read_ct(source: Source) -> Iterator[Result]:
    """Each record is a line with its length and title, then its rows."""
    start, length, title = 0, -1, ""
    rows: list[_Row] = []
    begun = False
    for number, line in source.content():
        row = CT_ROW.match(line)
        counted = None if row else _COUNTED.match(line)
        # A line that has the next row's number is a damaged row, unless no more rows are due.
        if row or (counted and rows and int(counted[1]) == len(rows) + 1 <= length):
            rows.append((number, line, row))
            begun = True
        elif counted:
            if begun or length == 0:
                yield _record(source, start, title, rows, length)
            start, length, title, rows = number, int(counted[1]), counted[2] or "", []
    if start or rows:
        yield _record(source, start, title, rows, length)


def read_bpseq(source: Source) -> Iterator[Result]:
    """Each record starts again at row 1, after any header lines."""
    title = ""
    rows: list[_Row] = []
    for number, line in source.lines():
        row = BPSEQ_ROW.match(line)
        name = "" if row else title_in(line)
        if rows and (name or (row and int(row[1]) == 1)):
            yield _record(source, rows[0][0], title, rows, len(rows))
            title, rows = "", []
        if row or (rows and _COUNTED.match(line)):
            rows.append((number, line, row))
        title = name or title
    if rows:
        yield _record(source, rows[0][0], title, rows, len(rows))


def _record(source: Source, start: int, title: str, rows: list[_Row], length: int) -> Result:
    try:
        if length < 0:
            raise Mistake(rows[0][0], "a line with the length and the title must come first")
        sequence, pairs = _columns(rows)
        if len(rows) != length:
            raise Mistake(start, f"the title line promises {length} rows, but {len(rows)} follow")
    except Mistake as mistake:
        return source.bad_record(mistake.line, title, mistake.cause)
    return source.record(start, title, sequence, pairs)


def _columns(rows: list[_Row]) -> tuple[str, list[Pair]]:
    letters, partners = [], []
    for index, (number, line, row) in enumerate(rows, 1):
        if not row:
            raise Mistake(number, f"cannot read the row {shown(line)}")
        if int(row[1]) != index:
            raise Mistake(number, f"expected row {index}, not row {row[1]}")
        letters.append(row[2])
        partners.append(int(row[3]))
    for index, partner in enumerate(partners, 1):
        if partner > len(rows):
            fault = f"but there are only {len(rows)} rows"
        elif partner == index:
            fault = "which is itself"
        elif partner and partners[partner - 1] != index:
            fault = f"but row {partner} has {partners[partner - 1]}"
        else:
            continue
        raise Mistake(rows[index - 1][0], f"residue {index} pairs with {partner}, {fault}")
    return "".join(letters), [(i, j - 1) for i, j in enumerate(partners) if i < j]
