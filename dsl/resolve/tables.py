"""Table statements to emission tables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, cast

from scfgc.dsl.diagnostics import Mistake, Report, counted, shown
from scfgc.dsl.grammar import Table
from scfgc.dsl.limits import MAX_NUMBERS
from scfgc.dsl.resolve.settings import Settings, weight_of
from scfgc.dsl.syntax import statements as st

_QUALIFIERS = {
    "single": ("given left", "given right"),
    "pair": ("given outer", "by length"),
    "joint": ("given outer", "by length"),
}
NEIGHBOURS = {None: 0, "left": 1, "right": 1, "outer": 2}


def width(table: Table) -> int:
    """The number of residues that one use of the table emits."""
    return 1 if table.kind == "single" else 2


def build_tables(document: st.Document, settings: Settings, report: Report) -> tuple[Table, ...]:
    tables = []
    numbers = 0
    size = len(settings.alphabet.letters)
    for statement in document.tables:
        try:
            table = _heading(statement, settings, report)
            rows = len(settings.intervals) if table.by_length else size ** NEIGHBOURS[table.given]
            numbers += rows * size ** width(table)
            if numbers > MAX_NUMBERS:
                raise report.refusal(
                    table.place,
                    f"this table is too large: it makes {numbers:,} table entries in all, and the "
                    f"limit is {MAX_NUMBERS:,}. Use a smaller alphabet, or rules in its place.",
                )
            filled = _rows(table, statement.values, rows, settings, report)
        except Mistake as mistake:
            report.add(mistake)
            continue
        tables.append(
            Table(table.name, table.kind, filled, table.given, table.by_length, table.place)
        )
    return tuple(tables)


def written_rows(
    table: Table, values: st.Values, settings: Settings
) -> Iterator[tuple[Sequence[int], st.Values, int]]:
    """Each row in a table's statement: the rows that it sets, its entries, where it starts."""
    if not table.given and not table.by_length:
        yield [0], values, values.start
        return
    for entry in values.entries:
        if not isinstance(entry.value, st.Values):
            key = "5..9" if table.by_length else "GC" if table.given == "outer" else "G"
            raise Mistake(
                entry.value.start,
                f"expected a row, since {shown(table.name)} has several. "
                f"Write them as in {{{key}: {{...}}, ...}}.",
            )
        if table.by_length:
            yield settings.covered(entry), entry.value, entry.start
        else:
            yield [key_index(entry, NEIGHBOURS[table.given], settings)], entry.value, entry.start


def key_index(entry: st.Entry, residues: int, settings: Settings) -> int:
    """The position in a row of the entry whose key has so many residues."""
    if not isinstance(entry.key, list):
        raise Mistake(entry.start, "this key must be residues. Quote it unless it is all letters.")
    letters = [letter for token in entry.key for letter in settings.letters(token)]
    if len(letters) != residues:
        words = settings.alphabet.kind == "words"
        example = [["A", "GC"], ['"the"', '"the" "cat"']][words][residues - 1]
        raise Mistake(
            entry.start,
            f"this key has {counted(len(letters), 'residue')}, and must have {residues}. "
            f"Write it as in {example}.",
        )
    return letters[0] if residues == 1 else letters[0] * len(settings.alphabet.letters) + letters[1]


def _heading(statement: st.TableStatement, settings: Settings, report: Report) -> Table:
    """The table, without its rows."""
    kind, name = statement.keyword.value, statement.name
    qualifier = " ".join(token.value for token in statement.qualifiers)
    if qualifier and qualifier not in _QUALIFIERS[kind]:
        first, second = _QUALIFIERS[kind]
        raise Mistake(
            statement.qualifiers[0].start,
            f"a '{kind}' table cannot be {shown(qualifier)}. Write '{first}' or '{second}'.",
        )
    if qualifier == "by length" and not settings.length_dependent:
        at = statement.qualifiers[0].start
        raise Mistake(at, "'by length' needs intervals. Add a line such as 'lengths 0..9, 10..'.")
    if not settings.alphabet.letters:
        message = "there are no residues for this table to emit. Add a line such as 'alphabet rna'."
        raise Mistake(name.start, message)
    given: Any = qualifier.removeprefix("given ") if qualifier.startswith("given") else None
    place = report.place(name.start)
    return Table(name.value, cast(Any, kind), (), given, qualifier == "by length", place)


def _rows(
    table: Table, values: st.Values | None, count: int, settings: Settings, report: Report
) -> tuple[tuple[float, ...], ...]:
    uniform = settings.uniform(len(settings.alphabet.letters) ** width(table))
    rows: dict[int, tuple[float, ...]] = {}
    for indices, entries, at in written_rows(table, values, settings) if values else ():
        if any(index in rows for index in indices):
            report.error(at, "duplicate row: an earlier key covers it. Remove either.")
        row = _row(table, entries, at, settings, report) if entries.entries else uniform
        rows.update(dict.fromkeys(indices, row))
    return tuple(rows.get(index, uniform) for index in range(count))


def _row(
    table: Table, values: st.Values, at: int, settings: Settings, report: Report
) -> tuple[float, ...]:
    row = [0.0] * len(settings.alphabet.letters) ** width(table)
    listed = set()
    for entry in values.entries:
        try:
            weight = weight_of(entry)
            index = key_index(entry, width(table), settings)
            if index in listed:
                raise Mistake(entry.start, "duplicate key: this row has it already. Remove either.")
            listed.add(index)
            row[index] = weight
        except Mistake as mistake:
            report.add(mistake)
    if len(listed) == len(values.entries):
        where = "this row of " if table.given or table.by_length else ""
        try:
            settings.check_sum(sum(row), at, f"the entries of {where}{shown(table.name)}")
        except Mistake as mistake:
            report.add(mistake)
    return tuple(row)
