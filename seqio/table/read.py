"""A table's rows as records."""

from __future__ import annotations

import re
from collections.abc import Iterator

from scfgc.seqio.source import PLAIN, Result, Source, shown
from scfgc.seqio.structures import marks_in, structured
from scfgc.seqio.table.cells import cell_at, rows_of
from scfgc.seqio.table.content import (
    is_missing,
    is_note,
    is_sequence,
    may_be_sequence,
)
from scfgc.seqio.table.layout import Layout, find_layout

# The line below the header, in Markdown and in what some programs print; and Markdown's fence.
_RULE = re.compile(r"[-=:+|\s]*|```\w*")


def read_table(source: Source) -> Iterator[Result]:
    """The layout is found from the first rows, and a later row that departs from it is an error."""
    if not any(True for _ in source.head()):
        return
    layout = find_layout(source)
    header = [cell.lower().lstrip("# ") for cell in layout.header if cell]
    titles = layout.separator.join(header)
    for number, cells in rows_of(source.lines(), layout.separator):
        if number < layout.first:
            lost = [cell for cell in cells if len(cell) > 8 and is_sequence(source.residues, cell)]
            if lost and source.residues.nucleic and not is_note(cells, source.residues):
                yield source.error(number, f"{shown(lost[0])} is not in the column of sequences")
            else:
                yield from source.stray(number, " ".join(cells))
        elif cells[0][:1] == "#" and is_note(cells, source.residues):
            continue
        elif _is_plain(layout, cells):
            yield _record(source, layout, number, cells)
        elif _RULE.fullmatch("".join(cells)):
            continue
        elif layout.separator.join(c.lower().lstrip("# ") for c in cells if c) != titles:
            fault = _fault(source, layout, cells)
            if fault:
                yield source.bad_record(number, _title(layout, cells), fault)
            else:
                yield _record(source, layout, number, cells)


def _is_plain(layout: Layout, cells: list[str]) -> bool:
    if len(cells) != layout.width or layout.separator == " " or layout.sequence >= len(cells):
        return False
    return len(cells[layout.sequence]) > 6 and not cells[layout.sequence].strip(PLAIN)


def _fault(source: Source, layout: Layout, cells: list[str]) -> str | None:
    """Why the row's sequence may not be where the layout has it."""
    residues = source.residues
    cell = cell_at(cells, layout.sequence)
    column = f"column {layout.sequence + 1}"
    if not cell or (residues.molecular and is_missing(cell)):
        return f"the row has no sequence in {column}"
    if not may_be_sequence(residues, cell):
        return f"{column} of the row has {shown(cell)}, which is not a sequence"
    spaced = layout.separator.isspace() and layout.separator != "\t"
    following = cell_at(cells, layout.sequence + 1)
    more = is_sequence(residues, following) and following.isupper() == cell.isupper()
    if spaced and more and not (layout.header or source.columns):
        return (
            f"{shown(following)} may be more of the sequence, or another column. Remove the space, "
            f"or give --column {layout.sequence + 1}"
        )
    widest = max(layout.width, len(layout.header))
    others = [other for index, other in enumerate(cells) if index != layout.sequence]
    if any(cells[widest:]) and (
        not residues.molecular
        or not is_sequence(residues, cell)
        or any(is_sequence(residues, other) for other in others)
    ):
        return (
            f"the row has {len(cells)} cells, and the table has {widest}. Put quotes around a cell "
            "that has the separator in it"
        )
    return None


def _record(source: Source, layout: Layout, number: int, cells: list[str]) -> Result:
    title, cell = _title(layout, cells), cells[layout.sequence]
    marks = cell_at(cells, layout.structure).lstrip("'")
    if not is_missing(marks) or len(marks) == len(cell):
        return structured(source, number, title, [cell], [(number, marks_in(marks))])
    if not cell.strip(PLAIN) and source.residues.molecular:
        return source.plain(number, title, cell)
    return source.record(number, title, source.residues.row(cell.split("\n")))


def _title(layout: Layout, cells: list[str]) -> tuple[str, str]:
    """A name may have spaces in it. An apostrophe that guards against a formula is dropped."""
    name = " ".join(cell_at(cells, layout.name).split())
    name = name.removesuffix(":") if layout.separator.isspace() else name
    if name[:1] == ">" or (name[:1] == "'" and name[1:2] in tuple('=+-@"#')):
        name = name[1:].lstrip()
    return name, " ".join(cell_at(cells, layout.description).split())
