"""CT and BPSEQ, which give each residue a row with its number and its partner's."""

from __future__ import annotations

import re
from collections.abc import Iterator

from scfgc.errors import ScfgError
from scfgc.seqio.brackets import KINDS, to_brackets
from scfgc.seqio.notation import STRANDS
from scfgc.seqio.source import Mistake, Result, Source, shown, title_in

# Each has three groups: the number, the residue, and the partner's number or 0.
# In BPSEQ, -1 says that nothing is known of the partner.
CT_ROW = re.compile(r"\s*(\d{1,9})\s+(\S)\s+\d+\s+\d+\s+(\d{1,9})(?:\s+-?\d.*)?\s*$")
BPSEQ_ROW = re.compile(r"\s*(\d{1,9})\s+(\S)\s+(\d{1,9}|-1)\s*$")

_COUNTED = re.compile(r"\s*(\d{1,9})(?:\s(.*)|$)")
_ENERGY = re.compile(r"^\s*(energy|dg)=\s*(?=[-+]?[\d.]+(?!\S))", re.IGNORECASE)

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
            title = _ENERGY.sub("ENERGY = ", counted[2] or "")
            start, length, rows = number, int(counted[1]), []
        else:
            yield from source.stray(number, line)
    if start or rows:
        yield _record(source, start, title, rows, length)


def read_bpseq(source: Source) -> Iterator[Result]:
    """Each record starts again at row 1, after any header lines."""
    title = ""
    rows: list[_Row] = []
    for number, line in source.lines():
        row = BPSEQ_ROW.match(line)
        name = "" if row else line.strip()[1:] if line.lstrip()[0] == ">" else title_in(line)
        if rows and (name or (row and int(row[1]) == 1)):
            yield _record(source, rows[0][0], title, rows, len(rows))
            title, rows = "", []
        if row or (rows and _COUNTED.match(line)):
            rows.append((number, line, row))
        elif not name:
            yield from source.stray(number, line)
        title = name or title
    if rows:
        yield _record(source, rows[0][0], title, rows, len(rows))


def _record(source: Source, start: int, title: str, rows: list[_Row], length: int) -> Result:
    try:
        if length < 0:
            raise Mistake(rows[0][0], "a line with the length and the title must come first")
        sequence, partners = _columns(rows)
        if len(rows) != length:
            raise Mistake(start, f"the title line promises {length} rows, but {len(rows)} follow")
    except Mistake as mistake:
        return source.bad_record(mistake.line, title, mistake.cause)
    pairs = [(i, j - 1) for i, j in enumerate(partners) if i < j]
    if -1 not in partners:
        return source.record(start, title, sequence, pairs)
    # A structure that is known only in part is a constraint.
    if not source.constraints:
        return source.record(start, title, sequence)
    try:
        marks = zip(to_brackets(pairs, len(rows), KINDS[:3]), partners, sequence, strict=True)
    except ScfgError as error:
        return source.bad_record(start, title, str(error))
    constraint = "".join(mark if j else "x" for mark, j, letter in marks if letter != "-")
    return source.record(start, title, sequence, constraint=constraint)


def _columns(rows: list[_Row]) -> tuple[str, list[int]]:
    letters, partners = [], []
    for index, (number, line, row) in enumerate(rows, 1):
        if not row:
            raise Mistake(number, f"cannot read the row {shown(line)}")
        if int(row[1]) != index:
            raise Mistake(number, f"expected row {index}, not row {row[1]}")
        if index > 1 and row.re is CT_ROW and _ends_strand(rows[index - 2][1], line):
            raise Mistake(number, f"a second strand starts here, and {STRANDS}")
        letters.append(row[2])
        partners.append(int(row[3]))
    for index, partner in enumerate(partners, 1):
        if partner > len(rows):
            fault = f"but there are only {len(rows)} rows"
        elif partner == index:
            fault = "which is itself"
        elif partner > 0 and partners[partner - 1] != index:
            fault = f"but row {partner} has {partners[partner - 1]}"
        else:
            continue
        raise Mistake(rows[index - 1][0], f"residue {index} pairs with {partner}, {fault}")
    return "".join(letters), partners


def _ends_strand(above: str, line: str) -> bool:
    """Whether two rows of a CT file say that neither is the other's neighbour."""
    return line.split()[2] == "0" and above.split()[3] == "0" != above.split()[2]
